"""The parked cars that are part of the level. They can be hit, but they are not actors."""

import logging
import math
from collections.abc import Iterable

import carla
import numpy as np

from ssc.arrays import Floats
from ssc.scene import Kind

FIRST_ID = -2  # these cars count down from here; -1 stands for "no actor" elsewhere
REFRESH = 150.0  # m of travel after which to ask again: a large map lists only the tiles that are loaded
_LABELS = ("Car", "Truck", "Bus", "Motorcycle", "Bicycle")
_log = logging.getLogger(__name__)


class Scenery:
    """Keeps the level's vehicle boxes that belong to no actor, each under an id that lasts."""

    def __init__(self, world: carla.World) -> None:
        self._world = world
        self._rows: Floats = np.zeros((0, 11))
        self._ids: dict[tuple[int, ...], int] = {}
        self._asked_at = (math.inf, math.inf)
        self._available = True

    def near(self, x: float, y: float, reach: float) -> Floats:
        """(n, 11) for the cars within reach: id, kind, pose, velocity and extents."""
        if not len(self._rows):
            return self._rows
        return self._rows[np.hypot(self._rows[:, 2] - x, self._rows[:, 3] - y) <= reach]

    def refresh(self, x: float, y: float, actors: Iterable[carla.Actor]) -> None:
        """Ask the server, if the ego has come far enough since the last time."""
        if not self._available or math.dist((x, y), self._asked_at) < REFRESH:
            return
        self._asked_at = (x, y)
        try:
            labels = [getattr(carla.CityObjectLabel, label) for label in _LABELS]
            self.learn([box for label in labels for box in self._world.get_level_bbs(label)], actors)
        except RuntimeError as error:
            self._available = False
            _log.warning("cars that are part of the map will not be seen: %s", error)

    def learn(self, boxes: Iterable[carla.BoundingBox], actors: Iterable[carla.Actor]) -> None:
        """Take the level's boxes, which are in the world's frame and include those of the `actors`."""
        rows = {}
        for box in boxes:
            place, extent = box.location, box.extent
            pose = (place.x, -place.y, place.z - abs(extent.z), -math.radians(box.rotation.yaw))
            extents = [max(abs(half), 0.2) for half in (extent.x, extent.y, extent.z)]
            if all(map(math.isfinite, (*pose, *extents))):
                key = tuple(round(4 * number) for number in (*pose[:3], *extents))
                rows[key] = (Kind.PROP, *pose, 0.0, 0.0, *extents)
        # Sorted, so that the ids do not depend on the server's order.
        table = [(self._ids.setdefault(key, FIRST_ID - len(self._ids)), *rows[key]) for key in sorted(rows)]
        self._rows = np.array(table, dtype=float).reshape(-1, 11)
        self.forget(actors)

    def forget(self, actors: Iterable[carla.Actor]) -> None:
        """Drop the boxes in which one of `actors` stands. The level knows of it before a snapshot does."""
        for actor in actors if len(self._rows) else ():
            place, rows = actor.get_location(), self._rows
            dx, dy, cos, sin = (
                place.x - rows[:, 2],
                -place.y - rows[:, 3],
                np.cos(rows[:, 5]),
                np.sin(rows[:, 5]),
            )
            inside = (np.abs(dx * cos + dy * sin) < rows[:, 8] + 0.3) & (
                np.abs(dy * cos - dx * sin) < rows[:, 9] + 0.3
            )
            self._rows = rows[~(inside & (np.abs(place.z - rows[:, 4]) < 2.0))]
