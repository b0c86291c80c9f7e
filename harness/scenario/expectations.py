"""Judges a drive by a scenario's expectations, from what was measured in the simulator."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from bridges.session import STEP
from harness.scenario.schema import Expect, ExpectedStop, SpeedZone
from harness.scenario.script import STANDING
from ssc.arrays import Floats

# One row a tick. `s` and `offset` place the ego's centre on the route, `front` its bumper.
_COLUMNS = "time s front offset speed gap least_planned most_planned fallback"
SAMPLE = np.dtype([(name, float) for name in _COLUMNS.split()])

MOVING = 0.5  # m/s that the ego must pass before it can stop again
IN_LANE = 0.75  # m from the lane's centre
APPROACH = 60.0  # m before a stop in which its entry speed is measured
STOP_ZONE = 15.0  # m before the stop point in which a halt is the stop
RUN_IN = 40.0  # m before the goal in which the ego may slow down for it
ROLL = 0.05  # m that a standing car may move
BRAKING_WINDOW = 10  # ticks over which deceleration is averaged
TOLERANCE = 1e-3  # by which a bound may be missed, in its own unit
UNTOLD = "this agent was never told the limits, which exist only in our driver's map"


class Check(NamedTuple):
    """One expectation's verdict."""

    name: str
    passed: bool | None  # None if it was not judged
    value: float | None  # None if it did not happen
    wanted: str
    cause: str = ""  # why it was not judged

    def unjudged(self, cause: str) -> "Check":
        """The same check, with no verdict."""
        return self._replace(passed=None, cause=cause)

    def __str__(self) -> str:
        if self.passed is None:
            return f"{self.name}: {self.cause}"
        return f"{self.name}: {'none' if self.value is None else f'{self.value:.2f}'}, wanted {self.wanted}"


class Measured(NamedTuple):
    """What a drive left to judge."""

    samples: np.ndarray  # (n >= 1,) of SAMPLE
    arrival: float | None  # s
    route_length: float  # m
    stop_point: float | None  # m along the route where the front bumper should stop first
    leads: dict[str, float]  # m by which the ego was last ahead of each named actor
    forced_braking: float  # m/s2, the hardest that a scripted driver braked for the ego
    knows_limits: bool = True  # whether the driver was given the map with the scenario's limits


def judge(
    expect: Expect, limits: tuple[SpeedZone, ...], drive: Measured, idle: Mapping[str, str] | None = None
) -> list[Check]:
    """A check for each expectation that is set. Those that are `idle`, with the cause, cannot be passed."""
    checks = [*_progress(expect, drive), *_speeds(expect, drive), *_limits(expect, limits, drive)]
    checks += [*_plans(expect, drive), *_stops(expect, drive)]
    return [_unless_idle(check, idle or {}) for check in checks]


def _unless_idle(check: Check, idle: Mapping[str, str]) -> Check:
    """A bound that was measurably missed, as in a crash, stays missed."""
    cause = idle.get(check.name) or idle.get(re.split(r"[.,]", check.name)[0])
    was_missed = check.passed is False and check.value is not None
    return check.unjudged(cause) if cause and not was_missed else check


def _unless(cause: str, applies: bool, checks: Iterator[Check]) -> Iterator[Check]:
    return (check.unjudged(cause) if applies else check for check in checks)


def _at_most(name: str, value: float | None, bound: float | None, unit: str) -> Iterator[Check]:
    if bound is not None:
        passed = value is not None and bool(value <= bound + TOLERANCE)
        yield Check(name, passed, _plain(value), f"at most {bound:g} {unit}".strip())


def _at_least(name: str, value: float | None, bound: float | None, unit: str) -> Iterator[Check]:
    if bound is not None:
        passed = value is not None and bool(value >= bound - TOLERANCE)
        yield Check(name, passed, _plain(value), f"at least {bound:g} {unit}")


def _plain(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else round(float(value), 3)


def _progress(expect: Expect, drive: Measured) -> Iterator[Check]:
    rows = drive.samples
    yield from _at_most("arrives_by", drive.arrival, expect.arrives_by, "s")
    gap = rows["gap"].min()
    yield from _unless("it met no actor", gap == math.inf, _at_least("least_gap", gap, expect.least_gap, "m"))
    yield from _at_most("offset_under", np.abs(rows["offset"]).max(), expect.offset_under, "m")
    yield from _at_most(
        "ends_in_lane", abs(rows["offset"][-1]), IN_LANE if expect.ends_in_lane else None, "m"
    )
    yield from _at_most("others_brake_under", drive.forced_braking, expect.others_brake_under, "m/s2")
    for key, compare in (("ahead_of", _at_least), ("behind", _at_most)):
        for name in getattr(expect, key):
            lead = drive.leads.get(name)
            yield from _unless("it never appeared", lead is None, compare(f"{key} {name}", lead, 0.0, "m"))


def _speeds(expect: Expect, drive: Measured) -> Iterator[Check]:
    rows = drive.samples
    speed = rows["speed"]
    under_way = speed[rows["s"] < drive.route_length - RUN_IN]
    yield from _at_least("speed_over", min(under_way, default=None), expect.speed_over, "m/s")
    yield from _at_least("reaches_speed", speed.max(), expect.reaches_speed, "m/s")
    lost = speed[:-BRAKING_WINDOW] - speed[BRAKING_WINDOW:]
    yield from _at_most(
        "braking_under", lost.max(initial=0.0) / (BRAKING_WINDOW * STEP), expect.braking_under, "m/s2"
    )


def _limits(expect: Expect, zones: tuple[SpeedZone, ...], drive: Measured) -> Iterator[Check]:
    s, speed = drive.samples["s"], drive.samples["speed"]
    limit = np.full(len(s), math.inf)
    for zone in zones:
        limit = np.where((s >= zone.s[0]) & (s <= zone.s[1]), np.minimum(limit, zone.speed), limit)
    untold, excess = bool(zones) and not drive.knows_limits, (speed - limit).max()
    for check in _at_most("speed_under", speed.max(), expect.speed_under, "m/s"):
        # Where a zone is as strict as the bound, only the zone would have told the driver to keep to it.
        too_fast = speed > (expect.speed_under or 0.0) + TOLERANCE
        excused = untold and not check.passed and (limit[too_fast] <= expect.speed_under).all()
        yield check.unjudged(UNTOLD) if excused else check
    checks = _at_most("limit_excess", excess, expect.limit_excess, "m/s")
    yield from _unless(UNTOLD if untold else "it never got to a zone", untold or excess == -math.inf, checks)
    if untold and expect.limit_excess is None:  # the rest was met at another speed than the file's
        yield Check("limits", None, None, "to be known to the driver", UNTOLD)


def _plans(expect: Expect, drive: Measured) -> Iterator[Check]:
    rows = drive.samples
    least, most = expect.planned_acceleration or (None, None)
    checks = chain(
        _at_most("fallbacks", rows["fallback"].sum(), expect.fallbacks, "ticks"),
        _at_least("planned_acceleration, least", rows["least_planned"].min(), least, "m/s2"),
        _at_most("planned_acceleration, most", rows["most_planned"].max(), most, "m/s2"),
    )
    return _unless("this agent does not show its plans", bool(np.isnan(rows["fallback"]).any()), checks)


def _halts(speed: Floats) -> list[int]:
    """The ticks at which the ego comes to rest after moving."""
    halts, moving = [], False
    for tick, now in enumerate(speed):
        if moving and now < STANDING:
            halts.append(tick)
        moving = now > MOVING or (moving and now >= STANDING)
    return halts


def _stops(expect: Expect, drive: Measured) -> Iterator[Check]:
    rows = drive.samples
    halts, standing = _halts(rows["speed"]), rows["speed"] < STANDING
    if expect.stops is not None:
        yield Check("stops", len(halts) == expect.stops, len(halts), f"exactly {expect.stops}")
    yield from _at_least("waits", standing[halts[0] :].sum() * STEP if halts else 0.0, expect.waits, "s")
    if expect.keeps_clear:
        start, end = expect.keeps_clear
        rear = 2 * rows["s"] - rows["front"]
        blocking = standing & (rows["front"] > start) & (rear < end)
        yield from _at_most("keeps_clear", blocking.sum() * STEP, 0.0, "s standing there")
    if expect.stop:
        yield from _precise_stop(expect.stop, drive, halts)


def _precise_stop(stop: ExpectedStop, drive: Measured, halts: list[int]) -> Iterator[Check]:
    rows, point = drive.samples, drive.stop_point
    halt = next(
        (tick for tick in halts if point is not None and rows["front"][tick] > point - STOP_ZONE), None
    )
    if halt is None or point is None:
        yield from _at_most("stop.within", None, stop.within, "m")
        return
    front = rows["front"]
    yield from _at_most("stop.within", abs(front[halt] - point), stop.within, "m")
    entry = rows["speed"][:halt][front[:halt] > front[halt] - APPROACH].max()
    yield from _at_least("stop.from_speed", entry, stop.from_speed or None, "m/s")
    held = front[halt : halt + (ticks := round(stop.holds / STEP)) + 1]
    rolled = np.ptp(held) if len(held) > ticks else None  # a run that ends sooner has not shown it
    yield from _at_most("stop.holds", rolled, ROLL if stop.holds else None, "m of rolling")
