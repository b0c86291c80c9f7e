"""The corridor and the QP on their own: from a polyline, obstacles, limits and anyone's seeds."""

from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from ssc.arrays import Floats
from ssc.corridor.edges import axle_bounds
from ssc.corridor.occupancy import occupy
from ssc.elements import Element
from ssc.errors import InputError
from ssc.frenet import STEP, Z, fit_line
from ssc.inputs.arguments import LARGEST, checked_body, numbers, typed
from ssc.optimizer import CorridorOptimizer, Outcome, Request
from ssc.prediction.futures import Futures
from ssc.scene import Body
from ssc.settings import CorridorSettings, Limits, PlannerSettings
from ssc.space import Space
from ssc.state import Seeds, Start

_LONGEST = 1e6  # m of polyline
_MOST_STEPS = 1000  # in the horizon; the QP's memory grows with their square
_BEYOND = 20.0  # m past the last seed that are planned and searched
_JITTER = 0.25  # s
_SPACING = 0.4  # m: closer seeds say nothing reliable about the path's direction


class Obstacle(NamedTuple):
    """A box. `poses` is x, y, yaw of its centre, or rows of t, x, y, yaw between which it moves linearly.

    Poses are taken at the planner's time steps. Before the first row and after the last the box stands.
    """

    length: float
    width: float
    poses: ArrayLike


def plan(
    polyline: ArrayLike,
    edges: tuple[float, float],
    start: Start,
    seeds: ArrayLike,
    obstacles: Iterable[Obstacle] = (),
    elements: Iterable[Element] = (),
    *,
    limits: Limits = Limits(),  # noqa: B008
    body: Body = Body(),  # noqa: B008
    planner: PlannerSettings = PlannerSettings(),  # noqa: B008
    corridor: CorridorSettings = CorridorSettings(),  # noqa: B008
) -> Outcome:
    """The smoothest trajectory in the corridor around `seeds`, or the reason why there is none.

    `polyline` (n, 2) is the reference lane, and `edges` the l of the road's right and left edge.
    `seeds` (k, 3) are rows of t, s, l for the rear axle; the last t is the horizon, and the start is put
    before them.
    """
    start, limits = typed("start", start, Start), typed("limits", limits, Limits, positive=True)
    body, corridor, line = checked_body(body), typed("corridor", corridor, CorridorSettings), _line(polyline)
    rows = _seed_rows(seeds, start, (len(line) - 1) * STEP)
    times = _times(rows[-1, 0], planner)
    resampled = _resampled(rows, start, times)
    futures = _futures(list(obstacles), times)
    paved = axle_bounds(line, np.tile(_edges(edges), (len(line), 1)), body)
    reach = np.full(len(times) - 1, resampled.s[-1] + _BEYOND)
    boxes = occupy(line, paved, futures, start, reach, float(planner.step), body, corridor)
    space = Space(body, line, paved, paved, np.full(len(line), np.inf), futures, boxes)
    for element in (elements := list(elements)):
        if not hasattr(element, "render"):
            raise InputError(f"elements: {element!r} is no semantic element, as it cannot render itself")
    space.add(elements)
    request = Request(space, start, resampled, np.full(len(futures.sizes), len(times)), limits)
    return CorridorOptimizer(planner._replace(step=float(planner.step)), corridor).optimize(request)


def _line(polyline: ArrayLike) -> Floats:
    points = _array("polyline", polyline)
    if points.ndim == 2 and not np.abs(np.diff(points, axis=0)).sum() < _LONGEST:
        raise InputError(f"polyline: must be finite numbers, in m, and under {_LONGEST / 1000:g} km")
    line = fit_line(points)
    line[:, Z] = 0.0  # obstacles have no height here, so none may be taken to be on another level
    return line


def _array(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be an array of numbers, with rows of one length") from None


def _edges(edges: ArrayLike) -> Floats:
    pair = _array("edges", edges)
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise InputError("edges: must be two numbers, right below left; close a stretch with an obstacle")
    return pair


def _times(horizon: float, planner: PlannerSettings) -> Floats:
    if not (isinstance(planner.step, Real) and 0 < planner.step < np.inf):
        raise InputError(f"planner.step: must be a time above 0, not {planner.step!r}")
    if planner.solver not in ("daqp", "osqp"):
        raise InputError(f"planner.solver: must be daqp or osqp, not {planner.solver!r}")
    if horizon > _MOST_STEPS * planner.step:
        most = _MOST_STEPS * planner.step
        raise InputError(f"seeds: t is in seconds from now, and at most {most:g}, not {horizon:g}")
    return np.arange(max(int(horizon / planner.step + 1e-6), 1) + 1, dtype=np.float64) * planner.step


def _seed_rows(seeds: ArrayLike, start: Start, length: float) -> Floats:
    rows = _array("seeds", seeds)
    if rows.ndim != 2 or rows.shape[1] != 3 or not np.isfinite(rows).all() or not (rows[:, 0] > 0).any():
        raise InputError("seeds: must be rows of finite t, s, l, with at least one t above 0")
    rows = np.concatenate([[(0.0, start.s, start.offset)], rows[rows[:, 0] > 0]])
    if (np.diff(rows[:, 0]) <= 0).any() or (np.diff(rows[:, 1]) < 0).any() or start.speed < 0:
        raise InputError(
            "seeds: t must rise, and s must not fall from the start's on: the car cannot reverse"
        )
    numbers("seeds", rows[:, 1:], None, 2)
    if start.s < 0 or rows[-1, 1] > length:
        raise InputError(f"seeds: s must lie on the polyline, between 0 and {length:.1f} m")
    return rows


def _resampled(rows: Floats, start: Start, times: Floats) -> Seeds:
    s = np.maximum.accumulate(PchipInterpolator(rows[:, 0], rows[:, 1])(times))
    apart = [0]
    for i in range(1, len(rows)):
        if rows[i, 1] - rows[apart[-1], 1] >= _SPACING:
            apart.append(i)
    knots = np.concatenate([rows[apart, 1:], [(rows[-1, 1] + _BEYOND, rows[-1, 2])]])
    slopes = np.r_[start.slope, PchipInterpolator(*knots.T)(knots[1:, 0], 1)]
    curve = CubicHermiteSpline(knots[:, 0], knots[:, 1], slopes)
    samples = np.arange(start.s, s[-1] + _BEYOND, STEP)
    speeds = np.gradient(s, times)
    # Seeds are rough, and their jitter must not be taken for bends that call for a lower speed.
    slope = gaussian_filter1d(curve(samples, 1), max(_JITTER * speeds.max(), STEP) / STEP, mode="nearest")
    slope += (start.slope - slope[0]) * np.exp((start.s - samples) / max(start.speed, 2.0))
    track = np.c_[curve(samples), slope, np.gradient(slope, STEP)]
    speeds *= np.hypot(1.0, np.interp(s, samples, slope))
    speeds[1:][np.diff(s) == 0] = 0.0
    speeds[:-1][np.diff(s) == 0] = 0.0
    speeds[0] = start.speed
    return Seeds(s, speeds, np.ascontiguousarray(track))


def _futures(obstacles: list[Obstacle], times: Floats) -> Futures:
    poses, sizes = np.zeros((len(obstacles), len(times), 4)), np.zeros((len(obstacles), 4))
    for i, obstacle in enumerate(obstacles):
        rows = _array(f"obstacle {i}: poses", obstacle.poses)
        rows = np.r_[0.0, rows][None] if rows.shape == (3,) else rows
        if (
            rows.ndim != 2
            or rows.shape[1] != 4
            or not len(rows)
            or not np.abs(rows).max() < LARGEST
            or (np.diff(rows[:, 0]) <= 0).any()
        ):
            raise InputError(
                f"obstacle {i}: poses must be x, y, yaw, or rows of t, x, y, yaw with t rising, in s from now"
            )
        if not (0 <= obstacle.length < np.inf and 0 <= obstacle.width < np.inf):
            raise InputError(f"obstacle {i}: length and width must be finite and not negative")
        for column, values in enumerate((rows[:, 1], rows[:, 2], np.unwrap(rows[:, 3]))):
            poses[i, :, column] = np.interp(times, rows[:, 0], values)
        sizes[i, :2] = obstacle.length / 2, obstacle.width / 2
    return Futures(poses, sizes)
