"""Drives the benchmark track with both planners, compares them as the paper does, and draws its figures.

    python -m benchmarks.paper_figures [--runs DIR] [--out docs]

Drives that `--runs` already holds are not repeated.
"""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from benchmarks.rows import Row, command_line, publish
from harness.bundled import AGENT_FILE, ROOT
from harness.log import read_log
from harness.log.records import Outline, Plan, Run
from harness.run.fresh import fresh_path
from harness.run.results import read_results
from ssc.arrays import Floats

PLANNERS = {"ssc": ("SSC", "#1f6fb5"), "werling": ("Werling (fop)", "#d9730d")}
FACES = ((0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5))
NEAR_LIGHT = 15.0  # m before the stop line within which a halt is the arrival
PLAN_PERIOD = 0.25  # s between the plans that a log stores
# A key, its title, and what the paper reports for each planner.
ROWS = (
    ("arrival", "Stands at the light after (s)", "42", "56"),
    ("rms", "RMS acceleration until then (m/s²)", "", ""),
    ("jerk", "RMS jerk until then (m/s³)", "smoother", ""),
    ("planned_acceleration, least", "Least planned acceleration (m/s²)", "within -3", ""),
    ("planned_acceleration, most", "Greatest planned acceleration (m/s²)", "within 2", ""),
    ("stop.from_speed", "Entry speed of the stop (m/s)", "13", ""),
    ("stop.within", "Distance from the stop point (m)", "precise", "rolls"),
    ("limit_excess", "Most over the 4 m/s limit (m/s)", "keeps to it", ""),
    ("least_gap", "Least gap to an obstacle (m)", "", ""),
    ("fallbacks", "Ticks with a fall-back", "", ""),
    ("infractions", "Infractions", "", ""),
)
SPEED, ACCELERATION, S, L = 5, 6, 7, 8  # columns of a plan's motion


class Profile(NamedTuple):
    """One drive over time."""

    run: Run
    plan_times: Floats
    planned: Floats  # m/s2 at the start of each stored plan
    arrival: float  # s at which it first stood at the light; NaN if it never did


def drive(planner: str, runs: Path) -> Profile:
    log = runs / planner / "benchmark-track_seed0" / "run.mcap"
    if not log.exists():
        line = [AGENT_FILE, "scenario", "benchmark-track", "--planner", planner, "--out", runs / planner]
        # Status 1 is a missed expectation, which is a result like any other.
        if subprocess.run([sys.executable, *line], check=False).returncode > 1 or not log.exists():
            sys.exit(f"the drive with {planner} did not run")
    run = read_log(log)
    ticks = sorted(run.plans)
    planned = np.array([run.plans[tick]().motion[0, ACCELERATION] for tick in ticks])
    line = run.semantic_map.stop_lines[0]
    light = run.semantic_map.lanes[line.lane].points[round(line.s), :2]
    near = np.hypot(*(run.ego[:, :2] - light).T) < NEAR_LIGHT + run.body.front
    standing = run.times[near & (run.ego[:, 4] < 0.1)]
    return Profile(run, run.times[ticks], planned, standing[0] if len(standing) else np.nan)


def figures_of(profile: Profile) -> list[float | None]:
    """A value for each of ROWS."""
    until = np.nan_to_num(profile.arrival, nan=profile.plan_times[-1])
    even = np.interp(np.arange(0, until, PLAN_PERIOD), profile.plan_times, profile.planned)
    record = read_results(profile.run.path.parents[1] / "results.json")["_checkpoint"]["records"][0]
    values = {check["name"]: check["value"] for check in record["scenario"]["checks"]}
    values["arrival"], values["infractions"] = profile.arrival, record["num_infractions"]
    values["rms"] = np.sqrt(np.mean(even**2))
    values["jerk"] = np.sqrt(np.mean((np.diff(even) / PLAN_PERIOD) ** 2))
    return [values.get(key) for key, *_ in ROWS]


def rows_of(profiles: dict[str, Profile]) -> list[Row]:
    lines = []
    for (_, title, *paper), *ours in zip(ROWS, *map(figures_of, profiles.values()), strict=True):
        lines.append(
            [title, *("none" if value is None else f"{round(value, 2):g}" for value in ours), *paper]
        )
    sooner = 1 - profiles["ssc"].arrival / profiles["werling"].arrival
    lines.append(["Sooner at the light by", f"{100 * sooner:.1f} %", "", "25 %", ""])
    return [
        dict(zip(("", "SSC", "Werling", "Paper: SSC", "Paper: Werling"), line, strict=True)) for line in lines
    ]


def draw_comparison(profiles: dict[str, Profile], path: Path) -> None:
    figure, (speed, acceleration) = plt.subplots(2, 1, figsize=(10, 5.5), sharex=True, layout="constrained")
    for planner, profile in profiles.items():
        label, colour = PLANNERS[planner]
        label += f", at the light after {profile.arrival:.1f} s" if np.isfinite(profile.arrival) else ""
        speed.plot(profile.run.times, profile.run.ego[:, 4], color=colour, label=label)
        speed.plot(profile.arrival, 0, "o", color=colour)
        acceleration.plot(profile.plan_times, profile.planned, color=colour, linewidth=1.2)
    for axes, bounds in ((speed, (4, 15)), (acceleration, (-3, 2))):
        axes.spines[["top", "right"]].set_visible(False)
        for bound in bounds:
            axes.axhline(bound, color="0.6", linestyle="--", linewidth=0.8)
    speed.set(ylabel="measured speed (m/s)", yticks=(0, 4, 10, 15))
    acceleration.set(xlabel="time (s)", ylabel="planned acceleration (m/s²)")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


def prism(times: Floats, s_from: Floats, s_to: Floats, l_from: float, l_to: float) -> list[Floats]:
    """The faces of a box in (s, l, t) whose bounds on s differ at its two times."""
    corners = np.array(
        [(s[k], side, times[k]) for k in (0, 1) for s in (s_from, s_to) for side in (l_from, l_to)]
    )
    return [corners[list(face)] for face in FACES]


def widest_swerve(run: Run) -> tuple[Plan, Outline]:
    """Of the plans that leave the route's lane at speed, the one that moves farthest sideways."""
    plans = [load() for load in run.plans.values() if not run.ticks[load().tick].fallback]
    moving = [plan for plan in plans if plan.motion[:, SPEED].min() > 7 and abs(plan.motion[0, L]) < 1]
    plan = max(moving, key=lambda plan: np.abs(np.diff(plan.motion[:, L])).sum())
    tick = run.ticks[plan.tick]
    return plan, plan.outlines[[option.behavior for option in tick.options].index(tick.behavior)]


def pillars(obstacles: Floats, duration: float) -> Floats:
    """One box for each actor, all of which stand still on this track."""
    each = [obstacles[obstacles[:, 6] == actor] for actor in np.unique(obstacles[obstacles[:, 6] >= 0, 6])]
    return np.array([(0, duration, b[:, 2].min(), b[:, 3].max(), b[:, 4].min(), b[:, 5].max()) for b in each])


def draw_corridor(run: Run, path: Path) -> None:
    plan, outline = widest_swerve(run)
    motion, cubes = plan.motion, outline.cubes
    s_range = (motion[0, S] - 3, motion[-1, S] + 8)
    figure = plt.figure(figsize=(10, 5.5), layout="constrained")
    axes = figure.add_subplot(projection="3d", computed_zorder=False)
    boxes = pillars(plan.obstacles, motion[-1, 0])
    boxes = boxes[(boxes[:, 3] > s_range[0]) & (boxes[:, 2] < s_range[1])]
    obstacles = [
        face for b in boxes for face in prism(b[:2], *np.clip(b[[[2, 2], [3, 3]]], *s_range), b[4], b[5])
    ]
    corridor = [
        face for c in cubes for face in prism(c[:2], *np.clip([c[2:4], c[4:6]], *s_range), c[6], c[7])
    ]
    blue = PLANNERS["ssc"][1]
    axes.add_collection3d(
        Poly3DCollection(obstacles, color="#c0392b", alpha=0.12, linewidth=0.6, label="obstacles")
    )
    axes.add_collection3d(Poly3DCollection(corridor, color=blue, alpha=0.08, linewidth=0.6, label="corridor"))
    axes.plot(*outline.seeds[:, [1, 2, 0]].T, ".", color="#d9730d", markersize=5, label="seeds")
    axes.plot(motion[:, S], motion[:, L], motion[:, 0], color="black", linewidth=2, label="trajectory")
    axes.plot(motion[:, S], motion[:, L], 0.0, color="0.5", linewidth=1, linestyle="--", label="its path")
    axes.set(
        xlabel="s (m)", ylabel="l (m)", zlabel="t (s)", xlim=s_range, ylim=(-3, 7), zlim=(0, motion[-1, 0])
    )
    axes.xaxis.labelpad = 16
    axes.set_box_aspect((2.6, 1, 1.1), zoom=1.25)
    axes.view_init(32, -72)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--runs", type=Path, default=fresh_path("paper-figures"), help="folder of the drives")
    parser.add_argument("--out", type=Path, default=ROOT / "docs", help="folder of the pictures")
    arguments = parser.parse_args()
    profiles = {planner: drive(planner, arguments.runs) for planner in PLANNERS}
    arguments.out.mkdir(parents=True, exist_ok=True)
    draw_comparison(profiles, arguments.out / "paper-comparison.png")
    draw_corridor(profiles["ssc"].run, arguments.out / "paper-corridor.png")
    publish(rows_of(profiles), arguments.json)


if __name__ == "__main__":
    main()
