"""Worlds, settings and ticks, through the real client."""

import subprocess
import sys
import time
from pathlib import Path

import carla
import pytest

from headless.net.loop import Loop
from headless.net.streams import Streams
from headless.sim.options import Options
from headless.sim.simulator import Simulator


def test_a_tick_advances_one_frame_by_the_fixed_step(rig):
    before = rig.world.get_snapshot().timestamp
    frame = rig.world.tick()
    after = rig.world.get_snapshot().timestamp
    assert frame == after.frame == before.frame + 1
    assert after.elapsed_seconds - before.elapsed_seconds == pytest.approx(0.05)
    assert after.delta_seconds == pytest.approx(0.05)


def test_a_load_waits_for_sensor_callbacks_that_are_behind(rig):
    """The client aborts if it drops its episode while a message waits for its callback."""
    for _ in range(3):
        car = rig.spawn()
        for _ in range(10):
            sensor = rig.spawn("sensor.other.gnss", 0.0, 0.0, on=car)
            sensor.listen(lambda _: time.sleep(0.002))
            rig.sensors.append(sensor)
        rig.run(0.15)
        before = rig.world.id
        rig.load("Straight")
        assert rig.world.id != before


def test_an_asynchronous_world_runs_by_itself(rig):
    rig.world.apply_settings(carla.WorldSettings(False, False, 0.0))
    assert rig.world.wait_for_tick(60).frame < rig.world.wait_for_tick(60).frame


def test_frames_go_on_for_a_client_that_is_slow_to_subscribe():
    loop = Loop()
    simulator = Simulator(loop, Streams(1), Options(), [], None)
    first = simulator.frame
    simulator.keep_running()
    for _ in range(20):
        loop.after(0.05, lambda: None)
        loop.turn()
    assert simulator.frame > first + 2


def test_a_load_clears_the_actors_and_by_default_the_settings(rig):
    car, episode = rig.spawn(), rig.world.id
    world = rig.world = rig.client.load_world("avenue")
    assert world.id != episode
    assert not world.get_settings().synchronous_mode
    assert not world.get_actors().filter("vehicle.*")
    assert rig.spawn().id > car.id


@pytest.mark.parametrize(
    ("asked", "name"),
    [("AVENUE", "avenue"), ("/Game/Carla/Maps/avenue", "avenue"), ("avenue_opt", "avenue_Opt")],
)
def test_town_names(rig, asked, name):
    rig.load(asked)
    assert rig.world.get_map().name == f"Carla/Maps/{name}"
    assert "/Game/Carla/Maps/avenue" in rig.client.get_available_maps()


def test_an_unknown_town_leaves_the_world_as_it_was(rig):
    car = rig.spawn()
    with pytest.raises(RuntimeError, match=r"'Atlantis' not found.*avenue"):
        rig.load("Atlantis")
    rig.run(0.05)
    assert rig.world.get_snapshot().has_actor(car.id)


def test_a_client_cannot_name_a_path(rig, straight, tmp_path):
    (tmp_path / "secret.xodr").write_text(straight)
    for name in (tmp_path / "secret.xodr", tmp_path / "secret", f"../../../../../..{tmp_path}/secret"):
        with pytest.raises(RuntimeError, match="not found"):
            rig.load(str(name))
    with rig.wire() as wire:
        assert wire.call("request_file", str(tmp_path / "secret.xodr"))[0]
    with pytest.raises(RuntimeError, match="no folder for recordings; start it with --recordings"):
        rig.client.start_recorder(str(tmp_path / "out.log"))
    assert not (tmp_path / "out.log").exists()


def test_a_generated_world_has_the_map_that_was_sent(rig, straight):
    for length in (300, 400):
        rig.generate(straight.replace('"1000"', f'"{length}"'))
        roads = rig.world.get_map()
        assert roads.name == "Carla/Maps/OpenDriveMap"
        assert roads.get_waypoint(carla.Location(900, 2, 0)).s == pytest.approx(length, abs=0.1)


def test_a_cut_off_generated_map_is_refused(rig, straight):
    with pytest.raises(RuntimeError, match="cut off"):
        rig.generate(straight[:700])


def test_a_second_client_sees_the_actors_without_a_tick(rig):
    car = rig.spawn()
    rig.run(0.05)
    other = carla.Client("127.0.0.1", rig.port, worker_threads=1)
    other.set_timeout(60.0)
    world = other.get_world()
    for _ in range(6000):  # the client subscribes in the background
        if world.get_snapshot().has_actor(car.id):
            break
        time.sleep(0.01)
    assert [actor.id for actor in world.get_actors().filter("vehicle.*")] == [car.id]


def test_weather_is_kept(rig):
    rig.world.set_weather(carla.WeatherParameters.WetSunset)
    assert rig.world.get_weather() == carla.WeatherParameters.WetSunset


def test_the_level_has_no_objects(rig):
    rig.spawn()
    assert list(rig.world.get_level_bbs()) == []
    assert list(rig.world.get_environment_objects()) == []


def test_an_unsupported_call_fails_and_is_logged(rig):
    with pytest.raises(RuntimeError, match="cast_ray"):
        rig.world.cast_ray(carla.Location(), carla.Location(z=-1))
    assert "unsupported call 'cast_ray'" in rig.log.read_text()


def test_traffic_follows_the_new_map_after_a_load_and_repeats_exactly():
    script = Path(__file__).with_name("drive_traffic.py")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    first, second = (line.split()[1:] for line in done.stdout.splitlines() if line.startswith("result"))
    off_lane, travelled = map(float, first[:2])
    assert off_lane < 1.5
    assert travelled > 20
    assert first == second
