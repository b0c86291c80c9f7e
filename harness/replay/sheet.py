"""A contact sheet: for each of some ticks, the bird's-eye frame beside its s-t and l-t corridor."""

from collections.abc import Sequence

import numpy as np

from harness.log import Outline, Plan, Run, Tick
from harness.views.birdseye import BirdsEye
from harness.views.canvas import Canvas, Image, faded
from harness.views.shapes import COLORS, KIND_COLORS
from ssc.arrays import Floats
from ssc.scene import Kind

FRAME, PLOT = (580, 360), (200, 180)  # pixels


def contact_sheet(run: Run, indices: Sequence[int], span: float = 90.0) -> Image:
    """Tiles in reading order, two to a row."""
    view = BirdsEye(run, FRAME, span)
    tiles = [np.hstack((view.frame(index), _corridor(run, run.plan_at(index)))) for index in indices]
    tiles = [np.pad(tile, ((2, 2), (2, 2), (0, 0)), constant_values=110) for tile in tiles]
    if len(tiles) == 1:
        return tiles[0]
    tiles += [np.zeros_like(tiles[0])] * (len(tiles) % 2)
    return np.vstack([np.hstack(tiles[row : row + 2]) for row in range(0, len(tiles), 2)])


def _corridor(run: Run, plan: Plan | None) -> Image:
    if plan is None:
        return np.zeros((FRAME[1], PLOT[0], 3), np.uint8)
    tick = run.ticks[plan.tick]
    # After a fall-back, the corridor worth seeing is the one that failed: the cheapest.
    names = [option.behavior for option in tick.options]
    row = names.index(tick.behavior) if tick.behavior in names and not tick.fallback else 0
    outline = plan.outlines[row] if names else Outline(np.zeros((0, 3)), np.zeros((0, 11)), plan.motion)
    title = f"{names[row] if names else ''} at {tick.scene.time:.2f}"
    return np.vstack([_plot(tick, plan, outline, axis, title) for axis in (0, 1)])


def _plot(tick: Tick, plan: Plan, outline: Outline, axis: int, title: str) -> Image:
    """s (axis 0) or l (axis 1) over time."""
    curves = np.r_[outline.seeds, plan.motion[:, [0, 7, 8]]]  # t, s, l
    margins = np.array([[-0.1, -5.0, -4.0], [0.1, 15.0, 4.0]])
    low, high = np.array([curves.min(axis=0), curves.max(axis=0)]) + margins
    shown = [0, 1 + axis]
    canvas = Canvas(PLOT, (low + high)[shown] / 2, PLOT / (high - low)[shown])
    for t0, t1, s0, s1, s2, s3, l0, l1, *_ in outline.cubes:
        ring = _ring(t0, t1, *((l0, l0, l1, l1) if axis else (s0, s1, s2, s3)), low[1 + axis], high[1 + axis])
        canvas.fill(ring, faded(COLORS["chosen"], 0.12))
        canvas.line(ring, faded(COLORS["chosen"], 0.4), closed=True)
    # An obstacle is drawn where it meets the seeds in the dimension that the plot leaves out.
    guide = outline.seeds if len(outline.seeds) else curves
    hidden = np.interp(plan.obstacles[:, :2].mean(axis=1), guide[:, 0], guide[:, 2 - axis])
    bounds = plan.obstacles[:, 4 - 2 * axis : 6 - 2 * axis]
    named = set()
    for box in plan.obstacles[(bounds[:, 0] < hidden) & (hidden < bounds[:, 1])]:
        least, most = box[2 + 2 * axis : 4 + 2 * axis]
        ring = _ring(box[0], box[1], least, least, most, most, low[1 + axis], high[1 + axis])
        color = KIND_COLORS[Kind.VEHICLE] if box[6] != -1 else COLORS["rejected"]
        canvas.fill(ring, faded(color, 0.5))
        if most > low[1 + axis] and least < high[1 + axis]:
            named.add(int(box[6]))
    canvas.dots(outline.seeds[:, shown], COLORS["text"], 1.5)
    canvas.line(plan.motion[:, [0, 7 + axis]], COLORS["fallback" if tick.fallback else "chosen"], 2)
    actors = " ".join(f"#{actor}" if actor != -1 else "rule" for actor in sorted(named))
    canvas.write((4, 13), f"{'sl'[axis]}-t  {high[1 + axis]:.1f} m  {'' if axis else title}", size=0.4)
    canvas.write((4, PLOT[1] - 5), f"{low[1 + axis]:.1f} m, {high[0] - 0.1:.1f} s  {actors}", size=0.4)
    canvas.image[0], canvas.image[:, 0] = 70, 70
    return canvas.image


def _ring(
    t0: float, t1: float, low0: float, low1: float, high0: float, high1: float, floor: float, ceiling: float
) -> Floats:
    room = 10 * (ceiling - floor)  # unbounded sides end well outside the plot
    return np.c_[[t0, t1, t1, t0], np.clip([low0, low1, high1, high0], floor - room, ceiling + room)]
