"""Traffic that races through a junction, far over the limit, and so has to be outrun by whoever joins it."""

import math

import numpy as np

from ssc.arrays import Bools
from ssc.frenet import STEP, station
from ssc.mpdm.situation import Situation, Stream
from ssc.mpdm.survey import FORWARD, LIKELY, PACE
from ssc.mpdm.traffic import FAST
from ssc.occupancy import ALONG, L_FROM, L_TO, ROW, S_FROM, SLICE
from ssc.prediction.predictor import Prediction
from ssc.prediction.sources import Sources

_NEAR = 20.0  # m ahead within which such a stream is prepared for
_TURNING = 9.0  # m/s: a faster car is not about to turn
_KEPT_FOR = 4.0  # s without a vehicle on its way, after which a stream is over
_MERGED = 8.0  # m after the first conflict, where the route and the stream are one


def racing_pace(situation: Situation) -> float:
    """The speed above which traffic races here."""
    outrun, limits = situation.settings.outrun, situation.road.speed_limits
    return max(FAST, limits.item(station(situation.start.s, len(limits))) + outrun) if outrun else math.inf


class StreamWatch:
    """Looks out for racing traffic from another road that joins the route just ahead."""

    def __init__(self) -> None:
        self._sources = Sources()
        self._clock = 0.0  # s
        self._joins_at, self._seen_at = math.inf, -math.inf

    def update(self, situation: Situation, prediction: Prediction, dt: float) -> Stream:
        """The stream in a cycle that comes `dt` seconds after the last one."""
        self._clock += dt
        paces, line = situation.facts[:, PACE], situation.road.line
        if situation.start.speed < _TURNING and paces.max(initial=0.0) > FAST:
            racers = paces > racing_pace(situation)
            self._sources.update(prediction.actors, prediction.rows[racers].tolist(), self._clock)
            if (joins_at := _joining_at(situation, racers)) < math.inf:
                self._joins_at, self._seen_at = joins_at, self._clock
        if (
            self._clock - self._seen_at > _KEPT_FOR
            or not -_MERGED < self._joins_at - situation.start.s < _NEAR
        ):
            return Stream()
        merged = station(self._joins_at + _MERGED, len(line))
        distance, pace = self._sources.nearest(line.item(merged, 0), line.item(merged, 1))
        return Stream(self._joins_at, merged * STEP - distance, pace)


def _joining_at(situation: Situation, racers: Bools) -> float:
    """The s at which those futures that are `racers` come onto the route in a junction, and stay; or inf."""
    facts, boxes, junctions = situation.facts, situation.boxes, situation.road.junctions
    racers = racers & (facts[:, LIKELY] > 0) & (facts[:, FORWARD] < 0.9 * facts[:, PACE])
    met = boxes[racers[boxes[:, ROW].astype(int)] & (boxes[:, L_FROM] < 0) & (boxes[:, L_TO] > 0)]
    met = met[~np.isin(met[:, ROW], met[met[:, SLICE] == 0, ROW])]  # those that have yet to arrive
    if not len(met) or met[:, ALONG].max() < FAST:
        return math.inf
    first = float(met[:, S_FROM].min())
    return first if junctions[station(first + situation.body.front, len(junctions))] else math.inf
