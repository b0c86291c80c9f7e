"""Traffic lights and stop signs: when and where the car has to stop."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from ssc.arrays import Floats, Ints
from ssc.elements import Element, RedLight, StopSign
from ssc.frenet import STEP, station
from ssc.road import Road
from ssc.scene import Body, Light
from ssc.semantic_map import StopKind, StopLine
from ssc.settings import Doc, Limits
from ssc.state import Start

_SEEN_WITHIN = 200.0  # m
_JUNCTION_WITHIN = 20.0  # m after a stop line, in which its junction is looked for
_OVERRUN = 1.5  # m past the stop point that the hard boundary stands, which leaves the QP room
_INSIDE = 0.6  # m, for the backing car's stop and the spacing of stations
_AT_REST = 0.05  # m/s
_TOGETHER = 0.3  # m within which the zones of signs end if one stop serves them all
_SHORT = 0.7  # m before its stop point within which a car at rest has made its stop


class RuleSettings(NamedTuple):
    """Stops at lights, signs and the goal."""

    stop_gap: Annotated[float, Doc("m", "from the front bumper to the stop line", 0, 10)] = 0.5
    sign_wait: Annotated[float, Doc("s", "at rest before a stop sign", 0.05, 60)] = 0.25
    yellow_time: Annotated[float, Doc("s", "that a light is trusted to stay yellow")] = 2.7
    stop_at_goal: Annotated[bool, Doc("", "stop at the route's end; else the car passes it at speed")] = False


class Stop(NamedTuple):
    """The next stop, as the rear axle's s."""

    s: float = math.inf
    reason: str = ""
    elements: tuple[Element, ...] = ()
    red_at: float = math.inf  # the stop line of a light that the car stops for
    overrun: float = 0.0  # m by which the nose is inside that light's junction


class Rules:
    """Remembers which signs have been stopped at, and what was decided at each yellow light."""

    def __init__(
        self,
        settings: RuleSettings,
        limits: Limits,
        emergency: Limits,
        body: Body,
        lines: Iterable[StopLine] = (),
    ) -> None:
        self._settings = settings
        self._reaches = {line.signal: line.reach for line in lines}
        self._comfortable = 0.9 * limits.braking
        self._firm = limits.braking
        self._hardest = 0.75 * emergency.braking
        self._body = body
        self._rested = 0.0
        self._cleared: set[int] = set()  # the signs at which the stop has been made
        self._stopping: dict[int, float] = {}  # the lights being stopped for, and m past the usual point
        self._yellow_for: dict[int, float] = {}

    def next_stop(
        self, road: Road, stops: Floats, lights: Ints, start: Start, speed: float, dt: float
    ) -> Stop:
        """The first of `stops` (k, 3: s, StopKind, signal) that binds. `speed` is the measured one."""
        nose = start.s + self._body.front
        first, last = nose - _JUNCTION_WITHIN, nose + _SEEN_WITHIN
        ahead = [(s, int(kind), int(signal)) for s, kind, signal in stops.tolist() if first <= s < last]
        # A route that loops has to stop at a sign again.
        self._cleared &= {signal for s, _, signal in ahead if s <= nose + _JUNCTION_WITHIN}
        left_at = -math.inf  # where the car's middle leaves the zones of the signs so far
        states = dict(lights.tolist()) if ahead else {}
        for s, kind, signal in ahead:
            point = s - self._settings.stop_gap - self._body.front
            if kind == StopKind.SIGN:
                ends = s + self._reaches.get(signal, 0.0)
                own_zone, point = ends - left_at, max(point, self._clear_of(left_at, ends))
                left_at = max(left_at, ends)
                if own_zone > _TOGETHER and self._must_stop_at_sign(signal, point - start.s, speed, dt):
                    return Stop(point, "stop sign", (StopSign(self._boundary(point, start) + 0.5),))
                continue
            entry = _junction_after(road, s)
            late = self._light_stop(s, entry, signal, states.get(signal, Light.OFF), start, dt)
            if late is not None:
                light = RedLight(self._boundary(point + late, start))
                return Stop(point + late, "red light", (light,), s, max(nose - entry, 0.0))
        return Stop()

    def room_to_back(self, road: Road, stops: Floats, s: float, lights: Ints | None = None) -> float:
        """How far the car may back from `s`: not behind its stop at a sign, nor over a light's line.

        If `lights` has that light green, the car only has to keep its middle in the junction.
        """
        body = self._body
        passed = [row for row in stops.tolist() if row[0] < s + body.front or row[2] in self._cleared]
        if not passed:
            return s
        line, kind, signal = passed[-1]
        if kind == StopKind.SIGN:  # or it would have to stop there again
            return s + body.front + self._settings.stop_gap + _SHORT - line
        green = lights is not None and [signal, Light.GREEN] in lights.tolist()
        kept = _INSIDE - (body.front - body.rear) / 2 if green else body.rear + 1.5
        return s - kept - _junction_after(road, line)

    def _boundary(self, point: float, start: Start) -> float:
        """The s that the nose must not pass: just beyond the stop, or beyond the soonest one possible."""
        return max(point, start.s + start.speed**2 / (2 * self._hardest)) + _OVERRUN + self._body.front

    def _clear_of(self, left_at: float, ends: float) -> float:
        """The first s to aim at for a stop in a zone that `ends`, after another that is `left_at`.

        The leaderboard heeds one sign at a time, and turns to the next only when the car has left its zone.
        """
        return min(left_at + _SHORT, ends) - (self._body.front - self._body.rear) / 2

    def _must_stop_at_sign(self, signal: int, distance: float, speed: float, dt: float) -> bool:
        if signal in self._cleared or distance < -4.0:
            return False
        self._rested = self._rested + dt if abs(speed) < _AT_REST and distance < _SHORT else 0.0
        if self._rested >= self._settings.sign_wait:
            self._cleared.add(signal)
            self._rested = 0.0
        return signal not in self._cleared

    def _light_stop(
        self, line: float, entry: float, signal: int, state: int, start: Start, dt: float
    ) -> float | None:
        """How far past the usual point the car stops for a light, or None if it drives on.

        `line` is the s of its stop line, and `entry` that of its junction.
        """
        if state not in (Light.RED, Light.YELLOW):
            self._stopping.pop(signal, None)
            self._yellow_for.pop(signal, None)
            return None
        yellow_for = self._yellow_for[signal] = self._yellow_for.get(signal, 0.0) + dt
        speed = start.speed
        if start.s > entry:  # too far in: standing here would block the junction
            self._stopping.pop(signal, None)
            return None
        room = line - self._settings.stop_gap - self._body.front - start.s
        if signal in self._stopping:
            if speed == 0:  # having backed, the car stays back
                self._stopping[signal] = min(self._stopping[signal], max(-room, 0.0))
            return self._stopping[signal]
        late = max(speed**2 / (2 * self._comfortable) + 0.25 * speed - room, 0.0)
        if late > 0.3:
            # The light is judged as the tail enters the junction.
            clearing = (entry + self._body.rear + 1.0 - start.s) / max(0.9 * speed, 0.1)
            if state == Light.YELLOW and yellow_for + clearing < self._settings.yellow_time:
                return None
            if speed**2 / (2 * self._firm) + 0.1 * speed < room:
                late = 0.0  # the rule comes before comfort, as long as `limits` allow
            # Better to stop past the line, and up to a little inside the junction, than to brake hard.
            spare = entry + 1.0 - self._body.front - start.s - room
            soonest = speed**2 / (2 * self._hardest) + 0.1 * speed - room
            if soonest > spare + 2.0:
                return None
            late = min(late, max(spare, soonest, 0.0))
        self._stopping[signal] = late
        return late


def _junction_after(road: Road, line: float) -> float:
    first = station(line, len(road.line))
    inside = road.junctions[first : first + int(_JUNCTION_WITHIN / STEP)].tolist()
    return (first + int(inside.index(True))) * STEP if True in inside else line + 3.0
