"""A straight road on which the car follows its plans exactly, so that no server is needed."""

from dataclasses import replace

import numpy as np
import pytest

from agent.config import Config
from agent.driver import Driver, warm_up
from agent.practice import straight_road
from ssc.scene import Actors, Body, Ego, Kind, Scene

DT = 0.05
SIZES = {Kind.WALKER: (0.25, 0.25, 0.9), Kind.PROP: (0.4, 0.4, 0.5)}


def actors_of(rows):
    """Actors from rows of kind, x, y, vx and vy; the row's number is the id."""
    if not rows:
        return Actors.none()
    kinds, x, y, vx, vy = np.array(rows, dtype=float).T
    extents = np.array([SIZES.get(row[0], (2.3, 0.95, 0.8)) for row in rows])
    poses = np.c_[x, y, np.zeros(len(x)), np.arctan2(vy, vx)]
    return Actors(np.arange(len(x)), kinds.astype(np.int64), poses, np.c_[vx, vy], extents)


@pytest.fixture
def scene_of():
    """scene_of(time, rows) has the ego at rest at the origin."""
    return lambda time, rows, lights=(): Scene(
        time, Ego(0.0, 0.0, 0.0, 0.0, 0.0), actors_of(rows), np.array(lights, np.int64).reshape(-1, 2)
    )


@pytest.fixture
def drive():
    """drive(seconds, ...) is a list of scenes and their decisions. `others` and `lights` take the time."""
    warm_up()

    def run(
        seconds,
        others=lambda t: [],
        lights=lambda t: [],
        stops=(),
        lanes=1,
        speed=10.0,
        config=None,
        verge=0.0,
    ):
        semantic_map, route = straight_road(300, lanes, 10.0)
        semantic_map.lanes[0].verges[:, 0] = verge
        driver = Driver(config or Config(), replace(semantic_map, stop_lines=stops), route, Body())
        ego, steps = Ego(10.0, route.points[0, 1], 0.0, 0.0, speed), []
        for time in np.arange(0.0, seconds, DT).tolist():
            scene = Scene(time, ego, actors_of(others(time)), np.array(lights(time), np.int64).reshape(-1, 2))
            steps.append((scene, driver.step(scene)))
            x, y, yaw, curvature, speed, acceleration, _, _ = steps[-1][1].trajectory.sample([DT])[0]
            ego = Ego(x, y, 0.0, yaw, speed, acceleration, curvature * speed)
        return steps

    return run
