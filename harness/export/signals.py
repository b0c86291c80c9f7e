"""The lights and stop signs around the ego, and which of them bind it."""

import math
from typing import NamedTuple

import numpy as np

from bridges.observing.roster import Roster, Vector
from harness.export.dense_route import DenseRoute
from harness.export.layouts import REACH
from ssc.arrays import Floats
from ssc.scene import Light, Scene
from ssc.semantic_map import SemanticMap, StopKind, StopLine

_JUNCTION_WITHIN = 40.0  # m after a light's stop line
_BEFORE_POLE = 1.5  # m
_AT_SIGN = 4.5  # m between the car's middle and a sign's line within which a stop counts
_AT_REST = 0.1  # m/s


class Post(NamedTuple):
    """Where one lane is held: at the junction's entrance for a light, and at its line for a sign."""

    kind: StopKind
    signal: int
    place: Vector
    heading: float  # the lane's
    width: float  # the lane's
    beyond: float  # m from the stop line


class NearSignal(NamedTuple):
    """A post in one frame."""

    post: Post
    id: int  # the actor's; the signal's own number if the log does not say
    place: Vector  # of its box
    yaw: float  # the actor's; the lane's if the log does not say
    state: Light | None  # None for a sign
    binds: bool  # it is the next of its kind on the route, and for a sign the stop has yet to be made


class SignalWatch:
    """Remembers at which signs the ego has stopped."""

    def __init__(self, semantic_map: SemanticMap, route: DenseRoute, roster: Roster) -> None:
        self._route, self._roster = route, roster
        posts = {line: _post(semantic_map, line) for line in semantic_map.stop_lines}
        self._posts = list({post[:3]: post for post in posts.values()}.values())
        self._places = np.array([post.place for post in self._posts]).reshape(-1, 3)
        passings = sorted(
            (s + post.beyond, line.kind, line.signal)
            for line, post in posts.items()
            for s in _passings(semantic_map, route, line)
        )
        self._ahead = {kind: [(s, signal) for s, of, signal in passings if of == kind] for kind in StopKind}

    def near(self, scene: Scene, place: Floats) -> list[NearSignal]:
        """Lights first, for the ego's place in the next frame, which the route has followed."""
        binding = {kind: self._next(kind, abs(scene.ego.speed)) for kind in StopKind}
        states = dict(scene.lights.tolist())
        near = np.flatnonzero(np.linalg.norm(self._places - place, axis=1) <= REACH).tolist()
        posts = [self._posts[i] for i in near]
        lights = [post for post in posts if post.kind == StopKind.LIGHT and post.signal in states]
        signs = {post.signal: post for post in posts if post.kind == StopKind.SIGN}.values()
        return [self._described(post, states, binding[post.kind]) for post in (*lights, *signs)]

    def _next(self, kind: StopKind, speed: float) -> int | None:
        ahead, along = self._ahead[kind], self._route.along
        while ahead and ahead[0][0] + (_AT_SIGN if kind == StopKind.SIGN else 0.0) < along:
            del ahead[0]
        signal = ahead[0][1] if ahead else None
        if kind == StopKind.SIGN and speed < _AT_REST:
            ahead[:] = [(s, other) for s, other in ahead if other != signal or s - along > _AT_SIGN]
        return signal

    def _described(self, post: Post, states: dict[int, int], binding: int | None) -> NearSignal:
        unlisted = post.signal, post.place, post.heading, None
        id_, centre, yaw, pole = self._roster.signals.get(post.signal, unlisted)
        if post.kind == StopKind.SIGN:
            return NearSignal(post, id_, centre, yaw, None, post.signal == binding)
        place = _short_of(pole, post) if pole else post.place
        return NearSignal(post, id_, place, yaw, Light(states[post.signal]), post.signal == binding)


def _short_of(pole: Vector, post: Post) -> Vector:
    """Where a light's pole stands before its junction, the data sets have the box before the pole."""
    (x, y, z), cos, sin = post.place, math.cos(post.heading), math.sin(post.heading)
    ahead = (pole[0] - x) * cos + (pole[1] - y) * sin
    back = min(_BEFORE_POLE - ahead, post.beyond) if ahead < 0 else 0.0
    return x - back * cos, y - back * sin, z


def _post(semantic_map: SemanticMap, line: StopLine) -> Post:
    table, lane = semantic_map.table, line.lane
    row, beyond = table.row_at(lane, line.s), 0.0
    if line.kind == StopKind.LIGHT and not table.in_junction[lane]:
        distance = table.lengths.item(lane) - line.s
        while distance < _JUNCTION_WITHIN and (successors := semantic_map.lanes[lane].successors):
            if table.in_junction[list(successors)].any():
                row, beyond = table.last.item(lane), distance
                break
            lane = successors[0]
            distance += table.lengths.item(lane)
    x, y, z = table.points[row].tolist()
    return Post(line.kind, line.signal, (x, y, z), table.headings.item(row), table.widths.item(row), beyond)


def _passings(semantic_map: SemanticMap, route: DenseRoute, line: StopLine) -> list[float]:
    """The route's s at each time that it crosses a line."""
    indices = np.flatnonzero(route.lanes == line.lane)
    short = line.s - semantic_map.table.s[route.rows[indices]]
    passings = (route.s[indices] + short)[np.abs(short) < 1.0]
    return list(passings[np.diff(passings, prepend=-math.inf) > _AT_SIGN].tolist())
