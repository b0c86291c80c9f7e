"""Drives a vehicle that another program has spawned. It changes no setting, and adds only a sensor."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import carla

from agent.config import Config
from bridges.acting.spectator import chase_view
from bridges.observing.frame_feed import FrameFeed
from bridges.pilot import Pilot
from bridges.session import OTHER_TICKER, Address, connect, require_no_other_ticker
from harness.driving.recording import Parts
from harness.run.findings import conduct_lines
from ssc.errors import InputError

Frames = Iterator[carla.WorldSnapshot]
_lasting_client = cache(connect)  # one that is dropped while frames stream in can abort the process


class Attachment(NamedTuple):
    """Which vehicle to drive, and how."""

    address: Address
    role: str
    goal: carla.Location | None
    config: Config
    ticks: bool  # we tick the world
    seconds: float  # simulated, after which the drive ends
    timeout: float  # s to wait for the vehicle, and for each frame
    watch: bool


def attach(wanted: Attachment, out: Path, say: Callable[[str], None]) -> str:
    """Drive, write the log and the trace into `out`, tell what it did, and return why the drive ended."""
    client = _lasting_client(wanted.address, max(wanted.timeout, 10.0))
    with ExitStack() as stack:
        frames = stack.enter_context(closing((_own_frames if wanted.ticks else _fed_frames)(client, wanted)))
        vehicle = _await_vehicle(client, frames, wanted, say)
        parts = stack.enter_context(closing(Parts(out, {"name": out.name}, vehicle)))
        pilot = Pilot(vehicle, wanted.config, open_recorder=parts)
        if wanted.goal is not None:
            pilot.set_destination(wanted.goal)
        follow = stack.enter_context(chase_view(vehicle.get_world(), vehicle.id, wanted.watch))
        say(f"Driving {vehicle.type_id} (actor {vehicle.id}). Ctrl-C ends the drive.")
        try:
            ending = _drive(client, vehicle, pilot, frames, follow, wanted.seconds, say)
        except KeyboardInterrupt:
            ending = "Stopped."
    if parts.recordings and (record := parts.recordings[-1].record):
        say("\n".join(conduct_lines(record)))
        if errors := record["meta"].get("error_ticks"):
            say(f"warning: the driver failed and braked in {errors} ticks")
    return ending


def _drive(
    client: carla.Client,
    vehicle: carla.Vehicle,
    pilot: Pilot,
    frames: Frames,
    follow: Callable[[], None],
    seconds: float,
    say: Callable[[str], None],
) -> str:
    last = vehicle.get_world().get_snapshot()
    ends_at, missed = last.timestamp.elapsed_seconds + seconds, 0
    _apply(client, vehicle, pilot.run_step())
    try:
        for snapshot in frames:
            missed, last = missed + snapshot.frame - last.frame - 1, snapshot
            if not snapshot.has_actor(vehicle.id):
                return "The vehicle is gone."
            if pilot.done() or snapshot.timestamp.elapsed_seconds >= ends_at - 1e-6:
                return "Arrived." if pilot.done() else "The time is over."
            try:
                _apply(client, vehicle, pilot.run_step())
            except RuntimeError:  # its owner may destroy it at any moment
                if (after := next(frames, None)) is None or after.has_actor(vehicle.id):
                    raise
                return "The vehicle is gone."
            follow()
        return "The world has stopped."
    finally:
        with suppress(RuntimeError):  # the last command would stay on, with its gear held
            _apply(client, vehicle, carla.VehicleControl(brake=1.0))
        if missed > 0:
            say(
                f"warning: {missed} frames passed unseen; for all of them, let `attach --tick` tick the world"
            )


def _apply(client: carla.Client, vehicle: carla.Vehicle, control: carla.VehicleControl) -> None:
    """Waits for the answer, so that another client's tick cannot overtake the control."""
    client.apply_batch_sync([carla.command.ApplyVehicleControl(vehicle.id, control)])


def _await_vehicle(
    client: carla.Client, frames: Frames, wanted: Attachment, say: Callable[[str], None]
) -> carla.Vehicle:
    deadline, roles, count = time.monotonic() + wanted.timeout, dict[str, carla.Vehicle](), 0
    for count, snapshot in enumerate(frames, 1):
        vehicles = client.get_world().get_actors().filter("vehicle.*")
        present = [each for each in vehicles if snapshot.has_actor(each.id)]
        roles = {each.attributes.get("role_name", ""): each for each in sorted(present, key=lambda v: v.id)}
        if wanted.role in roles:
            if count > 1:  # so the world does tick
                return roles[wanted.role]
        elif count == 1:
            say(f"Waiting for a vehicle with the role {wanted.role!r}.")
        if time.monotonic() > deadline and count > 1:
            break
    if count <= 1:
        raise InputError(f"{wanted.address}: nobody ticks this synchronous world; add --tick")
    others = f"give --role one of {', '.join(map(repr, sorted(roles)))}" if roles else "spawn one first"
    raise InputError(f"--role {wanted.role}: no vehicle had it within {wanted.timeout:g} s; {others}")


def _fed_frames(client: carla.Client, wanted: Attachment) -> Generator[carla.WorldSnapshot, None, None]:
    with closing(FrameFeed(client, wanted.address)) as feed:
        while (snapshot := feed.next(wanted.timeout)) is not None:
            yield snapshot


def _own_frames(client: carla.Client, wanted: Attachment) -> Generator[carla.WorldSnapshot, None, None]:
    world, advice, frame = client.get_world(), "leave out --tick", math.inf
    if not world.get_settings().synchronous_mode:
        raise InputError(f"{wanted.address}: the world is not synchronous, and runs by itself; {advice}")
    require_no_other_ticker(world, advice)
    while True:
        last, frame = frame, world.tick()
        if frame > last + 1:
            raise InputError(f"{OTHER_TICKER}; {advice}")
        yield world.get_snapshot()
