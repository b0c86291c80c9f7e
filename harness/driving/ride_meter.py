"""The ride of a drive along one of our routes, with the map's speed limits."""

from array import array
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from agent.route import Route
from harness.driving.ride import Ride, measure_ride
from ssc.arrays import Floats
from ssc.scene import Scene
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

HEADING_WEIGHT = 3.0  # m for each radian, so that where a route crosses itself the car's own lane is nearer


class RideMeter:
    """Keeps six numbers of each scene, and leaves all the work to the end."""

    def __init__(self, semantic_map: SemanticMap, route: Route) -> None:
        self._map, self._route = semantic_map, route
        self._numbers = array("d")

    def add(self, scene: Scene) -> None:
        """One tick."""
        ego = scene.ego
        self._numbers.extend((scene.time, ego.speed, ego.yaw, ego.x, ego.y, ego.z))

    def ride(self) -> Ride:
        """Of all the ticks so far."""
        return joint_ride([self])

    def distance(self) -> float:
        """The metres driven so far."""
        places = np.array(self._numbers).reshape(-1, 6)[:, 3:5]
        return float(distances_along(places)[-1])

    def _columns(self) -> tuple[Floats, Floats | None]:
        """(n, 3): time, speed and yaw; and (n,) the limits, if they are known."""
        ticks = np.array(self._numbers).reshape(-1, 6)
        return ticks[:, :3], self._limits(ticks[:, 3:], ticks[:, 2])

    def _limits(self, places: Floats, yaws: Floats) -> Floats | None:
        """That of the nearest point of the route's lanes, which also holds while the car is beside them."""
        lanes = [self._map.lanes[index] for index in np.unique(self._route.lanes)]
        if not lanes:
            return None
        points = np.concatenate([lane.points for lane in lanes])
        dx, dy, _ = np.concatenate([np.gradient(lane.points, axis=0) for lane in lanes]).T
        _, nearest = KDTree(_poses(points, np.arctan2(dy, dx))).query(_poses(places, yaws))
        return np.asarray(np.concatenate([lane.speed_limits for lane in lanes])[nearest])


def joint_ride(meters: Sequence[RideMeter]) -> Ride:
    """Of routes that were driven one straight after the other."""
    ticks, limits = zip(*(meter._columns() for meter in meters), strict=True)
    times, speeds, yaws = np.concatenate(ticks).T
    known = all(each is not None for each in limits)
    return measure_ride(times, speeds, yaws, np.concatenate(limits) if known else None)


def _poses(points: Floats, headings: Floats) -> Floats:
    return np.asarray(np.c_[points, HEADING_WEIGHT * np.cos(headings), HEADING_WEIGHT * np.sin(headings)])
