"""The poles of lights and signs. A client gets no box of them, so they go by the actors' places."""

import math
from collections.abc import Iterable

import carla

from bridges.observing.nearby import Nearby
from ssc.scene import Kind

LIGHT_POLE, SIGN_POLE = (0.15, 0.15, 1.5), (0.05, 0.05, 1.5)  # half sizes in m, estimated
OFF_LANE = 0.1  # m from a lane's edge to a pole's axis, so that rounding puts none between two lanes
Row = tuple[float, ...]  # eleven numbers for an actor: id, kind, pose, velocity and extents


class Poles:
    """Keeps those that can be hit, as props with their actors' ids."""

    def __init__(self, carla_map: carla.Map, reach: float) -> None:
        self._map, self._reach = carla_map, reach
        # By place: a large map gives a sign a new id when its tile is loaded again.
        self._rows: dict[tuple[int, ...], Row] = {}
        self.nearby = Nearby[Row]((), reach)

    def learn(self, signals: Iterable[carla.TrafficSign]) -> None:
        """Take in lights and signs. This makes no call to the server."""
        if rows := [row for row in map(self._row, signals) if row]:
            self._rows |= {tuple(round(10 * number) for number in row[2:5]): row for row in rows}
            self.nearby = Nearby((((row[2], row[3]), row) for row in self._rows.values()), self._reach)

    def _row(self, signal: carla.TrafficSign) -> Row | None:
        """None for a signal in a lane: it is paint, or a pole whose collisions CARLA has turned off."""
        pose = signal.get_transform()
        place, yaw = pose.location, -math.radians(pose.rotation.yaw)
        lane = self._map.get_waypoint(place) if math.isfinite(place.length() + yaw) else None
        if lane is None or lane.transform.location.distance_2d(place) < lane.lane_width / 2 + OFF_LANE:
            return None
        extents = LIGHT_POLE if isinstance(signal, carla.TrafficLight) else SIGN_POLE
        # The actor's own height may be that of the plate, or underground.
        return signal.id, Kind.PROP, place.x, -place.y, lane.transform.location.z, yaw, 0.0, 0.0, *extents
