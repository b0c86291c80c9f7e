"""Finds the expectations of a drawn scenario whose verdict does not depend on the drive."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bridges.acting.stage import Pose
from bridges.session import STEP
from harness.criteria.progress import Deviation
from harness.scenario.expectations import BRAKING_WINDOW, RUN_IN, TOLERANCE
from harness.scenario.geometry import Line
from harness.scenario.motion import CREEPING, HARDEST_BRAKING
from harness.scenario.schema import Brake, Follow, Leave, OpenDoor, Scenario, ScriptedActor

# What the ego cannot exceed without a collision. Locked wheels brake with CARLA's tyre friction of 3.5.
TOP_ACCELERATION, TOP_BRAKING = 10.0, 35.0  # m/s2
TOP_POWER = 150.0  # W/kg, about twice what it shows on the flat
BODIES = 10.0  # m by which the boxes of the ego and of a bus can be nearer than their centres
_LOWER_BOUNDS = ("least_gap", "speed_over", "reaches_speed", "waits")
Causes = Iterator[tuple[str, str]]


class StageLayout(NamedTuple):
    """Where a scenario's parts have landed on the map."""

    route: Line
    ego_s: float  # m along the route at which the ego's centre starts
    ego_half_length: float
    actors: Sequence[tuple[ScriptedActor, Pose]]  # each of a row by itself
    stop_line: float | None  # m along the route, of the first


def idle_expectations(scenario: Scenario, layout: StageLayout) -> dict[str, str]:
    """Why no drive could miss an expectation, or be measured against it, by the name of its check."""
    unmissable = [*_by_bound(scenario), *_by_reach(scenario, layout), *_by_cast(scenario, layout)]
    causes = {name: f"it cannot fail, as {cause}" for name, cause in unmissable}
    return causes | {
        name: f"it cannot be measured, as {cause}" for name, cause in _by_route(scenario, layout)
    }


def _reaches(bound: float | None, utmost: float) -> bool:
    return bound is not None and bound + TOLERANCE >= utmost


def _by_bound(scenario: Scenario) -> Causes:
    expect = scenario.expect
    if expect.reaches_speed and expect.reaches_speed <= scenario.ego.speed:
        yield "reaches_speed", "the ego starts that fast"
    for key in _LOWER_BOUNDS:
        if (bound := getattr(expect, key)) is not None and bound <= TOLERANCE:
            yield key, "it is 0"
    if _reaches(expect.fallbacks, scenario.duration / STEP):
        yield "fallbacks", "the run has no more ticks than that"
    if _reaches(expect.others_brake_under, HARDEST_BRAKING):
        yield "others_brake_under", f"no scripted driver brakes harder than {HARDEST_BRAKING:g} m/s2"
    if _reaches(expect.offset_under, Deviation.FAR):
        yield "offset_under", f"a run ends {Deviation.FAR:g} m from its route"
    # One wide end is how a file bounds only the other.
    least, most = expect.planned_acceleration or (0.0, 0.0)
    if least <= -TOP_ACCELERATION and most >= TOP_ACCELERATION:
        yield "planned_acceleration", "both bounds are beyond a car's grip"


def _by_reach(scenario: Scenario, layout: StageLayout) -> Causes:
    expect, start = scenario.expect, scenario.ego.speed
    by_time = start + TOP_ACCELERATION * scenario.duration
    by_road = (start**3 + 3 * TOP_POWER * max(layout.route.length - layout.ego_s, 0.0)) ** (1 / 3)
    top = min(by_time, by_road)
    too_slow = f"the ego cannot exceed {top:.0f} m/s in this run"
    if _reaches(expect.speed_under, top):
        yield "speed_under", too_slow
    if _reaches(expect.limit_excess, top - min((zone.speed for zone in scenario.limits), default=0.0)):
        yield "limit_excess", too_slow
    if _reaches(expect.braking_under, min(TOP_BRAKING, top / (BRAKING_WINDOW * STEP))):
        yield "braking_under", "the ego cannot brake that hard"


def _by_cast(scenario: Scenario, layout: StageLayout) -> Causes:
    expect, route = scenario.expect, layout.route
    if expect.least_gap and not scenario.flows:
        reach = Deviation.FAR + BODIES + expect.least_gap
        if all(_stands(actor) and _distance(route, pose) > reach for actor, pose in layout.actors):
            yield "least_gap", "no other actor is near the route"
    streams = any(flow.yields and flow.speed > CREEPING for flow in scenario.flows)
    if expect.others_brake_under is not None and not (streams or any(map(_gives_way, scenario.actors))):
        yield "others_brake_under", "no scripted vehicle drives and yields"
    for name in (*expect.ahead_of, *expect.behind):
        row = [pose for actor, pose in layout.actors if actor.name == name and _stands(actor)]
        foremost = route.locate(np.array(row))[0].max() if row else math.nan
        if name in expect.ahead_of and foremost < layout.ego_s:
            yield f"ahead_of {name}", "it stands behind the start"
        if name in expect.behind and foremost > route.length:
            yield f"behind {name}", "it stands beyond the goal"


def _by_route(scenario: Scenario, layout: StageLayout) -> Causes:
    expect, length = scenario.expect, layout.route.length
    if expect.speed_over and layout.ego_s >= length - RUN_IN:
        yield "speed_over", f"the whole drive is within {RUN_IN:g} m of the goal"
    if expect.stop and layout.stop_line is None:
        yield "stop", "the route has no light or stop sign"
    if expect.keeps_clear:
        start, end = expect.keeps_clear
        if start >= length or end <= layout.ego_s - layout.ego_half_length:
            yield "keeps_clear", "the stretch is not on the route"


def _stands(actor: ScriptedActor) -> bool:
    return not actor.speed and all(isinstance(step, OpenDoor | Leave) for step in actor.do)


def _gives_way(actor: ScriptedActor) -> bool:
    speeds = [actor.speed, *(step.speed for step in actor.do if isinstance(step, Follow | Brake))]
    return actor.yields and max(speeds) > CREEPING


def _distance(route: Line, pose: Pose) -> float:
    return float(np.hypot(*(route.poses[:, :2] - pose[:2]).T).min())
