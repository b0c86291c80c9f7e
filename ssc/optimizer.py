"""From one behaviour's seeds to a checked trajectory: corridor, path QP, speed QP, check."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.check import first_contact, path_fault
from ssc.compiled import kernel
from ssc.corridor import RESTING, Surroundings, build_corridor
from ssc.edges import along_track, track_bounds
from ssc.frenet import CURVATURE, CURVATURE_SLOPE, STEP, Z, station
from ssc.occupancy import half_trim
from ssc.path_program import lay_path, path_program
from ssc.scene import Body
from ssc.settings import CorridorSettings, Limits, PlannerSettings
from ssc.solver import solve
from ssc.space import Space
from ssc.speed_program import gates_along, speed_program, with_rests
from ssc.state import Seeds, Start, curvature_of, extents
from ssc.trajectory import Trajectory

__all__ = ["CorridorOptimizer", "Optimizer", "Outcome", "Request"]

NO_CUBES = np.zeros((0, 11))
_OBSTRUCTIONS = {-1: "the seeds break a rule", -2: "the seeds leave the road"}
_PATH_FAULTS = {1: "the path bends too sharply", 2: "the path leaves the road"}
_CURVE_RESERVE = 0.92  # of the lateral acceleration, for a path that differs from the seeds' track


class Request(NamedTuple):
    """One behaviour to find a trajectory for."""

    space: Space
    start: Start
    seeds: Seeds
    until: Ints  # (h,) the slice from which each of the space's futures is disregarded
    limits: Limits
    emergency: bool = False  # the start may be inside margins, or too fast for what lies ahead


class Outcome(NamedTuple):
    """A trajectory, or the reason why there is none."""

    trajectory: Trajectory | None
    cubes: Floats = NO_CUBES  # (c, 11), as in `ssc.corridor`
    rejection: str = ""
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
    """What the car covers, the bounds on l, and the caps without and with curves, at each sample of the seeds' track."""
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


class CorridorOptimizer:
    """The paper's method."""

    def __init__(self, planner: PlannerSettings, corridor: CorridorSettings) -> None:
        self._planner = planner
        self._corridor = corridor

    def optimize(self, request: Request) -> Outcome:
        """Plan one behaviour. A trajectory is returned only after it has passed every check."""
        space, start, seeds, until, limits, emergency = request
        body, step = space.body, self._planner.step
        beside = _beside_seeds(
            space.line,
            space.paved,
            space.marked,
            space.speed_caps,
            seeds,
            body,
            limits,
            space.may_start_outside,
        )
        around = Surroundings(
            space.boxes,
            until,
            space.walls,
            space.crossings,
            *beside,
            half_trim(body),
            step,
            limits.braking,
            emergency,
        )
        cubes, obstruction = build_corridor(seeds, around, self._corridor)
        if obstruction > -3:
            return Outcome(
                None, cubes, _OBSTRUCTIONS.get(obstruction, "the seeds touch an obstacle"), obstruction
            )
        program = path_program(
            space.line, start, seeds, around, cubes, body, limits, self._corridor.path_tracking
        )
        points = solve(program, self._planner.solver)
        if points is None:
            return Outcome(None, cubes, "no path fits the corridor")
        path, track = lay_path(space.line, program.breaks, points, body.front)
        trajectory = self._timed(request, cubes, path, track)
        if trajectory is None:
            return Outcome(None, cubes, "no speed profile fits the corridor")
        fault = path_fault(
            space.line, path, track, around.bounds, trajectory.points[-1, -1], body, limits.curvature
        )
        if fault:
            return Outcome(None, cubes, _PATH_FAULTS[fault])
        row = first_contact(trajectory, space.futures, until, step, body, space.line[:, Z])
        if row >= 0:
            return Outcome(None, cubes, "the footprint touches an obstacle", row)
        return Outcome(trajectory, cubes)

    def _timed(self, request: Request, cubes: Floats, path: Floats, track: Floats) -> Trajectory | None:
        space, start, seeds, _, limits, emergency = request
        step = self._planner.step
        duration = step * (len(seeds.s) - 1)
        if seeds.s[-1] == seeds.s[0] and start.speed <= RESTING:
            return Trajectory(path, np.array([0.0, duration]), np.zeros((1, 6)))
        gates = gates_along(path, track, start, seeds, cubes, step, space.body, limits, emergency)
        # If the car cannot stop on the very spot, it stops as near to it as the corridor allows.
        for exact in (True, False) if seeds.speeds[-1] <= RESTING else (False,):
            program = speed_program(
                path, start, seeds, gates, step, limits, self._corridor.speed_tracking, exact
            )
            points = solve(program, self._planner.solver)
            if points is not None:
                return Trajectory(path, *with_rests(program.breaks, points, duration))
        return None
