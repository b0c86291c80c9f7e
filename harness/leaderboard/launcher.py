"""The evaluator's process: it bridges, attaches the witness, and calls the evaluator's own `main`."""

import importlib.util
import json
import os
import sys
import threading
import traceback
from pathlib import Path
from typing import NoReturn

from harness.leaderboard import compatibility
from harness.leaderboard.route_cache import remember_routes
from harness.leaderboard.shortcuts import take_shortcuts
from harness.leaderboard.witness import Witness

__all__ = ["main"]


def main() -> NoReturn:
    """The arguments are our settings as JSON, the evaluator's file, and then the evaluator's arguments."""
    settings = json.loads(sys.argv[1])
    del sys.argv[:2]
    threading.Thread(target=_end_with_parent, daemon=True).start()
    status = 1
    try:
        _evaluate(**settings)
        status = 0
    except SystemExit as request:
        status = request.code & 0xFF if isinstance(request.code, int) else int(bool(request.code))
    except BaseException:
        traceback.print_exc()
    # The evaluator's watchdog threads can outlive it, and CARLA's client can abort as Python shuts down.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _evaluate(
    flavor: str, folder: str, cache: str, game_limit: float | None, stall_limit: float, shortcuts: bool
) -> None:
    compatibility.bridge_python()
    if flavor == "1.0":
        compatibility.bridge_carla_0910()
    specification = importlib.util.spec_from_file_location("leaderboard_evaluator", sys.argv[0])
    assert specification and specification.loader
    evaluator = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(evaluator)
    if flavor == "Bench2Drive":
        compatibility.use_running_server(evaluator)
    if shortcuts:
        take_shortcuts(evaluator.CarlaDataProvider)
        if flavor != "1.0":
            remember_routes(sys.modules[evaluator.RouteScenario.__module__], Path(cache))
    Witness(Path(folder), game_limit, stall_limit).watch(evaluator)
    evaluator.main()


def _end_with_parent() -> None:
    os.read(0, 1)  # returns when the supervisor's end of the pipe closes
    os._exit(1)
