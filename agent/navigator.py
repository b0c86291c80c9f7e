"""Follows the car along the course: which leg it plans on, and what the route asks of it there."""

import math

import numpy as np

from agent.course import Leg, build_course, with_fast_turn
from agent.route import Route
from agent.routing import reroute
from ssc.frenet import STEP, Z, project, station, to_world
from ssc.ground import Ground, prepare
from ssc.road import Beside
from ssc.scene import Body, Ego
from ssc.semantic_map import SemanticMap

_SEARCH = 12.0  # m each way of the last s, within which the car is looked for
_LOST = 9.0  # m from the line at which the route is planned anew
_RUN_ON = 3.5  # m/s2: the car passes the goal at speed, and has room to stop beyond it at half this rate
_DEAD_END = 0.5  # m left before the bumper where the road ends beyond the goal
_CHANGE_ROOM = 100.0  # m that a lane change is given, where its window allows
_ONE_PLACE, _LATEST = 8.0, 27.0  # m within which changes are one step, and m after it
_GIVE_UP = 45.0  # s at the end of a window, after which the lane change counts as missed
_STARTING, _TURN = 2.0, 25.0  # m/s from which a turn is flattened, and m within which it is over
_RETRY = 2.0  # s between attempts at a new route


class Navigator:
    """Holds the current leg. A lane change is driven on the next leg, starting from the lane beside it."""

    def __init__(
        self, semantic_map: SemanticMap, route: Route, body: Body, flattens: bool = False, stops: bool = False
    ) -> None:
        """If it `flattens`, a right turn that is begun from rest uses the whole width of its lane.

        If it `stops`, the car comes to rest with its middle on the goal.
        """
        self._flattens, self._stops = flattens, stops
        self._map = semantic_map
        self._body = body
        self._since_reroute = _RETRY
        self.s = 0.0  # of the car, on the current leg
        self.home_by = math.inf  # the s by which a lane change under way has to end
        self._grace = 0.0  # m by which `home_by` may be put off, once
        self._flattened_to = -math.inf  # the s before which no turn is looked for
        self._at_deadline = 0.0  # s spent just before `home_by`
        self._follow(route)

    @property
    def leg(self) -> Leg:
        """The leg being driven."""
        return self._legs[self._index]

    @property
    def ground(self) -> Ground:
        """The leg's road, prepared for the planner."""
        return self._grounds[self._index]

    @property
    def end(self) -> float:
        """The s at which the car stops because the route or its lane is over."""
        road = self.leg.road
        last = (len(road.line) - 1) * STEP - 15.0
        run_on = float(road.speed_limits[station(self.leg.s_to, len(road.line))]) ** 2 / _RUN_ON
        if self._stops:
            run_on = (self._body.rear - self._body.front) / 2
        run_on = min(run_on, max(self.leg.lane_end - self._body.front - _DEAD_END - self.leg.s_to, 0.0))
        goal = self.leg.s_to + run_on if self.leg.exit_side == 0 else math.inf
        return min(goal, max(self.leg.lane_end - 1.0, self.leg.s_to), last)

    @property
    def leave_by(self) -> float:
        """The s by which the route's next lane change has to be made.

        Where a route steps over several lanes at one place, a car that is still three lanes off well after
        that place has left the route.
        """
        steps = 1
        while self._index + steps < len(self._legs) - 1:
            following = self._legs[self._index + steps]
            if following.s_to - following.s_from > _ONE_PLACE or following.exit_side != self.leg.exit_side:
                break
            steps += 1
        return min(
            self.leg.change_by, self.leg.s_to + _LATEST - 12.0 * (steps - 3) if steps >= 3 else math.inf
        )

    def update(self, ego: Ego, dt: float) -> None:
        """Find the car, and move on to the next leg or to a new route if it is time."""
        self._since_reroute += dt
        self.s, offset = project(self.leg.road.line, ego.x, ego.y, ego.z, self.s - _SEARCH, self.s + _SEARCH)
        at_home = abs(offset) < 1.0
        if at_home:
            self.home_by = math.inf
        self._at_deadline = self._at_deadline + dt if self.s > self.home_by - 15 else 0.0
        missed = self.s > self.home_by + 5 or self._at_deadline > _GIVE_UP
        if missed and self._grace > 0:  # a solid line is crossed sooner than the route is left
            self.home_by, self._grace, missed = self.home_by + self._grace, 0.0, False
        if (abs(offset) > _LOST or (missed and abs(offset) > 2.0)) and self._reroute(ego):
            return
        leg = self.leg
        if leg.exit_side and self._may_change() and (at_home or offset * leg.exit_side > 0):
            self._next_leg(ego)
        elif self._flattens and at_home and abs(ego.speed) < _STARTING and self.s >= self._flattened_to:
            self._flatten_turn()

    def _flatten_turn(self) -> None:
        leg = with_fast_turn(self._map, self._route, self.leg, self.s, self._body)
        self._flattened_to = self.s + (_TURN if leg else 1.0)
        if leg:
            self._legs[self._index], self._grounds[self._index] = leg, prepare(leg.road, self._body)

    def _may_change(self) -> bool:
        leg, by = self.leg, self.leave_by
        if by < leg.change_by:  # there is no time to wait for the window's share of the road
            return (
                bool(
                    leg.road.beside[station(self.s, len(leg.road.line)), int(leg.exit_side > 0)]
                    == Beside.LANE
                )
                and self.s > by - _CHANGE_ROOM
            )
        return self.s >= min(max(leg.change_from, min(leg.s_to - 20, by - _CHANGE_ROOM)), by - 3)

    def _follow(self, route: Route) -> None:
        self._route = route
        self._legs = list(build_course(self._map, route, self._body))
        self._grounds = [prepare(leg.road, self._body) for leg in self._legs]
        self._index, self._flattened_to = 0, -math.inf
        self.s = self.leg.s_from
        self.home_by = math.inf
        self._grace = 0.0

    def _next_leg(self, ego: Ego) -> None:
        old, by = self.leg, self.leave_by
        self._index, self._flattened_to = self._index + 1, -math.inf
        line, shift = self.leg.road.line, self.leg.s_from - old.s_to
        self.s = project(line, ego.x, ego.y, ego.z, self.s + shift - 25, self.s + shift + 25)[0]
        x, y = to_world(old.road.line, by, 0.0)
        z = old.road.line[station(by, len(old.road.line)), Z]
        self.home_by = project(line, x, y, z, by + shift - 25, by + shift + 25)[0]
        self._grace = old.last_chance - by if by == old.change_by else 0.0

    def _reroute(self, ego: Ego) -> bool:
        if self._since_reroute < _RETRY:
            return False
        self._since_reroute = 0.0
        route = reroute(self._map, self._route, ego.x, ego.y, ego.z, ego.yaw, self.leg.route_index(self.s))
        if route is None or np.array_equal(route.points, self._route.points):
            return False
        self._follow(route)
        self.s = project(self.leg.road.line, ego.x, ego.y, ego.z, self.s - _SEARCH, self.s + _SEARCH)[0]
        return True
