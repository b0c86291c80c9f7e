"""Has an evaluator call its agent through `harness.agents.calls`, so that the agent's faults are its own."""

import importlib
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

from harness.agents.answers import checked_steps
from harness.agents.calls import IMPORT, SET_UP, call, note_calls
from harness.leaderboard.patching import around


def watch_agent(evaluator: Any, agent: str, file: str, limit: float) -> None:
    """`agent` is its name. For `file` and `limit`, see `note_calls`."""

    def load(name: str) -> ModuleType:
        module: ModuleType = call(agent, IMPORT, importlib.import_module, name)
        entry = getattr(module, module.get_entry_point())
        for method in ("__init__", "setup"):
            around(entry, method)(partial(call, agent, SET_UP))
        return module

    note_calls(file, limit)
    evaluator.importlib = SimpleNamespace(**{**vars(importlib), "import_module": load})
    wrapper = importlib.import_module(evaluator.AgentError.__module__).AgentWrapper
    wrapper.__call__ = checked_steps(agent, wrapper.__call__)
