"""Plays a scenario around the ego, tick by tick, and measures the drive."""

import math
from typing import Any

import numpy as np

from agent.decision import Command, Decision
from bridges.acting.stage import Pose, Puppet, Stage
from bridges.session import STEP
from harness.agents.undisclosed import Undisclosed
from harness.driving.drive import LiveTick
from harness.scenario.cast import Feeder, Player
from harness.scenario.expectations import SAMPLE
from harness.scenario.geometry import COLUMNS, HALF_LENGTH, VX, VY, YAW, Line, gaps, on_its_level, touched
from harness.scenario.places import blame, locate
from harness.scenario.schema import Disturb, Follow, Push, Scenario, ScriptedActor
from harness.scenario.script import STANDING, Script, StageState
from ssc.errors import InputError

PUSH_TICKS = 6
SEARCH = 30.0  # m around the ego's last place on the route, which may cross itself
PLAN_STEP = 0.02  # s between the samples of a plan's acceleration


class Director:
    """A hook for `drive`. Create it once the ego stands, and call `begin` just before the drive."""

    def __init__(self, scenario: Scenario, seed: int, stage: Stage, route: Line, ego: Puppet) -> None:
        self._stage, self._route, self._ego = stage, route, ego
        self._players = _cast(scenario, seed, stage, route)
        self._feeders = _feeders(scenario, stage, route)
        self._lights = _light_scripts(scenario, stage, route)
        self._events = Script((step.when, step) for step in scenario.ego.do)
        self._random = np.random.default_rng(seed)
        self._shoves: list[tuple[float, float]] = []
        self._disturbance: tuple[Disturb, float] | None = None  # and when it ends
        self._now = StageState(0.0, scenario.ego.at.s or 0.0, 0.0, 0.0, np.zeros((0, COLUMNS)))
        self._rows: list[tuple[float, ...]] = []
        self._leads: dict[Player, float] = {}
        self._box_rows: dict[Player, int] = {}  # in the boxes of the last moment

    def places(self) -> list[tuple[ScriptedActor, Pose]]:
        """Where each actor is to start. Ask before `begin`."""
        return [(player.actor, player.pose) for player in self._players]

    def begin(self, with_scripts: bool = True) -> None:
        """Put the actors that are there from the start in their places, and begin their first steps."""
        if self._lights:
            self._stage.hold_lights()
        now = self._observe(self._stage.session.world.get_snapshot(), 0.0)
        self._play(now, with_scripts)
        for player in self._players:
            # The server refuses a vehicle or a walker a place that is taken, but puts a prop anywhere.
            is_prop = player.puppet and player.actor.model.startswith("static.")
            if player.is_blocked or (is_prop and len(touched(now.boxes[0], np.array([player.box()])))):
                raise InputError(f"{player.key}.at: the place is taken")

    def __call__(self, tick: LiveTick) -> Command | None:
        now = self._observe(tick.snapshot, tick.judge.time)
        self._record(now, tick.decision)
        self._play(now)
        return self._interfere(now, tick.decision.command)

    def samples(self) -> np.ndarray:
        """A row of `SAMPLE` for each tick so far."""
        return np.array(self._rows, dtype=SAMPLE)

    def leads(self) -> dict[str, float]:
        """How far the ego was last ahead of each named actor; in a row, of the foremost."""
        leads: dict[str, float] = {}
        for player, lead in self._leads.items():
            leads[player.actor.name] = min(lead, leads.get(player.actor.name, math.inf))
        return leads

    def forced_braking(self) -> float:
        """The hardest that a scripted driver had to brake for the ego, in m/s2."""
        return max((player.motion.braking_for_ego for player in self._players if player.motion), default=0.0)

    def crashed(self) -> list[str]:
        """The keys of the actors and flows of which a vehicle has hit something, and stopped."""
        return list(dict.fromkeys(player.key for player in self._players if player.has_crashed))

    def unplayed(self) -> list[str]:
        """The keys of the scripts that did not get to their end."""
        keys = [player.key for player in self._players if not player.is_finished]
        keys += ["lights" for script, _ in self._lights.values() if script.waiting]
        return list(dict.fromkeys(keys + ["ego.do"] * bool(self._events.waiting)))

    def _observe(self, snapshot: Any, time: float) -> StageState:
        ego = self._ego.measure(snapshot)
        assert ego, "the judge has ended the drive if the ego is gone"
        seen = {
            player: box
            for player in self._players
            if player.puppet and (box := player.puppet.measure(snapshot))
        }
        boxes = np.array([ego, *seen.values()])
        self._box_rows = {player: row for row, player in enumerate(seen, start=1)}
        window = (self._now.s - SEARCH, self._now.s + SEARCH) if self._rows else ()
        s = float(self._route.locate(boxes[:1], *window)[0][0])
        for player, box in seen.items():
            if player.actor.name:
                self._leads[player] = s - float(self._route.locate(np.array([box]))[0][0])
        speed = math.hypot(ego[VX], ego[VY])
        stood = self._now.stood + time - self._now.time if speed < STANDING else 0.0
        self._now = StageState(time, s, speed, stood, boxes)
        return self._now

    def _record(self, now: StageState, decision: Decision | Undisclosed) -> None:
        ego = now.boxes[0]
        bumper = ego[:2] + ego[HALF_LENGTH] * np.array([math.cos(ego[YAW]), math.sin(ego[YAW])])
        s, offset, _ = self._route.locate(np.array([ego[:2], bumper]), now.s - SEARCH, now.s + SEARCH)
        gap = gaps(ego, on_its_level(ego, now.boxes[1:])).min(initial=math.inf)
        plan = (math.nan, math.nan, math.nan)
        if not isinstance(decision, Undisclosed):
            times = np.arange(0.0, decision.trajectory.duration, PLAN_STEP)
            planned = decision.trajectory.sample(times)[:, 5]
            plan = (planned.min(initial=0.0), planned.max(initial=0.0), bool(decision.fallback))
        self._rows.append((now.time, now.s, s[1], offset[0], now.speed, gap, *plan))

    def _play(self, now: StageState, with_scripts: bool = True) -> None:
        for index, (script, place) in self._lights.items():
            for state in script.due(now, *place):
                self._stage.set_light(index, state)
        for feeder in self._feeders:
            self._players += feeder.feed(now)
        for player in self._players:
            player.await_cue(now)
            if with_scripts:
                player.play(now, self._box_rows.get(player))

    def _interfere(self, now: StageState, command: Command) -> Command | None:
        for event in self._events.due(now, *now.boxes[0, :2]):
            if isinstance(event, Push):
                self._shoves += [(event.by / PUSH_TICKS, math.radians(event.angle) / PUSH_TICKS)] * PUSH_TICKS
            else:
                self._disturbance = event, now.time + event.seconds - STEP / 2
        if self._shoves:
            self._ego.shove(*self._shoves.pop(0))
        if self._disturbance is None or now.time > self._disturbance[1]:
            return None
        steer, throttle = self._random.normal(0.0, self._disturbance[0].noise, 2)
        return command._replace(
            steer=float(np.clip(command.steer + self._disturbance[0].steer + steer, -1, 1)),
            throttle=float(np.clip(command.throttle + throttle, 0, 1)),
        )


def _cast(scenario: Scenario, seed: int, stage: Stage, route: Line) -> list[Player]:
    players = []
    for i, actor in enumerate(scenario.actors):
        top_speed = max([actor.speed, *(step.speed for step in actor.do if isinstance(step, Follow))])
        reach = top_speed * scenario.duration + 100.0
        with blame(f"actors[{i}].at"):
            poses = [locate(actor.at, stage, route, k * actor.spacing) for k in range(actor.count)]
        players += [Player(stage, actor, pose, f"actors[{i}]", seed, reach) for pose in poses]
    return players


def _feeders(scenario: Scenario, stage: Stage, route: Line) -> list[Feeder]:
    feeders = []
    for i, flow in enumerate(scenario.flows):
        with blame(f"flows[{i}].at"):
            feeders.append(Feeder(stage, flow, locate(flow.at, stage, route), f"flows[{i}]"))
    return feeders


def _light_scripts(
    scenario: Scenario, stage: Stage, route: Line
) -> dict[int, tuple[Script[str], tuple[float, float]]]:
    """A script for each light that is named, and where that light is."""
    scripts: dict[int, tuple[Script[str], tuple[float, float]]] = {}
    for i, change in enumerate(scenario.lights):
        with blame(f"lights[{i}].at"):
            pose = locate(change.at, stage, route)
            script, _ = scripts.setdefault(stage.light_near(pose), (Script([]), (pose.x, pose.y)))
        script.waiting.append((change.when, change.state))
    return scripts
