"""What every rollout of one cycle shares."""

import math
from typing import NamedTuple

from ssc.arrays import Floats
from ssc.road import Road
from ssc.scene import Body
from ssc.settings import BehaviorSettings, Limits
from ssc.state import Start

RIGHT, HOME, LEFT, BORROW = -1, 0, 1, 2  # the lateral policies; the first three name the lane aimed for


class Goals(NamedTuple):
    """What the route and the rules ask of this cycle. Positions are the rear axle's s."""

    stop_at: float  # the next stop that every policy makes; infinite if there is none
    home_by: float  # the ego must be in the route's lane by here, for a lane change that the route makes
    leave_by: float  # the route's lane must be left by here, for the route's next lane change
    red_at: float  # the next light that is not green
    goal: float  # the end of the route, if it is on this leg


class Memory(NamedTuple):
    """What the last cycle chose."""

    policy: int = HOME
    yielding: bool = False
    waited: float = 0.0  # s spent standing for other traffic
    hurrying: float = 0.0  # s for which the car may still use more than the comfortable limits
    cornered: float = 0.0  # s for which the edges give way, since the car has come to stand before one
    fleeing: float = 0.0  # s for which the speed limit gives way, to get out of the way of traffic
    squeezed: float = 0.0  # s for which room beside obstacles gives way, since a head-on meeting threatens


class Stream(NamedTuple):
    """Racing traffic that joins the route just ahead."""

    joins_at: float = math.inf  # the s at which the ego gets in its way
    source: float = -math.inf  # where its vehicles come into sight, as an s along their own way
    pace: float = 0.0  # m/s


class Situation(NamedTuple):
    """The inputs of the rollouts."""

    road: Road
    paved: Floats  # (n, 2) bounds on l
    speed_caps: Floats  # (n,)
    boxes: Floats  # (b, 7)
    facts: Floats  # (h, 8) from `survey`
    start: Start
    goals: Goals
    memory: Memory
    body: Body
    settings: BehaviorSettings
    limits: Limits
    emergency: Limits
    slices: int
    step: float
    stream: Stream = Stream()
