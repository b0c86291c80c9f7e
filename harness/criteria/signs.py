"""The criteria of red lights and stop signs."""

import math

from bridges.observing.ground_truth import LanePoint, Point, Sign, TrueState, Truth
from bridges.observing.nearby import Nearby
from harness.criteria.lanes import angle_between
from harness.criteria.progress import STANDING
from harness.criteria.rules import Infraction, Rulebook, place


def _nearby(signs: list[Sign], reach: float) -> Nearby[Sign]:
    return Nearby(((sign.centre, sign) for sign in signs), reach)


class RedLights:
    """Fails when the ego's tail lies across a light's line on red."""

    REACH = 15.0  # m from the trigger volume's centre

    def __init__(self, truth: Truth, rules: Rulebook) -> None:
        self._truth, self._rules = truth, rules
        self._lights = _nearby(truth.lights, self.REACH)
        self._lines: dict[Sign, list[LanePoint]] = {}
        self._last_run: Sign | None = None

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        found = []
        for light in self._lights.around(state.location):
            if light is self._last_run or not self._truth.is_red(light):
                continue
            if light not in self._lines:
                self._lines[light] = self._truth.lines(light)
            if any(self._tail_is_across(state, line) for line in self._lines[light]):
                self._last_run = light
                message = f"Agent ran red light {light.id} at {place(light.location)}"
                found.append(Infraction("red_light", message, time, state.location))
        return found

    def _tail_is_across(self, state: TrueState, line: LanePoint) -> bool:
        if angle_between(state.yaw, line.yaw) >= 90:
            return False
        near, far = _behind(state, 0.8 * self._truth.half_length), _behind(state, self._truth.half_length + 1)
        (near_along, near_across), (far_along, far_across) = _in_frame_of(line, near), _in_frame_of(line, far)
        if not far_along <= 0 <= near_along or far_along == near_along:
            return False
        across = far_across + (near_across - far_across) * far_along / (far_along - near_along)
        return (
            abs(across) <= self._rules.line_reach * line.width and self._truth.lane_at(far).lane == line.lane
        )


class Stops:
    """Fails when the ego passes through the zone of a stop sign without standing in it."""

    ZONE, STEP, BOX_SCALE = 4.0, 0.5, 1.2  # m from the trigger volume's centre and ahead; m; a factor
    REACH = 20.0  # m within which the ego's lane could be in the zone
    BACKWARDS = -0.17  # both a speed and a cosine

    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._signs = _nearby(truth.stops, self.REACH)
        self._ahead: Sign | None = None
        self._last_run: Sign | None = None
        self._stood = False

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        sign = self._ahead
        if sign is None:
            self._ahead, self._stood = self._entered(state), False
            return []
        self._stood = self._stood or state.speed < STANDING
        if self._binds(sign, state):
            return []
        self._ahead = None
        if self._stood or not self._counts(sign):
            return []
        self._last_run = sign
        message = f"Agent ran stop sign {sign.id} at {place(sign.location)}"
        return [Infraction("stop_infraction", message, time, state.location)]

    def _entered(self, state: TrueState) -> Sign | None:
        signs = self._signs.around(state.location)
        if not signs or not self._goes_with_the_lane(state):
            return None
        return next((sign for sign in signs if self._binds(sign, state)), None)

    def _goes_with_the_lane(self, state: TrueState) -> bool:
        alignment = math.cos(math.radians(state.yaw - self._truth.lane_at(state.location).yaw))
        return min(state.forward_speed, alignment) >= self.BACKWARDS

    def _binds(self, sign: Sign, state: TrueState) -> bool:
        if math.dist(self._truth.lane_at(state.location).location, sign.centre) > self.ZONE:
            return False
        lane = self._truth.lane_ahead(state.location, self.STEP, int(self.ZONE / self.STEP))
        return any(_in_box(point, sign.centre, sign.extent, self.BOX_SCALE) for point in lane)

    def _counts(self, sign: Sign) -> bool:
        return sign is not self._last_run


class FirstEditionStops(Stops):
    """As in 1.0: a stop up to 20 m early will do, and only driving over the sign's own position counts."""

    REACH, STEP, STEPS = 30.0, 1.0, 20
    _touched: Sign | None = None

    def _goes_with_the_lane(self, state: TrueState) -> bool:
        return angle_between(state.yaw, self._truth.lane_at(state.location).yaw) < 90

    def _binds(self, sign: Sign, state: TrueState) -> bool:
        if self._ahead is None:
            self._touched = None
        elif _in_box(state.location, sign.location, sign.extent, 1.0):
            self._touched = sign
        lane = [state.location, *self._truth.lane_ahead(state.location, self.STEP, self.STEPS)[1:]]
        return any(_in_box(point, sign.centre, sign.extent, 1.0) for point in lane)

    def _counts(self, sign: Sign) -> bool:
        return sign is self._touched


def _in_box(point: Point, centre: Point, extent: Point, scale: float) -> bool:
    """The leaderboard ignores the box's rotation."""
    return abs(point[0] - centre[0]) < scale * extent[0] and abs(point[1] - centre[1]) < scale * extent[1]


def _behind(state: TrueState, distance: float) -> Point:
    (x, y, z), yaw = state.location, math.radians(state.yaw)
    return x - distance * math.cos(yaw), y - distance * math.sin(yaw), z


def _in_frame_of(line: LanePoint, point: Point) -> tuple[float, float]:
    dx, dy, yaw = point[0] - line.location[0], point[1] - line.location[1], math.radians(line.yaw)
    return dx * math.cos(yaw) + dy * math.sin(yaw), dy * math.cos(yaw) - dx * math.sin(yaw)
