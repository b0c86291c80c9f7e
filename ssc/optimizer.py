"""From one behaviour's seeds to a checked trajectory: corridor, path QP, speed QP, check."""

import math
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.corridor.cubes import RESTING, Surroundings, build_corridor
from ssc.corridor.edges import along_track, track_bounds
from ssc.corridor.occupancy import half_trim
from ssc.frenet import CURVATURE, CURVATURE_SLOPE, STEP, station
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.qp.bezier import Program
from ssc.qp.path_program import lay_path, path_program
from ssc.qp.solver import solve
from ssc.qp.speed_program import gates_along, jerk_bound, speed_program, with_rests
from ssc.qp.trajectory import Trajectory
from ssc.safety.check import first_contact, path_fault
from ssc.scene import Body
from ssc.settings import CorridorSettings, Limits, PlannerSettings
from ssc.space import Space
from ssc.state import Seeds, Start, curvature_of, extents

NO_CUBES = np.zeros((0, 11))
_OBSTRUCTIONS = {-1: "the seeds break a rule", -2: "the seeds leave the road"}
_PATH_FAULTS = {1: "the path bends too sharply", 2: "the path leaves the road"}
_NO_PROFILE = "no speed profile fits the corridor"
_CURVE_RESERVE = 0.92  # of the lateral acceleration, for a path that differs from the seeds' track


class Request(NamedTuple):
    """One behaviour to find a trajectory for."""

    space: Space  # the obstacles, edges and rules to keep to
    start: Start  # where the trajectory begins
    seeds: Seeds  # the rough motion that the corridor grows around
    until: Ints  # (h,) the slice from which each of the space's futures is disregarded
    limits: Limits  # the bounds on the motion
    emergency: bool = False  # the start may be inside margins, or too fast for what lies ahead


class Outcome(NamedTuple):
    """A trajectory, or the reason why there is none."""

    trajectory: Trajectory | None  # None if there is none
    cubes: Floats = NO_CUBES  # (c, 11), as in `ssc.corridor.cubes`
    rejection: str = ""  # why not; empty if there is one
    obstacle: int = -1  # the future that the rejection is about, if any


class Optimizer(Protocol):
    """What turns a request into a trajectory. Another one can stand in for ours, as a baseline."""

    def __init__(self, planner: PlannerSettings, corridor: CorridorSettings) -> None: ...

    def optimize(self, request: Request) -> Outcome:
        """Plan one behaviour."""


@kernel
def _beside_seeds(
    line: Floats,
    paved: Floats,
    marked: Floats,
    speed_caps: Floats,
    seeds: Seeds,
    body: Body,
    limits: Limits,
    yielding: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Along the seeds' track: what the car covers, the bounds on l, and the caps without and with curves."""
    track = seeds.track[: int((seeds.s[-1] - seeds.s[0]) / STEP) + 26]
    covered = extents(track, body)
    zones = along_track(speed_caps, seeds.s[0], len(track), 1.0)
    caps = zones.copy()
    for i in range(len(track)):
        j = station(seeds.s[0] + i * STEP, len(line))
        curvature = curvature_of(
            line[j, CURVATURE], line[j, CURVATURE_SLOPE], track[i, 0], track[i, 1], track[i, 2]
        )
        curve_speed = math.sqrt(_CURVE_RESERVE * limits.lateral_acceleration / max(abs(curvature), 1e-6))
        zones[i] = min(zones[i], limits.speed)
        for near in range(max(i - 3, 0), min(i + 4, len(track))):
            caps[near] = min(caps[near], limits.speed, curve_speed)
    return covered, track_bounds(paved, marked, covered, seeds.s[0], yielding), zones, caps


# Each of the next kernels joins all the steps between two solver calls, as a call from Python is dear.


@kernel
def _to_path_program(
    arrays: tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats],
    until: Ints,
    start: Start,
    seeds: Seeds,
    body: Body,
    limits: Limits,
    settings: CorridorSettings,
    options: tuple[float, bool, bool],
) -> tuple[Floats, int, Floats, Program]:
    """The cubes, what obstructs them, the bounds on l, and the lateral QP."""
    line, paved, marked, speed_caps, boxes, walls, crossings = arrays
    step, yielding, emergency = options
    covered, bounds, zones, caps = _beside_seeds(
        line, paved, marked, speed_caps, seeds, body, limits, yielding
    )
    trim = half_trim(body)
    around = Surroundings(
        boxes, until, walls, crossings, covered, bounds, zones, caps, trim, step, limits.braking, emergency
    )
    cubes, obstruction = build_corridor(seeds, around, settings)
    return (
        cubes,
        obstruction,
        bounds,
        path_program(line, start, seeds, around, cubes, body, limits, settings.path_tracking),
    )


@kernel
def _to_speed_program(
    arrays: tuple[Floats, Floats, Floats, Floats],
    start: Start,
    seeds: Seeds,
    body: Body,
    limits: Limits,
    options: tuple[float, float, bool, bool, bool],
) -> tuple[Floats, Floats, Program]:
    """The solved path and its track, and the longitudinal QP."""
    line, breaks, points, cubes = arrays
    step, tracking, emergency, exact, gentle = options
    path, track = lay_path(line, breaks, points, body.front)
    gates = gates_along(path, track, start, seeds, cubes, step, body, limits, emergency)
    jerk = jerk_bound(seeds, step) if gentle else math.inf
    return path, track, speed_program(path, start, seeds, gates, step, limits, tracking, exact, jerk)


@kernel
def _to_verdict(
    timed: tuple[Floats, Floats, Floats, Floats],
    arrays: tuple[Floats, Floats, Floats, Floats],
    until: Ints,
    body: Body,
    options: tuple[float, float, float],
) -> tuple[Floats, Floats, int, int]:
    """The times and points of the whole trajectory, its path's fault, and the future that it touches."""
    (path, track, breaks, moving), (line, bounds, poses, sizes) = timed, arrays
    duration, step, curvature = options
    times, points = with_rests(breaks, moving, duration)
    fault = path_fault(line, path, track, bounds, points[-1, -1], body, curvature)
    row = first_contact(Trajectory(path, times, points), Futures(poses, sizes), until, step, body, line)
    return times, points, fault, row


class CorridorOptimizer:
    """The paper's method."""

    def __init__(self, planner: PlannerSettings, corridor: CorridorSettings) -> None:
        self._planner = planner
        self._corridor = corridor

    def optimize(self, request: Request) -> Outcome:
        """Plan one behaviour. A trajectory is returned only after it has passed every check."""
        outcome = self._attempt(request, self._corridor)
        if outcome.rejection != _NO_PROFILE:
            return outcome
        # A whole piece must lie in its cube, so shorter ones can follow the seeds through a narrow place.
        return self._attempt(request, self._corridor._replace(longest_cube=self._corridor.longest_cube / 2))

    def _attempt(self, request: Request, corridor: CorridorSettings) -> Outcome:
        space, start, seeds, until, limits, emergency = request
        line, body, step = space.line, space.body, self._planner.step
        arrays = line, space.paved, space.marked, space.speed_caps, space.boxes, space.walls, space.crossings
        options = step, space.may_start_outside, emergency
        cubes, obstruction, bounds, program = _to_path_program(
            arrays, until, start, seeds, body, limits, corridor, options
        )
        if obstruction > -3:
            return Outcome(
                None, cubes, _OBSTRUCTIONS.get(obstruction, "the seeds touch an obstacle"), obstruction
            )
        points = solve(program, self._planner.solver)
        if points is None:
            return Outcome(None, cubes, "no path fits the corridor")
        duration = step * (len(seeds.s) - 1)
        timed = self._timed(request, cubes, program.breaks, points, duration)
        if timed is None:
            return Outcome(None, cubes, _NO_PROFILE)
        times, points, fault, row = _to_verdict(
            timed, (line, bounds, *space.futures), until, body, (duration, step, limits.curvature)
        )
        if fault:
            return Outcome(None, cubes, _PATH_FAULTS[fault])
        if row >= 0:
            return Outcome(None, cubes, "the footprint touches an obstacle", row)
        return Outcome(Trajectory(timed[0], times, points), cubes)

    def _timed(
        self, request: Request, cubes: Floats, breaks: Floats, offsets: Floats, duration: float
    ) -> tuple[Floats, Floats, Floats, Floats] | None:
        """The path with the control points `offsets`, its track, and the breaks and points of the motion."""
        space, start, seeds, _, limits, emergency = request
        never_move = seeds.speeds.max() <= RESTING  # though they may creep by nanometres
        if start.speed <= RESTING and (never_move or seeds.s.item(-1) == seeds.s.item(0)):
            path, track = lay_path(space.line, breaks, offsets, space.body.front)
            return path, track, np.array([0.0, duration]), np.zeros((1, 6))
        if never_move:
            return None
        # The bound on jerk is given up first. If the car still cannot stop on the very spot, it stops as near
        # to it as the corridor allows.
        stops = (True, False) if seeds.speeds.item(-1) <= RESTING else (False,)
        for exact, gentle in product(stops, (False,) if emergency else (True, False)):
            options = self._planner.step, self._corridor.speed_tracking, emergency, exact, gentle
            path, track, program = _to_speed_program(
                (space.line, breaks, offsets, cubes), start, seeds, space.body, limits, options
            )
            points = solve(program, self._planner.solver)
            if points is not None:
                return path, track, program.breaks, points
        return None
