"""Single ticks of a log as text. Positions are in CARLA's frame, or relative to the ego."""

import math
import re

import numpy as np

from harness.log import Option, Outline, Plan, Run, Tick
from harness.replay.gaps import box_gaps
from harness.views.shapes import corners, ego_box
from ssc.errors import InputError
from ssc.scene import Kind, Light

MAX_MOMENTS = 48
RANGE_MOMENTS = 6  # in a range that names no step
NEAREST_ACTORS = 8


def ticks_at(run: Run, text: str) -> list[int]:
    """The ticks that "3,4.5,10-12,20-21:0.25" names: times, and ranges with an optional step."""
    times: list[float] = []
    for part in text.split(","):
        span, _, step = part.partition(":")
        first, dash, last = span.partition("-")
        try:
            start, end = float(first), float(last if dash else first)
            count = math.floor((end - start) / float(step) + 1e-6) + 1 if step else RANGE_MOMENTS
        except (ValueError, ZeroDivisionError, OverflowError):
            count = 0
        if count < 1 or not start <= end < math.inf:
            raise InputError(f"--at {part.strip()}: write SECONDS, FROM-TO or FROM-TO:STEP")
        if end < run.times[0] - 0.5 or start > run.times[-1] + 0.5:
            logged = f"from {run.times[0]:.2f} to {run.times[-1]:.2f} s"
            raise InputError(f"--at {part.strip()}: the log runs {logged}")
        stride = float(step) if step else (end - start) / (count - 1)
        times += [start + i * stride for i in range(min(count, MAX_MOMENTS + 1))] if dash else [start]
    if len(times) > MAX_MOMENTS:
        raise InputError(f"--at {text}: more than {MAX_MOMENTS} moments; take a longer step")
    return list(dict.fromkeys(map(run.index_at, times)))


def describe_tick(run: Run, index: int) -> str:
    """The ego's state, the candidates and the nearest actors."""
    tick, plan = run.ticks[index], run.plan_at(index)
    ego = tick.scene.ego
    lines = [
        f"t={tick.scene.time:.2f} tick {index}  {tick.behavior or 'no decision'}"
        + (f"  FALLBACK {tick.fallback}" if tick.fallback else "")
        + (f"  GIVES UP {', '.join(tick.relaxations)}" if tick.relaxations else ""),
        f"  ego x={ego.x:.2f} y={0.0 - ego.y:.2f} yaw={0.0 - math.degrees(ego.yaw):.1f} v={ego.speed:.2f}"
        f" a={ego.acceleration:+.2f} lateral_error={tick.lateral_error:+.2f}",
    ]
    for name, command in (("command", tick.command), ("applied", tick.applied)):
        if command is not None:
            throttle, steer, brake = command[:3]
            lines[-1] += f" | {name} throttle={throttle:.2f} steer={0.0 - steer:+.3f} brake={brake:.2f}"
    if plan is not None:
        lines.append(_describe_plan(run, index, plan))
    outlines = plan.outlines if plan is not None and plan.tick == index else ()
    for row, option in enumerate(tick.options):
        words = _describe_option(option, tick) + (_describe_outline(outlines[row]) if outlines else [])
        lines.append("  ".join(words))
    lines += _describe_actors(run, index, tick)
    if lights := [f"{i}:{Light(state).name.lower()}" for i, state in tick.scene.lights]:
        lines.append(f"  lights {' '.join(lights)}")
    events = [event for event in run.incidents if abs(event.time - tick.scene.time) <= 0.5]
    lines += [f"  ! {event.time:.2f} {event.kind}: {event.message}" for event in events]
    return "\n".join(lines)


def _describe_plan(run: Run, index: int, plan: Plan) -> str:
    seconds = plan.motion[::4]
    origin = "" if plan.tick == index else f" of t={run.times[plan.tick]:.2f}"
    speeds, offsets = (" ".join(f"{value:.1f}" for value in seconds[:, column]) for column in (5, 8))
    first, last = plan.motion[[0, -1], 7]
    return f"  plan{origin}: s {first:.1f} to {last:.1f}; each second v {speeds}; l {offsets}"


def _describe_option(option: Option, tick: Tick) -> list[str]:
    words = [f"  {'*' if option.behavior == tick.behavior else ' '} {option.behavior:<14} {option.cost:8.2f}"]
    terms = ", ".join(f"{term} {value}" for term, value in option.costs.items())
    details = ("({})", terms), ("bound by {}", option.bound_by), ("REJECTED {}", option.rejection)
    return words + [form.format(text) for form, text in details if text]


def _describe_outline(outline: Outline) -> list[str]:
    if not len(outline.seeds):
        return []
    start, end = outline.seeds[0], outline.seeds[-1]
    return [f"[seeds {end[1] - start[1]:+.1f} m to l={end[2]:.1f}, {len(outline.cubes)} cubes]"]


def _describe_actors(run: Run, index: int, tick: Tick) -> list[str]:
    """The nearest, and those that a candidate names. Places are from the middle of the ego's box."""
    ids, kinds, poses, velocities, extents = tick.scene.actors
    own_pose, own_extent = ego_box(run.ego[index : index + 1], run.body)
    gaps = box_gaps(corners(own_pose, own_extent), corners(poses, extents))
    yaw = tick.scene.ego.yaw
    axes = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
    places = (poses[:, :2] - own_pose[0, :2]) @ axes
    turns = (np.degrees(poses[:, 3] - yaw) + 180) % 360 - 180
    reasons = " ".join(f"{option.bound_by} {option.rejection}" for option in tick.options)
    named = set(re.findall(r"-?\d+", reasons))
    nearest = enumerate(np.argsort(gaps))
    rows = [row for rank, row in nearest if rank < NEAREST_ACTORS or str(ids[row]) in named]
    return [
        f"    #{ids[row]:<5} {Kind(kinds[row]).name.lower():<9}"
        f" ahead {places[row, 0]:+6.1f} left {places[row, 1]:+6.1f}"
        f" gap {gaps[row]:5.1f} heading {turns[row]:+4.0f} v={math.hypot(*velocities[row]):.1f}"
        f" size {2 * extents[row, 0]:.1f}x{2 * extents[row, 1]:.1f}"
        + (f" above {poses[row, 2] - own_pose[0, 2]:+.1f}" if abs(poses[row, 2] - own_pose[0, 2]) > 2 else "")
        for row in rows
    ]
