"""The last resorts: what remains of the previous trajectory, and a full stop along its path."""

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import STEP
from ssc.qp.path_program import lay_path
from ssc.qp.trajectory import DISTANCE, Trajectory, pose_at
from ssc.state import Start


def through_states(path: Floats, times: Floats, states: Floats) -> Trajectory:
    """The quintic pieces that pass through `states` (m + 1, 3: distance, speed, acceleration) at `times`."""
    span = np.diff(times)
    (p0, v0, a0), (p1, v1, a1) = states[:-1].T, states[1:].T
    leaving = [p0, p0 + v0 * span / 5, p0 + 2 * v0 * span / 5 + a0 * span**2 / 20]
    arriving = [p1 - 2 * v1 * span / 5 + a1 * span**2 / 20, p1 - v1 * span / 5, p1]
    return Trajectory(path, times, np.stack(leaving + arriving, axis=1))


def path_from(path: Floats, distance: float) -> Floats:
    """The part of a path beyond `distance`, measured from there."""
    rest = path[path[:, DISTANCE] > distance + STEP / 10]
    rest = np.concatenate([[(distance, *pose_at(path, distance))], rest])
    rest[:, DISTANCE] -= distance
    return rest


def remainder(trajectory: Trajectory, elapsed: float) -> Trajectory | None:
    """What is left of a trajectory after `elapsed` seconds, or None if that is next to nothing."""
    times = np.r_[elapsed, trajectory.times[trajectory.times > elapsed + 1e-6]]
    states = np.array([trajectory.motion(time) for time in times])
    path = path_from(trajectory.path, states[0, 0])
    if len(times) < 2 or len(path) < 4:
        return None
    states[:, 0] -= states[0, 0]
    return through_states(path, times - elapsed, states)


def straightening_path(line: Floats, start: Start, length: float, front: float) -> Floats:
    """A path from the start that comes parallel to the line, for when there is no earlier path to keep to."""
    settle = max(start.speed * 1.5, 5.0)
    end = start.offset + start.slope * settle / 3
    states = np.array([[start.offset, start.slope, 0.0], [end, 0.0, 0.0], [end, 0.0, 0.0]])
    breaks = start.s + np.array([0.0, settle, settle + length])
    return lay_path(line, breaks, through_states(line, breaks, states).points, front)[0]


def full_stop(path: Floats, speed: float, braking: float, duration: float) -> Trajectory:
    """Constant braking to rest along a path."""
    time = speed / braking
    if time < 1e-3:
        return Trajectory(path, np.array([0.0, duration]), np.zeros((1, 6)))
    distance = speed * time / 2
    slowing = through_states(
        path, np.array([0.0, time]), np.array([[0.0, speed, -braking], [distance, 0.0, -braking]])
    )
    points = np.concatenate([slowing.points, np.full((1, 6), distance)])
    return Trajectory(path, np.array([0.0, time, max(duration, time + 1)]), points)
