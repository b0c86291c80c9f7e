"""One planning cycle: prediction, MPDM, a corridor and a QP for every behaviour, and the choice."""

from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np

from ssc.arrays import Floats, plain
from ssc.behavior import Behavior, BehaviorPlanner, Settings, Task
from ssc.corridor.edges import widened
from ssc.corridor.occupancy import occupy, reach_of
from ssc.errors import InputError
from ssc.frenet import pose_on, station
from ssc.inputs.parts import checked_behavior, checked_prediction, checked_trajectory
from ssc.mpdm.planner import Mpdm
from ssc.optimizer import CorridorOptimizer, Optimizer, Outcome, Request
from ssc.prediction.futures import Futures
from ssc.prediction.predictor import Prediction, Predictor
from ssc.prediction.responses import responded
from ssc.qp.trajectory import Trajectory
from ssc.safety.check import first_contact
from ssc.safety.fallback import full_stop, remainder, straightening_path
from ssc.scene import Body, Kind, Scene
from ssc.semantic_map import SemanticMap
from ssc.space import Space
from ssc.state import Seeds

_NEXT_BEST = 25.0  # m of cost within which another behaviour is preferred to emergency bounds
_IMMINENT = 2.0  # s: a contact that no behaviour avoids makes an emergency when it is this near


class Option(NamedTuple):
    """One behaviour of one cycle, and what the optimizer made of it."""

    behavior: Behavior
    request: Request
    outcome: Outcome

    @property
    def urgent(self) -> bool:
        """Whether its rollout brakes beyond the limits, or cannot avoid a contact."""
        return self.behavior.strained or self.behavior.contact < _IMMINENT


class Choice(NamedTuple):
    """The outcome of one cycle."""

    trajectory: Trajectory
    chosen: Option
    fallback: str
    options: list[Option]  # cheapest first
    prediction: Prediction
    space: Space
    stage_ms: dict[str, float]
    expected: Prediction  # `prediction`, with the others responding to the trajectory


class Predicts(Protocol):
    """What turns scenes into futures."""

    def predict(self, scene: Scene, dt: float) -> Prediction:
        """The futures of a scene that comes `dt` seconds after the last one."""


class Planner:
    """Plans from each scene in turn. It remembers its last choice, and what it has seen of other actors."""

    def __init__(
        self,
        semantic_map: SemanticMap,
        body: Body,
        settings: Settings,
        optimizer: type[Optimizer] | None = None,
        *,
        predictor: Predicts | None = None,
        behavior: BehaviorPlanner | None = None,
    ) -> None:
        self._body = body
        self._settings = settings
        self._predictor = predictor or Predictor(semantic_map, settings.planner, settings.prediction)
        self._behavior = behavior or Mpdm(settings, body)
        self._optimizer = (optimizer or CorridorOptimizer)(settings.planner, settings.corridor)
        self._last: Trajectory | None = None
        self._prediction: Prediction | None = None
        self._times = settings.planner.times

    def plan(self, scene: Scene, task: Task, dt: float) -> Choice:
        """Plan for a scene that comes `dt` seconds after the last one."""
        clock = [perf_counter()]
        prediction = self._predict(scene, dt)
        clock.append(perf_counter())
        space = self._space(prediction, task)
        clock.append(perf_counter())
        behaviors = self._propose(prediction, task, space, dt)
        clock.append(perf_counter())
        options = [self._option(behavior, space, prediction, task) for behavior in behaviors]
        chosen, fallback = self._choose(options)
        trajectory = chosen.outcome.trajectory
        if trajectory is None:
            trajectory, fallback = self._last_resort(chosen.request, task, dt)
        self._behavior.commit(chosen.behavior)
        self._last, self._prediction = trajectory, prediction
        expected = self._expected(prediction, chosen, trajectory)
        clock.append(perf_counter())
        stages = ("prediction", "occupancy", "mpdm", "corridor+qp")
        stage_ms = {stage: (clock[i + 1] - clock[i]) * 1e3 for i, stage in enumerate(stages)}
        return Choice(trajectory, chosen, fallback, options, prediction, space, stage_ms, expected)

    def best_from(self, task: Task) -> Behavior:
        """The best behaviour if the last cycle had had another start."""
        assert self._prediction is not None, "there has been no cycle"
        return self._propose(self._prediction, task, self._space(self._prediction, task), 0.0)[0]

    def _predict(self, scene: Scene, dt: float) -> Prediction:
        prediction = self._predictor.predict(scene, dt)
        ours = type(self._predictor) is Predictor
        return prediction if ours else checked_prediction(prediction, self._settings.planner.slices)

    def _propose(self, prediction: Prediction, task: Task, space: Space, dt: float) -> list[Behavior]:
        """The behaviours, cheapest first."""
        behaviors = self._behavior.propose(prediction, task, space, dt)
        if not behaviors:
            raise InputError("the behaviour planner has proposed nothing")
        if type(self._behavior) is not Mpdm:
            slices = self._settings.planner.slices
            behaviors = [checked_behavior(one, slices, len(prediction.rows)) for one in behaviors]
        return sorted(behaviors, key=lambda one: one.cost)

    def _optimize(self, request: Request) -> Outcome:
        outcome = self._optimizer.optimize(request)
        if type(self._optimizer) is CorridorOptimizer or outcome.trajectory is None:
            return outcome
        return outcome._replace(trajectory=checked_trajectory(outcome.trajectory))

    def _expected(self, prediction: Prediction, chosen: Option, trajectory: Trajectory) -> Prediction:
        futures, followers = chosen.request.space.futures, chosen.behavior.followers
        if followers:
            ego = plain(trajectory.sample(self._times)[:, [0, 1, 2, 4]])
            poses = responded(
                futures, plain(followers, np.int64), ego, self._body, self._settings.planner.step, True
            )
            futures = futures._replace(poses=poses)
        return prediction._replace(futures=futures)

    def _space(self, prediction: Prediction, task: Task) -> Space:
        (road, paved, marked), futures = task.ground, prediction.futures
        boxes = self._boxes(futures, task)
        space = Space(self._body, road.line, paved, marked, road.speed_limits, futures, boxes, True)
        space.add(task.elements)
        return space

    def _boxes(self, futures: Futures, task: Task) -> Floats:
        (road, paved, _), (planner, limits, *_, corridor) = task.ground, self._settings
        reach = reach_of(road.speed_limits, task.start, limits, planner.slices, planner.step)
        return occupy(road.line, paved, futures, task.start, reach, planner.step, self._body, corridor)

    def _responding_to(self, seeds: Seeds, prediction: Prediction, task: Task) -> Futures:
        """The futures if every vehicle follows seeds that come to be ahead of it."""
        line, ego = task.ground.road.line, np.empty((len(seeds.s), 4))
        for k, s in enumerate(seeds.s.tolist()):
            offset, slope, _ = seeds.track[station(s - task.start.s, len(seeds.track))]
            ego[k] = *pose_on(line, s, offset, slope), seeds.speeds[k]
        on_wheels = np.flatnonzero(prediction.actors.kinds[prediction.rows] != Kind.WALKER)
        poses = responded(prediction.futures, on_wheels, ego, self._body, self._settings.planner.step, False)
        return prediction.futures._replace(poses=poses)

    def _option(self, behavior: Behavior, space: Space, prediction: Prediction, task: Task) -> Option:
        space = space.copy()
        space.add(behavior.elements)
        if self._settings.planner.futures == "rollouts":
            space.futures = self._responding_to(behavior.seeds, prediction, task)
            space.boxes = self._boxes(space.futures, task)
        if behavior.leeway:
            space.paved = widened(space.paved, behavior.leeway)
        if behavior.over_limit:
            space.speed_caps = space.speed_caps + behavior.over_limit * (space.speed_caps > 0)
        until = (
            prediction.likely * self._settings.planner.slices if behavior.until is None else behavior.until
        )
        limits = self._settings.emergency if behavior.strained else self._settings.limits
        request = Request(
            space, task.start, behavior.seeds, until, limits, behavior.strained or behavior.in_margins
        )
        outcome = self._optimize(request)
        if outcome.obstacle >= 0:
            outcome = outcome._replace(rejection=f"{outcome.rejection}: {prediction.name(outcome.obstacle)}")
        return Option(behavior, request, outcome)

    def _choose(self, options: list[Option]) -> tuple[Option, str]:
        """The cheapest behaviour with a trajectory, widening the bounds before settling for a poor one."""
        best = options[0]
        if best.outcome.trajectory is not None:
            return best, "emergency-bounds" if best.urgent else ""
        solved = [option for option in options if option.outcome.trajectory is not None]
        if solved and solved[0].behavior.cost < best.behavior.cost + _NEXT_BEST:
            return solved[0], "next-behavior"
        if best.request.limits is not self._settings.emergency:
            outcome = self._optimize(best.request._replace(limits=self._settings.emergency, emergency=True))
            if outcome.trajectory is not None:
                return best._replace(outcome=outcome), "emergency-bounds"
        # Leaving the lane because a solver failed would be a poor trade for a stop.
        staying = [option for option in solved if option.behavior.name.startswith(("keep", "nudge", "abort"))]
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
