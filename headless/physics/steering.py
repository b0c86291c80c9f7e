"""Reads the two batches of every tick straight from their MessagePack: cars' controls, and walkers' states.

Making Python's objects of them would cost more than all of the physics.
"""

import math
from typing import Any

import numpy as np

from headless.limits import COORDINATE
from headless.physics.body import PITCH, VEHICLE, WALK_SPEED, WALKER, YAW
from headless.physics.compiled import kernel

CONTROL, WALKER_STATE = 2, 7  # the commands' numbers
# A command's items in their order on the wire: the length of each list, and 0 for each number.
_CONTROL_ITEMS = np.array([1, 2, 0, 2, 0, 7, 0, 0, 0, 0, 0, 0, 0])  # [[2, [id, control]]]
_WALKER_ITEMS = np.array(
    [1, 2, 0, 3, 0, 2, 3, 0, 0, 0, 3, 0, 0, 0, 0]
)  # [[7, [id, [feet, rotation], speed]]]
_LIST, _FALSE, _TRUE, _FLOAT32, _UINT8, _UINT32, _NEGATIVE = 0x90, 0xC2, 0xC3, 0xCA, 0xCC, 0xCE, 0xE0


@kernel
def _float32(bits: int) -> float:
    return np.uint32(bits).view(np.float32)  # type: ignore[return-value]


@kernel
def _read(data: bytes, at: int, items: np.ndarray, numbers: np.ndarray) -> int:
    """Read the `numbers` of a command. Returns where it ends, or 0 if it has other `items`."""
    count = 0
    for length in items:
        tag = data[at] if at < len(data) else _LIST
        size = 4 if tag == _FLOAT32 else 1 << (tag - _UINT8) if _UINT8 <= tag <= _UINT32 else 0
        at += 1 + size
        if at > len(data) or (length and tag != _LIST + length):
            return 0
        if length:
            continue
        bits = 0
        for index in range(at - size, at):
            bits = bits << 8 | data[index]
        if size:
            numbers[count] = _float32(bits) if tag == _FLOAT32 else bits
        elif tag in (_FALSE, _TRUE):
            numbers[count] = tag == _TRUE
        elif tag < 0x80 or tag >= _NEGATIVE:
            numbers[count] = np.int8(tag)
        else:
            return 0
        count += 1
    return at


@kernel
def _lead(walker: Any, state: np.ndarray) -> bool:
    """As the call `set_walker_state`, if `state` (7,) is sound: the feet, the rotation and the speed."""
    for number in state:
        if not abs(number) <= COORDINATE:
            return False
    for axis in range(3):
        walker.location[axis], walker.rotation[axis] = state[axis], state[3 + axis]
    walker.location[2] += walker.stand_height
    pitch, yaw = math.radians(walker.rotation[PITCH]), math.radians(walker.rotation[YAW])
    walker.control[0], walker.control[1] = math.cos(pitch) * math.cos(yaw), math.cos(pitch) * math.sin(yaw)
    walker.control[2], walker.control[WALK_SPEED] = math.sin(pitch), state[6]
    return True


@kernel
def steer(bodies: np.ndarray, data: bytes, at: int, results: np.ndarray) -> bool:
    """Obey the n commands in `data[at:]`, and write their `results` (n, 8). Gives up at any other kind."""
    numbers = np.empty(9)  # the command's number, the actor's id, and seven more
    row = 0
    for command in range(len(results)):
        is_control = at + 2 < len(data) and data[at + 2] == CONTROL
        at = _read(data, at, _CONTROL_ITEMS if is_control else _WALKER_ITEMS, numbers)
        if not at:
            return False
        for _ in range(len(bodies)):  # a batch has its actors mostly in the order of their rows
            row = (row + 1) % len(bodies)
            if bodies[row].id == numbers[1]:
                break
        body = bodies[row]
        if body.id != numbers[1] or body.kind != (VEHICLE if is_control else WALKER):
            return False
        if is_control:  # `move` cleans every control that it reads
            for column in range(7):
                body.control[column] = numbers[2 + column]
        elif numbers[0] != WALKER_STATE or not _lead(body, numbers[2:]):
            return False
        for index, byte in enumerate((_LIST + 1, _LIST + 2, 1, _UINT32)):  # [[1, id]]
            results[command, index], results[command, 7 - index] = byte, body.id >> 8 * index & 0xFF
    return at == len(data)
