"""The figures of one drive, as plain values. A figure that the drive does not give is None."""

from collections import Counter
from itertools import groupby
from typing import Any

import numpy as np

from harness.driving.ride import MOVING, Ride, SmoothedMotion, smoothed_motion
from harness.driving.ride_meter import RideMeter
from harness.log import Run, Tick
from harness.replay.findings import findings_of
from harness.replay.gaps import box_gaps, times_to_contact
from harness.replay.prediction import prediction_errors
from harness.replay.sizes import size_source
from harness.run.findings import NOT_SCORED
from harness.views.shapes import OTHER_LEVEL, corners, ego_box
from ssc.arrays import Floats

FORMAT_VERSION = 1
LONGEST_CONTACT_TIME = 10.0  # s


def analyse(run: Run) -> dict[str, Any]:
    """See docs/replay.md for the meaning of each figure. The run needs at least one tick."""
    forward, sideways, jerk, _ = smoothed(run)
    behaviors = [tick.behavior for tick in run.ticks if tick.behavior]
    record = run.record or {}
    return {
        "version": FORMAT_VERSION,
        "about": run.about,
        "complete": run.complete,
        "status": record.get("status"),
        "scores": None if record.get("status") == NOT_SCORED else record.get("scores"),
        "ticks": len(run.ticks),
        "seconds": float(run.times[-1] - run.times[0]),
        "metres": float(np.hypot(*np.diff(run.ego[:, :2], axis=0).T).sum()),
        "top_speed": float(run.ego[:, 4].max()),
        "events": [{"time": e.time, "kind": e.kind, "message": e.message} for e in run.events],
        **findings_of(run),
        **_closest(run),
        "ride": ride_of(run).plain(),
        "acceleration": {"least": float(forward.min()), "greatest": float(forward.max())},
        "lateral_acceleration": _spread(sideways),
        "jerk": _spread(jerk),
        "tracking_error": _spread(np.array([tick.lateral_error for tick in run.ticks])),
        "prediction_error": prediction_errors(run),
        "behavior_ticks": dict(Counter(behaviors).most_common()),
        "behavior_switches": max(len(list(groupby(behaviors))) - 1, 0),
        "fallbacks": [_fallback(run, *episode) for episode in episodes([t.fallback for t in run.ticks])],
        "relaxations": _relaxations(run),
        "stage_ms": _stage_times(run),
        "shadow": _shadow(run),
    }


def smoothed(run: Run) -> SmoothedMotion:
    """The ego's accelerations and jerk, from its speed and heading."""
    return smoothed_motion(run.times, run.ego[:, 4], run.ego[:, 3])


def ride_of(run: Run) -> Ride:
    """Over every tick of the log."""
    meter = RideMeter(run.semantic_map, run.route)
    for tick in run.ticks:
        meter.add(tick.scene)
    return meter.ride()


def episodes(names: list[str]) -> list[tuple[str, int, int]]:
    """The stretches of one name other than "": the name, and the first and last index."""
    stretches = ((name, list(group)) for name, group in groupby(range(len(names)), key=names.__getitem__))
    return [(name, indices[0], indices[-1]) for name, indices in stretches if name]


def relaxation_kind(name: str) -> str:
    """A relaxation's name without an actor's id."""
    return "actor" if name.startswith("actor ") else name


def _spread(values: Floats) -> dict[str, float] | None:
    sizes = np.abs(values[np.isfinite(values)])
    return {"rms": float(np.sqrt(np.mean(sizes**2))), "greatest": float(sizes.max())} if len(sizes) else None


def _closest(run: Run) -> dict[str, Any]:
    ticks, (ids, _, poses, velocities, extents) = run.sightings
    own, own_extents = ego_box(run.ego, run.body)
    speeds = run.ego[ticks, 4]
    closing = velocities - speeds[:, None] * np.c_[np.cos(own[ticks, 3]), np.sin(own[ticks, 3])]
    offsets = poses[:, :2] - own[ticks, :2]
    level = np.abs(poses[:, 2] - own[ticks, 2]) < OTHER_LEVEL
    # Circles around the boxes rule out most pairs cheaply.
    apart, radii = np.hypot(*offsets.T), np.hypot(*extents[:, :2].T) + np.hypot(*own_extents[0])
    nearest_at = -(offsets * closing).sum(axis=1) / np.maximum((closing**2).sum(axis=1), 1e-9)
    passing = np.hypot(*(offsets + closing * nearest_at.clip(0, LONGEST_CONTACT_TIME)[:, None]).T)
    near = np.flatnonzero(level & (apart - radii <= apart[level].min(initial=np.inf)))
    # Others that come at a standing ego do not count for the time to collision.
    aimed = np.flatnonzero(level & (passing < radii) & (np.abs(speeds) > MOVING))

    def boxes(rows: Any) -> tuple[Floats, Floats]:
        return corners(own[ticks[rows]], own_extents[ticks[rows]]), corners(poses[rows], extents[rows])

    def least(values: Floats, rows: Any, limit: float) -> dict[str, Any] | None:
        if not (values < limit).any():
            return None
        row = rows[np.nanargmin(values)]
        return {
            "value": float(np.nanmin(values)),
            "time": float(run.times[ticks[row]]),
            "actor": int(ids[row]),
            "size": size_source(run.about, run.about.get("ego", -1), int(ids[row])),
        }

    contact = times_to_contact(*boxes(aimed), closing[aimed])
    return {
        "least_gap": least(box_gaps(*boxes(near)), near, np.inf),
        "least_time_to_collision": least(contact, aimed, LONGEST_CONTACT_TIME),
    }


def _fallback(run: Run, kind: str, first: int, last: int) -> dict[str, Any]:
    """The cause is the one that most of the episode's ticks give."""
    causes = Counter(filter(None, map(_cause, run.ticks[first : last + 1])))
    unstated = {"backing": "it is stuck, or in somebody's way", "full-stop": "a contact was felt"}
    cause = causes.most_common(1)[0][0] if causes else unstated.get(kind, "the ordinary bounds would not do")
    return {"time": float(run.times[first]), "ticks": last - first + 1, "kind": kind, "cause": cause}


def _cause(tick: Tick) -> str:
    """Why the cheapest rejected behaviour fell, or else what the plan gives up."""
    given_up = f"it gives up {', '.join(tick.relaxations)}" if tick.relaxations else ""
    return next((f"{o.behavior}: {o.rejection}" for o in tick.options if o.rejection), given_up)


def _relaxations(run: Run) -> dict[str, Any] | None:
    """The ticks that gave anything up, and those that gave up each kind of thing."""
    declared = [tick.relaxations for tick in run.ticks if tick.relaxations is not None]
    if not declared:
        return None
    kinds = Counter(kind for names in declared for kind in dict.fromkeys(map(relaxation_kind, names)))
    return {"ticks": sum(map(bool, declared)), "kinds": dict(kinds.most_common())}


def _stage_times(run: Run) -> dict[str, dict[str, float]]:
    timed = [tick.stage_ms for tick in run.ticks if tick.stage_ms]
    stages = dict.fromkeys(stage for times in timed for stage in times)
    return {
        stage: dict(zip(("median", "p99", "greatest"), figures.tolist(), strict=True))
        for stage in stages
        for figures in [np.percentile([times.get(stage, 0.0) for times in timed], (50, 99, 100))]
    }


def _shadow(run: Run) -> dict[str, float] | None:
    """How our commands compare with those that moved the car."""
    pairs = np.array([(tick.command, tick.applied) for tick in run.ticks if tick.command and tick.applied])
    if not len(pairs):
        return None
    ours, theirs = pairs[:, 0], pairs[:, 1]
    return {
        "steer_difference": float(np.abs(ours[:, 1] - theirs[:, 1]).mean()),
        "same_pedal": float(((ours[:, 2] > ours[:, 0]) == (theirs[:, 2] > theirs[:, 0])).mean()),
    }
