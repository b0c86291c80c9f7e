"""The log and the trace of a drive whose loop is somebody else's."""

import math
from pathlib import Path
from typing import Any

from agent.decision import Decision
from bridges.ground_truth import State
from bridges.leaderboard import RouteSetup
from harness.agents.undisclosed import Undisclosed, log_step
from harness.criteria import Plan
from harness.criteria.progress import Completion
from harness.driving.files import DriveFiles
from ssc.scene import Scene

_FALSE_START = 1.0  # s


class Recording(DriveFiles):
    """One route's files, with the route's completion judged from the scenes alone."""

    def __init__(self, folder: Path, setup: RouteSetup, about: dict[str, Any] | None = None) -> None:
        self._completion = Completion(Plan.from_route(setup.route))
        self._centre_ahead = (setup.body.front - setup.body.rear) / 2
        super().__init__(
            folder, setup, {"name": folder.name, "town": setup.semantic_map.name, **(about or {})}
        )
        self.place = (0.0, 0.0, 0.0)  # the last scene's time, x and y
        self.errors = 0
        self._last_error = ""

    def tick(self, scene: Scene, decision: Decision | Undisclosed, step_ms: float) -> None:
        """Add a step."""
        ego = scene.ego
        x, y = ego.x + self._centre_ahead * math.cos(ego.yaw), ego.y + self._centre_ahead * math.sin(ego.yaw)
        state = State(0, (x, -y, ego.z), -math.degrees(ego.yaw), abs(ego.speed), ego.speed)
        self._completion.update(state)
        self.meter.add(scene)
        log_step(self.log, scene, decision, decision.command)
        self.trace.add(state, scene, decision, decision.command, step_ms, self._completion.percent)
        self.place, self._last_error = (scene.time, x, y), ""

    def error(self, scene: Scene | None, message: str) -> None:
        """Add a step that failed, with its scene if it got that far. A run of equal errors is one event."""
        self.errors += 1
        if scene is not None:
            self.meter.add(scene)
            self.log.tick(scene, None)
            self.place = (scene.time, scene.ego.x, scene.ego.y)
        if message != self._last_error:
            self.event("error", message)
        self._last_error = message

    def event(self, kind: str, message: str) -> None:
        """Note what has happened in the last step."""
        self.log.event(self.place[0], kind, message, *self.place[1:])


class Parts:
    """Opens a recording for each route of a `Pilot`: in the folder, then in its `part-2` and so on.

    A log holds one route. One that is given up within a second is written over.
    """

    def __init__(self, folder: Path, about: dict[str, Any]) -> None:
        self._folder, self._about = folder, about
        self.recordings: list[Recording] = []
        self._began = 0.0  # s

    def __call__(self, setup: RouteSetup) -> Recording:
        if self.recordings:
            began, self._began = self._began, self.recordings[-1].place[0]
            if self._began - began < _FALSE_START:
                self.recordings.pop()
        folder = self._folder / f"part-{len(self.recordings) + 1}" if self.recordings else self._folder
        self.recordings.append(Recording(folder, setup, self._about))
        return self.recordings[-1]
