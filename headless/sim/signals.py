"""A map's lights and signs as actors, and what they tell the vehicles that pass."""

import math
from collections.abc import Iterator

import numpy as np

from headless.catalog.blueprints import LIGHT_TAG, SIGN_TAG
from headless.physics.body import BODY, PROP, YAW
from headless.physics.collisions import hit_poles
from headless.physics.snapshot import ACTIVE, STATE
from headless.physics.zones import LIGHT_ZONE, SPEED_ZONE, STOP_ZONE, ZONE, obey_zones
from headless.sim.actors import Actor
from headless.sim.lights import Lights
from headless.town.record import PlacedSignal, TownSurvey
from headless.wire import ZERO, Description, Vector

LIGHT, STOP, SPEED_LIMIT = "traffic.traffic_light", "traffic.stop", "traffic.speed_limit."
LIGHT_POLE, SIGN_POLE = (0.15, 0.15, 1.5), (0.05, 0.05, 1.5)  # half sizes in m, estimated


class Signals:
    def __init__(self, survey: TownSurvey, ids: Iterator[int]) -> None:
        signals = survey.signals
        self.actors = [_actor(next(ids), signal) for signal in signals]
        self.light_rows = {a.id: row for row, a in enumerate(self.actors) if signals[row].type_id == LIGHT}
        self._states = np.zeros(len(signals), STATE)
        self._bytes = self._states.view(f"V{STATE.itemsize}")  # for copies, since the fields overlap
        self._states["state"] = ACTIVE
        self._states["id"] = [actor.id for actor in self.actors]
        self._states["opendrive_id"] = [signal.opendrive_id.encode()[:31] for signal in signals]
        self._states["location"] = np.reshape([signal.location for signal in signals], (-1, 3))
        self._states["rotation"][:, 1] = [(signal.yaw + 180) % 360 - 180 for signal in signals]
        rows = {signals[row].opendrive_id: row for row in self.light_rows.values()}
        groups = [[[rows[light] for light in lights] for lights in group] for group in survey.light_groups]
        self.lights = Lights(self._states, groups, [rows[light] for light in survey.lone_lights])
        self._shown: np.ndarray | slice = slice(None)  # the rows that snapshots have
        self._zones = np.array(sorted(self._list_zones(signals)), ZONE)
        self._zone_x = self._zones["box"][:, 0].copy()
        self._poles = _poles(signals, self.actors)
        self._pole_x, self._pole_y = self._poles["location"][:, :2].T.copy()

    def collide(self, bodies: np.ndarray, hits: np.ndarray) -> int:
        """Stop vehicles at poles, shown or not. Returns the number of rows written to `hits`."""
        return int(hit_poles(bodies, self._poles, self._pole_x, self._pole_y, hits))

    def instruct(self, bodies: np.ndarray, dt: float) -> None:
        obey_zones(bodies, self._zones, self._zone_x, self._states["color"].copy(), dt)

    def show_near(self, points: np.ndarray, reach: float) -> None:
        """Snapshots are to have only the signals within `reach` of `points` (n, 2), and their groups."""
        places = self._states["location"][:, :2]
        near = np.zeros(len(places), bool)
        for point in points:
            near |= np.hypot(*(places - point).T) <= reach
        for row in np.flatnonzero(near).tolist():
            if group := self.lights.group_of.get(row):
                near[group.rows] = True
        self._shown = np.flatnonzero(near)

    def states(self) -> bytes:
        return self._bytes[self._shown].tobytes()

    def _list_zones(self, signals: list[PlacedSignal]) -> Iterator[tuple[tuple[float, ...], int, int, int]]:
        for row, signal in enumerate(signals):
            if signal.type_id == LIGHT:
                kind, value = LIGHT_ZONE, row
            elif signal.type_id == STOP:
                kind, value = STOP_ZONE, 0
            elif signal.type_id.startswith(SPEED_LIMIT):
                kind, value = SPEED_ZONE, int(signal.type_id.removeprefix(SPEED_LIMIT))
            else:
                continue
            for zone in signal.zones:
                yaw = math.radians(zone.yaw)
                yield (
                    (*zone.centre, math.cos(yaw), math.sin(yaw), *zone.extent),
                    kind,
                    value,
                    self.actors[row].id,
                )


def _actor(actor_id: int, signal: PlacedSignal) -> Actor:
    centre, extent = _trigger_volume(signal)
    tag = LIGHT_TAG if signal.type_id == LIGHT else SIGN_TAG
    return Actor(actor_id, Description(0, signal.type_id, []), centre=centre, extent=extent, tag=tag)


def _poles(signals: list[PlacedSignal], actors: list[Actor]) -> np.ndarray:
    """The solid poles as fixed bodies, sorted by x."""
    feet = {row: (*each.location[:2], each.foot) for row, each in enumerate(signals) if each.foot is not None}
    rows = sorted(feet, key=feet.__getitem__)
    poles = np.zeros(len(rows), BODY)
    poles["id"], poles["kind"] = [actors[row].id for row in rows], PROP
    for pole, row in zip(poles, rows, strict=True):
        pole["location"], pole["rotation"][YAW] = feet[row], signals[row].yaw
        pole["extent"] = LIGHT_POLE if signals[row].type_id == LIGHT else SIGN_POLE
    poles["start"], poles["centre"][:, 2] = poles["location"][:, :2], poles["extent"][:, 2]
    return poles


def _trigger_volume(signal: PlacedSignal) -> tuple[Vector, Vector]:
    """Centre and extent of the box around all zones, in the signal's frame."""
    if not signal.zones:
        return ZERO, ZERO
    cos, sin = math.cos(math.radians(signal.yaw)), math.sin(math.radians(signal.yaw))
    corners = []
    for zone in signal.zones:
        x, y, z = (a - b for a, b in zip(zone.centre, signal.location, strict=True))
        x, y = x * cos + y * sin, y * cos - x * sin
        turn = math.radians(zone.yaw - signal.yaw)
        c, s, (length, width, height) = abs(math.cos(turn)), abs(math.sin(turn)), zone.extent
        dx, dy = length * c + width * s, length * s + width * c
        corners += [(x - dx, y - dy, z - height), (x + dx, y + dy, z + height)]
    (x0, x1), (y0, y1), (z0, z1) = ((min(axis), max(axis)) for axis in zip(*corners, strict=True))
    return ((x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2), ((x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2)
