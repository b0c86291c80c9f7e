"""Scores a log's forecasts against what then happened."""

from typing import Any

import numpy as np

from harness.log import Plan, Run
from ssc.arrays import Floats

HORIZONS = (1.0, 2.0, 4.0)  # s
PERIOD = 0.5  # s between the forecasts that are scored
STILL = 0.5  # m within which an actor stayed, and was expected to: that says nothing about the forecast


def prediction_errors(run: Run) -> list[dict[str, Any]]:
    """For each horizon: the mean error in metres of the likeliest future, and of constant velocity."""
    errors: dict[float, list[Floats]] = {horizon: [np.zeros((0, 2))] for horizon in HORIZONS}
    due = -np.inf
    for index, unpack in run.plans.items():
        if run.times[index] >= due and len(run.ticks[index].scene.actors.ids):
            due, plan = run.times[index] + PERIOD - 1e-3, unpack()
            for horizon in HORIZONS:
                errors[horizon].append(_errors(run, plan, horizon))
    tables = {horizon: np.concatenate(rows) for horizon, rows in errors.items()}
    return [
        {"horizon": horizon, "samples": len(table), "forecast": ours, "constant_velocity": plain}
        for horizon, table in tables.items()
        if len(table)
        for ours, plain in [table.mean(axis=0).tolist()]
    ]


def _errors(run: Run, plan: Plan, horizon: float) -> Floats:
    """(n, 2) for the actors that are still in sight then."""
    now = run.ticks[plan.tick].scene
    later = int(np.searchsorted(run.times, now.time + horizon - 1e-3))
    if later == len(run.ticks) or len(plan.forecast_times) < 2 or horizon > plan.forecast_times[-1] + 1e-3:
        return np.zeros((0, 2))
    then = run.ticks[later].scene
    ahead = then.time - now.time
    order = np.argsort(-plan.forecast_probabilities, kind="stable")
    ids = now.actors.ids[plan.forecast_rows[order]]
    _, likeliest, found = np.intersect1d(ids, then.actors.ids, return_indices=True)  # first occurrences
    rows, points = plan.forecast_rows[order[likeliest]], plan.forecast_points[order[likeliest]]
    place = float(np.interp(ahead, plan.forecast_times, np.arange(len(plan.forecast_times))))
    step = min(int(place), len(plan.forecast_times) - 2)
    forecast = points[:, step] + (place - step) * (points[:, step + 1] - points[:, step])
    start, actual = now.actors.poses[rows, :2], then.actors.poses[found, :2]
    guesses = np.stack((forecast, start + ahead * now.actors.velocities[rows], actual), axis=1)
    moved = np.linalg.norm(guesses - start[:, None], axis=2).max(axis=1) > STILL
    return np.linalg.norm(guesses[moved, :2] - actual[moved, None], axis=2)
