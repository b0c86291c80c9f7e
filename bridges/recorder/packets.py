"""Parses a recorder file. Values stay as CARLA wrote them: centimetres, degrees, left-handed."""

import math
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssc.errors import InputError

MAX_BYTES = 2 << 30
MAGIC = b"\x0e\x00CARLA_RECORDER"  # follows the version
FRAME_START, FRAME_END, ADDED, COLLISIONS, POSITIONS, LIGHTS, CONTROLS = 0, 1, 2, 5, 6, 7, 8
KINEMATICS, BOXES, TRIGGERS = 12, 13, 17
_ID, _VECTOR = ("id", "<u4"), ("<f4", 3)
_BOX = np.dtype([_ID, ("origin", *_VECTOR), ("extent", *_VECTOR)])
# The packets that are a count and that many records of one size. All other packets are skipped.
TABLES = {
    COLLISIONS: np.dtype([("serial", "<u4"), ("ids", "<u4", 2), ("heroes", "u1", 2)]),
    POSITIONS: np.dtype([_ID, ("location", *_VECTOR), ("rotation", *_VECTOR)]),  # roll, pitch, yaw
    LIGHTS: np.dtype([_ID, ("frozen", "u1"), ("elapsed", "<f4"), ("state", "u1")]),
    CONTROLS: np.dtype([_ID, ("steer", "<f4"), ("throttle", "<f4"), ("brake", "<f4"), ("rest", "V5")]),
    KINEMATICS: np.dtype([_ID, ("velocity", *_VECTOR), ("spin", *_VECTOR)]),  # m/s, degrees/s
    BOXES: _BOX,  # relative to the actor
    TRIGGERS: _BOX,  # in the world
}
_PACKET = struct.Struct("<BI")


class AddedActor(NamedTuple):
    """An actor as it was added."""

    type_id: str
    attributes: dict[str, str]
    location: tuple[float, ...]
    rotation: tuple[float, ...]


class RecordedFrame(NamedTuple):
    """One step of the simulation."""

    time: float  # s since the recording began
    tables: dict[int, Any]  # by packet id: an array of the type that TABLES gives

    def table(self, packet: int) -> Any:
        """The records of one kind; none if the frame lacks that packet."""
        return self.tables.get(packet, np.zeros(0, TABLES[packet]))


@dataclass
class RecorderFile:
    """A whole file."""

    path: Path
    map_name: str
    frames: list[RecordedFrame] = field(default_factory=list)
    actors: dict[int, AddedActor] = field(default_factory=dict)
    boxes: dict[int, Any] = field(default_factory=dict)  # by actor; only with `additional_data`
    triggers: dict[int, Any] = field(default_factory=dict)  # the same, and only from CARLA 0.9.13
    cut_off: bool = False  # the file ends within a frame, which is left out


class _Cursor:
    """Reads fields in turn. Going past the end raises `struct.error`."""

    def __init__(self, data: memoryview) -> None:
        self.data, self.offset = data, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from("<" + layout, self.data, self.offset)
        self.offset += struct.calcsize("<" + layout)
        return values

    def text(self) -> str:
        return self.take(f"{self.take('H')[0]}s")[0].decode(errors="replace")


def is_recording(path: str | Path) -> bool:
    """Whether a file starts as a recorder file does."""
    try:
        with open(path, "rb") as file:
            return file.read(2 + len(MAGIC))[2:] == MAGIC
    except OSError:
        return False


def read_recording(path: str | Path) -> RecorderFile:
    """Read a file. Time and memory grow with its size, whatever its counts claim."""
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 30} GiB")
        cursor = _Cursor(memoryview(path.read_bytes()))
        version, magic, _date = cursor.take(f"H{len(MAGIC)}sq")
        if magic != MAGIC:
            raise InputError(f"{path}: not a CARLA recorder file")
        recording = RecorderFile(path, cursor.text())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except struct.error:
        raise InputError(f"{path}: too short to be a CARLA recorder file") from None
    if version != 1:
        raise InputError(f"{path}: this release reads recorder format 1, not {version}")
    _read_frames(recording, cursor.data, cursor.offset)
    if not recording.frames:
        raise InputError(f"{path}: holds no whole frame")
    return recording


def _read_frames(recording: RecorderFile, data: memoryview, offset: int) -> None:
    frame = None
    while offset + _PACKET.size <= len(data):
        packet, size = _PACKET.unpack_from(data, offset)
        end = offset + _PACKET.size + size
        if end > len(data) or (packet == FRAME_START and size == 0 and not np.any(data[offset:])):
            break  # a crash can also leave a tail of zeros
        try:
            frame = _read_packet(recording, frame, packet, data[end - size : end])
        except (struct.error, ValueError) as error:
            cause = error if isinstance(error, ValueError) else "it is shorter than its contents"
            place = f"byte {offset}, frame {len(recording.frames) + 1}"
            raise InputError(f"{recording.path}: {place}: packet {packet} is damaged: {cause}") from None
        offset = end
    recording.cut_off = offset < len(data) or frame is not None


def _read_packet(
    recording: RecorderFile, frame: RecordedFrame | None, packet: int, data: memoryview
) -> RecordedFrame | None:
    """Returns the frame that is open after this packet."""
    if packet == FRAME_START:
        _number, _duration, time = struct.unpack("<Qdd", data)
        if not (recording.frames[-1].time if recording.frames else 0.0) <= time < 1e7 or math.isnan(time):
            raise ValueError(f"its time, {time:g} s, does not follow the last")
        return RecordedFrame(time, {})
    if frame is None:
        return None
    if packet == FRAME_END:
        recording.frames.append(frame)
        return None
    if packet == ADDED:
        _read_actors(recording, _Cursor(data))
    elif packet in TABLES:
        (count,) = struct.unpack_from("<H", data)
        if len(data) != 2 + count * TABLES[packet].itemsize:
            raise ValueError(f"{len(data)} bytes are not {count} records in the layout of CARLA 0.9")
        rows = np.frombuffer(data, TABLES[packet], count, 2)
        if packet in (BOXES, TRIGGERS):
            by_actor = recording.boxes if packet == BOXES else recording.triggers
            by_actor.update((int(row["id"]), row) for row in rows)
        elif count:
            frame.tables[packet] = rows
    return frame


def _read_actors(recording: RecorderFile, cursor: _Cursor) -> None:
    for _ in range(cursor.take("H")[0]):
        actor, _type, *pose, _uid = cursor.take("IB6fI")
        type_id, attributes = cursor.text(), {}
        for _ in range(cursor.take("H")[0]):
            cursor.take("B")
            name = cursor.text()
            attributes[name] = cursor.text()
        recording.actors[actor] = AddedActor(type_id, attributes, tuple(pose[:3]), tuple(pose[3:]))
