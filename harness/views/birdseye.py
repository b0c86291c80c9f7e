"""Bird's-eye frames of a log, with the ego heading to the right."""

import math

import numpy as np

from harness.log import Plan, Run, Tick
from harness.views.canvas import Canvas, Image, MapPainter, faded
from harness.views.shapes import COLORS, KIND_COLORS, OTHER_LEVEL, Color, corners, ego_box
from ssc.arrays import Floats

LEAD = 0.2  # of the picture's width: how far the ego sits left of the middle


class BirdsEye:
    """Renders any tick of one run. `span` is the metres across a frame; `labels` adds ids and names."""

    def __init__(
        self, run: Run, size: tuple[int, int] = (960, 540), span: float = 90.0, labels: bool = True
    ) -> None:
        self._run, self._size, self._span, self._labels = run, size, span, labels
        self._painter = MapPainter(run.semantic_map)

    def frame(self, index: int, heading: float | None = None) -> Image:
        """The picture of one tick; `heading` points to the right, and is the ego's unless given."""
        tick, plan = self._run.ticks[index], self._run.plan_at(index)
        ego = tick.scene.ego
        heading = ego.yaw if heading is None else heading
        lead = LEAD * self._span * max(math.cos(ego.yaw - heading), 0.0) ** 2
        centre = (ego.x + lead * math.cos(ego.yaw), ego.y + lead * math.sin(ego.yaw))
        canvas = Canvas(self._size, centre, self._size[0] / self._span, heading)
        self._painter.paint_roads(canvas)
        canvas.line(self._run.route.points, COLORS["route"], 0.7 * canvas.scale)
        self._painter.paint_stops(canvas, dict(tick.scene.lights.tolist()))
        if plan is not None:
            self._draw_plan(canvas, plan)
        self._draw_actors(canvas, tick)
        (box,) = corners(*ego_box(self._run.ego[index : index + 1], self._run.body))
        _draw_box(canvas, box, COLORS["ego"])
        self._caption(canvas, tick)
        return canvas.image

    def _draw_plan(self, canvas: Canvas, plan: Plan) -> None:
        tick = self._run.ticks[plan.tick]
        kinds = tick.scene.actors.kinds[plan.forecast_rows].tolist()
        futures = zip(kinds, plan.forecast_probabilities, plan.forecast_points, strict=True)
        for kind, chance, points in futures:
            color = faded(KIND_COLORS[kind], 0.3 + 0.5 * chance)
            canvas.line(points, color)
            canvas.dots(points[2::2], color, 2)
        ends = 0
        for option, outline in zip(tick.options, plan.outlines, strict=True):
            if len(outline.motion) and (option.behavior != tick.behavior or tick.fallback):
                canvas.line(outline.motion[:, 1:3], COLORS["candidate"])
                canvas.dots(end := outline.motion[-1, 1:3], COLORS["candidate"], 3)
                if self._labels:
                    ends += 1
                    canvas.label(end, option.behavior, COLORS["candidate"], (4, 6 + 12 * ends))
        color = COLORS["fallback" if tick.fallback else "chosen"]
        canvas.line(plan.path, faded(color, 0.4))
        canvas.line(plan.motion[:, 1:3], color, 2)
        canvas.dots(plan.motion[4::4, 1:3], color, 3.5)

    def _draw_actors(self, canvas: Canvas, tick: Tick) -> None:
        ids, kinds, poses, _, extents = tick.scene.actors
        boxes = corners(poses, np.maximum(extents, 2 / canvas.scale))
        for kind, height, box in zip(kinds.tolist(), poses[:, 2], boxes, strict=True):
            level = abs(height - tick.scene.ego.z) < OTHER_LEVEL
            _draw_box(canvas, box, faded(KIND_COLORS[kind], 1.0 if level else 0.35))
        for actor, pose in zip(ids, poses, strict=True) if self._labels else ():
            canvas.label(pose, str(actor), COLORS["text"], (-10, -canvas.scale - 4))

    def _caption(self, canvas: Canvas, tick: Tick) -> None:
        scene = tick.scene
        bound_by = next((option.bound_by for option in tick.options if option.behavior == tick.behavior), "")
        words = [f"{scene.time:.2f} s", f"{max(scene.ego.speed, 0.0):.1f} m/s", tick.behavior]
        canvas.write((10, 22), "   ".join([*words, f"held by {bound_by}" if bound_by else ""]), size=0.55)
        notes = [(f"fall-back: {tick.fallback}", COLORS["fallback"])] if tick.fallback else []
        if tick.relaxations:
            notes.append((f"gives up: {', '.join(tick.relaxations)}", COLORS["fallback"]))
        recent = [event for event in self._run.incidents if -0.03 <= scene.time - event.time < 2]
        notes += [(event.kind, COLORS["rejected"]) for event in recent]
        for row, (text, color) in enumerate(notes):
            canvas.write((10, 44 + 20 * row), text, color, 0.55)


def _draw_box(canvas: Canvas, box: Floats, color: Color) -> None:
    canvas.fill(box, faded(color, 0.55))
    canvas.line(box, color, closed=True)
    shoulders = 0.7 * box[[0, 3]] + 0.3 * box[[1, 2]]
    canvas.line([shoulders[0], box[[0, 3]].mean(axis=0), shoulders[1]], color)
