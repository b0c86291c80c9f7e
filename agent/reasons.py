"""Restates a plan as the reasons that go with a decision."""

import numpy as np

from agent.decision import Candidate, Forecast
from ssc.arrays import Bools, Floats, Ints
from ssc.corridor.edges import WIDEST
from ssc.corridor.occupancy import ROW, S_FROM, SLICE
from ssc.frenet import station
from ssc.jit import kernel
from ssc.planner import Option
from ssc.prediction.predictor import Prediction
from ssc.scene import Scene


def candidate(option: Option, chosen: Option, times: Floats) -> Candidate:
    """One behaviour, with the trajectory that emergency bounds gave it if it is the chosen one."""
    behavior, seeds = option.behavior, option.request.seeds
    outcome = chosen.outcome if option.request is chosen.request else option.outcome
    return Candidate(
        behavior.name, behavior.cost, option.outcome.rejection, behavior.bound_by,
        _seed_points(times, seeds.s, seeds.track), outcome.cubes, outcome.trajectory, behavior.costs,
    )  # fmt: skip


def forecast(scene: Scene, prediction: Prediction, ids: Ints, step: float) -> Forecast:
    """The futures, whose actors have the given `ids` (h,), by their rows in the scene."""
    if prediction.actors is scene.actors:
        return Forecast(prediction.rows, prediction.probabilities, prediction.futures.poses[:, :, :3], step)
    present = np.isin(ids, scene.actors.ids)  # an actor that is only remembered has no row in the scene
    rows = np.searchsorted(scene.actors.ids, ids[present])
    return Forecast(rows, prediction.probabilities[present], prediction.futures.poses[present, :, :3], step)


@kernel
def _seed_points(times: Floats, s: Floats, track: Floats) -> Floats:
    points = np.empty((len(times), 3))
    for k in range(len(times)):
        points[k, 0], points[k, 1], points[k, 2] = times[k], s[k], track[station(s[k] - s[0], len(track)), 0]
    return points


@kernel
def obstacles(boxes: Floats, walls: Floats, ids: Ints, likely: Bools, step: float, horizon: float) -> Floats:
    """The boxes of the likely futures, and the rules' walls, as `Decision.obstacles`."""
    out, count = np.empty((len(boxes) + len(walls), 7)), 0
    for box in boxes:
        if likely[int(box[ROW])]:
            out[count, 0], out[count, 1], out[count, 6] = (
                box[SLICE] * step,
                (box[SLICE] + 1) * step,
                ids[int(box[ROW])],
            )
            for column in range(4):
                out[count, 2 + column] = box[S_FROM + column]
            count += 1
    for wall in walls:
        out[count, 0], out[count, 1], out[count, 2], out[count, 3] = (
            wall[0],
            min(wall[1], horizon),
            wall[2],
            wall[3],
        )
        out[count, 4], out[count, 5], out[count, 6] = max(wall[4], -WIDEST), min(wall[5], WIDEST), -1
        count += 1
    return out[:count]
