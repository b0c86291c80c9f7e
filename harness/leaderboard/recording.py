"""Gives the leaderboard agent a log and a trace of each route."""

import itertools
import os
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from bridges.leaderboard import LeaderboardAdapter, RouteSetup
from harness.criteria import Infraction
from harness.driving.account import findings
from harness.driving.recording import DriveRecorder, Watch
from harness.leaderboard import witness
from harness.referee.records import Collision
from harness.run.fresh import fresh_path
from harness.run.results import Record

OUT_VARIABLE = "SSC_AGENT_OUT"


class RecordedAdapter(LeaderboardAdapter):
    """The adapter, writing `run.mcap` and `trace.csv`."""

    def open_recorder(self, setup: RouteSetup) -> DriveRecorder:
        """Write where `ssc-agent leaderboard` says, or else into the next free folder."""
        kind, folder = (_Witnessed, witness.current.folder) if witness.current else (_Route, claim_folder())
        return kind(folder, setup, {}, Watch(self.find_hero()[1], setup))


class _Route(DriveRecorder):
    """A drive of one route only."""

    def close(self) -> None:
        with closing(self.watch):
            super().close()


class Evaluated(_Route):
    """A drive whose record will be the evaluator's. So are its infractions, and ours are not logged twice."""

    def note(self, infractions: Iterable[Infraction], collisions: Iterable[Collision] = ()) -> None:
        super().note((), collisions)

    def add_verdict(self, record: Record, infractions: Sequence[Any]) -> None:
        """End the log with the infractions that the witness lists, and the record with our findings."""
        self.note(*self.watch.account.finish())
        for kind, message, (time, x, y) in infractions:
            self.log.event(time, kind, message, x, -y)
        # The witness has seen every tick, but it knows no speed limits.
        record["meta"]["ride"]["over_limit"] = self.meter.ride().plain()["over_limit"]
        record["meta"].update(findings(self.watch.account.referee, self.meter.distance()))
        self.finish(record)

    def close(self) -> None:
        if self.record is None:  # the evaluator never scored the route
            super().note(self.watch.account.infractions)
        super().close()


class _Witnessed(Evaluated):
    def close(self) -> None:
        try:
            if witness.current and witness.current.record:
                witness.current.record["meta"].update(self.trace.summary(), error_ticks=self.watch.errors)
                self.add_verdict(witness.current.record, witness.current.infractions())
                witness.current.testify()
        finally:
            super().close()


@cache
def _own_run() -> Path:
    return Path(os.environ.get(OUT_VARIABLE) or fresh_path("leaderboard")).absolute()


def claim_folder() -> Path:
    """The next free folder of this process's run. Evaluators do not tell their agent a route's name."""
    for number in itertools.count():
        with suppress(FileExistsError):
            (folder := _own_run() / f"route-{number:03}").mkdir(parents=True)
            break
    return folder
