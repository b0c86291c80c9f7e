"""Streams a drive to an MCAP file."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from agent.config import Config, config_to_dict
from agent.decision import Command, Decision
from agent.identity import driver_digest
from agent.route import Route
from bridges.observing.roster import Roster
from harness.log.codec import checksums, encode, pack_plan, pack_tick
from harness.log.foxglove import SceneView
from harness.log.records import EVENT, FORMAT_VERSION, HEADER, PLAN, RESULT, ROSTER, TICK, Event
from harness.log.roster import RosterNews
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.storage import pack_map

FLUSH_PERIOD = 0.99  # simulated s: the most that a killed process loses
PLAN_PERIOD = 5  # ticks between stored plans, and between updates of the 3-D view


class RunLog:
    """Writes one drive. Use it as a context manager; `about` is any plain data that describes the run."""

    def __init__(
        self,
        path: str | Path,
        config: Config,
        semantic_map: SemanticMap,
        route: Route,
        body: Body,
        about: dict[str, Any],
    ) -> None:
        header = {
            "version": FORMAT_VERSION,
            "about": about,
            "driver": driver_digest(),
            "config": config_to_dict(config),
            "map": pack_map(semantic_map),
            "route_points": route.points.astype("<f8").tobytes("F"),
            "route_lanes": route.lanes.astype("<i8").tobytes(),
            "body": body._asdict(),
        }
        self._file = open(path, "wb")  # noqa: SIM115 (closed by `close`)
        self._writer = Writer(self._file)
        self._writer.start()
        topics = (HEADER, TICK, PLAN, EVENT, RESULT, ROSTER)
        self._channels = {topic: self._writer.register_channel(topic, "msgpack", 0) for topic in topics}
        self._view = SceneView(self._writer, semantic_map, route, body)
        self._map = semantic_map
        self._news: RosterNews | None = None
        self._unwritten: list[tuple[str, float, bytes | Callable[[], bytes]]] = []  # topic, time, message
        self._count = 0
        self._time = self._flushed = 0.0
        self._outcome: tuple[str, str] | None = None  # of the last stored plan
        self._may_add_plan = True
        self._write(HEADER, encode(header))
        self._flush()

    def __enter__(self) -> "RunLog":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        # On a full disk closing fails too, and must not hide the first error.
        with suppress(*([OSError] if error_type else [])):
            self.close()

    def introduce(self, roster: Roster) -> None:
        """Have the log say who is who, as the roster comes to know them."""
        self._news = RosterNews(roster, self._map)

    def tick(self, scene: Scene, decision: Decision | None, applied: Command | None = None) -> None:
        """Add a step. `decision` is None if there was none, as when the driver raised on this scene.

        `applied` is the command that moved the car, where that is not the decision's.
        """
        self._time = scene.time
        if self._news and (news := self._news.pack(scene)):
            self._write(ROSTER, news)
        # The decision's arrays are read at once, since a user's part may write to them again.
        self._write(
            TICK, partial(pack_tick, scene, decision, applied, checksums(decision) if decision else ())
        )
        regular = self._count % PLAN_PERIOD == 0
        if regular:
            self._view.show(_nanoseconds(scene.time), scene, decision)
        # The tick at which the outcome changes is the one worth seeing; one extra a period bounds the size.
        if decision is not None:
            outcome = (decision.behavior, decision.fallback)
            if regular or (outcome != self._outcome and self._may_add_plan):
                self._write(PLAN, pack_plan(self._count, decision))
                self._outcome, self._may_add_plan = outcome, regular
        self._count += 1
        if scene.time - self._flushed >= FLUSH_PERIOD:
            self._flush()
            self._flushed = scene.time

    def event(self, time: float, kind: str, message: str, x: float, y: float) -> None:
        """Add an infraction or an error, on the scenes' clock and in their frame."""
        self._write(EVENT, encode(Event(float(time), kind, message, float(x), float(y))._asdict()))
        self._view.say(_nanoseconds(self._time), kind, message)

    def finish(self, record: dict[str, Any]) -> None:
        """Add the leaderboard's record of the route."""
        self._write(RESULT, encode(record))
        self._flush()

    def close(self) -> None:
        """Write the index. A second call does nothing."""
        if not self._file.closed:
            with self._file:
                self._flush()
                self._writer.finish()

    def _write(self, topic: str, message: bytes | Callable[[], bytes]) -> None:
        self._unwritten.append((topic, self._time, message))

    def _flush(self) -> None:
        """Ticks are packed only here, many in a row, while the code is in the processor's cache."""
        messages, self._unwritten = self._unwritten, []
        for topic, time, message in messages:
            stamp, data = _nanoseconds(time), message() if callable(message) else message
            self._writer.add_message(self._channels[topic], stamp, data, stamp)
        self._view.flush()
        self._writer.flush()


def _nanoseconds(time: float) -> int:
    return max(round(time * 1e9), 0)
