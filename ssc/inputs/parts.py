"""Checks what a user's own parts hand to the kernels, which check no bounds."""

import numpy as np

from ssc.behavior import Behavior
from ssc.errors import InputError
from ssc.frenet import STEP
from ssc.inputs.arguments import checked_actors, indices, numbers, shaped
from ssc.prediction.futures import Futures
from ssc.prediction.predictor import Prediction
from ssc.qp.trajectory import Trajectory
from ssc.state import Seeds

_BEYOND = 13.0  # m of track past the last seed that the corridor and the path's QP read


def checked_prediction(prediction: Prediction, slices: int) -> Prediction:
    """The prediction in plain arrays."""
    actors = checked_actors("prediction.actors", prediction.actors)
    rows = indices("prediction.rows", prediction.rows, len(actors.ids), None)
    return prediction._replace(
        actors=actors,
        rows=rows,
        probabilities=numbers("prediction.probabilities", prediction.probabilities, len(rows)),
        likely=numbers("prediction.likely", prediction.likely, len(rows), kind=np.bool_),
        futures=Futures(
            numbers("prediction.futures.poses", prediction.futures.poses, len(rows), slices + 1, 4),
            numbers("prediction.futures.sizes", prediction.futures.sizes, len(rows), 4),
        ),
    )


def checked_behavior(behavior: Behavior, slices: int, futures: int) -> Behavior:
    """The behaviour in plain arrays."""
    name, (s, speeds, track), until = behavior.name, behavior.seeds, behavior.until
    seeds = Seeds(
        numbers(f"{name}: seeds.s", s, slices + 1),
        numbers(f"{name}: seeds.speeds", speeds, slices + 1),
        numbers(f"{name}: seeds.track", track, None, 3),
    )
    if (np.diff(seeds.s) < 0).any():
        raise InputError(f"{name}: seeds.s must not fall")
    if len(track) * STEP < seeds.s[-1] - seeds.s[0] + _BEYOND:
        raise InputError(f"{name}: seeds.track must reach {_BEYOND:g} m past the last seed")
    until = None if until is None else numbers(f"{name}: until", until, futures, kind=np.int64)
    return behavior._replace(seeds=seeds, until=until)


def checked_trajectory(trajectory: Trajectory) -> Trajectory:
    """The trajectory in plain arrays."""
    points = shaped("trajectory.points", trajectory.points, None, 6)
    times = shaped("trajectory.times", trajectory.times, len(points) + 1)
    return Trajectory(shaped("trajectory.path", trajectory.path, None, 7), times, points)
