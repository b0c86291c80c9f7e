"""The log, the trace and the judging of a drive whose loop is somebody else's."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import carla

from agent.decision import Decision
from bridges.leaderboard import RouteSetup
from bridges.observing.ground_truth import GroundTruth
from harness.agents.undisclosed import Undisclosed
from harness.criteria import Infraction, Plan
from harness.criteria.progress import Completion
from harness.driving.account import Account, state_of
from harness.driving.files import DriveFiles, referee_for
from harness.referee.records import Collision
from harness.run.findings import NOT_SCORED
from harness.run.results import Record
from ssc.scene import Scene

_FALSE_START = 1.0  # s


class Watch:
    """Judges one vehicle of a world, over one route or several. It holds a collision sensor until `close`."""

    def __init__(self, vehicle: carla.Vehicle, setup: RouteSetup) -> None:
        self._world = vehicle.get_world()
        self._truth = GroundTruth(self._world, vehicle)
        self.account = Account(self._truth, referee_for(setup))
        self._started = time.monotonic()
        self._times: list[float] = []  # the first tick's and the last one's
        self.distance = 0.0  # m, in the recordings that are closed
        self.errors = 0  # ticks in which the driver failed

    def update(self, scene: Scene) -> tuple[Sequence[Infraction], Sequence[Collision]]:
        """Judge the world's latest frame, and return what is new."""
        self._times[1:] = [scene.time] * (1 if self._times else 2)
        return self.account.update(scene, self._truth.state(self._world.get_snapshot()))

    @property
    def seconds(self) -> tuple[float, float]:
        """Since it began: simulated, and by the wall clock."""
        return self._times[-1] - self._times[0] if self._times else 0.0, time.monotonic() - self._started

    @property
    def has_findings(self) -> bool:
        """Whether there has been a contact, an infraction or an error."""
        return bool(self.errors or self.account.infractions or self.account.referee.collisions)

    def close(self) -> None:
        """Take the sensor off."""
        self._truth.close()


class DriveRecorder(DriveFiles):
    """One route's files. Its log ends with a record of the drive so far, which is not scored."""

    def __init__(self, folder: Path, setup: RouteSetup, about: dict[str, Any], watch: Watch) -> None:
        self._completion = Completion(Plan.from_route(setup.route))
        self._body = setup.body
        self._about = {"name": folder.name, "town": setup.semantic_map.name, **about}
        super().__init__(folder, setup, self._about)
        self.watch = watch
        watch.account.referee.semantic_map = setup.semantic_map
        self.place = (0.0, 0.0, 0.0)  # the last scene's time, x and y
        self.record: Record | None = None  # once the log has ended
        self._last_error = ""

    def tick(self, scene: Scene, decision: Decision | Undisclosed, step_ms: float) -> None:
        """Add a step."""
        state = state_of(scene, self._body)
        self._completion.update(state)
        self.add(state, scene, decision, decision.command, step_ms, self._completion.percent)
        self.place, self._last_error = (scene.time, state.location[0], -state.location[1]), ""
        self.note(*self.watch.update(scene))

    def error(self, scene: Scene | None, message: str) -> None:
        """Add a step that failed, with its scene if it got that far. A run of equal errors is one event."""
        self.watch.errors += 1
        if scene is not None:
            self.add_undecided(scene)
            self.place = (scene.time, scene.ego.x, scene.ego.y)
            self.note(*self.watch.update(scene))
        if message != self._last_error:
            self.event("error", message)
        self._last_error = message

    def event(self, kind: str, message: str) -> None:
        """Note what has happened in the last step."""
        self.log.event(self.place[0], kind, message, *self.place[1:])

    def sum_up(self, failure: str = "", completion: float | None = None) -> Record:
        """The record of the drive so far. Without a `completion` in percent, it is not scored."""
        self.note(*self.watch.account.finish())
        done = self._completion.percent if completion is None else completion
        distance = self.watch.distance + self.meter.distance()
        record = self.watch.account.record(self._about["name"], failure, done, distance, self.watch.seconds)
        if self.watch.errors:
            record["meta"]["error_ticks"] = self.watch.errors
        return record | {"status": NOT_SCORED} if completion is None else record

    def finish(self, record: Record) -> None:
        """End the log with this record."""
        self.record = record
        self.log.finish(record)

    def close(self) -> None:
        """End the log, unless it has ended, and close the files."""
        with self._files:
            if self.record is None:
                self.finish(self.sum_up())
                self.watch.distance += self.meter.distance()


class Parts:
    """Opens a recording for each route of a `Pilot`: in the folder, then in its `part-2` and so on.

    A log holds one route. One that is given up within a second, before any incident, is written over.
    """

    def __init__(self, folder: Path, about: dict[str, Any], vehicle: carla.Vehicle) -> None:
        self._folder, self._about, self._vehicle = folder, about, vehicle
        self.recordings: list[DriveRecorder] = []
        self._watch: Watch | None = None
        self._began = 0.0  # s

    def __call__(self, setup: RouteSetup) -> DriveRecorder:
        self._watch = self._watch or Watch(self._vehicle, setup)
        if self.recordings:
            began, self._began = self._began, self.recordings[-1].place[0]
            if self._began - began < _FALSE_START and not self._watch.has_findings:
                self.recordings.pop()
        folder = self._folder / f"part-{len(self.recordings) + 1}" if self.recordings else self._folder
        self.recordings.append(DriveRecorder(folder, setup, self._about, self._watch))
        return self.recordings[-1]

    def close(self) -> None:
        """Close the last recording, and take the sensor off the vehicle."""
        try:
            if self.recordings:
                self.recordings[-1].close()
        finally:
            if self._watch:
                self._watch.close()
