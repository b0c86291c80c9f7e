"""Wraps the functions of an evaluator, of ScenarioRunner or of CARLA's client, in this process alone."""

from collections.abc import Callable
from typing import Any


def around(owner: Any, name: str) -> Callable[[Callable[..., Any]], None]:
    """A decorator that replaces a method, or a module's function. The original becomes its first argument."""

    def install(wrapper: Callable[..., Any]) -> None:
        original = getattr(owner, name)
        setattr(owner, name, lambda *arguments, **keywords: wrapper(original, *arguments, **keywords))

    return install


def call_after(owner: type, name: str, observe: Callable[[Any], object]) -> None:
    """Have `observe(instance)` called after every call of a method."""

    @around(owner, name)
    def observed(method: Any, instance: Any, *arguments: Any, **keywords: Any) -> Any:
        result = method(instance, *arguments, **keywords)
        observe(instance)
        return result
