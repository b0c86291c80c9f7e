"""The table of calls. A handler's annotations are the schema of its arguments."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from msgspec.structs import astuple

from headless.errors import Refused
from headless.net.rpc import RpcRequest
from headless.sim.simulator import Simulator
from headless.sim.world import World

Function = TypeVar("Function", bound=Callable[..., Any])
DONE = [[False]]  # the result of a call that returns nothing


class Handler:
    """Calls a function with the client's arguments.

    Before those it may take the `World`, or the `Simulator`, or the `Simulator` and the `RpcRequest`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())
        self._function = function
        self._context = sum(
            parameter.annotation in (Simulator, World, RpcRequest) for parameter in parameters
        )
        self._takes_world = any(parameter.annotation is World for parameter in parameters)
        fields = [_field(parameter) for parameter in parameters[self._context :]]
        self._arguments = msgspec.defstruct(function.__name__, fields, array_like=True)
        self._takes_any = bool(fields)
        self.returns_nothing = signature.return_annotation is None
        self.replies_itself = signature.return_annotation is Replied

    def __call__(self, simulator: Simulator, request: RpcRequest, arguments: Sequence[Any]) -> Any:
        try:
            checked = astuple(msgspec.convert(arguments, self._arguments)) if self._takes_any else ()
        except msgspec.ValidationError as error:
            raise Refused(f"bad argument: {error}") from error
        context = (simulator.world,) if self._takes_world else (simulator, request)[: self._context]
        return self._function(*context, *checked)


@dataclass
class Replied:
    """Returned by a handler that sends its own reply, now or later."""


def _field(parameter: inspect.Parameter) -> Any:
    field = parameter.name, parameter.annotation
    return field if parameter.default is parameter.empty else (*field, parameter.default)


HANDLERS: dict[str, Handler] = {}


def call(function: Function) -> Function:
    """Serve the CARLA call of the function's name."""
    HANDLERS[function.__name__] = Handler(function)
    return function


def value(result: Any) -> list[Any]:
    return [[1, result]]


def failure(text: str, returns_nothing: bool = False) -> list[Any]:
    return [[True if returns_nothing else 0, [text]]]
