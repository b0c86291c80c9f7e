"""The driver: one step from a scene to a command."""

import math
from collections.abc import Sequence
from functools import cache, partial
from time import perf_counter
from typing import Protocol

from agent import reasons
from agent.config import Config
from agent.control import Controller
from agent.control.maps import clamp
from agent.decision import Command, Decision
from agent.disturbance import Disturbance
from agent.navigator import Navigator
from agent.practice import practice_drive, practise_rare_calls
from agent.precompile import shared_compilation
from agent.recovery import Cycle, Recovery
from agent.relaxations import Relaxations
from agent.route import Route
from agent.rules import Rules, Stop
from agent.sensing import Sensing
from agent.start import start_state
from ssc.behavior import BehaviorPlanner, Settings, Task
from ssc.errors import InputError
from ssc.inputs.arguments import check_map, checked_body, checked_scene, indices, numbers
from ssc.mpdm.planner import Mpdm
from ssc.mpdm.policies import POLICIES, Policy
from ssc.mpdm.situation import Goals
from ssc.optimizer import Optimizer
from ssc.planner import Choice, Planner, Predicts
from ssc.qp.trajectory import Trajectory
from ssc.scene import Body, Ego, Scene
from ssc.semantic_map import SemanticMap
from ssc.settings import PlannerSettings

_TICK = 0.05  # s, assumed before the first step
_LONGEST_TICK = 0.11  # s; after longer, steps were missed


class Tracks(Protocol):
    """What turns a trajectory into a command."""

    def update(
        self, ego: Ego, trajectory: Trajectory, dt: float, engaged: int | None
    ) -> tuple[Command, float]:
        """The command for the next `dt` seconds, and the car's offset to the left of the path."""


class Driver:
    """A deterministic function of its configuration, map, route and the scenes so far.

    `optimizer` replaces the corridor and the QP by another class with the same interface. `predictor`,
    `behavior` and `controller` are objects that replace those parts, and `policies` are added to MPDM's.
    """

    def __init__(
        self,
        config: Config,
        semantic_map: SemanticMap,
        route: Route,
        body: Body,
        optimizer: type[Optimizer] | None = None,
        *,
        predictor: Predicts | None = None,
        behavior: BehaviorPlanner | None = None,
        controller: Tracks | None = None,
        policies: Sequence[Policy] = (),
    ) -> None:
        if behavior is not None and policies:
            raise InputError("policies: they are MPDM's, which `behavior` replaces")
        body = checked_body(body)
        check_map(semantic_map)
        points = numbers("route.points", route.points, None, 3)
        if len(indices("route.lanes", route.lanes, len(semantic_map.lanes), len(points))) < 2:
            raise InputError("route: must have at least two points")
        settings = Settings(*(getattr(config, section) for section in Settings._fields))
        self._config, self._body = config, body
        self._sensing = Sensing(config.sensing, body)
        self._disturbance = Disturbance(config.disturbance, route, body)
        self._navigator = Navigator(
            semantic_map, route, body, config.behavior.boldness > 0, config.rules.stop_at_goal
        )
        self._rules = Rules(config.rules, config.limits, config.emergency, body, semantic_map.stop_lines)
        self._planner = Planner(
            semantic_map,
            body,
            settings,
            optimizer,
            predictor=predictor,
            behavior=behavior or Mpdm(settings, body, (*POLICIES, *policies)),
        )
        self._relaxations = Relaxations(body, config.limits, config.planner.step)
        self._controller = controller or Controller(config.control, body)
        self._recovery = Recovery(
            config.behavior.backing_wait, config.planner.step, body, self._planner.best_from
        )
        self._trajectory: Trajectory | None = None
        self._time, self._braked = math.nan, False
        self._times = config.planner.times

    def step(self, scene: Scene) -> Decision:
        """Decide what to do in the next scene of the drive."""
        return self._decide(scene, in_charge=True)

    def advise(self, scene: Scene) -> Decision:
        """What the driver would do if it took over in the next scene of somebody else's drive.

        It plans from the car's measured state, and takes nothing that the car does for an answer to its
        earlier commands. So it never backs up, and the command is that of a controller just switched on.
        """
        self._trajectory = None
        return self._decide(scene, in_charge=False)

    def _decide(self, scene: Scene, in_charge: bool) -> Decision:
        began, scene = perf_counter(), checked_scene(scene)
        dt = float(scene.time - self._time if scene.time > self._time else _TICK)
        self._time = scene.time
        self._braked |= dt > _LONGEST_TICK  # whoever stood in for the missed steps may have
        sensed = self._sensing.degrade(scene)
        task, stop = self._task(sensed, dt)
        routed = perf_counter()
        choice = self._planner.plan(sensed, task, dt)
        planned = perf_counter()
        relaxations = self._relaxations.of(choice.trajectory, sensed, choice.expected, self._navigator.leg)
        audited = perf_counter()
        if in_charge:
            command, lateral_error = self._command(sensed, task, stop, choice, relaxations, dt)
        else:
            command, lateral_error = self._first_command(sensed, choice.trajectory, dt)
        stage_ms = {
            "route": (routed - began) * 1e3,
            **choice.stage_ms,
            "audit": (audited - planned) * 1e3,
            "control": (perf_counter() - audited) * 1e3,
        }
        step, times = self._config.planner.step, self._times
        candidates = tuple(reasons.candidate(option, choice.chosen, times) for option in choice.options)
        ids = choice.prediction.actors.ids[choice.prediction.rows]
        obstacles = reasons.obstacles(
            choice.space.boxes, choice.space.walls, ids, choice.prediction.likely, step, times.item(-1)
        )
        self._braked = command.brake > 0
        fallback = "backing" if command.gear < 0 else choice.fallback if self._trajectory else "full-stop"
        forecast = reasons.forecast(scene, choice.expected, ids, step)
        decision = Decision(
            command, choice.chosen.behavior.name, fallback, choice.trajectory, candidates, forecast,
            obstacles, lateral_error, stage_ms, relaxations,
        )  # fmt: skip
        return self._disturbed(decision, scene.ego, dt) if in_charge else decision

    def _command(
        self, scene: Scene, task: Task, stop: Stop, choice: Choice, relaxations: tuple[str, ...], dt: float
    ) -> tuple[Command, float]:
        leg, ego = self._navigator.leg, scene.ego
        allowed = partial(self._rules.room_to_back, leg.road, leg.stops, task.start.s, scene.lights)
        threatened = choice.chosen.urgent or any(name.startswith("actor") for name in relaxations)
        cycle = Cycle(ego, task, choice, allowed, stop.overrun, threatened, self._braked, scene.actors)
        if taken_over := self._recovery.update(cycle, dt):
            self._trajectory = None
            return taken_over, 0.0
        self._trajectory = choice.trajectory
        return self._controller.update(ego, choice.trajectory, dt, scene.gear)

    def _first_command(self, scene: Scene, trajectory: Trajectory, dt: float) -> tuple[Command, float]:
        self._trajectory = trajectory
        return Controller(self._config.control, self._body).update(scene.ego, trajectory, dt, scene.gear)

    def _disturbed(self, decision: Decision, ego: Ego, dt: float) -> Decision:
        tug = self._disturbance.steer(ego.speed, dt, not (decision.fallback or decision.relaxations))
        if not tug:
            return decision
        meant = decision.command
        steer = clamp(meant.steer + tug, -1.0, 1.0)
        return decision._replace(command=meant._replace(steer=steer), tug=steer - meant.steer)

    def _task(self, scene: Scene, dt: float) -> tuple[Task, Stop]:
        navigator = self._navigator
        navigator.update(scene.ego, dt)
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
        return Task(
            navigator.ground, start, goals, stop.elements, stop.reason if stop.s < end else "end of route"
        ), stop


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that none is compiled during a drive."""
    semantic_map, route, scenes = practice_drive()
    config = Config(planner=PlannerSettings(futures="rollouts"))
    with shared_compilation():
        driver = Driver(config, semantic_map, route, Body())
        for scene in scenes:
            driver.step(scene).trajectory.sample([0.0])
        practise_rare_calls()
