"""Cuts a route into legs at its lane changes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from agent.course.chain import Chain, build_chain, trace
from agent.course.roadside import NARROWEST, Roadside
from agent.course.wide_turns import wide_turn_start
from agent.course.windows import Window, find_window, opened, share_room, with_lane_left_behind
from agent.route import Route
from ssc.arrays import Floats
from ssc.frenet import STEP
from ssc.road import Road
from ssc.scene import Body
from ssc.semantic_map import SemanticMap

SWERVE = 40  # points: a shorter visit to the next lane is a quirk of the keypoints, and is left out
SAME_STOP = 15.0  # m within which two lines of one signal are one stop


@dataclass(frozen=True)
class Leg:
    """A stretch of the route with no lane change. Every s is along `road.line`."""

    road: Road
    s_from: float  # the route's own stretch; the road runs on before and after it
    s_to: float  # the route's own lane change, or on the last leg the goal
    lane_end: float  # where the real lane stops or gets too narrow after the stretch; inf if it does not
    exit_side: int  # the next leg's lane is on the left (1) or right (-1); 0 on the last leg
    change_from: float  # the window for changing onto the next leg; both are inf on the last leg
    change_by: float
    last_chance: float  # the lanes run side by side as far as here, if only across a solid line
    stops: Floats  # (k, 3) sorted by s: s, StopKind, signal
    route_from: int  # the leg covers the route's points `route_from` to `route_to`, both included
    route_to: int
    route_s: Floats  # (route_to - route_from + 1,) the s of each of those points

    def route_index(self, s: float) -> int:
        """The last of the leg's route points that lies at or before `s`, or its first."""
        return self.route_from + max(int(np.searchsorted(self.route_s, s, side="right")) - 1, 0)


def build_course(semantic_map: SemanticMap, route: Route, body: Body) -> tuple[Leg, ...]:
    """The route's legs, in order."""
    route = _without_swerves(semantic_map, route)
    spans, sides = _split(semantic_map, route)
    chains = [build_chain(semantic_map, route, *span, trail=(body.front - body.rear) / 2) for span in spans]
    roadside = Roadside(semantic_map)
    roads = [roadside.road(chain) for chain in chains]
    windows = [
        find_window(semantic_map, roads[i], chains[i], chains[i + 1], side) for i, side in enumerate(sides)
    ]
    limits = np.full((len(chains), 2), math.inf)
    if windows:
        own = np.array([chain.s[[chain.start, chain.end]] for chain in chains])
        driven = np.cumsum(own[:, 1] - own[:, 0] + [0.0, *map(_step, chains, chains[1:])])
        limits[:-1] = share_room(windows, (driven - own[:, 1])[:-1], driven[-1])
    legs: list[Leg] = []
    for i, (chain, (first, last)) in enumerate(zip(chains, spans, strict=True)):
        points = route.points[first : last + 1]
        route_s = np.maximum.accumulate(trace(chain.line, points, chain.s[chain.start])[0])
        road = opened(roads[i], windows[i], limits[i], sides[i]) if i < len(sides) else roads[i]
        if legs:
            shift = route_s[0] - legs[-1].s_to - _step(chains[i - 1], chain)
            road = with_lane_left_behind(road, windows[i - 1], shift, sides[i - 1])
        legs.append(
            Leg(
                road=road,
                s_from=float(route_s[0]),
                s_to=float(route_s[-1]),
                lane_end=_lane_end(semantic_map, chain),
                exit_side=sides[i] if i < len(sides) else 0,
                change_from=float(limits[i, 0]),
                change_by=float(limits[i, 1]),
                last_chance=_last_chance(windows[i], float(limits[i, 1])) if i < len(sides) else math.inf,
                stops=_stops(semantic_map, chain),
                route_from=first,
                route_to=last,
                route_s=route_s,
            )
        )
    return tuple(legs)


def _last_chance(window: Window, change_by: float) -> float:
    """The window's utmost end, unless the change has to end sooner for the sake of the next one."""
    return window.utmost[1] if change_by > window.usual[1] - STEP else change_by


def _step(chain: Chain, following: Chain) -> float:
    """How far the route moves along the road in its step from one chain to the next."""
    x, y, z = following.line[round(following.s[following.start] / STEP), :3]
    return float(trace(chain.line, np.array([[x, y, z]]), chain.s[chain.end])[0][0] - chain.s[chain.end])


def _without_swerves(semantic_map: SemanticMap, route: Route) -> Route:
    """The route, point for point, but keeping its lane where it would leave it and come straight back."""
    table, lanes = semantic_map.table, semantic_map.lanes
    spans, sides = _split(semantic_map, route)
    for (first, last), (out, back) in zip(spans[1:], pairwise(sides), strict=False):
        if out == back or last - first >= SWERVE:
            continue
        kept = [lanes[i].left if back > 0 else lanes[i].right for i in route.lanes[first : last + 1]]
        way = [route.lanes[first - 1], *kept, route.lanes[last + 1]]
        if min(kept) >= 0 and all(b == a or b in lanes[a].successors for a, b in pairwise(way)):
            rows = np.array(list(map(table.row_near, kept, route.points[first : last + 1])))
            if table.widths[rows].min() >= NARROWEST:
                route = Route(route.points.copy(), route.lanes.copy())
                route.points[first : last + 1], route.lanes[first : last + 1] = table.points[rows], kept
                return _without_swerves(semantic_map, route)
    return route


def _split(semantic_map: SemanticMap, route: Route) -> tuple[list[tuple[int, int]], list[int]]:
    """The first and last route index of each leg, and the side of each change."""
    ends, sides = [], []
    for i in np.flatnonzero(np.diff(route.lanes)).tolist():
        lane, following = semantic_map.lanes[route.lanes[i]], route.lanes[i + 1]
        if (
            following not in lane.successors
            and wide_turn_start(semantic_map, route.points, route.lanes, i) < 0
        ):
            row = semantic_map.table.row_near(route.lanes[i], route.points[i])
            on_left = following != lane.right and semantic_map.table.offsets(row, route.points[i + 1])[1] > 0
            ends.append(i)
            sides.append(1 if following == lane.left or on_left else -1)
    return list(zip([0, *(end + 1 for end in ends)], [*ends, len(route.lanes) - 1], strict=True)), sides


def _lane_end(semantic_map: SemanticMap, chain: Chain) -> float:
    if not chain.dead_end:
        return math.inf
    wide = np.flatnonzero(semantic_map.table.widths[chain.rows] >= NARROWEST)
    return float(chain.s[wide[-1] if len(wide) else -1])


def _stops(semantic_map: SemanticMap, chain: Chain) -> Floats:
    table, by_lane = semantic_map.table, defaultdict(list)
    for line in semantic_map.stop_lines:
        by_lane[line.lane].append(line)
    found = []
    for lane in by_lane.keys() & set(table.lane[chain.rows].tolist()):
        for line in by_lane[lane]:
            row = table.row_at(lane, line.s)
            found += [(s + line.s - table.s[row], line.kind, line.signal) for s in chain.s[chain.rows == row]]
    stops: list[tuple[float, int, int]] = []
    for stop in sorted(found):
        if not any(stop[1:] == earlier[1:] and stop[0] - earlier[0] < SAME_STOP for earlier in stops[-4:]):
            stops.append(stop)
    return np.array(stops, dtype=float).reshape(-1, 3)
