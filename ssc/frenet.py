"""The Frenet frame: a curvature-continuous reference line, stored at evenly spaced stations."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d

from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.jit import kernel
from ssc.semantic_map.table import distances_along

STEP = 0.5  # m between stations: row i of a line is at s = i * STEP
X, Y, Z, HEADING, CURVATURE, CURVATURE_SLOPE = range(6)  # the columns of a line


def fit_line(points: ArrayLike, trail: float = 0.0, smoothing: float = 1.0) -> Floats:
    """Fit a reference line to a polyline of shape (n, 2) or (n, 3). Repeated points are harmless.

    With `trail` > 0 the line is the track of a rear axle that far behind a point on the polyline, so that
    the middle of the car, not its axle, keeps to the lane centre. It then starts `trail` m earlier.
    `smoothing` is the standard deviation, in metres, of the filter that rounds corners.

    Returns (m, 6): x, y, z, unwrapped heading, curvature and its slope along s.
    """
    even = _evenly_spaced(points)
    if trail > 0:
        even = _trailed(even, trail)
    # Point reflection at the ends keeps the filter from pulling them in.
    pad = int(4 * smoothing / STEP) + 1
    padded = np.pad(even, ((pad, pad), (0, 0)), mode="reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, smoothing / STEP, axis=0)
    chord = distances_along(smooth)
    spline = make_interp_spline(chord, smooth, k=5)
    speed = np.hypot(*spline((chord[1:] + chord[:-1]) / 2, 1)[:, :2].T)
    ends = np.hypot(*spline(chord, 1)[:, :2].T)
    arc = np.r_[0.0, np.cumsum(np.diff(chord) * (ends[:-1] + 4 * speed + ends[1:]) / 6)]
    stations = np.arange(arc[pad], arc[-pad - 1] + 1e-6, STEP)
    at = make_interp_spline(arc, chord, k=3)(stations)
    first, second = spline(at, 1), spline(at, 2)
    heading = np.unwrap(np.arctan2(first[:, 1], first[:, 0]))
    curvature = (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / np.hypot(*first[:, :2].T) ** 3
    return np.ascontiguousarray(np.c_[spline(at), heading, curvature, np.gradient(curvature, STEP)])


def _evenly_spaced(polyline: ArrayLike) -> Floats:
    points = np.asarray(polyline, dtype=float)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
        raise InputError("a polyline is an array of finite numbers of shape (n, 2) or (n, 3)")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    along = distances_along(points)
    if along[-1] < 4 * STEP:
        raise InputError(f"a polyline must be at least {4 * STEP:g} m long")
    at = np.linspace(0.0, along[-1], round(along[-1] / STEP) + 1)
    return np.stack([np.interp(at, along, column) for column in points.T], axis=1)


@kernel
def _trailed(points: Floats, trail: float) -> Floats:
    track = points.copy()
    heading = math.atan2(points[1, Y] - points[0, Y], points[1, X] - points[0, X])
    for i in range(len(points)):
        if i > 0:
            dx, dy = points[i, X] - points[i - 1, X], points[i, Y] - points[i - 1, Y]
            lag = wrap(math.atan2(dy, dx) - heading)
            heading += lag - 2 * math.atan(math.tan(lag / 2) * math.exp(-math.hypot(dx, dy) / trail))
        track[i, X] -= trail * math.cos(heading)
        track[i, Y] -= trail * math.sin(heading)
    return track


@kernel
def wrap(angle: float) -> float:
    """The same angle within [-pi, pi)."""
    return (angle + math.pi) % (2 * math.pi) - math.pi


@kernel
def station(s: float, count: int) -> int:
    """The row nearest to `s` in a table of `count` stations."""
    return min(max(int(s / STEP + 0.5), 0), count - 1)


@kernel
def frame_at(line: Floats, s: float) -> tuple[float, float, float, float, float]:
    """x, y, heading, curvature and curvature slope at `s`. The line runs straight on past its ends."""
    inside = min(max(s, 0.0), (len(line) - 1) * STEP)
    i = min(int(inside / STEP), len(line) - 2)
    d = inside - i * STEP
    u = d / STEP
    k0, k1 = line[i, CURVATURE], line[i + 1, CURVATURE]
    h0, h1 = line[i, HEADING], line[i + 1, HEADING]
    blend, lead, lag = u * u * (3 - 2 * u), d * (1 - u) ** 2, d * u * (u - 1)
    heading = h0 + blend * (h1 - h0) + lead * k0 + lag * k1
    x = line[i, X] + blend * (line[i + 1, X] - line[i, X]) + lead * math.cos(h0) + lag * math.cos(h1)
    y = line[i, Y] + blend * (line[i + 1, Y] - line[i, Y]) + lead * math.sin(h0) + lag * math.sin(h1)
    if s != inside:
        return x + (s - inside) * math.cos(heading), y + (s - inside) * math.sin(heading), heading, 0.0, 0.0
    slope = line[i, CURVATURE_SLOPE] + u * (line[i + 1, CURVATURE_SLOPE] - line[i, CURVATURE_SLOPE])
    return x, y, heading, k0 + u * (k1 - k0), slope


def to_world(line: Floats, s: float, offset: float) -> tuple[float, float]:
    """x, y of the point `offset` m to the left of the line at `s`."""
    return pose_on(line, s, offset, 0.0)[:2]


@kernel
def project(line: Floats, x: float, y: float, z: float, s_from: float, s_to: float) -> tuple[float, float]:
    """s and l of a point, searched within [s_from, s_to]. Height tells a bridge from the road under it."""
    nearest, least = 0, math.inf
    for i in range(station(s_from, len(line)), station(s_to, len(line)) + 1):
        distance = (x - line[i, X]) ** 2 + (y - line[i, Y]) ** 2 + max(abs(z - line[i, Z]) - 2.0, 0.0) ** 2
        if distance < least:
            nearest, least = i, distance
    s, offset = nearest * STEP, 0.0
    for _ in range(4):
        px, py, heading, curvature, _ = frame_at(line, s)
        along = (x - px) * math.cos(heading) + (y - py) * math.sin(heading)
        offset = (y - py) * math.cos(heading) - (x - px) * math.sin(heading)
        s += along / max(1 - curvature * offset, 0.3)
        if abs(along) < 1e-6:
            break
    return s, offset


@kernel
def pose_on(line: Floats, s: float, offset: float, slope: float) -> tuple[float, float, float]:
    """x, y and yaw of a path at s that has this l and dl/ds."""
    x, y, heading, curvature, _ = frame_at(line, s)
    yaw = heading + math.atan2(slope, 1 - curvature * offset)
    return x - offset * math.sin(heading), y + offset * math.cos(heading), yaw
