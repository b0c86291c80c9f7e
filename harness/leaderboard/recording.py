"""Gives the leaderboard agent a log and a trace of each route."""

import itertools
import os
from functools import cache
from pathlib import Path

from bridges.leaderboard import LeaderboardAdapter, RouteSetup
from harness.driving.recording import Recording
from harness.leaderboard import witness
from harness.run.run_folder import fresh_path

__all__ = ["RecordedAdapter"]

OUT_VARIABLE = "SSC_AGENT_OUT"


class RecordedAdapter(LeaderboardAdapter):
    """The adapter, writing `run.mcap` and `trace.csv`."""

    def open_recorder(self, setup: RouteSetup) -> Recording:
        """Write where `ssc-agent leaderboard` says, or else into the next free folder."""
        return _Witnessed(witness.current.folder if witness.current else claim_folder(), setup)


class _Witnessed(Recording):
    def close(self) -> None:
        """Add the evaluator's verdict, where it is known, and close the files."""
        with self._files:
            if witness.current and witness.current.record:
                add_verdict(self, witness.current.record, witness.current.infractions())
                witness.current.testify(**self.trace.summary(), error_ticks=self.errors)
                self.log.finish(witness.current.record)


def add_verdict(recording: Recording, record: dict, infractions: list) -> None:
    """Log an evaluator's infractions, as the witness lists them, and complete the ride in its record."""
    for kind, message, (time, x, y) in infractions:
        recording.log.event(time, kind, message, x, -y)
    # The witness has seen every tick, but it knows no speed limits.
    record["meta"]["ride"]["over_limit"] = recording.meter.ride().plain()["over_limit"]


@cache
def _own_run() -> Path:
    return Path(os.environ.get(OUT_VARIABLE) or fresh_path("leaderboard")).absolute()


def claim_folder() -> Path:
    """The next free folder of this process's run. Evaluators do not tell their agent a route's name."""
    run = _own_run()
    run.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        try:
            (run / f"route-{number:03}").mkdir()
        except FileExistsError:
            continue
        break
    return run / f"route-{number:03}"
