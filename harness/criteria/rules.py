"""What differs between the leaderboard's versions, and what an infraction costs in each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bridges.observing.ground_truth import Point

FACTORS = {
    "collisions_pedestrian": 0.5,
    "collisions_vehicle": 0.6,
    "collisions_layout": 0.65,
    "red_light": 0.7,
    "stop_infraction": 0.8,
    "min_speed_infractions": 0.7,
    "scenario_timeouts": 0.7,
    "yield_emergency_vehicle_infractions": 0.7,
}
WEIGHTS = {
    "collisions_pedestrian": 1.0,
    "collisions_vehicle": 0.7,
    "collisions_layout": 0.6,
    "red_light": 0.4,
    "stop_infraction": 0.25,
    "min_speed_infractions": 0.4,
    "scenario_timeouts": 0.4,
    "yield_emergency_vehicle_infractions": 0.4,
}


class Infraction(NamedTuple):
    """One entry of a route's record. `kind` is its key there, and the location is in CARLA's frame."""

    kind: str  # such as "red_light"
    message: str  # as the record lists it
    time: float  # simulated s since the route began
    location: Point  # x, y, z
    share: float = 1.0  # of the full penalty


class Rulebook(NamedTuple):
    """One version of the leaderboard."""

    name: str
    first_edition: bool  # 1.0 has its own tests of stops, collisions and time, and none of speed
    weighted: bool  # 2.1 adds up weights where the others multiply factors
    lane_margin: float  # m that the centre may be outside a lane
    line_reach: float  # lane widths that a light's line spans each way

    def penalty(self, infractions: Sequence[Infraction]) -> float:
        """The factor by which completion becomes the driving score."""
        inside = math.prod(1 - each.share for each in infractions if each.kind == "outside_route_lanes")
        if self.weighted:
            return inside / (1 + sum(WEIGHTS.get(each.kind, 0.0) * each.share for each in infractions))
        return inside * math.prod(1 - (1 - FACTORS.get(each.kind, 1.0)) * each.share for each in infractions)


RULES = {
    "1.0": Rulebook("1.0", first_edition=True, weighted=False, lane_margin=1.3, line_reach=0.4),
    "2.0": Rulebook("2.0", first_edition=False, weighted=False, lane_margin=0.5, line_reach=0.6),
    "2.1": Rulebook("2.1", first_edition=False, weighted=True, lane_margin=0.5, line_reach=0.6),
}


def place(point: Point) -> str:
    """A location in the form that tools for leaderboard results look for in messages."""
    return "(x={}, y={}, z={})".format(*(round(value, 3) for value in point))
