"""The height of the road, and gravity. The ground is the plane of the nearest lane."""

import math

import numpy as np

from headless.physics.body import GRAVITY, PITCH, ROLL, VEHICLE, YAW
from headless.physics.compiled import kernel, typed_kernel

CELL = 4.0  # m
ROW = 1 << 24  # cells in a row of the grid
FAR = 8  # cells searched each way for a point beside the road
STEP_UP = 2.5  # m: a surface further above a body is a bridge over it
DROP_COST = 20.0  # m2 of squared distance that a metre of height is worth, when choosing between levels
CONTACT_GAP = 0.05  # m


class Terrain:
    def __init__(self, samples: np.ndarray) -> None:
        """`samples`: (n, 5) rows of x, y, z, dz/dx, dz/dy."""
        cells = np.floor(samples[:, :2] / CELL).astype(np.int64)
        keys = cells[:, 0] * ROW + cells[:, 1]
        order = np.argsort(keys, kind="stable")
        self._keys, self._samples = keys[order], samples[order].astype(np.float64)

    def height(self, x: float, y: float, z: float) -> float | None:
        """The height of the ground under a point; None far from every lane."""
        index, height = _surface(self._keys, self._samples, float(x), float(y), float(z), FAR)
        return height if index >= 0 else None

    def settle(self, bodies: np.ndarray, dt: float) -> None:
        """Let bodies fall, and stand those on the ground on its slope."""
        _settle(bodies, self._keys, self._samples, dt)


@kernel
def first_at_least(values: np.ndarray, wanted: float) -> int:
    """`np.searchsorted`, which would take seconds to compile."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@typed_kernel("Tuple((i8, f8))(i8[::1], f8[:, ::1], f8, f8, f8, i8)")
def _surface(
    keys: np.ndarray, samples: np.ndarray, x: float, y: float, z: float, reach: int
) -> tuple[int, float]:
    """The best sample within `reach` cells, or -1, and the height of its plane at (x, y)."""
    best, best_cost, best_height = -1, math.inf, z
    cell = math.floor(x / CELL) * ROW + math.floor(y / CELL)
    for row in range(-reach, reach + 1):
        index = first_at_least(keys, cell + row * ROW - reach)
        while index < len(keys) and keys[index] <= cell + row * ROW + reach:
            dx, dy = x - samples[index, 0], y - samples[index, 1]
            height = samples[index, 2] + dx * samples[index, 3] + dy * samples[index, 4]
            # Of two levels the upper one is met first, but within one the nearest sample is right.
            drop = z - height
            cost = dx * dx + dy * dy + DROP_COST * max(drop - 1.0, 0.0)
            if drop > -STEP_UP and cost < best_cost:
                best, best_cost, best_height = index, cost, height
            index += 1
    return best, best_height


@kernel
def _settle(bodies: np.ndarray, keys: np.ndarray, samples: np.ndarray, dt: float) -> None:
    for row in range(len(bodies)):
        body = bodies[row]
        if not (body.simulated and body.falls):
            continue
        foot = body.location[2] - body.stand_height
        index, height = _surface(keys, samples, body.location[0], body.location[1], foot, 1)
        if index < 0 or foot - height > 1.0:  # beside the road, perhaps on the edge of a bridge
            index, height = _surface(keys, samples, body.location[0], body.location[1], foot, FAR)
        if index < 0:
            body.velocity[2], body.airborne = 0.0, False
            continue
        slope_x, slope_y = samples[index, 3], samples[index, 4]
        fall = body.velocity[2] - GRAVITY * dt
        travel = math.hypot(body.velocity[0], body.velocity[1]) * dt
        body.airborne = foot + fall * dt > height + CONTACT_GAP + 0.2 * travel
        if body.airborne:
            body.velocity[2] = fall
            body.location[2] += fall * dt
            continue
        body.location[2] = height + body.stand_height
        body.velocity[2] = slope_x * body.velocity[0] + slope_y * body.velocity[1]
        if body.kind == VEHICLE:
            cos, sin = math.cos(math.radians(body.rotation[YAW])), math.sin(math.radians(body.rotation[YAW]))
            body.rotation[PITCH] = math.degrees(math.atan(slope_x * cos + slope_y * sin))
            body.rotation[ROLL] = math.degrees(math.atan(slope_x * sin - slope_y * cos))
