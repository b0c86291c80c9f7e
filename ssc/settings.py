"""The planner's tunables. Each is annotated with its unit, its meaning and its range."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from ssc.arrays import Floats


class Doc(NamedTuple):
    """Describes one tunable, for validation and for the manual."""

    unit: str
    meaning: str
    least: float = 0.0
    most: float = 1e4


class Limits(NamedTuple):
    """Hard bounds on a trajectory."""

    speed: Annotated[float, Doc("m/s", "top speed, whatever the road allows", 0.5, 60)] = 25.0
    acceleration: Annotated[float, Doc("m/s2", "along the path", 0.5, 15)] = 3.2
    braking: Annotated[float, Doc("m/s2", "along the path", 0.5, 15)] = 3.2
    lateral_acceleration: Annotated[float, Doc("m/s2", "across the path", 0.5, 15)] = 4.2
    curvature: Annotated[float, Doc("1/m", "of the rear axle's path", 0.05, 1)] = 0.45
    heading: Annotated[float, Doc("rad", "angle between the car and the reference line", 0.1, 1.3)] = 0.8


EMERGENCY_LIMITS = Limits(
    acceleration=6.0, braking=9.0, lateral_acceleration=10.0, curvature=0.52, heading=1.2
)


class PlannerSettings(NamedTuple):
    """The planning cycle."""

    horizon: Annotated[float, Doc("s", "how far ahead every stage looks", 2, 20)] = 6.0
    step: Annotated[float, Doc("s", "time between seeds, and between predicted poses", 0.05, 0.3)] = 0.15
    solver: Annotated[Literal["daqp", "osqp"], Doc("", "daqp or osqp; the other is the second opinion")] = (
        "daqp"
    )
    futures: Annotated[
        Literal["predictor", "rollouts"],
        Doc("", "what the corridor avoids: predictor or rollouts (MPDM's own)"),
    ] = "predictor"
    position_reset: Annotated[float, Doc("m", "lateral error at which planning restarts from the car")] = 0.4
    speed_slack: Annotated[float, Doc("m/s", "most that a plan's first speed differs from the car's")] = 0.6

    @property
    def slices(self) -> int:
        """The number of time steps in the horizon."""
        return round(self.horizon / self.step)

    @property
    def times(self) -> Floats:
        """(slices + 1,) s, from 0."""
        return np.arange(self.slices + 1, dtype=np.float64) * self.step


class CorridorSettings(NamedTuple):
    """The corridor and the curve inside it."""

    sloped: Annotated[bool, Doc("", "bounds on s are linear in time; false gives the paper's cubes")] = True
    longest_cube: Annotated[float, Doc("s", "longest duration of a cube", 0.05, 3)] = 0.6
    side_margin: Annotated[float, Doc("m", "clearance kept beside an obstacle", 0.05, 2)] = 0.15
    end_margin: Annotated[float, Doc("m", "clearance kept before and behind an obstacle", 0.05, 5)] = 0.25
    change_fluctuation: Annotated[float, Doc("s", "how far a lane change may drift from its timing")] = 1.0
    speed_tracking: Annotated[float, Doc("rad/s", "how tightly speed follows the seeds", 0.1, 10)] = 3.0
    path_tracking: Annotated[float, Doc("rad/s", "how tightly the path follows the seeds", 0.1, 10)] = 3.0


class PredictionSettings(NamedTuple):
    """The futures of other road users."""

    likely: Annotated[float, Doc("", "probability from which a hypothesis is an obstacle", 0, 1)] = 0.3
    plausible: Annotated[float, Doc("", "probability from which it needs a way out; 1 for none", 0, 1)] = 0.1
    side_growth: Annotated[float, Doc("m/s", "growth of a walker's outline over the horizon")] = 0.15
    length_growth: Annotated[float, Doc("", "growth of a vehicle's outline per metre driven", 0, 1)] = 0.02
    door_zone: Annotated[float, Doc("m", "sought beside a standing car, whose door may open")] = 1.0
    cyclist_zone: Annotated[float, Doc("m", "kept beside a cyclist, beyond half a walker's berth")] = 0.35
    memory: Annotated[float, Doc("s", "how long an actor that vanishes nearby is kept")] = 0.15
    flat_height: Annotated[float, Doc("m", "props lower than this are driven over")] = 0.3


class BehaviorSettings(NamedTuple):
    """MPDM's policies and costs. Costs are in metres of progress."""

    acceleration: Annotated[float, Doc("m/s2", "of the rollouts, kept inside the limits", 0.3, 15)] = 2.1
    braking: Annotated[float, Doc("m/s2", "for stops that are seen in good time", 0.3, 15)] = 2.2
    firm_braking: Annotated[float, Doc("m/s2", "that a way out may need", 0.5, 15)] = 5.0
    lateral_acceleration: Annotated[float, Doc("m/s2", "in curves", 0.3, 15)] = 2.3
    headway: Annotated[float, Doc("s", "time gap to a leader", 0.1, 10)] = 0.9
    standstill_gap: Annotated[float, Doc("m", "to a stopped leader", 0.5, 30)] = 5.0
    blockage_gap: Annotated[float, Doc("m", "to a blockage, so as to steer out", 0.5, 30)] = 11.0
    passing_gap: Annotated[float, Doc("m", "sought beside an obstacle, beyond the corridor's margin")] = 0.5
    overhang: Annotated[float, Doc("m", "how far a nudge may leave the lane")] = 0.3
    time_gap: Annotated[float, Doc("s", "kept to crossing and merging traffic")] = 0.75
    unheeded: Annotated[float, Doc("s", "a car that we pull in front of is taken not to react for")] = 3.5
    patience: Annotated[float, Doc("s", "of waiting that takes urgency to two thirds", 1, 1e4)] = 14.0
    outrun: Annotated[float, Doc("m/s", "over the limit, to avoid a contact or when bold; 0 for never")] = 5.0
    change_duration: Annotated[float, Doc("s", "of a lane change", 1, 20)] = 3.5
    change_cost: Annotated[float, Doc("m", "of being out of the route's lane")] = 14.0
    switch_cost: Annotated[float, Doc("m", "of dropping the last cycle's behaviour")] = 5.0
    blockage_wait: Annotated[float, Doc("s", "after which a car that stands for no reason is passed")] = 9.0
    backing_wait: Annotated[float, Doc("s", "stuck, after which the car may back; 0 for never")] = 8.0
    boldness: Annotated[float, Doc("", "how far urgency may go from [limits] to [emergency]", 0, 1)] = 0.0
    trust: Annotated[float, Doc("", "how far urgency may count on crossing traffic to brake", 0, 1)] = 1.0
