"""Which recorded drivers are replaced, and why the others are not."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from agent.route import Route
from benchmarks.real_drivers.box import Box, lanes_under, touches_any
from benchmarks.real_drivers.recording import Recording, Replay, Track, tick_at
from benchmarks.real_drivers.results import LeftOut
from benchmarks.real_drivers.route import route_along
from ssc.errors import InputError
from ssc.scene import Kind

SHORTEST = 5.0  # s of track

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
    if touches_any(Box(x, y, yaw, human.length, human.width), replay.actors(human.first, x, y, np.inf)):
        return OVERLAPS
    if not lanes_under(recording.semantic_map, x, y):
        return OFF_THE_MAP
    route = route_along(recording.semantic_map, human)
    return NO_ROUTE if route is None else Seat(recording, human, route)
