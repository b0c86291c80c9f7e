"""Has an evaluator call its agent through `harness.agents.calls`, so that the agent's faults are its own."""

import importlib
from collections.abc import Callable
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

from harness.agents.answers import checked_steps
from harness.agents.calls import IMPORT, SET_UP, call, note_calls


def watch_agent(evaluator: Any, agent: str, file: str, limit: float) -> None:
    """`agent` is its name. For `file` and `limit`, see `note_calls`."""

    def load(name: str) -> ModuleType:
        module: ModuleType = call(agent, IMPORT, importlib.import_module, name)
        entry = getattr(module, module.get_entry_point())
        for method in ("__init__", "setup"):
            setattr(entry, method, _setting_up(agent, getattr(entry, method)))
        return module

    note_calls(file, limit)
    evaluator.importlib = SimpleNamespace(**{**vars(importlib), "import_module": load})
    wrapper = importlib.import_module(evaluator.AgentError.__module__).AgentWrapper
    wrapper.__call__ = checked_steps(agent, wrapper.__call__)


def _setting_up(agent: str, method: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments, **keywords: call(agent, SET_UP, partial(method, *arguments, **keywords))
