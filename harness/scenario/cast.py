"""A scenario's actors and flows, each playing its script."""

import itertools
import math

import numpy as np

from bridges.acting.stage import Pose, Puppet, Stage
from harness.scenario import schema
from harness.scenario.geometry import Line, runs_into
from harness.scenario.motion import LineFollower
from harness.scenario.script import Script, StageState

SOURCE_CLEARANCE = 6.5  # m around a flow's start that must be free for the next vehicle


def _straight(start: Pose) -> Line:
    return Line(np.array([start, start.moved(1.0)]))


def _lane_line(stage: Stage, start: Pose, length: float, turn: str) -> Line:
    poses = stage.lane_path(start, length, turn)
    return Line(poses) if len(poses) > 1 else _straight(start)


class Player:
    """One actor, from before it appears until it has left."""

    def __init__(
        self, stage: Stage, actor: schema.ScriptedActor, start: Pose, key: str, seed: int, reach: float
    ) -> None:
        """`key` names it in the file; `reach` is the farthest that it can drive, in metres."""
        self.actor, self.key, self.pose = actor, key, start
        self.puppet: Puppet | None = None
        self.motion: LineFollower | None = None
        self.has_appeared = self.has_crashed = False
        self.script: Script[schema.Action | None] = Script(
            [(actor.appears, None), *((step.when, step) for step in actor.do)]
        )
        self._stage, self._seed, self._reach = stage, seed, reach
        self._due: list[schema.Action | None] = []
        self._walk_ends = math.inf
        self._released = False  # from the script, to the Traffic Manager or to its own brakes

    @property
    def is_blocked(self) -> bool:
        """Whether it is due to appear but its place is taken."""
        return bool(self._due) and not self.has_appeared

    @property
    def is_finished(self) -> bool:
        """Whether it has appeared, and has either begun its last step or left."""
        return self.has_appeared and not (self.puppet and self.script.waiting)

    def box(self) -> tuple[float, ...]:
        """Its box at the place where it has just appeared."""
        assert self.puppet
        return self.puppet.box_at(self.pose)

    def await_cue(self, now: StageState) -> None:
        """Note the steps that are due, and appear if it is time."""
        self._due += self.script.due(now, self.pose.x, self.pose.y)
        if self._due and not self.has_appeared:
            self.appear()

    def play(self, now: StageState, row: int | None) -> None:
        """Begin the steps that are due, and move for the coming tick. `row` is its own in the boxes."""
        speed = self.motion.speed if self.motion and not self._released else 0.0
        if self.puppet and row and speed and runs_into(now.boxes[row], speed, np.delete(now.boxes, row, 0)):
            self.puppet.halt()
            self.has_crashed = self._released = True
        while self.puppet and self._due:
            self._begin(self._due.pop(0), self.puppet, now.time)
        if self.puppet and now.time >= self._walk_ends:
            self.puppet.walk(self.pose.yaw, 0.0)
            self._walk_ends = math.inf
        if self.puppet and self.motion and not self._released:
            self.pose = self.motion.step(self.puppet.half_size, now.boxes)
            self.puppet.glide(self.pose, self.motion.speed)
            if self.motion.s >= self.motion.line.length and self.motion.stops_at == math.inf:
                self._leave()

    def appear(self, line: Line | None = None) -> None:
        """Enter the world if the place is free. A vehicle keeps to `line`, or else to its lane."""
        self.puppet = self._stage.spawn(self.actor.model, self.pose)
        if self.puppet is None:
            return
        self.has_appeared = True
        if self.actor.beacons:
            self.puppet.switch_beacons_on()
        if self.actor.speed:
            self._driving(line)
        elif self.actor.model.startswith("vehicle."):
            self.puppet.park()

    def _driving(self, line: Line | None = None) -> LineFollower:
        if self.motion is None:
            line = line or _lane_line(self._stage, self.pose, self._reach, self.actor.turn)
            self.motion = LineFollower(line, self.pose, self.actor.speed, self.actor.yields)
        return self.motion

    def _begin(self, step: schema.Action | None, puppet: Puppet, time: float) -> None:
        match step:
            case schema.Autopilot() if self.has_crashed:
                pass
            case schema.Follow() | schema.Brake():
                self._driving().change_speed(step.speed, step.rate)
            case schema.LaneShift():
                self._driving().shift(step.by, step.length)
            case schema.Cross() if self.actor.model.startswith("walker."):
                puppet.walk(self.pose.yaw, step.speed)
                self._walk_ends = time + step.length / max(step.speed, 0.01)
            case schema.Cross():
                braked = self.motion.braking_for_ego if self.motion else 0.0
                self.motion = LineFollower(_straight(self.pose), self.pose, step.speed, yields=False)
                self.motion.stops_at, self.motion.braking_for_ego = step.length, braked
            case schema.Autopilot():
                puppet.release(self._seed)
                self._released = True
            case schema.OpenDoor():
                puppet.open_door(step.side)
            case schema.Leave():
                self._leave()

    def _leave(self) -> None:
        if self.puppet:
            self.puppet.remove()
        self.puppet = None


class Feeder:
    """Feeds a flow. Its lane is full from the start, as if the flow had always run."""

    def __init__(self, stage: Stage, flow: schema.Flow, start: Pose, key: str) -> None:
        self._stage, self._flow, self._key = stage, flow, key
        self._line = _lane_line(stage, start, flow.length, flow.turn)
        self._offset = float(self._line.locate(np.array([start[:2]]))[1][0])
        self._gaps, self._models = itertools.cycle(flow.gaps), itertools.cycle(flow.models)
        self._next = -self._line.length / flow.speed  # when the next vehicle passes the start

    def feed(self, now: StageState) -> list[Player]:
        """The vehicles that enter now."""
        entered = []
        while self._next <= now.time:
            pose = self._line.pose(max(-self._next, 0.0) * self._flow.speed).moved(0.0, self._offset)
            if now.time > 0 and np.hypot(*(now.boxes[:, :2] - pose[:2]).T).min() < SOURCE_CLEARANCE:
                break
            actor = schema.ScriptedActor(
                self._flow.at, next(self._models), speed=self._flow.speed, yields=self._flow.yields
            )
            player = Player(self._stage, actor, pose, self._key, 0, 0.0)
            player.appear(self._line)
            entered += [player] if player.has_appeared else []
            self._next = (now.time or self._next) + next(self._gaps)
        return entered
