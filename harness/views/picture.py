"""One picture of a whole drive: the track on the map, coloured by speed, over a plot of the speed."""

import math
from pathlib import Path

import cv2
import numpy as np

from harness.log import Run, read_log
from harness.views.canvas import Canvas, Image, MapPainter, faded, save_png
from harness.views.shapes import COLORS, KIND_COLORS, corners, ego_box

WIDTH, MAX_HEIGHT, STRIP = 1400, 900, 170  # pixels
MARGIN = 20.0  # m
STAMPS = 12  # about how many times are written along the track
NEAR = 25.0  # m within which actors are drawn at those times


def draw_drive(log_path: str | Path, png_path: str | Path) -> None:
    """Save the picture of a log."""
    save_png(drive_picture(read_log(log_path)), png_path)


def drive_picture(run: Run) -> Image:
    """North is up, as in CARLA's top view. Fall-backs are orange and events red."""
    points = np.r_[run.ego[:, :2], run.route.points[:, :2]]
    points = points[np.isfinite(points).all(axis=1)] if len(points) else np.zeros((1, 2))
    low, high = points.min(axis=0) - MARGIN, points.max(axis=0) + MARGIN
    scale = min((WIDTH, MAX_HEIGHT) / (high - low))
    canvas = Canvas((WIDTH, max(round(scale * (high - low)[1]), 240)), (low + high) / 2, scale)
    painter = MapPainter(run.semantic_map)
    painter.paint_roads(canvas, marked=scale > 1.5)
    canvas.line(run.route.points, COLORS["route"], max(2 * scale, 5))
    painter.paint_stops(canvas, {})
    if not run.ticks:
        return canvas.image
    step = _round_step((run.times[-1] - run.times[0]) / STAMPS)
    stamps = np.arange(math.ceil(run.times[0] / step - 0.1), run.times[-1] / step) * step
    _draw_track(canvas, run, [run.index_at(time) for time in stamps])
    status = f"{run.record.get('status', '')}" if run.record else ""
    name = run.about.get("name", run.path.parent.name)
    canvas.write((10, 22), f"{name}  {run.semantic_map.name}  {status}", size=0.55)
    return np.vstack((canvas.image, _speed_strip(run, stamps.tolist())))


def _round_step(rough: float) -> float:
    return next((step for step in (1, 2, 5, 10, 20, 30, 60, 120, 300) if step >= rough), 600)


def _draw_track(canvas: Canvas, run: Run, stamped: list[int]) -> None:
    for index in stamped if canvas.scale > 2 else ():
        _, kinds, poses, _, extents = run.ticks[index].scene.actors
        for row in np.flatnonzero(np.hypot(*(poses[:, :2] - run.ego[index, :2]).T) < NEAR):
            color = faded(KIND_COLORS[kinds[row]], 0.7)
            canvas.line(corners(poses[[row]], extents[[row]]), color, closed=True)
            canvas.label(poses[row], f"{run.times[index]:.0f}s", color, (-9, 4))
    speeds = np.nan_to_num(run.ego[:, 4]).clip(0)
    shades = (60 + 195 * speeds / max(speeds.max(), 1.0)).astype(np.uint8)
    colors = cv2.applyColorMap(shades[:, None], cv2.COLORMAP_VIRIDIS)[:, 0, ::-1].tolist()
    for index in range(0, len(speeds), 4):
        canvas.line(run.ego[index : index + 5], tuple(colors[index]), 2)
    canvas.dots(run.ego[[bool(tick.fallback) for tick in run.ticks]], COLORS["fallback"], 2.5)
    canvas.line(corners(*ego_box(run.ego[stamped], run.body)), COLORS["ego"], closed=True)
    last = np.full(2, np.inf)
    for index in stamped:
        if np.hypot(*(run.ego[index, :2] - last)) * canvas.scale > 30:
            last = run.ego[index, :2]
            canvas.label(last, f"{run.times[index]:.0f} s", COLORS["text"], (6, -8 - canvas.scale))
    for number, event in enumerate(run.incidents):
        place = run.ego[run.index_at(event.time)]
        canvas.dots(place, COLORS["rejected"], 10, 2)
        offset = 12, 22 + 15 * (number % 4)  # so that the labels of one place do not cover each other
        canvas.label(place, f"{event.time:.1f} s {event.kind}", COLORS["rejected"], offset)


def _speed_strip(run: Run, stamps: list[float]) -> Image:
    top = max(float(np.nan_to_num(run.ego[:, 4]).max()), 1.0)
    start, end = run.times[0], max(run.times[-1], run.times[0] + 1)
    scales = (WIDTH - 40) / (end - start), (STRIP - 50) / top
    strip = Canvas((WIDTH, STRIP), ((start + end) / 2, top / 2), scales)
    for time in stamps:
        strip.line([(time, 0), (time, top)], COLORS["road"])
        strip.label((time, 0), f"{time:g} s", COLORS["marking"], (-8, 18))
    strip.line([(start, 0), (end, 0)], COLORS["road"])
    curve = np.c_[run.times, run.ego[:, 4]]
    strip.line(curve, COLORS["chosen"], 2)
    strip.dots(curve[[bool(tick.fallback) for tick in run.ticks]], COLORS["fallback"], 2.5)
    for event in run.incidents:
        strip.line([(event.time, 0), (event.time, top)], COLORS["rejected"], 2)
    strip.write((10, 16), f"speed, 0 to {top:.1f} m/s")
    return strip.image
