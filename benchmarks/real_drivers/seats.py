"""Which recorded drivers are replaced, and the route that each of them took."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agent.route import Route
from agent.routing import match_route
from benchmarks.real_drivers.contacts import Box, lanes_under, touching
from benchmarks.real_drivers.recording import Recording, Replay, Track, tick_at
from benchmarks.real_drivers.results import LeftOut
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.lane_table import distances_along, turn
from ssc.scene import Kind
from ssc.semantic_map import SemanticMap

SHORTEST = 5.0  # s of track
BEYOND = 200  # lane points by which a route outlasts the track, so that its goal slows nobody down
ROUTE_MISFIT = 4.0  # m from the route, about a lane, at which it is no longer the human's

NOT_A_VEHICLE = "not a motor vehicle"
SHORT = f"recorded for less than {SHORTEST:g} s"
OVERLAPS = "starts in contact with another vehicle"
OFF_THE_MAP = "starts outside the map's lanes"
NO_ROUTE = "the map's lanes do not link up along the track"
SKIPPED = "skipped by --every"


class Seat(NamedTuple):
    """A recorded driver to be replaced."""

    recording: Recording
    human: Track
    route: Route

    @property
    def name(self) -> str:
        """The file and the vehicle."""
        return seat_name(self.recording, self.human)


def seat_name(recording: Recording, track: Track) -> str:
    """As `--seat` takes it."""
    return f"{recording.name}:{track.id}"


def choose_seats(
    recordings: Sequence[Recording], names: Collection[str] = (), every: int = 1
) -> tuple[list[Seat], list[LeftOut]]:
    """The seats by file and id, and those left out. `names` or `every` narrow the choice."""
    tracks = {seat_name(each, track): (each, track) for each in recordings for track in each.tracks}
    if unknown := [name for name in names if name not in tracks]:
        raise InputError(f"no such seat: {unknown[0]}; a seat is named like {next(iter(tracks))}")
    seats, left_out, eligible = [], [], 0
    for name in dict.fromkeys(names) or tracks:
        recording, track = tracks[name]
        seat = take_seat(recording, track)
        if isinstance(seat, Seat) and eligible % every == 0:
            seats.append(seat)
        else:
            left_out.append(LeftOut(name, recording.data_set, SKIPPED if isinstance(seat, Seat) else seat))
        eligible += isinstance(seat, Seat)
    if not seats:
        raise InputError(f"there is no seat to take: {left_out[0].seat} is left out ({left_out[0].cause})")
    return seats, left_out


def take_seat(recording: Recording, human: Track) -> Seat | str:
    """The seat, or why it is left out. Nothing here depends on how we drive."""
    if human.kind != Kind.VEHICLE:
        return NOT_A_VEHICLE
    if human.last - human.first < tick_at(SHORTEST):
        return SHORT
    x, y, yaw, _ = human.states[0]
    replay = Replay(recording)
    replay.hide(human.id)
    if touching(Box(x, y, yaw, human.length, human.width), replay.actors(human.first, x, y, np.inf)):
        return OVERLAPS
    if not lanes_under(recording.semantic_map, x, y):
        return OFF_THE_MAP
    route = route_along(recording.semantic_map, human)
    return NO_ROUTE if route is None else Seat(recording, human, route)


def route_along(semantic_map: SemanticMap, human: Track) -> Route | None:
    """The lanes that the human used, and then the straightest way on."""
    path = _path(human)
    # People change lanes inside junctions too, which the router otherwise rules out.
    open_map = replace(semantic_map, lanes=tuple(replace(lane, junction=-1) for lane in semantic_map.lanes))
    try:
        route = match_route(open_map, path)
    except InputError:
        return None
    apart = np.linalg.norm(path[:, None] - route.points, axis=2)
    if max(apart.min(axis=0).max(), apart.min(axis=1).max()) > ROUTE_MISFIT:
        return None
    return _continued(semantic_map, route)


def _path(human: Track) -> Floats:
    """(n, 3) about 1 m apart, and a little past the track's end, so that a car that stands has one too."""
    x, y, yaw, _ = human.states[-1]
    points = np.r_[human.states[:, :2], [(x + 2 * np.cos(yaw), y + 2 * np.sin(yaw))]]
    along = distances_along(points)
    stations = np.linspace(0.0, along[-1], round(along[-1]) + 1)
    return np.stack([*(np.interp(stations, along, column) for column in points.T), 0 * stations], axis=1)


def _continued(semantic_map: SemanticMap, route: Route) -> Route:
    table, lane = semantic_map.table, int(route.lanes[-1])
    rows = list(range(table.row_near(lane, route.points[-1]) + 1, table.last[lane] + 1))
    while len(rows) < BEYOND and (successors := semantic_map.lanes[lane].successors):
        bends = turn(table.headings[table.last[lane]], table.headings[table.last[list(successors)]])
        lane = successors[np.abs(bends).argmin()]
        rows += table.rows(lane)[1:].tolist()
    rows = rows[:BEYOND]
    return Route(np.r_[route.points, table.points[rows]], np.r_[route.lanes, table.lane[rows]])
