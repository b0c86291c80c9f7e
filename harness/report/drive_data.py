"""A log as the player wants it. Numbers go in compressed bundles of tables, which `assets/data.js` opens."""

import base64
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from agent.decision import Command
from harness.log import Plan, Run
from harness.log.codec import MOTION_UNITS, OBSTACLE_UNITS, pack_tables
from harness.replay.analysis import analyse, smoothed
from harness.replay.summary import figures
from harness.run.findings import unjudged
from harness.views.shapes import OTHER_LEVEL, lane_ring, markings, stop_bar
from ssc.arrays import Floats
from ssc.scene import Light
from ssc.semantic_map import SemanticMap, StopKind

PLANS_A_BUNDLE = 40  # the player opens only the bundle that it needs, so a long route opens as fast as any
Tables = dict[str, tuple[Sequence[Any], Sequence[float] | Floats]]  # name: its parts, and each column's unit
XY = (0.02, 0.02)


def drive_data(run: Run) -> dict[str, Any]:
    """Plain values for one drive of at least one tick."""
    words: dict[str, int] = {"": 0}

    def word(text: str) -> int:
        return words.setdefault(text, len(words))

    analysis, planned = analyse(run), sorted(run.plans)
    tables = {
        **_map_tables(run.semantic_map),
        **_tick_tables(run, word),
        "route": ([run.route.points[:, :2]], XY),
    }
    groups = [planned[start : start + PLANS_A_BUNDLE] for start in range(0, len(planned), PLANS_A_BUNDLE)]
    return {
        "body": run.body._asdict(),
        "complete": run.complete,
        "figures": figures(analysis),
        "events": analysis["events"],
        "incidents": [{"time": event.time, "message": event.message} for event in run.incidents],
        "unjudged": unjudged(run.record) if run.record else ["infractions and contacts"],
        "fallbacks": analysis["fallbacks"],
        "words": list(words),
        "base": _bundle(tables),
        "planned": planned,
        "plansABundle": PLANS_A_BUNDLE,
        "plans": [_bundle(_plan_tables(run, [run.plans[index]() for index in group])) for group in groups],
    }


def _bundle(tables: Tables) -> dict[str, Any]:
    layout, chunks = [], []
    for name, (parts, units) in tables.items():
        counts, data = pack_tables([np.asarray(part, dtype=float) for part in parts], units)
        layout.append({"name": name, "counts": counts, "units": list(map(float, units))})
        chunks.append(data)
    return {"layout": layout, "data": base64.b64encode(zlib.compress(b"".join(chunks), 3)).decode()}


def _map_tables(semantic_map: SemanticMap) -> Tables:
    lines = [line for index in range(len(semantic_map.lanes)) for line in markings(semantic_map, index)]
    stops = [
        (*stop_bar(semantic_map, stop)[:, :2].ravel(), stop.kind == StopKind.SIGN)
        for stop in semantic_map.stop_lines
    ]
    return {
        "verges": ([lane_ring(lane, with_verges=True)[:, :2] for lane in semantic_map.lanes], XY),
        "lanes": ([lane_ring(lane)[:, :2] for lane in semantic_map.lanes], XY),
        "markings": ([line.points[:, :2] for line in lines], XY),
        "markingStyles": ([[(line.dashed, line.divides) for line in lines]], (1, 1)),
        "stops": ([stops], (*XY, *XY, 1)),
    }


def _tick_tables(run: Run, word: Callable[[str], int]) -> Tables:
    decided = np.array(
        [
            (t.lateral_error, *(t.applied or t.command or Command())[:3], word(t.behavior), word(t.fallback))
            for t in run.ticks
        ]
    )
    relaxed = [word(", ".join(tick.relaxations or ())) for tick in run.ticks]
    ticks = np.c_[run.times, run.ego[:, [0, 1, 3, 4]], smoothed(run).along, np.nan_to_num(decided), relaxed]
    options = [
        (index, word(option.behavior), option.cost, word(option.rejection), word(option.bound_by))
        for index, tick in enumerate(run.ticks)
        for option in tick.options
    ]
    costs = [
        (row, word(term), value)
        for row, option in enumerate(option for tick in run.ticks for option in tick.options)
        for term, value in option.costs.items()
    ]
    at, (ids, kinds, poses, _, extents) = run.sightings
    elsewhere = np.abs(poses[:, 2] - run.ego[at, 2]) > OTHER_LEVEL
    actors = np.c_[at, ids, kinds, poses[:, [0, 1, 3]], extents[:, :2], elsewhere]
    return {
        "ticks": ([ticks], (0.001, 0.005, 0.005, 0.0005, 0.01, 0.01, 0.001, 0.01, 0.01, 0.01, 1, 1, 1)),
        "options": ([options], (1, 1, 0.01, 1, 1)),
        "costs": ([costs], (1, 1, 1)),
        # Track by track, so that one row differs little from the last.
        "actors": ([actors[np.argsort(ids, kind="stable")]], (1, 1, 1, *XY, 0.005, *XY, 1)),
        "lightChanges": ([_light_changes(run)], (1, 1, 1)),
    }


def _light_changes(run: Run) -> list[tuple[int, int, int]]:
    """Tick, stop line and its new state; out of sight counts as off."""
    lines: dict[int, list[int]] = {}
    for row, stop in enumerate(run.semantic_map.stop_lines):
        lines.setdefault(stop.signal, []).append(row)
    changes: list[tuple[int, int, int]] = []
    before: dict[int, int] = {}
    for index, tick in enumerate(run.ticks):
        now = dict(tick.scene.lights.tolist())
        for signal in {signal for signal, _ in now.items() ^ before.items()}:
            changes += [(index, row, now.get(signal, Light.OFF)) for row in lines.get(signal, ())]
        before = now
    return changes


def _plan_tables(run: Run, plans: list[Plan]) -> Tables:
    """The first tables have a part for each plan; the others one for each of their options."""
    outlines = [outline for plan in plans for outline in plan.outlines]
    kinds = [run.ticks[plan.tick].scene.actors.kinds[plan.forecast_rows] for plan in plans]
    chances = [np.c_[kind, plan.forecast_probabilities] for kind, plan in zip(kinds, plans, strict=True)]
    shown = [0, 1, 2, 5, 7, 8]  # t, x, y, speed, s, l
    return {
        "tracked": ([plan.motion[:, shown] for plan in plans], MOTION_UNITS[shown]),
        "obstacles": ([plan.obstacles for plan in plans], OBSTACLE_UNITS),
        "futures": (chances, (1, 0.01)),
        "futurePoints": ([plan.forecast_points.reshape(-1, 2) for plan in plans], (0.05, 0.05)),
        "seeds": ([outline.seeds for outline in outlines], (0.01, 0.05, 0.02)),
        "cubes": ([outline.cubes[:, :10] for outline in outlines], (0.01, 0.01, *[0.05] * 4, *[0.02] * 4)),
        "motions": ([outline.motion[:, shown] for outline in outlines], MOTION_UNITS[shown]),
    }
