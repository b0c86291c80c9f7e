"""Plays a scenario around the ego, tick by tick, and measures the drive."""

import math
from typing import Any

import numpy as np

from agent.decision import Command, Decision
from bridges.session import STEP
from bridges.stage import Puppet, Stage
from harness.agents.undisclosed import Undisclosed
from harness.driving.drive import Tick
from harness.scenario.cast import Player, Source
from harness.scenario.expectations import SAMPLE
from harness.scenario.geometry import HALF_LENGTH, VX, VY, YAW, Line, gaps
from harness.scenario.places import blame, locate
from harness.scenario.schema import Disturb, Follow, Push, Scenario
from harness.scenario.script import STANDING, Moment, Script
from ssc.errors import InputError

__all__ = ["Director"]

PUSH_TICKS = 6
SEARCH = 30.0  # m around the ego's last place on the route, which may cross itself
PLAN_STEP = 0.02  # s between the samples of a plan's acceleration


class Director:
    """A hook for `drive`. Create it once the ego stands, and call `begin` just before the drive."""

    def __init__(self, scenario: Scenario, seed: int, stage: Stage, route: Line, ego: Puppet) -> None:
        self._stage, self._route, self._ego = stage, route, ego
        self._players = _cast(scenario, seed, stage, route)
        self._sources = _sources(scenario, stage, route)
        self._lights = _light_scripts(scenario, stage, route)
        self._events = Script((step.when, step) for step in scenario.ego.do)
        self._random = np.random.default_rng(seed)
        self._shoves: list[tuple[float, float]] = []
        self._disturbance: tuple[Disturb, float] | None = None  # and when it ends
        self._now = Moment(0.0, scenario.ego.at.s or 0.0, 0.0, 0.0, np.zeros((0, 7)))
        self._rows: list[tuple[float, ...]] = []
        self._leads: dict[Player, float] = {}

    def begin(self) -> None:
        """Put the actors that are there from the start in their places."""
        if self._lights:
            self._stage.hold_lights()
        self._play(self._observe(self._stage.session.world.get_snapshot(), 0.0))
        for player in self._players:
            if player.is_blocked:
                raise InputError(f"{player.key}.at: the place is taken")

    def __call__(self, tick: Tick) -> Command | None:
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

    def unplayed(self) -> list[str]:
        """The keys of the scripts that did not get to their end."""
        keys = [player.key for player in self._players if not player.is_finished]
        keys += ["lights" for script, _ in self._lights.values() if script.waiting]
        return list(dict.fromkeys(keys + ["ego.do"] * bool(self._events.waiting)))

    def _observe(self, snapshot: Any, time: float) -> Moment:
        ego = self._ego.measure(snapshot)
        assert ego, "the judge has ended the drive if the ego is gone"
        seen = {
            player: box
            for player in self._players
            if player.puppet and (box := player.puppet.measure(snapshot))
        }
        boxes = np.array([ego, *seen.values()])
        window = (self._now.s - SEARCH, self._now.s + SEARCH) if self._rows else ()
        s = float(self._route.locate(boxes[:1], *window)[0][0])
        for player, box in seen.items():
            if player.actor.name:
                self._leads[player] = s - float(self._route.locate(np.array([box]))[0][0])
        speed = math.hypot(ego[VX], ego[VY])
        stood = self._now.stood + time - self._now.time if speed < STANDING else 0.0
        self._now = Moment(time, s, speed, stood, boxes)
        return self._now

    def _record(self, now: Moment, decision: Decision | Undisclosed) -> None:
        ego = now.boxes[0]
        bumper = ego[:2] + ego[HALF_LENGTH] * np.array([math.cos(ego[YAW]), math.sin(ego[YAW])])
        s, offset, _ = self._route.locate(np.array([ego[:2], bumper]), now.s - SEARCH, now.s + SEARCH)
        gap = gaps(ego, now.boxes[1:]).min(initial=math.inf)
        plan = (math.nan, math.nan, math.nan)
        if not isinstance(decision, Undisclosed):
            planned = decision.trajectory.sample(np.arange(0.0, decision.trajectory.duration, PLAN_STEP))[
                :, 5
            ]
            plan = (planned.min(initial=0.0), planned.max(initial=0.0), bool(decision.fallback))
        self._rows.append((now.time, now.s, s[1], offset[0], now.speed, gap, *plan))

    def _play(self, now: Moment) -> None:
        for index, (script, place) in self._lights.items():
            for state in script.due(now, *place):
                self._stage.set_light(index, state)
        for source in self._sources:
            self._players += source.feed(now)
        for player in self._players:
            player.play(now)

    def _interfere(self, now: Moment, command: Command) -> Command | None:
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
        with blame(f"actors[{i}].model"):
            stage.require_model(actor.model)
        top_speed = max([actor.speed, *(step.speed for step in actor.do if isinstance(step, Follow))])
        reach = top_speed * scenario.duration + 100.0
        with blame(f"actors[{i}].at"):
            poses = [locate(actor.at, stage, route, k * actor.spacing) for k in range(actor.count)]
        players += [Player(stage, actor, pose, f"actors[{i}]", seed, reach) for pose in poses]
    return players


def _sources(scenario: Scenario, stage: Stage, route: Line) -> list[Source]:
    sources = []
    for i, flow in enumerate(scenario.flows):
        with blame(f"flows[{i}].models"):
            for model in flow.models:
                stage.require_model(model)
        with blame(f"flows[{i}].at"):
            sources.append(Source(stage, flow, locate(flow.at, stage, route), f"flows[{i}]"))
    return sources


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
