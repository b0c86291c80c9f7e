"""The ego's motion: the headless server's Lincoln, with a recorded vehicle's box and axles to suit it."""

import math

import numpy as np

from agent.control.gearbox import UPSHIFT_SPEED
from agent.decision import Command
from benchmarks.real_drivers.box import REAR_AXLE_SHARE, Box
from benchmarks.real_drivers.recording import STEP, Track
from bridges.acting.traffic import EGO_MODEL
from headless.catalog.blueprints import BLUEPRINTS
from headless.catalog.mechanics import RATIOS, TRACK_SHARE, fit_mechanics
from headless.physics.body import BODY, VEHICLE, YAW
from headless.physics.drivetrain import CarTuning
from headless.physics.motion import move
from ssc.scene import Body, Ego

WHEELBASE_SHARE = 0.585  # of the length, as in the Lincoln
ROAD_GEAR = 2  # `Body.gear` of the Lincoln


class Car:
    """Starts as the human did. The physics has no left or right, so it runs in the planner's frame."""

    def __init__(self, human: Track) -> None:
        self._size = length, width = human.length, human.width
        self._axle = REAR_AXLE_SHARE * length
        self.body = Body(
            front=length / 2 + self._axle,
            rear=length / 2 - self._axle,
            half_width=width / 2,
            wheelbase=WHEELBASE_SHARE * length,
            track=TRACK_SHARE * width,
            gear=ROAD_GEAR,
            gear_step=RATIOS[ROAD_GEAR] / RATIOS[ROAD_GEAR - 1],
        )
        self._bodies = np.zeros(1, BODY)
        self._acceleration = 0.0
        self._build()
        self._set_rolling(*human.states[0])

    def _build(self) -> None:
        car, lincoln = self._bodies[0], BLUEPRINTS[EGO_MODEL]
        assert lincoln.physics is not None
        car["wheelbase"], car["rear_axle"], car["track"] = self.body.wheelbase, self._axle, self.body.track
        fit_mechanics(car, lincoln.physics)
        car["kind"], car["simulated"], car["patch_friction"] = VEHICLE, True, -1
        car["extent"] = lincoln.extent  # only the air feels it

    def _set_rolling(self, x: float, y: float, yaw: float, speed: float) -> None:
        """In gear, with the wheels and the engine up to speed: otherwise the first tick is a jolt."""
        car, gear = self._bodies[0], ROAD_GEAR + int(speed > UPSHIFT_SPEED)
        car["location"], car["rotation"][YAW] = (x, y, 0.0), math.degrees(yaw)
        car["velocity"] = speed * math.cos(yaw), speed * math.sin(yaw), 0.0
        car["gear"] = car["next_gear"] = gear
        car["wheel_speed"] = spin = speed / car["wheel_radius"]
        car["engine_speed"] = spin * car["final_ratio"] * RATIOS[gear - 1]

    @property
    def box(self) -> Box:
        """Where the car is."""
        car = self._bodies[0]
        x, y, _ = car["location"].tolist()
        return Box(x, y, math.radians(car["rotation"][YAW]), *self._size)

    @property
    def ego(self) -> Ego:
        """What the driver measures."""
        car, box = self._bodies[0], self.box
        speed = float(car["velocity"][:2] @ (math.cos(box.yaw), math.sin(box.yaw)))
        return Ego(*box.rear_axle, 0.0, box.yaw, speed, self._acceleration, math.radians(car["spin"][2]))

    @property
    def gear(self) -> int:
        """The one engaged."""
        return int(self._bodies[0]["gear"])

    def advance(self, command: Command) -> None:
        """Move on by one tick."""
        throttle, steer, brake, gear = command
        before = self.ego.speed
        control = np.array([(throttle, steer, brake, 0.0, gear < 0, gear > 0, max(gear, 0))], float)
        move(self._bodies, control, CarTuning(), STEP)
        self._acceleration = (self.ego.speed - before) / STEP
