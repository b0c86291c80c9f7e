"""How a scripted vehicle moves: along a line, at a speed that it is told or that the traffic ahead allows."""

import math

import numpy as np

from bridges.acting.stage import Pose
from bridges.session import STEP
from harness.scenario.geometry import BOTTOM, HALF_LENGTH, HALF_WIDTH, HEADROOM, VX, VY, YAW, Line
from ssc.arrays import Floats

# The intelligent driver model, for a driver who follows closely.
STANDING_GAP = 2.0  # m
HEADWAY = 0.7  # s
COMFORT = 2.5  # m/s2
HARDEST_BRAKING = 7.0  # m/s2
SIGHT = 60.0  # m
CREEPING = 1.0  # m/s up to which braking for the ego does not count


class LineFollower:
    """A vehicle's progress along its line."""

    def __init__(self, line: Line, start: Pose, speed: float, yields: bool) -> None:
        self.line, self.speed, self.yields = line, speed, yields
        self.s, self._offset, heading = (float(each[0]) for each in line.locate(np.array([start[:2]])))
        self._angle = start.yaw - heading  # a vehicle that stands askew straightens as it moves off
        self._wanted, self._rate = speed, COMFORT
        self._shift = (self.s, 1.0, 0.0)  # from s, over a length, by an offset
        self.stops_at = math.inf
        self.braking_for_ego = 0.0  # m/s2, the hardest so far

    def change_speed(self, speed: float, rate: float) -> None:
        """Aim for a speed."""
        self._wanted, self._rate = speed, rate

    def shift(self, by: float, length: float) -> None:
        """Move `by` m to the left over the next `length` m."""
        self._offset = self._sideways()[0]
        self._shift = (self.s, length, by)

    def pose(self) -> Pose:
        """Where it is."""
        offset, slope = self._sideways()
        return self.line.pose(self.s).moved(0.0, offset, math.atan(slope) + self._angle)

    def step(self, half_size: tuple[float, float], boxes: Floats) -> Pose:
        """Choose the speed for the coming tick, and return the pose that the tick starts from."""
        pose = self.pose()
        acceleration = min(max((self._wanted - self.speed) / STEP, -self._rate), self._rate)
        if self.yields and (self.speed or acceleration):
            allowed, leader = self._following(half_size, boxes)
            if allowed < acceleration and leader == 0 and self.speed > CREEPING:
                self.braking_for_ego = max(self.braking_for_ego, -allowed)
            acceleration = min(acceleration, allowed)
        self.speed = min(max(self.speed + acceleration * STEP, 0.0), max(self.stops_at - self.s, 0.0) / STEP)
        self.s += self.speed * STEP
        self._angle *= math.exp(-self.speed * STEP / 3.0)
        return pose

    def _sideways(self) -> tuple[float, float]:
        start, length, by = self._shift
        u = min((self.s - start) / length, 1.0)
        return self._offset + by * u * u * (3 - 2 * u), by * 6 * u * (1 - u) / length

    def _following(self, half_size: tuple[float, float], boxes: Floats) -> tuple[float, int]:
        """The acceleration that the nearest box in the way allows, and that box's row."""
        free, leader, closing = math.inf, -1, 0.0
        own_offset = self._sideways()[0]
        for i, (s, offset, heading) in enumerate(self.line.project(boxes, self.s, self.s + SIGHT)):
            if not self.s + half_size[0] < s < self.s + SIGHT:
                continue
            box = boxes[i].tolist()
            cos, sin = abs(math.cos(box[YAW] - heading)), abs(math.sin(box[YAW] - heading))
            across = box[HALF_LENGTH] * sin + box[HALF_WIDTH] * cos
            ahead = s - (box[HALF_LENGTH] * cos + box[HALF_WIDTH] * sin) - self.s - half_size[0]
            in_line = abs(offset - own_offset) - across - half_size[1] < 0.1
            if in_line and ahead < free and abs(box[BOTTOM] - self.line.pose(s).z) < HEADROOM:
                free, leader = ahead, i
                closing = self.speed - box[VX] * math.cos(heading) - box[VY] * math.sin(heading)
        if leader < 0:
            return math.inf, leader
        wanted = STANDING_GAP + max(self.speed * (HEADWAY + closing / (2 * COMFORT)), 0.0)
        return max(COMFORT * (1 - (wanted / max(free, 0.1)) ** 2), -HARDEST_BRAKING), leader
