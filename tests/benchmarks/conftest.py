"""Small recordings on a straight road along x, whose lanes are 3.5 m wide with the first at y = 0."""

import numpy as np
import pytest

from agent.practice import straight_road
from benchmarks.real_drivers.lanelets import with_run_outs
from benchmarks.real_drivers.recording import Recording, Track
from ssc.scene import Kind
from ssc.semantic_map import SemanticMap


@pytest.fixture
def track():
    """track(id, x, y, speed, ...) is a car at constant velocity; `drift` is its speed to the left."""

    def make(id, x, y, speed, start=0.0, end=6.0, drift=0.0, length=4.5, kind=Kind.VEHICLE):
        yaw, gone = np.arctan2(drift, speed), end - start
        rows = [(start + t, x + speed * t, y + drift * t, yaw, np.hypot(speed, drift)) for t in (0.0, gone)]
        return Track.from_samples(id, kind, length, 1.8, np.array(rows))

    return make


@pytest.fixture
def recording():
    """recording(*tracks) has them on 100 m of road with a limit of 10 m/s."""

    def make(*tracks, lanes=2, limit=10.0):
        road = SemanticMap("road", tuple(with_run_outs(list(straight_road(100, lanes, limit)[0].lanes))))
        lights = np.zeros((max(each.last for each in tracks) + 1, 0, 2), np.int64)
        return Recording("road", "made up", road, tracks, lights)

    return make
