"""The driver: one step from a scene to a command."""

import math
from functools import cache, partial
from time import perf_counter

import numpy as np

from agent import reasons
from agent.backing import Backing
from agent.config import Config
from agent.control import Controller
from agent.decision import Command, Decision
from agent.navigator import Navigator
from agent.practice import practice_drive
from agent.precompile import shared_compilation
from agent.relaxations import Relaxations
from agent.route import Route
from agent.rules import Rules
from agent.sensing import Sensing
from agent.start import start_state
from ssc.mpdm.situation import Goals
from ssc.optimizer import Optimizer
from ssc.planner import Plan, Planner, Settings, Task
from ssc.scene import Body, Ego, Scene
from ssc.semantic_map import SemanticMap
from ssc.settings import PlannerSettings
from ssc.trajectory import Trajectory

__all__ = ["Driver", "warm_up"]

_TICK = 0.05  # s, assumed before the first step


class Driver:
    """A deterministic function of its configuration, map, route and the scenes so far.

    `optimizer` replaces the corridor and the QP by another class with the same interface.
    """

    def __init__(
        self,
        config: Config,
        semantic_map: SemanticMap,
        route: Route,
        body: Body,
        optimizer: type[Optimizer] | None = None,
    ) -> None:
        body = Body._make(type(default)(value) for default, value in zip(Body(), body, strict=True))
        settings = Settings(*(getattr(config, section) for section in Settings._fields))
        self._config = config
        self._sensing = Sensing(config.sensing)
        self._navigator = Navigator(semantic_map, route, body)
        self._rules = Rules(config.rules, config.limits, config.emergency, body, semantic_map.stop_lines)
        self._planner = Planner(semantic_map, body, settings, optimizer)
        self._relaxations = Relaxations(body, config.limits, config.planner.step)
        self._controller = Controller(config.control, body)
        self._backing = Backing(config.behavior.backing_wait, config.planner.step, body)
        self._trajectory: Trajectory | None = None
        self._time = math.nan
        self._times = np.arange(config.planner.slices + 1, dtype=np.float64) * config.planner.step

    def step(self, scene: Scene) -> Decision:
        """Decide what to do in the next scene of the drive."""
        began = perf_counter()
        dt = float(scene.time - self._time if scene.time > self._time else _TICK)
        self._time = scene.time
        sensed = self._sensing.degrade(scene._replace(ego=Ego(*map(float, scene.ego))))
        task = self._task(sensed, dt)
        routed = perf_counter()
        plan = self._planner.plan(sensed, task, dt)
        planned = perf_counter()
        relaxations = self._relaxations.of(plan.trajectory, sensed, plan.prediction, self._navigator.leg)
        audited = perf_counter()
        command, lateral_error = self._command(sensed, task, plan, dt)
        stage_ms = {
            "route": (routed - began) * 1e3,
            **plan.stage_ms,
            "audit": (audited - planned) * 1e3,
            "control": (perf_counter() - audited) * 1e3,
        }
        step, times = self._config.planner.step, self._times
        candidates = tuple(reasons.candidate(option, plan.chosen, times) for option in plan.options)
        ids = plan.prediction.actors.ids[plan.prediction.rows]
        obstacles = reasons.obstacles(
            plan.space.boxes, plan.space.walls, ids, plan.prediction.likely, step, times.item(-1)
        )
        fallback = "backing" if command.gear < 0 else plan.fallback
        return Decision(
            command, plan.chosen.behavior, fallback, plan.trajectory, candidates,
            reasons.forecast(scene, plan, ids, step), obstacles, lateral_error, stage_ms, relaxations,
        )  # fmt: skip

    def _command(self, scene: Scene, task: Task, plan: Plan, dt: float) -> tuple[Command, float]:
        leg, ego = self._navigator.leg, scene.ego
        allowed = partial(self._rules.room_to_back, leg.road, leg.stops, task.start.s, scene.lights)
        if backing := self._backing.update(ego, task, plan, allowed, dt):
            self._trajectory = None
            return backing, 0.0
        self._trajectory = plan.trajectory
        return self._controller.update(ego, plan.trajectory, dt, scene.gear)

    def _task(self, scene: Scene, dt: float) -> Task:
        navigator, memory = self._navigator, self._planner.memory
        side = navigator.update(scene.ego, memory.waited, dt)
        no_gap = memory.yielding and memory.hurrying > 0 and memory.waited >= self._config.behavior.patience
        racing = self._planner.stream.joins_at < math.inf
        if (no_gap or racing) and navigator.home_by == math.inf:
            if navigator.turn_wide(scene.ego):
                side = 2
            elif racing:
                navigator.turn_fast()
        if side:  # the lanes are now counted from another one
            self._planner.memory = memory._replace(policy=0 if side == 2 or memory.policy == side else -side)
        leg = navigator.leg
        start = start_state(leg.road.line, navigator.s, scene.ego, self._trajectory, dt, self._config.planner)
        stop = self._rules.next_stop(leg.road, leg.stops, scene.lights, start, scene.ego.speed, dt)
        end = navigator.end
        goals = Goals(
            float(min(stop.s, end)),
            navigator.home_by,
            navigator.leave_by,
            stop.red_at,
            math.inf if leg.exit_side else leg.s_to,
        )
        ground = navigator.utmost_ground() if memory.cornered > 0 else navigator.ground
        return Task(ground, start, goals, stop.elements, stop.reason if stop.s < end else "end of route")


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that none is compiled during a drive."""
    semantic_map, route, scenes = practice_drive()
    config = Config(planner=PlannerSettings(futures="rollouts"))
    with shared_compilation():
        driver = Driver(config, semantic_map, route, Body())
        for scene in scenes:
            driver.step(scene).trajectory.sample([0.0])
