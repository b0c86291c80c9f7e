"""The topics that Foxglove and Lichtblick show as a 3-D view. Nothing of ours reads them."""

import math
from typing import Any

import numpy as np
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.LinePrimitive_pb2 import LinePrimitive
from foxglove_schemas_protobuf.Log_pb2 import Log
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from mcap.writer import Writer
from mcap_protobuf.schema import register_schema

from agent.decision import Decision
from agent.route import Route
from harness.views.shapes import COLORS, KIND_COLORS, LIGHT_COLORS, Color, markings, stop_bar
from ssc.arrays import Floats
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap, StopKind

TOPICS = {
    "/view/map": SceneUpdate,
    "/view/scene": SceneUpdate,
    "/view/lights": SceneUpdate,
    "/view/ego": FrameTransform,
    "/view/events": Log,
}
LINE_STRIDE = 3  # of a lane's points
_SHARES = np.linspace(0.0, 1.0, 12)  # of a trajectory's duration
_Line = tuple[Floats, Color]


class SceneView:
    """Adds the view's topics to a file that is being written."""

    def __init__(self, writer: Writer, semantic_map: SemanticMap, route: Route, body: Body) -> None:
        self._writer, self._map, self._route, self._body = writer, semantic_map, route, body
        schemas = {kind: register_schema(writer, kind) for kind in dict.fromkeys(TOPICS.values())}
        self._channels = {
            topic: writer.register_channel(topic, "protobuf", schemas[kind]) for topic, kind in TOPICS.items()
        }
        self._bars: dict[int, list[Floats]] = {}
        self._lights: dict[int, int] = {}  # as last shown
        self._map_shown = False
        self._undrawn: list[tuple[int, Scene, _Line | None]] = []

    def show(self, stamp: int, scene: Scene, decision: Decision | None) -> None:
        """Replace the actors, the lights and the trajectory at the next `flush`. `stamp` is in ns."""
        line = None
        if decision is not None:
            points = decision.trajectory.sample(_SHARES * decision.trajectory.duration)[:, :3]
            points[:, 2] = scene.ego.z + 0.2
            line = points, COLORS["fallback" if decision.fallback else "chosen"]
        self._undrawn.append((stamp, scene, line))

    def say(self, stamp: int, kind: str, message: str) -> None:
        """Add a line for the log panel."""
        line = Log(level=Log.WARNING, name=kind, message=message)
        line.timestamp.FromNanoseconds(stamp)
        self._write("/view/events", stamp, line)

    def flush(self) -> None:
        """Write all that was to be shown."""
        frames, self._undrawn = self._undrawn, []
        for frame in frames:
            self._draw(*frame)

    def _draw(self, stamp: int, scene: Scene, line: _Line | None) -> None:
        if not self._map_shown:
            self._show_map(stamp)
        ego, body = scene.ego, self._body
        transform = FrameTransform(parent_frame_id="map", child_frame_id="ego")
        transform.timestamp.FromNanoseconds(stamp)
        transform.translation.x, transform.translation.y, transform.translation.z = ego[:3]
        transform.rotation.z, transform.rotation.w = math.sin(ego.yaw / 2), math.cos(ego.yaw / 2)
        self._write("/view/ego", stamp, transform)

        update = SceneUpdate()
        own = [(body.front - body.rear) / 2, 0, 0.75, 0, 1, body.front + body.rear, 2 * body.half_width, 1.5]
        _add_box(_entity(update, "ego", stamp, "ego"), own, COLORS["ego"])
        entity = _entity(update, "actors", stamp)
        _, kinds, poses, _, extents = scene.actors
        half_turn = poses[:, 3:] / 2
        boxes = (
            poses[:, :2],
            poses[:, 2:3] + extents[:, 2:],
            np.sin(half_turn),
            np.cos(half_turn),
            2 * extents,
        )
        for kind, box in zip(kinds.tolist(), _coarse(np.concatenate(boxes, axis=1)), strict=True):
            _add_box(entity, box, KIND_COLORS[kind])
        if line is not None:
            _add_line(_entity(update, "trajectory", stamp), *line, 0.4)
        self._write("/view/scene", stamp, update)
        self._show_lights(stamp, scene)

    def _show_lights(self, stamp: int, scene: Scene) -> None:
        """A seek loads only each topic's last message, so one that comes seldom must have every light."""
        lights = {signal: state for signal, state in scene.lights.tolist() if signal in self._bars}
        if lights == self._lights:
            return
        self._lights = lights
        update = SceneUpdate()
        entity = _entity(update, "lights", stamp)
        for signal, state in lights.items():
            for bar in self._bars[signal]:
                _add_line(entity, bar, LIGHT_COLORS[state], 0.5)
        self._write("/view/lights", stamp, update)

    def _show_map(self, stamp: int) -> None:
        update = SceneUpdate()
        entity = _entity(update, "lanes", stamp)
        for index in range(len(self._map.lanes)):
            for points, dashed, divides in markings(self._map, index):
                thinned = np.concatenate((points[:-1:LINE_STRIDE], points[-1:]))
                _add_line(
                    entity, thinned, COLORS["divider" if divides else "marking"], 0.06 if dashed else 0.15
                )
        for stop in self._map.stop_lines:
            if stop.kind == StopKind.SIGN:
                _add_line(entity, stop_bar(self._map, stop), COLORS["sign"], 0.5)
            else:
                self._bars.setdefault(stop.signal, []).append(stop_bar(self._map, stop))
        _add_line(_entity(update, "route", stamp), self._route.points[::LINE_STRIDE], COLORS["route"], 1.0)
        self._write("/view/map", stamp, update)
        self._map_shown = True

    def _write(self, topic: str, stamp: int, message: Any) -> None:
        self._writer.add_message(self._channels[topic], stamp, message.SerializeToString(), stamp)


def _coarse(values: Floats) -> list[list[float]]:
    """Rounded to binary fractions, whose doubles end in zero bytes and so compress."""
    return (np.rint(values * 64) / 64).tolist()


def _entity(update: Any, name: str, stamp: int, frame: str = "map") -> Any:
    entity = update.entities.add(id=name, frame_id=frame, frame_locked=True)
    entity.timestamp.FromNanoseconds(stamp)
    return entity


def _paint(shape: Any, color: Color) -> None:
    paint = shape.color
    paint.r, paint.g, paint.b, paint.a = color[0] / 256, color[1] / 256, color[2] / 256, 1.0


def _add_box(entity: Any, box: list[float], color: Color) -> None:
    cube = entity.cubes.add()
    place, turn, size = cube.pose.position, cube.pose.orientation, cube.size
    place.x, place.y, place.z, turn.z, turn.w, size.x, size.y, size.z = box
    _paint(cube, color)


def _add_line(entity: Any, points: Floats, color: Color, thickness: float) -> None:
    line = entity.lines.add(type=LinePrimitive.LINE_STRIP, thickness=thickness)
    line.pose.orientation.w = 1.0
    _paint(line, color)
    for x, y, z in _coarse(points):
        line.points.add(x=x, y=y, z=z)
