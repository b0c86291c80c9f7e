"""What every drive keeps, whoever runs its loop: the log, the trace, the ride and the referee's findings."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from agent.decision import Command, Decision
from bridges.leaderboard import RouteSetup
from bridges.observing.ground_truth import TrueState
from bridges.observing.roster import Roster
from harness.agents.undisclosed import Undisclosed, log_step
from harness.criteria import Infraction
from harness.driving.account import log_incidents
from harness.driving.ride_meter import RideMeter
from harness.driving.trace import Trace
from harness.log import LOG_NAME, RunLog
from harness.referee.records import Collision
from harness.referee.referee import Referee
from ssc.scene import Scene


class DriveFiles:
    """One route's open files. `about` goes into the log."""

    def __init__(self, folder: Path, setup: RouteSetup, about: dict[str, Any]) -> None:
        self.meter = RideMeter(setup.semantic_map, setup.route)
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            self.trace = stack.enter_context(closing(Trace(folder / "trace.csv")))
            self.log = stack.enter_context(RunLog(folder / LOG_NAME, *setup, about))
            self._files = stack.pop_all()

    def __enter__(self) -> "DriveFiles":
        return self

    def __exit__(self, *error: Any) -> None:
        self._files.__exit__(*error)

    def introduce(self, roster: Roster) -> None:
        """Have the log say who is who."""
        self.log.introduce(roster)

    def add(
        self,
        state: TrueState,
        scene: Scene,
        decision: Decision | Undisclosed,
        command: Command,
        step_ms: float,
        completion: float,
    ) -> None:
        """A tick, as for `Trace.add`."""
        self.meter.add(scene)
        log_step(self.log, scene, decision, command)
        self.trace.add(state, scene, decision, command, step_ms, completion)

    def add_undecided(self, scene: Scene) -> None:
        """A tick at which the driver failed. It is logged, so that the fault can be replayed."""
        self.meter.add(scene)
        self.log.tick(scene, None)

    def note(self, infractions: Iterable[Infraction], collisions: Iterable[Collision] = ()) -> None:
        """Log what the criteria and the referee have found."""
        log_incidents(self.log, infractions, collisions)


def referee_for(setup: RouteSetup) -> Referee:
    """One that knows the drive's map and car."""
    return Referee(setup.semantic_map, setup.body, setup.config.sensing.range)
