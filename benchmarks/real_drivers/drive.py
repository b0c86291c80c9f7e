"""One closed-loop drive in a recorded driver's seat."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from shapely import LineString, Point

from agent.config import Config
from agent.decision import Decision
from agent.driver import Driver
from benchmarks.real_drivers.box import Box
from benchmarks.real_drivers.car import Car
from benchmarks.real_drivers.forecasts import HORIZONS, forecast_errors
from benchmarks.real_drivers.recording import STEP, Replay, tick_at
from benchmarks.real_drivers.results import Contact, Drive, Driving, Misses
from benchmarks.real_drivers.seats import Seat
from harness.driving.ride import measure_ride
from harness.referee.referee import Referee
from harness.replay.prediction import PERIOD
from ssc.scene import Scene

Watcher = Callable[[Scene, Decision], None]


class Witness:
    """Follows one vehicle, ours or the human's, through the replayed traffic."""

    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self.replay = Replay(seat.recording)
        self.replay.hide(seat.human.id)
        x, y, yaw, _ = seat.human.states[-1]
        onward = (x + 1e3 * math.cos(yaw), y + 1e3 * math.sin(yaw))
        # Without its small wiggles, which would count as distance.
        self._path = LineString([*seat.human.states[:, :2], onward]).simplify(0.5)
        self._referee = Referee(
            seat.recording.semantic_map, Box(x, y, yaw, seat.human.length, seat.human.width).body
        )
        self._speeds: list[float] = []
        self._yaws: list[float] = []
        self._contacts: list[Contact] = []
        self.distance = 0.0

    def human_distance(self, tick: int) -> float:
        """How far the human has come by a tick."""
        human = self._seat.human
        return self._path.project(Point(human.states[tick - human.first, :2]))

    def see(self, tick: int, box: Box, speed: float) -> None:
        """Note the next tick. A vehicle that is touched leaves the replay, or it would drive through us."""
        self._speeds.append(speed)
        self._yaws.append(box.yaw)
        self.distance = self._path.project(Point(box.x, box.y))
        actors = self.replay.actors(tick, box.x, box.y, math.inf)
        self._referee.see(box.scene(tick * STEP, speed, actors, self._seat.recording.lights[tick]))
        for found in self._referee.feel_boxes():
            lead = round(self.distance - self.human_distance(tick), 2)
            verdict = found.fault, found.side, found.avoidable_until
            self._contacts.append(
                Contact(found.time, found.actor, found.reason, round(speed, 2), lead, *verdict)
            )
            self.replay.hide(found.actor)

    @property
    def ticks(self) -> int:
        """How many were seen."""
        return len(self._speeds)

    def driving(self) -> Driving:
        """The account of the ticks so far."""
        ride = measure_ride(np.arange(self.ticks) * STEP, np.array(self._speeds), np.array(self._yaws))
        return Driving(round(self.distance, 2), ride.plain(), self._contacts)


def drive_seat(seat: Seat, config: Config, watcher: Watcher | None = None) -> Drive:
    """Drive, and judge the human by the same rules over the same ticks."""
    ours, error, fallback_ticks = Witness(seat), "", 0
    errors = {horizon: [np.zeros((0, 3))] for horizon in HORIZONS}
    try:
        for tick, scene, decision in _steps(seat, config, ours):
            fallback_ticks += bool(decision.fallback)
            if ours.ticks % tick_at(PERIOD) == 0:
                for horizon, tables in errors.items():
                    tables.append(
                        forecast_errors(decision.forecast, scene.actors, ours.replay, tick, horizon)
                    )
            if watcher:
                watcher(scene, decision)
    except OSError:  # the watcher's disk, and no fault of the driver's
        raise
    except Exception as raised:
        error = f"{type(raised).__name__}: {raised}"
    misses = [
        Misses(horizon, len(table), *table.sum(axis=0).round(3).tolist())
        for horizon, table in zip(errors, map(np.concatenate, errors.values()), strict=True)
    ]
    seconds = round(max(ours.ticks - 1, 0) * STEP, 2)
    human = _human_driving(seat, ours.ticks)
    return Drive(
        seat.name, seat.recording.data_set, seconds, ours.driving(), human, misses, fallback_ticks, error
    )


def _steps(seat: Seat, config: Config, witness: Witness) -> Iterator[tuple[int, Scene, Decision]]:
    """The ticks until the human's track ends, or until we are where it left the cameras' view."""
    recording, human, route = seat
    car = Car(human)
    driver = Driver(config, recording.semantic_map, route, car.body)
    left_view = human.last < len(recording.lights) - 1
    edge = witness.human_distance(human.last) if left_view else math.inf
    for tick in range(human.first, human.last + 1):
        ego = car.ego
        witness.see(tick, car.box, ego.speed)
        actors = witness.replay.actors(tick, ego.x, ego.y, config.sensing.range)
        scene = Scene(tick * STEP, ego, actors, recording.lights[tick], car.gear)
        decision = driver.step(scene)
        yield tick, scene, decision
        if witness.distance > edge:
            return
        car.advance(decision.command)


def _human_driving(seat: Seat, ticks: int) -> Driving:
    witness, human = Witness(seat), seat.human
    for tick, (x, y, yaw, speed) in enumerate(human.states[:ticks].tolist(), start=human.first):
        witness.see(tick, Box(x, y, yaw, human.length, human.width), speed)
    return witness.driving()
