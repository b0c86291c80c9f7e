"""What `Planner.memory` and `Planner.stream` tell of the last cycle."""

import math
from typing import NamedTuple

from ssc.arrays import Floats
from ssc.behavior import Behavior
from ssc.corridor.occupancy import L_FROM, L_TO, ROW, S_FROM
from ssc.mpdm.tuning import TUNING
from ssc.prediction.predictor import Prediction


class Memory(NamedTuple):
    """What the last cycle chose. A concession is chosen anew in each cycle, so it lasts that long, or 0 s."""

    policy: int = 0  # as in `Option`
    yielding: bool = False
    waited: float = 0.0  # s spent standing for other traffic
    hurrying: float = 0.0  # s for which the car uses more than the comfortable limits
    cornered: float = 0.0  # s for which the edges give way
    fleeing: float = 0.0  # s for which the speed limit gives way
    squeezed: float = 0.0  # s for which the margins beside obstacles give way


class Stream(NamedTuple):
    """Racing traffic that the car gives way to."""

    joins_at: float = math.inf  # the s at which the ego gets in its way
    source: float = -math.inf  # unknown: the predictor stands for unseen vehicles by phantoms
    pace: float = 0.0  # m/s


def memory_of(driven: Behavior, policy: int, waited: float, dt: float) -> Memory:
    """After a cycle of `dt` seconds."""
    concessions = driven.strained, driven.leeway, driven.over_limit, driven.in_margins
    return Memory(policy, driven.yields, waited, *(dt if made else 0.0 for made in concessions))


def stream_of(driven: Behavior, prediction: Prediction, boxes: Floats) -> Stream:
    """What the behaviour yields to, if that is too fast to give way itself and comes onto the line."""
    if not (driven.yields and 0 <= driven.cause < len(prediction.rows)):
        return Stream()
    pace = math.hypot(*prediction.actors.velocities[prediction.rows[driven.cause]])
    if pace < TUNING.no_stop:
        return Stream()
    on_line = boxes[(boxes[:, ROW] == driven.cause) & (boxes[:, L_FROM] < 0) & (boxes[:, L_TO] > 0)]
    return Stream(float(on_line[:, S_FROM].min()), pace=pace) if len(on_line) else Stream()
