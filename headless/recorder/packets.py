"""The layout of a recorder file, as CARLA 0.9.13 writes it and later releases of 0.9 read it.

Little endian and unpadded. Places are in centimetres, and rotations are roll, pitch and yaw in degrees.
"""

import struct
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from headless.physics.body import PITCH, ROLL, YAW
from headless.wire import Description, Physics

FORMAT_VERSION = 1
CENTIMETRES = 100  # in a metre
EULER = [ROLL, PITCH, YAW]
DURATION = struct.Struct("<d")
DURATION_OFFSET = 13  # bytes from the start of a frame
UNKNOWN_DURATION = -1.0  # until the next frame is written


class Packet(IntEnum):
    FRAME_START = 0
    FRAME_END = 1
    ADDED = 2
    REMOVED = 3
    PARENTS = 4
    COLLISIONS = 5
    POSITIONS = 6
    LIGHTS = 7
    CONTROLS = 8
    WALKERS = 9
    VEHICLE_LIGHTS = 10
    KINEMATICS = 12
    BOXES = 13
    PLATFORM_TIME = 14
    PHYSICS = 15
    LIGHT_TIMES = 16
    TRIGGERS = 17


class ActorType(IntEnum):
    OTHER = 0
    VEHICLE = 1
    WALKER = 2
    LIGHT = 3
    SIGN = 4
    SENSOR = 5


# The packets whose records have one size.
_TABLES = {
    Packet.REMOVED: np.dtype([("id", "<u4")]),
    Packet.PARENTS: np.dtype([("id", "<u4"), ("parent", "<u4")]),
    Packet.COLLISIONS: np.dtype([("serial", "<u4"), ("ids", "2<u4"), ("heroes", "2?")]),
    Packet.POSITIONS: np.dtype([("id", "<u4"), ("location", "3<f4"), ("rotation", "3<f4")]),
    Packet.LIGHTS: np.dtype([("id", "<u4"), ("frozen", "?"), ("elapsed", "<f4"), ("color", "u1")]),
    Packet.CONTROLS: np.dtype([("id", "<u4"), ("pedals", "3<f4"), ("hand_brake", "?"), ("gear", "<i4")]),
    Packet.WALKERS: np.dtype([("id", "<u4"), ("speed", "<f4")]),  # cm/s
    Packet.VEHICLE_LIGHTS: np.dtype([("id", "<u4"), ("lights", "<u4")]),
    Packet.KINEMATICS: np.dtype([("id", "<u4"), ("velocity", "3<f4"), ("spin", "3<f4")]),  # m/s, deg/s
    Packet.BOXES: np.dtype([("id", "<u4"), ("centre", "3<f4"), ("extent", "3<f4")]),
    Packet.LIGHT_TIMES: np.dtype([("id", "<u4"), ("times", "3<f4")]),  # green, yellow, red
    Packet.TRIGGERS: np.dtype([("id", "<u4"), ("centre", "3<f4"), ("extent", "3<f4")]),
}
_OMITTED_IF_EMPTY = (Packet.KINEMATICS, Packet.PHYSICS, Packet.LIGHT_TIMES, Packet.TRIGGERS)


def header(date: int, town: str) -> bytes:
    """The start of a file. `date` is in seconds since 1970."""
    return struct.pack("<H", FORMAT_VERSION) + _text("CARLA_RECORDER") + struct.pack("<q", date) + _text(town)


def frame(number: int, elapsed: float, packets: Sequence[bytes]) -> bytes:
    start = _packet(Packet.FRAME_START, struct.pack("<Qdd", number, UNKNOWN_DURATION, elapsed))
    return b"".join((start, *packets, _packet(Packet.FRAME_END, b"")))


def platform_time(seconds: float) -> bytes:
    return _packet(Packet.PLATFORM_TIME, struct.pack("<d", seconds))


def table(kind: Packet, **columns: ArrayLike) -> bytes:
    """A packet of equal records, from a column for each of their fields."""
    rows = np.zeros(np.shape(next(iter(columns.values())))[0], _TABLES[kind])
    for name, column in columns.items() if len(rows) else ():
        rows[name] = column
    return _counted(kind, len(rows), rows.tobytes())


def listing(kind: Packet, records: Sequence[bytes]) -> bytes:
    """A packet of records that vary in size."""
    return _counted(kind, len(records), b"".join(records))


def added(actor_id: int, kind: ActorType, pose: Sequence[float], description: Description) -> bytes:
    """A record of `ADDED`. `pose` (6,) is a place and a rotation."""
    attributes = [
        struct.pack("<B", number % 256) + _text(name) + _text(value)
        for name, number, value in description.attributes
    ]
    start = struct.pack("<IB6fI", actor_id, kind, *pose, description.uid % 2**32)
    return start + _text(description.type_id) + struct.pack("<H", len(attributes)) + b"".join(attributes)


def physics_control(actor_id: int, physics: Physics, wheel_places: np.ndarray) -> bytes:
    """A record of `PHYSICS`, with the wheels at `wheel_places` (4, 3) in the world."""
    dampings = physics.damping_full_throttle, physics.damping_clutch_engaged, physics.damping_clutch_free
    engine = struct.pack("<5f?", physics.max_rpm, physics.engine_inertia, *dampings, physics.automatic)
    chassis = physics.clutch, physics.final_ratio, physics.mass, physics.drag, *physics.centre_of_mass
    wheels = [
        (
            *(wheel.friction, wheel.damping, wheel.max_steer, wheel.radius),
            *(wheel.brake_torque, wheel.hand_brake_torque),
            *(wheel.lateral_load, wheel.lateral_stiffness, wheel.longitudinal_stiffness),
            *place,
        )
        for wheel, place in zip(physics.wheels, wheel_places, strict=True)
    ]
    lists = _rows(physics.torque_curve), _rows(physics.gears), _rows(physics.steering_curve), _rows(wheels)
    return b"".join((struct.pack("<I", actor_id), engine, struct.pack("<7f", *chassis), *lists))


def _rows(rows: Sequence[Sequence[float]]) -> bytes:
    return struct.pack("<I", len(rows)) + np.array(rows, "<f4").tobytes()


def _text(text: str) -> bytes:
    data = text.encode(errors="surrogateescape")
    return struct.pack("<H", len(data)) + data


def _counted(kind: Packet, count: int, records: bytes) -> bytes:
    if not count and kind in _OMITTED_IF_EMPTY:
        return b""
    if count >= 1 << 16:
        raise OverflowError(f"the format has no room for {count} actors")
    return _packet(kind, struct.pack("<H", count) + records)


def _packet(kind: Packet, data: bytes) -> bytes:
    return struct.pack("<BI", kind, len(data)) + data
