"""The log's format: what is exact, what is rounded, and what survives."""

import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory

from agent.config import Config, config_from_dict
from harness.log import RunLog, read_log, writer
from harness.views.shapes import LIGHT_COLORS
from ssc.errors import InputError
from ssc.scene import Actors, Body, Light
from ssc.semantic_map import StopKind, StopLine

HERE = Path(__file__).parent


def test_scenes_and_commands_come_back_exactly(tmp_path, made_up):
    random = np.random.default_rng(0)
    scene, decision = made_up.step(0.1 + 0.2)
    actors = scene.actors._replace(
        ids=np.array([-2, 7, 2**40]), poses=random.normal(size=(3, 4)), velocities=random.normal(size=(3, 2))
    )
    scenes = [scene._replace(actors=actors), scene._replace(actors=Actors.none(), lights=scene.lights[:0])]
    command = decision.command._replace(steer=np.float64(1 / 3))
    with made_up.open(tmp_path / "run.mcap", 1) as log:
        log.tick(scenes[0], decision._replace(command=command))
        log.tick(scenes[1], None, applied=command)

    run = read_log(tmp_path / "run.mcap")
    assert run.complete and config_from_dict(run.config) == Config()
    assert np.array_equal(run.route.points, made_up.road(108)[1].points)
    assert [(tick.command, tick.applied) for tick in run.ticks] == [(command, None), (None, command)]
    for tick, written in zip(run.ticks, scenes, strict=True):
        assert tick.scene[:2] == written[:2]
        for read, array in zip(
            (*tick.scene.actors, tick.scene.lights), (*written.actors, written.lights), strict=True
        ):
            assert np.array_equal(read, array) and read.dtype == array.dtype
            assert read.flags.c_contiguous and read.flags.writeable  # or the kernels would compile anew


def test_plans_are_rounded_and_kept_where_the_outcome_changes(made_up, made_up_log):
    run = read_log(made_up_log)
    assert [run.plan_at(index).tick for index in (0, 4, 5, 81, 82, 83)] == [0, 0, 5, 80, 82, 82]
    plan, (_, decision) = run.plan_at(82), made_up.step(4.1)
    assert plan.motion[:, 1:] == pytest.approx(decision.trajectory.sample(plan.motion[:, 0]), abs=0.011)
    assert plan.obstacles == pytest.approx(decision.obstacles, abs=0.026)
    assert plan.forecast_points == pytest.approx(decision.forecast.poses[:, ::2, :2], abs=0.011)
    assert plan.outlines[0].cubes[:, :10] == pytest.approx(decision.candidates[0].cubes[:, :10], abs=0.006)
    assert plan.outlines[0].cubes[0, 10] > 1e6  # was infinite
    assert len(plan.outlines[1].motion) == 0 and run.ticks[82].options[1].rejection == "no corridor"


def test_a_crowd_of_obstacles_is_thinned_to_those_near_the_plan(tmp_path, made_up):
    scene, decision = made_up.step(0.0)
    far = np.tile([0.0, 1.0, 300.0, 310.0, 5.0, 9.0, 99], (2000, 1))
    with made_up.open(tmp_path / "run.mcap", 1) as log:
        log.tick(scene, decision._replace(obstacles=np.r_[far, decision.obstacles]))
    actors = read_log(tmp_path / "run.mcap").plan_at(0).obstacles[:, 6]
    assert len(actors) < 500 and (actors == 11).sum() == len(decision.obstacles)


def test_another_reader_finds_foxgloves_scene(made_up_log):
    with open(made_up_log, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        topics = ["/view/map", "/view/scene", "/view/ego", "/view/events"]
        last = {item.channel.topic: item for item in reader.iter_decoded_messages(topics=topics)}
    names = [last[topic].schema.name.removeprefix("foxglove.") for topic in topics]
    assert names == ["SceneUpdate", "SceneUpdate", "FrameTransform", "Log"]
    assert last["/view/ego"].decoded_message.translation.x == 78.0
    entities = {entity.id: entity for entity in last["/view/scene"].decoded_message.entities}
    leader = entities["actors"].cubes[0]
    assert (leader.pose.position.x, leader.size.x, len(entities["actors"].cubes)) == (118.5, 4.0, 3)


def test_the_last_message_of_each_topic_shows_every_light(tmp_path, made_up):
    """That is all that Foxglove loads after a seek."""
    road, route = made_up.road(108)
    road = replace(road, stop_lines=(*road.stop_lines, StopLine(0, 80.0, StopKind.LIGHT, 5)))
    seconds = [{4: Light.GREEN, 5: Light.RED}, {4: Light.YELLOW, 5: Light.RED}, {5: Light.RED}, {}]
    with RunLog(tmp_path / "run.mcap", Config(), road, route, Body(), {}) as log:
        for index in range(20 * len(seconds)):
            scene, decision = made_up.step(index / 20)
            lights = np.array(list(seconds[index // 20].items()), np.int64).reshape(-1, 2)
            log.tick(scene._replace(lights=lights), decision)

    with open(tmp_path / "run.mcap", "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        updates = list(reader.iter_decoded_messages(topics=["/view/map", "/view/scene", "/view/lights"]))
    for second, lights in enumerate(seconds):
        last = {
            u.channel.topic: u.decoded_message for u in updates if u.message.log_time < (second + 0.9) * 1e9
        }
        (entity,) = [e for update in last.values() for e in update.entities if e.id == "lights"]
        shown = {round(bar.points[0].x): 256 * bar.color.g for bar in entity.lines}
        assert shown == {{4: 50, 5: 80}[signal]: LIGHT_COLORS[state][1] for signal, state in lights.items()}
    assert sum(update.channel.topic == "/view/lights" for update in updates) == len(seconds)


def write_in_a_child(path, before, after):
    script = (
        f"import os, resource, runpy; made_up = runpy.run_path({str(HERE / 'conftest.py')!r})\n"
        f"with made_up['open_made_up_log']({str(path)!r}, 10) as log:\n"
        f"    log.tick(*made_up['made_up_step'](0.0)); {before}\n"
        "    for index in range(1, 199):\n"
        "        print(index); log.tick(*made_up['made_up_step'](index / 20))\n"
        f"    {after}"
    )
    line = [sys.executable, "-u", "-c", script]
    return subprocess.run(line, cwd=HERE.parent.parent, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ("pass", "os.kill(os.getpid(), 9)", -signal.SIGKILL),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (30000, 30000))", "pass", 1),
    ],
    ids=["killed", "disk full"],
)
def test_all_but_the_last_second_survives(tmp_path, before, after, status):
    child = write_in_a_child(tmp_path / "run.mcap", before, after)
    assert child.returncode == status and "During handling" not in child.stderr
    run, reached = read_log(tmp_path / "run.mcap"), int(child.stdout.split()[-1])
    assert not run.complete and reached > 40 and len(run.ticks) > reached - 20


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(share=st.floats(0, 1), patch=st.binary(max_size=12), cut=st.booleans())
def test_damage_gives_a_true_beginning_or_a_clear_error(made_up_log, share, patch, cut):
    data, path = made_up_log.read_bytes(), made_up_log.with_name("damaged.mcap")
    at = int(share**2 * len(data))
    path.write_bytes(data[:at] + patch + (b"" if cut else data[at + len(patch) :]))
    try:
        run = read_log(path)
    except InputError as error:
        assert str(path) in str(error) and "\n" not in str(error)
    else:
        assert run.ego[:, 0].tolist() == [8.0 * (index / 20) for index in range(len(run.ticks))]
        assert len(run.ticks) == 200 or not run.complete


def test_a_later_format_is_refused(tmp_path, made_up, monkeypatch):
    monkeypatch.setattr(writer, "FORMAT_VERSION", 2)
    made_up.open(tmp_path / "run.mcap", 1).close()
    with pytest.raises(InputError, match="reads log format 1, not 2"):
        read_log(tmp_path / "run.mcap")
