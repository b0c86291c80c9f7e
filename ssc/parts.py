"""Checks what a user's own parts hand to the kernels, which check no bounds and no types."""

import numpy as np

from ssc.arrays import plain
from ssc.behavior import Behavior
from ssc.corridor.occupancy import Futures
from ssc.errors import InputError
from ssc.frenet import STEP
from ssc.prediction.predictor import Prediction
from ssc.scene import Actors
from ssc.state import Seeds

_BEYOND = 13.0  # m of track past the last seed that the corridor and the path's QP read


def shaped(name: str, values: np.ndarray, shape: tuple[int, ...], kind: type = np.float64) -> np.ndarray:
    """`values` as a C-ordered array, if they have that shape."""
    array = plain(values, kind)
    if array.shape != shape:
        raise InputError(f"{name}: must have the shape {shape}, not {array.shape}")
    return array


def checked_prediction(prediction: Prediction, slices: int) -> Prediction:
    """The prediction in plain arrays."""
    actors, count, futures = prediction.actors, len(prediction.actors.ids), len(prediction.rows)
    rows = shaped("prediction.rows", prediction.rows, (futures,), np.int64)
    if futures and not 0 <= rows.min() <= rows.max() < count:
        raise InputError(f"prediction.rows: must be rows of its {count} actors")
    return prediction._replace(
        actors=Actors(
            shaped("prediction.actors.ids", actors.ids, (count,), np.int64),
            shaped("prediction.actors.kinds", actors.kinds, (count,), np.int64),
            shaped("prediction.actors.poses", actors.poses, (count, 4)),
            shaped("prediction.actors.velocities", actors.velocities, (count, 2)),
            shaped("prediction.actors.extents", actors.extents, (count, 3)),
        ),
        rows=rows,
        probabilities=shaped("prediction.probabilities", prediction.probabilities, (futures,)),
        likely=shaped("prediction.likely", prediction.likely, (futures,), np.bool_),
        futures=Futures(
            shaped("prediction.futures.poses", prediction.futures.poses, (futures, slices + 1, 4)),
            shaped("prediction.futures.sizes", prediction.futures.sizes, (futures, 4)),
        ),
    )


def checked_behavior(behavior: Behavior, slices: int, futures: int) -> Behavior:
    """The behaviour in plain arrays."""
    name, (s, speeds, track), until = behavior.name, behavior.seeds, behavior.until
    seeds = Seeds(
        shaped(f"{name}: seeds.s", s, (slices + 1,)),
        shaped(f"{name}: seeds.speeds", speeds, (slices + 1,)),
        shaped(f"{name}: seeds.track", track, (len(track), 3)),
    )
    if not all(np.isfinite(part).all() for part in seeds) or (np.diff(seeds.s) < 0).any():
        raise InputError(f"{name}: seeds must be finite, and their s must not fall")
    if len(track) * STEP < seeds.s[-1] - seeds.s[0] + _BEYOND:
        raise InputError(f"{name}: seeds.track must reach {_BEYOND:g} m past the last seed")
    until = None if until is None else shaped(f"{name}: until", until, (futures,), np.int64)
    return behavior._replace(seeds=seeds, until=until)
