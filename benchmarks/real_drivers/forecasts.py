"""Scores the driver's forecasts against what the recorded vehicles then did."""

import numpy as np

from agent.decision import Forecast
from benchmarks.real_drivers.recording import Replay, tick_at
from harness.replay.prediction import STILL
from ssc.arrays import Floats
from ssc.scene import Actors

HORIZONS = (1.0, 2.0, 3.0)  # s


def forecast_errors(forecast: Forecast, actors: Actors, replay: Replay, tick: int, horizon: float) -> Floats:
    """(n, 3): the metres by which the likeliest future, the best one and constant velocity miss.

    There is a row for each actor that is still recorded then, unless it stood and was expected to.
    """
    step, share = divmod(horizon / forecast.step, 1.0)
    if step + 1 >= forecast.poses.shape[1]:
        return np.zeros((0, 3))
    before, after = forecast.poses[:, int(step), :2], forecast.poses[:, int(step) + 1, :2]
    futures = before + share * (after - before)
    actual, start = replay.places(tick + tick_at(horizon), actors.ids), actors.poses[:, :2]
    steady = start + horizon * actors.velocities

    order = np.argsort(-forecast.probabilities, kind="stable")
    rows, firsts = np.unique(forecast.actors[order], return_index=True)
    likeliest = futures[order[firsts]]
    best = np.full(len(start), np.inf)
    np.fmin.at(best, forecast.actors, _apart(futures, actual[forecast.actors]))

    actual, start, steady = actual[rows], start[rows], steady[rows]
    errors = np.c_[_apart(likeliest, actual), best[rows], _apart(steady, actual)]
    moved = np.max([_apart(place, start) for place in (likeliest, steady, actual)], axis=0) > STILL
    return errors[moved & np.isfinite(actual[:, 0])]


def _apart(points: Floats, others: Floats) -> Floats:
    return np.linalg.norm(points - others, axis=1)
