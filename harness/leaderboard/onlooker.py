"""Has another agent's drive logged by a process of ours, as the agent's environment may lack our packages.

This is the evaluator's side. Each line of JSON is answered before the world goes on.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

_ROOT = str(Path(__file__).resolve().parents[2])
_START = f"import sys; sys.path[0] = {_ROOT!r}; from harness.leaderboard.onlooker_process import main; main()"


class Onlooker:
    """`python` is the one that has this package installed, and `about` goes into the log."""

    def __init__(self, python: str, host: str, port: int, folder: Path, about: dict[str, str]) -> None:
        command = [python, "-E", "-c", _START, host, str(port), str(folder), json.dumps(about)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._begun = self._lost = False

    def step(self, scenario: Any, frame: int, control: Any, step_ms: float) -> None:
        """The agent has answered a frame with a control."""
        if not self._begun:
            self._begun, places = True, [transform.location for transform, _ in scenario.route]
            self._ask([scenario.ego_vehicles[0].id, [(at.x, at.y, at.z) for at in places]])
        pedals = [float(control.throttle), float(control.steer), float(control.brake)]
        self._ask([frame, pedals, bool(control.reverse), step_ms])

    def finish(self, record: dict[str, Any], infractions: list[Any]) -> None:
        """End the log with the evaluator's verdict, and complete the record's `meta`."""
        if self._begun and (meta := self._ask({"record": record, "infractions": infractions})):
            record["meta"].update(meta)
        self._process.kill()
        self._process.wait()

    def _ask(self, message: object) -> Any:
        assert self._process.stdin and self._process.stdout
        if self._lost:
            return None
        try:
            print(json.dumps(message), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())
        except (OSError, ValueError):  # which is no reason to end the drive
            self._lost = True
            print("ssc-agent: the log ends here", file=sys.stderr)
            return None
