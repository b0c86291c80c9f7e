"""Drives one seat again, with a log for `ssc-agent replay` and a picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agent.config import Config
from benchmarks.real_drivers.box import Box
from benchmarks.real_drivers.car import Car
from benchmarks.real_drivers.drive import drive_seat
from benchmarks.real_drivers.recording import STEP, Replay, tick_at
from benchmarks.real_drivers.results import Drive
from benchmarks.real_drivers.seats import Seat
from benchmarks.real_drivers.summary import describe
from harness.log import LOG_NAME, Run, RunLog, read_log
from harness.views.shapes import corners, ego_box, lane_ring
from ssc.arrays import Floats

BEFORE = (3.0, 1.5, 0.0)  # s before the moment of interest at which the road is drawn
VIEW = (40.0, 9.0)  # m ahead and to each side


def look_into(seat: Seat, config: Config, folder: Path) -> Drive:
    """Write the log and `drive.png` into a new folder."""
    folder.mkdir(exist_ok=True)
    recording, human, route = seat
    about = {"name": seat.name, "server": "replayed recording"}
    with RunLog(folder / LOG_NAME, config, recording.semantic_map, route, Car(human).body, about) as log:
        drive = drive_seat(seat, config, log.tick)
    run = read_log(folder / LOG_NAME)
    if run.ticks:
        _picture(seat, drive, run).savefig(folder / "drive.png", dpi=80)
    return drive


def _picture(seat: Seat, drive: Drive, run: Run) -> Figure:
    """The road up to a contact, ours if there is one, or else up to the end; and both speeds."""
    figure = Figure(figsize=(12, 11), layout="tight")
    *roads, speeds = figure.subplots(len(BEFORE) + 1)
    contact = min(drive.ours.contacts, key=lambda each: not each.ours, default=None)
    moment = contact.time if contact else run.times[-1]
    figure.suptitle(f"{seat.name}: {describe(contact) if contact else 'no contact'}")
    for axes, before in zip(roads, BEFORE, strict=True):
        _draw_road(axes, seat, run, max(tick_at(moment - before) - seat.human.first, 0))
    speeds.plot(run.times, run.ego[:, 4], color="tab:red", label="ours")
    speeds.plot(run.times, seat.human.states[: len(run.ticks), 3], color="tab:green", label="the human")
    speeds.axvline(moment, color="grey")
    speeds.set(xlabel="s", ylabel="m/s")
    speeds.legend()
    return figure


def _draw_road(axes: Axes, seat: Seat, run: Run, index: int) -> None:
    tick, human = run.ticks[index], seat.human
    ego = tick.scene.ego
    cos, sin = np.cos(ego.yaw), np.sin(ego.yaw)

    def seen(points: Floats) -> Floats:
        """(2, n) in the ego's frame."""
        return ((points[:, :2] - (ego.x, ego.y)) @ np.array([[cos, -sin], [sin, cos]])).T

    for lane in run.semantic_map.lanes:
        axes.fill(*seen(lane_ring(lane)), facecolor="#00000010", edgecolor="grey", linewidth=0.5)
    axes.plot(*seen(run.route.points), ":", color="tab:red")
    axes.plot(*seen(human.states), ":", color="tab:green")
    replay = Replay(seat.recording)  # the scene lacks those that have been touched
    replay.hide(human.id)
    others = replay.actors(human.first + index, ego.x, ego.y, 2 * VIEW[0])
    for actor, outline in zip(others.ids, corners(others.poses, others.extents), strict=True):
        axes.fill(*seen(outline), color="tab:blue", alpha=0.5)
        axes.text(*seen(outline).mean(axis=1), str(actor), ha="center", va="center", size=8, clip_on=True)
    human_box = Box(*human.states[index, :3], human.length, human.width)
    axes.fill(*seen(human_box.corners), fill=False, edgecolor="tab:green")
    axes.fill(*seen(corners(*ego_box(run.ego[index : index + 1], run.body))[0]), color="tab:red", alpha=0.6)
    title = f"{(human.first + index) * STEP:.2f} s: {tick.behavior} {tick.fallback}"
    axes.set(xlim=(-VIEW[0], VIEW[0]), ylim=(-VIEW[1], VIEW[1]), aspect="equal", title=title)
