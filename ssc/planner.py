"""One planning cycle: prediction, MPDM, a corridor and a QP for every behaviour, and the choice."""

import math
from collections.abc import Sequence
from operator import itemgetter
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.check import first_contact
from ssc.elements import Element, LaneChange
from ssc.fallback import full_stop, remainder, straightening_path
from ssc.frenet import STEP, station
from ssc.ground import Ground
from ssc.mpdm.driving import EDGE, LANE_END, STOP, UNSEEN
from ssc.mpdm.neighbours import respond
from ssc.mpdm.patience import STANDING, Decided, remembered, rescue, with_memory
from ssc.mpdm.policies import CAUSE, COST, YIELDS, Rollouts, roll_out
from ssc.mpdm.racing import StreamWatch
from ssc.mpdm.situation import BORROW, Goals, Memory, Situation, Stream
from ssc.mpdm.survey import survey
from ssc.mpdm.tactics import CLOSE
from ssc.mpdm.unseen import RUN_UP
from ssc.occupancy import occupy, reach_of
from ssc.optimizer import CorridorOptimizer, Optimizer, Outcome, Request
from ssc.prediction.predictor import Prediction, Predictor
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap
from ssc.settings import BehaviorSettings, CorridorSettings, Limits, PlannerSettings, PredictionSettings
from ssc.space import Space
from ssc.state import Seeds, Start
from ssc.trajectory import Trajectory

__all__ = ["Option", "Plan", "Planner", "Settings", "Task"]

_NEXT_BEST = 25.0  # m of cost within which another behaviour is preferred to emergency bounds
_IMMINENT = 2.0  # s: a contact that no behaviour avoids makes an emergency when it is this near

_CAUSES = {LANE_END: "lane end", EDGE: "road edge", UNSEEN: "traffic out of sight"}
_SQUEEZED_GAP = 0.25  # m beside an obstacle, which leaves the most to a car that comes head-on
_TRACK_BEYOND = 22.0  # m of track beyond the farthest that the car can get


class Settings(NamedTuple):
    """All the planner's sections of the configuration."""

    planner: PlannerSettings
    limits: Limits
    emergency: Limits
    prediction: PredictionSettings
    behavior: BehaviorSettings
    corridor: CorridorSettings


class Task(NamedTuple):
    """Where the car is and what is asked of it."""

    ground: Ground
    start: Start
    goals: Goals
    elements: Sequence[Element] = ()
    stop_reason: str = ""  # names `goals.stop_at` in explanations


class Option(NamedTuple):
    """One behaviour of one cycle."""

    behavior: str
    cost: float
    bound_by: str
    request: Request
    outcome: Outcome
    policy: int
    yields: bool
    urgent: bool  # its rollout brakes beyond the limits, or cannot avoid a contact
    cause: int  # what holds it back: a future's row, or a cause in `ssc.mpdm.driving`


class Plan(NamedTuple):
    """The outcome of one cycle."""

    trajectory: Trajectory
    chosen: Option
    fallback: str
    options: list[Option]  # cheapest first
    prediction: Prediction
    space: Space
    stage_ms: dict[str, float]
    lacks_run_up: float = 0.0  # m by which the car waits too near to a stream that it will have to outrun


class Planner:
    """Plans from each scene in turn. It remembers its last choice, and what it has seen of other actors."""

    def __init__(
        self,
        semantic_map: SemanticMap,
        body: Body,
        settings: Settings,
        optimizer: type[Optimizer] | None = None,
    ) -> None:
        self._body = body
        self._settings = settings
        self._predictor = Predictor(semantic_map, settings.planner, settings.prediction)
        self._optimizer = (optimizer or CorridorOptimizer)(settings.planner, settings.corridor)
        self._streams = StreamWatch()
        self._last: Trajectory | None = None
        self.memory, self.stream = Memory(), Stream()

    def plan(self, scene: Scene, task: Task, dt: float) -> Plan:
        """Plan for a scene that comes `dt` seconds after the last one."""
        clock = [perf_counter()]
        prediction = self._predictor.predict(scene, dt, self.memory.squeezed > 0)
        clock.append(perf_counter())
        reach = self._reach(task)
        space = self._space(prediction, task, reach)
        clock.append(perf_counter())
        situation = self._situation(prediction, task, space, dt)
        situation, rollouts = self._roll_out(situation, prediction, reach)
        clock.append(perf_counter())
        options = [
            self._option(index, rollouts, situation, space, prediction, task)
            for index in range(len(rollouts.verdicts))
        ]
        options.sort(key=lambda option: option.cost)
        chosen, fallback = self._choose(options)
        trajectory = chosen.outcome.trajectory
        if trajectory is None:
            trajectory, fallback = self._last_resort(chosen.request, task, dt)
        if not fallback and situation.memory.hurrying > 0 and task.start.speed > STANDING:
            fallback = "emergency-bounds"
        decided = Decided(chosen.policy, chosen.yields, chosen.cause, chosen.cost)
        self.memory, self._last = remembered(situation, decided, dt), trajectory
        clock.append(perf_counter())
        stages = ("prediction", "occupancy", "mpdm", "corridor+qp")
        stage_ms = {stage: (clock[i + 1] - clock[i]) * 1e3 for i, stage in enumerate(stages)}
        lacking = max(task.start.s + RUN_UP - situation.stream.joins_at, 0.0) if chosen.yields else 0.0
        return Plan(trajectory, chosen, fallback, options, prediction, space, stage_ms, lacking)

    def _speed_limits(self, task: Task) -> Floats:
        limits = task.ground.road.speed_limits
        return limits + self._settings.behavior.outrun if self.memory.fleeing > 0 else limits

    def _reach(self, task: Task) -> Floats:
        """The s up to which obstacles matter in each time slice."""
        planner = self._settings.planner
        return reach_of(
            self._speed_limits(task), task.start, self._settings.limits, planner.slices, planner.step
        )

    def _space(self, prediction: Prediction, task: Task, reach: Floats) -> Space:
        road, paved, marked = task.ground
        step, corridor = self._settings.planner.step, self._settings.corridor
        boxes = occupy(road.line, paved, prediction.futures, task.start, reach, step, self._body, corridor)
        space = Space(
            self._body, road.line, paved, marked, self._speed_limits(task), prediction.futures, boxes, True
        )
        space.add(task.elements)
        return space

    def _situation(self, prediction: Prediction, task: Task, space: Space, dt: float) -> Situation:
        planner, limits, emergency, _, behavior, _ = self._settings
        if self.memory.squeezed > 0:
            behavior = behavior._replace(passing_gap=min(behavior.passing_gap, _SQUEEZED_GAP))
        road = task.ground.road
        facts = survey(road, prediction, task.start, task.goals.red_at, behavior.blockage_wait, dt)
        situation = Situation(
            road, space.paved, space.speed_caps, space.boxes, facts, task.start, task.goals, self.memory,
            self._body, behavior, limits, emergency, planner.slices, planner.step,
        )  # fmt: skip
        self.stream = self._streams.update(situation, prediction, dt)
        return situation._replace(stream=self.stream) if self.stream.joins_at < math.inf else situation

    def _roll_out(self, calm: Situation, prediction: Prediction, reach: Floats) -> tuple[Situation, Rollouts]:
        """The rollouts, and the situation that they hold for, which may be a hurried one."""
        samples = int((reach.item(-1) - reach.item(0) + _TRACK_BEYOND) / STEP)
        situation = with_memory(calm, calm.memory)
        rollouts = roll_out(situation, prediction.futures, samples)
        cheapest = _cheapest(rollouts)
        if memory := rescue(situation, bool(cheapest[YIELDS]), int(cheapest[CAUSE])):
            hurried = with_memory(calm, memory)
            again = roll_out(hurried, prediction.futures, samples)
            if not _cheapest(again)[YIELDS] and _cheapest(again)[COST] < CLOSE / 2:
                return hurried, again
        return situation, rollouts

    def _option(
        self,
        index: int,
        rollouts: Rollouts,
        situation: Situation,
        space: Space,
        prediction: Prediction,
        task: Task,
    ) -> Option:
        policy, cost, yields, nudges, cause, touching_at, braking = rollouts.verdicts[index].tolist()
        policy, motion, limits = int(policy), rollouts.motions[index], situation.limits
        seeds, until = Seeds(motion[0], motion[1], rollouts.tracks[index]), rollouts.until[index]
        if policy not in (rollouts.lane, BORROW):
            space = self._with_lane_change(space, task, rollouts.lane, policy)
        if self._settings.planner.futures == "rollouts":
            space = self._with_responses(space, situation, task, seeds, motion)
        braking_hard = braking > limits.braking
        request = Request(
            space,
            task.start,
            seeds,
            until,
            self._settings.emergency if braking_hard else limits,
            braking_hard,
        )
        outcome = self._optimizer.optimize(request)
        if outcome.obstacle >= 0:
            outcome = outcome._replace(
                rejection=f"{outcome.rejection}: {_actor_name(prediction, outcome.obstacle)}"
            )
        if cause >= 0:
            bound_by = _actor_name(prediction, int(cause))
        else:
            bound_by = task.stop_reason if cause == STOP else _CAUSES.get(int(cause), "")
        name = f"{self._lateral_name(policy, rollouts.lane, bool(nudges))}/{'yield' if yields else 'go'}"
        urgent = braking_hard or touching_at * situation.step < min(
            _IMMINENT, (situation.slices - 1) * situation.step
        )
        return Option(name, cost, bound_by, request, outcome, policy, bool(yields), urgent, int(cause))

    def _with_lane_change(self, space: Space, task: Task, lane: int, policy: int) -> Space:
        road = task.ground.road
        width = 2 * road.half_widths.item(station(task.start.s, len(road.line)))
        space = space.copy()
        LaneChange(lane * width, policy * width, self._settings.behavior.change_duration).render(space)
        return space

    def _with_responses(
        self, space: Space, situation: Situation, task: Task, seeds: Seeds, motion: Floats
    ) -> Space:
        """The space in which the neighbours move as they did in this behaviour's rollout."""
        space, poses = space.copy(), space.futures.poses.copy()
        respond(situation, space.futures, np.ascontiguousarray(motion.T), seeds.track, poses)
        space.futures = space.futures._replace(poses=poses)
        arguments = task.start, self._reach(task), situation.step, self._body, self._settings.corridor
        space.boxes = occupy(space.line, space.paved, space.futures, *arguments)
        return space

    def _lateral_name(self, policy: int, lane: int, nudges: bool) -> str:
        if policy == BORROW:
            return "borrow"
        if policy != lane:
            return "left" if policy > lane else "right"
        if self.memory.policy not in (policy, BORROW):
            return "abort"
        return "nudge" if nudges else "keep"

    def _choose(self, options: list[Option]) -> tuple[Option, str]:
        """The cheapest behaviour with a trajectory, widening the bounds before settling for a poor one."""
        best = options[0]
        if best.outcome.trajectory is not None:
            return best, "emergency-bounds" if best.urgent else ""
        solved = [option for option in options if option.outcome.trajectory is not None]
        if solved and solved[0].cost < best.cost + _NEXT_BEST:
            return solved[0], "next-behavior"
        if not best.request.emergency:
            outcome = self._optimizer.optimize(
                best.request._replace(limits=self._settings.emergency, emergency=True)
            )
            if outcome.trajectory is not None:
                return best._replace(outcome=outcome), "emergency-bounds"
        # Leaving the lane because a solver failed would be a poor trade for a stop.
        staying = [option for option in solved if option.behavior.startswith(("keep", "nudge", "abort"))]
        return (staying[0], "next-behavior") if staying else (best, "")

    def _last_resort(self, request: Request, task: Task, dt: float) -> tuple[Trajectory, str]:
        space, start, planner = request.space, task.start, self._settings.planner
        rest = None if self._last is None else remainder(self._last, dt)
        if rest is not None:
            _, _, _, _, speeds, _, s, offsets = rest.sample([0.0, rest.duration]).T
            on_it = (
                abs(speeds[0] - start.speed) < 1
                and abs(s[0] - start.s) < 1
                and abs(offsets[0] - start.offset) < 0.3
            )
            lasts = rest.duration > planner.horizon - 1 and s[1] < task.goals.stop_at + 0.3
            if (
                on_it
                and lasts
                and first_contact(rest, space.futures, request.until, planner.step, self._body, space.line)
                < 0
            ):
                return rest, "last-trajectory"
        braking = self._settings.emergency.braking
        length = start.speed**2 / (2 * braking) + 5
        if rest is not None and on_it and rest.path[-1, 0] > length:
            path = rest.path
        else:
            path = straightening_path(space.line, start, length, self._body.front)
        return full_stop(path, start.speed, braking, planner.horizon), "full-stop"


def _cheapest(rollouts: Rollouts) -> list[float]:
    return min(rollouts.verdicts.tolist(), key=itemgetter(COST))


def _actor_name(prediction: Prediction, row: int) -> str:
    return f"actor {prediction.actors.ids.item(prediction.rows.item(row))}"
