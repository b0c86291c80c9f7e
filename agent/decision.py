"""What one step of the driver returns: a command, and the reasons for it."""

from collections.abc import Mapping
from typing import NamedTuple

from ssc.arrays import Floats, Ints
from ssc.qp.trajectory import Trajectory


class Command(NamedTuple):
    """Pedals in [0, 1] and steering in [-1, 1], positive to the left (the opposite of CARLA's)."""

    throttle: float = 0.0  # 1 is full
    steer: float = 0.0  # 1 is full lock to the left
    brake: float = 0.0  # 1 is full
    gear: int = 0  # the forward gear to hold; 0 leaves the choice to the gearbox, and -1 is reverse


class Forecast(NamedTuple):
    """The predicted futures: h hypotheses, at least one for each actor, at k times `step` s apart from 0."""

    actors: Ints  # (h,) rows of the scene's actors
    probabilities: Floats  # (h,)
    poses: Floats  # (h, k, 3): x, y, yaw of the box's centre
    step: float  # s


class Candidate(NamedTuple):
    """One behaviour, and what became of it."""

    behavior: str  # such as "keep/go", "left/yield" or "borrow/go"
    cost: float  # in m of progress; lower is better
    rejection: str  # why it has no trajectory; empty if it has one
    bound_by: str  # what holds it back, such as "actor 12" or "red light"; empty on a free road
    seeds: Floats  # (k, 3): t, s, l
    # (c, 11) a row per cube: t from, t to; least s at those two times; greatest s at those two times;
    # least and greatest l of the car's rear half, then of its front half; speed limit
    cubes: Floats
    trajectory: Trajectory | None  # None if it was rejected, or not planned
    costs: Mapping[str, float] = {}  # the named terms of `cost`


class Decision(NamedTuple):
    """One step's outcome. s and l refer to the reference line of the leg being driven."""

    command: Command  # what the car is to do in this tick
    behavior: str  # the chosen candidate's name
    fallback: str  # "", "next-behavior", "emergency-bounds", "last-trajectory", "full-stop" or "backing"
    trajectory: Trajectory  # the one being tracked
    candidates: tuple[Candidate, ...]  # cheapest first
    forecast: Forecast  # the futures that it was planned against
    # (b, 7) what the corridors avoid: t from, t to, s from, s to, l from, l to, actor id (-1 for a rule)
    obstacles: Floats
    lateral_error: float  # m from the rear axle to the path that it tracks, positive to the left
    stage_ms: dict[str, float]  # wall time by stage: measured, and never used to decide
    # What the trajectory gives up: "actor 12", "red light", "stop sign", "road edge", "speed limit",
    # "acceleration", "braking", "lateral acceleration" or "curvature"
    relaxations: tuple[str, ...] = ()
    tug: float = 0.0  # the part of `command.steer` that is the configured disturbance
