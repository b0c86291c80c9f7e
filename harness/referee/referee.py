"""Follows one drive, and explains each contact as it is reported."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from harness.referee.boxes import rows_within
from harness.referee.careful_driver import JUDGING, dangerous_since, last_chance
from harness.referee.case import ContactCase, case_with
from harness.referee.escapes import WATCHED_FOR, brakes_unreally, escape_in
from harness.referee.fault import ruling_on
from harness.referee.priority import red_ignored_since
from harness.referee.records import EGO, UNCLEAR, Collision, Escape, Ruling, Touch
from harness.referee.tracks import STANDING
from harness.views.shapes import ego_box
from ssc.scene import Body, Kind, Scene
from ssc.semantic_map import SemanticMap

MEMORY = 30.0  # s of scenes
PAUSE, PARTED = 1.0, 0.5  # s without a touch, and m between the two, after which a touch is a new contact
NEAREST = 1.5  # m within which a box is taken for the part of the level that was touched
KNOCK_ON, SHOVE = 3.0, 1.0  # s after a contact, closing at over so many m/s, in which it may cause the next


class Referee:
    """Call `see` with each scene, `feel_all` with the touches, which may be late, and `findings` at the end.

    `sight` is the metres that a scene reaches. `semantic_map` may be replaced as the drive goes on.
    """

    def __init__(self, semantic_map: SemanticMap, body: Body, sight: float = math.inf) -> None:
        self.semantic_map, self._body, self._sight = semantic_map, body, sight
        self.collisions: list[Collision] = []
        self._escapes: list[Escape] = []
        self._scenes: deque[Scene] = deque()
        self._last_touches: dict[int, float] = {}  # s, by actor
        self._brakings: deque[float] = deque()  # s at which those began that are yet to be looked into
        self._braking = False

    def see(self, scene: Scene) -> None:
        """One tick."""
        scenes = self._scenes
        if scenes and scene.time <= scenes[-1].time:
            return
        braking = bool(scenes) and brakes_unreally(scenes[-1], scene)
        if braking and not self._braking:
            self._brakings.append(scenes[-1].time)
        self._braking = braking
        scenes.append(scene)
        # Twice the time, so that no touch of that stretch is still on its way.
        if self._brakings and scene.time > self._brakings[0] + 2 * WATCHED_FOR:
            self._look_into(self._brakings.popleft())
        while scenes[0].time < scene.time - MEMORY:
            scenes.popleft()

    def feel_all(self, touches: Iterable[Touch]) -> list[Collision]:
        """The contacts that begin with these touches."""
        return [collision for touch in touches if (collision := self._feel(touch))]

    def feel_boxes(self) -> list[Collision]:
        """Where there is no sensor: the contacts that begin in the last scene, going by its boxes."""
        scene, before = self._scenes[-1], self._scenes[-min(2, len(self._scenes))]
        actors = scene.actors.ids[rows_within(scene, self._body)].tolist()
        # Of an actor that appears on top of the ego, no earlier scene tells.
        touches = [Touch((before if actor in before.actors.ids else scene).time, actor) for actor in actors]
        return self.feel_all(touches)

    def findings(self) -> dict[str, Any]:
        """The keys of a record's `meta`, for the drive so far."""
        while self._brakings:
            self._look_into(self._brakings.popleft())
        return {
            "collisions": [collision._asdict() for collision in self.collisions],
            "locked_wheel_escapes": [escape._asdict() for escape in self._escapes],
        }

    def _feel(self, touch: Touch) -> Collision | None:
        last = self._last_touches.get(touch.actor)
        self._last_touches[touch.actor] = touch.time
        if not self._scenes or (last is not None and touch.time - last <= PAUSE):
            return None
        scenes = [scene for scene in self._scenes if scene.time <= touch.time + 1e-6] or [self._scenes[0]]
        if last is not None and not self._have_parted(touch.actor, [s for s in scenes if s.time >= last]):
            return None
        self.collisions.append(self._explain(touch, scenes))
        return self.collisions[-1]

    def _look_into(self, start: float) -> None:
        if any(-KNOCK_ON < each.time - start < 0.2 for each in self.collisions):
            return  # an impact slowed it
        scenes = [scene for scene in self._scenes if start <= scene.time <= start + WATCHED_FOR]
        known = {actor for actor, time in self._last_touches.items() if time >= start}
        known |= {each.actor for each in self._escapes if each.time > start - WATCHED_FOR}
        if scenes and (escape := escape_in(scenes, self._body, known)):
            self._escapes.append(escape)

    def _have_parted(self, actor: int, scenes: list[Scene]) -> bool:
        return not scenes or any(
            actor not in scene.actors.ids[rows_within(scene, self._body, PARTED)]
            if actor in scene.actors.ids
            else math.dist(scene.ego[:2], scenes[0].ego[:2]) > PARTED
            for scene in scenes
        )

    def _explain(self, touch: Touch, scenes: list[Scene]) -> Collision:
        scene = scenes[-1]
        if (row := self._row_of(touch.actor, scene)) is None:
            speed = abs(scene.ego.speed)
            name, side, closing, until = "level", "unknown", speed, None
            ruling = _ruling_without_a_box(touch, speed)
        else:
            case = case_with(row, scenes, self.semantic_map, self._body, self._sight)
            name, side, closing = case.kind.name.lower(), case.side, sum(case.approaches)
            ruling, until = self._weigh(case)
        x, y = ego_box(np.array([scene.ego]), self._body)[0][0, :2].tolist()
        return Collision(
            round(scene.time, 2),
            touch.actor,
            touch.type or name,
            side,
            round(max(closing, 0.0), 2),
            *ruling,
            None if until is None else round(until, 2),
            round(x, 2),
            round(-y, 2),
        )

    def _row_of(self, actor: int, scene: Scene) -> int | None:
        """A sensor does not name the level's poles and parked cars as the scenes do."""
        if len(rows := np.flatnonzero(scene.actors.ids == actor)):
            return int(rows[0])
        near = rows_within(scene, self._body, NEAREST) if actor <= 0 else []
        return next((row for row in near if scene.actors.kinds[row] == Kind.PROP), None)

    def _weigh(self, case: ContactCase) -> tuple[Ruling, float | None]:
        """The ruling, and the careful driver's last chance."""
        ruling = ruling_on(case)
        for earlier in reversed(self.collisions):
            shoved = 0 <= case.time - earlier.time < KNOCK_ON and earlier.closing_speed > SHOVE
            if shoved and earlier.fault != ruling.fault and last_chance(case, earlier.time + JUDGING) is None:
                reason = f"it followed from the contact at {earlier.time:.2f} s"
                return Ruling(earlier.fault, reason), earlier.avoidable_until
        if ruling.fault == EGO:
            return ruling, last_chance(case, -math.inf)
        # Nobody need brake for another's mistake before it shows.
        return ruling, last_chance(case, min(dangerous_since(case), red_ignored_since(case)))


def _ruling_without_a_box(touch: Touch, speed: float) -> Ruling:
    if speed >= STANDING and not touch.type.startswith(("vehicle.", "walker.")):
        return Ruling(EGO, "the ego drove into a fixed part of the level")
    return Ruling(UNCLEAR, "the log does not show what it touched")
