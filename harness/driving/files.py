"""What every drive keeps: its log, its trace and the measure of its ride."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bridges.leaderboard import RouteSetup
from bridges.roster import Roster
from harness.driving.ride_meter import RideMeter
from harness.driving.trace import Trace
from harness.log import LOG_NAME, RunLog
from harness.referee.referee import Referee


class DriveFiles:
    """One route's open files. `about` goes into the log."""

    def __init__(self, folder: Path, setup: RouteSetup, about: dict[str, Any]) -> None:
        self.meter = RideMeter(setup.semantic_map, setup.route)
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            self.trace = Trace(
                stack.enter_context(open(folder / "trace.csv", "w", encoding="utf-8", newline=""))
            )
            self.log = stack.enter_context(RunLog(folder / LOG_NAME, *setup, about))
            self._files = stack.pop_all()

    def __enter__(self) -> "DriveFiles":
        return self

    def __exit__(self, *error: Any) -> None:
        self._files.__exit__(*error)

    def introduce(self, roster: Roster) -> None:
        """Have the log say who is who."""
        self.log.introduce(roster)

    def close(self) -> None:
        """Close the files."""
        self._files.close()


def referee_for(setup: RouteSetup) -> Referee:
    """One that knows the drive's map and car."""
    return Referee(setup.semantic_map, setup.body, setup.config.sensing.range)
