"""`start_recorder`: what the file holds, where it goes, and how a recording ends."""

import resource
import struct
from pathlib import Path

import carla
import numpy as np
import pytest

from bridges.recorder import drive_of, read_recording
from bridges.recorder.packets import CONTROLS, KINEMATICS, LIGHTS, POSITIONS
from harness.log import read_log
from ssc.semantic_map import StopKind
from tests.headless.conftest import STEP, STRAIGHT, running

REMOVED, PARENTS, COLLISIONS, WALKERS, LAMPS, PHYSICS, LIGHT_TIMES, TRIGGERS = 3, 4, 5, 9, 10, 15, 16, 17


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("recorder") / "made" / "recordings"


@pytest.fixture(scope="module")
def recording_rig(folder, town):
    maps = ("--maps", STRAIGHT.parent, "--maps", town("Town02").parent)
    with running(folder.parents[1], "--recordings", folder, *maps) as rig:
        yield rig


@pytest.fixture
def rig(recording_rig):
    recording_rig.load("Straight")
    return recording_rig


def frames_of(path):
    """For each frame, the data of its packets by their ids, in the file's order."""
    data, frames = Path(path).read_bytes(), []
    offset = 28 + struct.unpack_from("<H", data, 26)[0]
    while offset < len(data):
        packet, size = struct.unpack_from("<BI", data, offset)
        offset += 5 + size
        frames += [{}] * (packet == 0)
        frames[-1][packet] = data[offset - size : offset]
    assert offset == len(data) and list(frames[-1])[-1] == 1
    return frames


def records(frame, packet, layout):
    found = list(struct.iter_unpack("<" + layout, frame[packet][2:]))
    assert len(found) == struct.unpack_from("<H", frame[packet])[0]
    return found


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def test_the_file_holds_what_the_client_saw(rig):
    car = rig.spawn(role_name="hero")
    walker = rig.spawn("walker.pedestrian.0001", 60, 6, 1)
    floating = rig.spawn("static.prop.busstop", 90, 9)
    floating.set_transform(carla.Transform(carla.Location(90, 9, 2), carla.Rotation(pitch=5, yaw=30, roll=9)))
    car.apply_control(carla.VehicleControl(0.75, 0.125, 0.0, manual_gear_shift=True, gear=1))
    car.set_light_state(carla.VehicleLightState.LowBeam)
    walker.apply_control(carla.WalkerControl(carla.Vector3D(1, 0, 0), 1.5))
    path = rig.client.start_recorder("seen.log", True)
    rig.run(1.0)

    recording, raw = read_recording(path), frames_of(path)
    assert recording.map_name == "Straight" and not recording.cut_off
    starts = np.array([struct.unpack("<Qdd", frame[0]) for frame in raw])
    assert starts == pytest.approx(np.c_[1:21, [STEP] * 19 + [-1], np.arange(20) * STEP])
    assert recording.actors[car.id][:2] == (car.type_id, car.attributes)
    last = recording.frames[-1]
    places = {row["id"]: row for row in last.table(POSITIONS)}
    assert places[car.id]["location"] == pytest.approx(100 * xyz(car.get_location()), abs=0.01)
    assert places[floating.id]["rotation"].tolist() == [9, 5, 30]
    assert last.table(KINEMATICS)["velocity"][0] == pytest.approx(xyz(car.get_velocity()))
    assert car.get_velocity().x > 1 and last.table(CONTROLS)["id"].tolist() == [car.id]
    assert records(raw[-1], CONTROLS, "I3f?i") == [(car.id, 0.125, 0.75, 0.0, False, 1)]
    assert records(raw[-1], WALKERS, "If") == [(walker.id, 150.0)]
    assert records(raw[-1], LAMPS, "II") == [(car.id, int(carla.VehicleLightState.LowBeam))]
    assert recording.boxes[car.id]["extent"] == pytest.approx(100 * xyz(car.bounding_box.extent))


def test_events_are_in_the_frame_of_their_tick(rig):
    wall = rig.spawn("static.prop.container", 24.5)
    path = rig.client.start_recorder("events.log")
    rig.world.tick()
    car = rig.spawn(role_name="hero")
    sensor = rig.spawn("sensor.other.gnss", 1.0, 0.0, on=car)
    car.set_target_velocity(carla.Vector3D(8, 0, 0))
    rig.run(0.5)
    wall.destroy()
    rig.world.tick()

    recording, raw = read_recording(path), frames_of(path)
    assert [struct.unpack_from("<H", frame[2])[0] for frame in raw] == [2, 2] + [0] * 10
    assert records(raw[1], PARENTS, "II") == [(sensor.id, car.id)]
    assert recording.actors[sensor.id].location == (100, 0, 0)
    assert [records(frame, REMOVED, "I") for frame in raw] == [[]] * 11 + [[(wall.id,)]]
    hits = [hit for frame in raw for hit in records(frame, COLLISIONS, "III??")]
    assert hits and hits == [(serial, car.id, wall.id, True, False) for serial in range(len(hits))]
    assert [hit.type_id for hit in drive_of(recording, None, 100).collisions] == [wall.type_id]
    assert {tuple(frame) for frame in raw} == {(0, *range(2, 11), 1)}  # nothing additional


def test_a_turned_prop_is_read_with_its_true_size_on_either_release(rig):
    rig.spawn(role_name="hero")
    rig.spawn("static.prop.busstop", 40, 9, yaw=40)
    path = rig.client.start_recorder("prop.log", True)
    rig.world.tick()
    (scene,) = drive_of(read_recording(path), None, 100).scenes
    assert scene.actors.extents[0] == pytest.approx((1.938, 0.947, 1.369))


def test_the_packets_are_those_of_a_real_file(rig, shared_data):
    real = frames_of(shared_data / "recordings" / "srunner_2021_DistanceToLaneCenter.log")
    rig.load("Town02")
    car = rig.spawn("vehicle.lincoln.mkz_2017", -7.4, 150, yaw=90)
    light = rig.world.get_actors().filter("traffic.traffic_light")[0]
    path = rig.client.start_recorder("real.log", True)
    rig.run(2 * STEP)
    physics = car.get_physics_control()
    physics.mass = 2000
    car.apply_physics_control(physics)
    light.set_green_time(7)
    rig.world.tick()

    first, second, third = frames_of(path)
    # That file is from before trigger volumes were recorded.
    assert [packet for packet in first if packet != TRIGGERS] == list(real[0])
    assert list(second) == list(real[1])
    ours, theirs = first[PHYSICS], real[0][PHYSICS]  # each of one Lincoln
    assert len(ours) == len(theirs)
    assert ours[6:43] == theirs[6:43]  # from max_rpm to the drag
    assert ours[55:115] == theirs[55:115]  # the torque curve
    assert ours[-48:-32] == theirs[-48:-32] and ours[-24:-12] == theirs[-24:-12]  # a wheel, but its brakes
    assert struct.unpack("<3f", ours[-12:]) == pytest.approx(xyz(physics.wheels[3].position), abs=1)
    assert struct.unpack_from("<f", third[PHYSICS], 35) == (2000,)
    assert (light.id, 7, 3, 2) in records(third, LIGHT_TIMES, "I3f")


def test_replay_reads_a_drive_up_to_a_red_light(rig, cli, tmp_path):
    rig.load("Town02")
    light = rig.world.get_actors().filter("traffic.traffic_light")[0]
    line = light.get_stop_waypoints()[0]
    start = line.previous(20.0)[0].transform
    car = rig.spawn(x=start.location.x, y=start.location.y, yaw=start.rotation.yaw, role_name="hero")
    light.freeze(True)
    light.set_state(carla.TrafficLightState.Red)
    car.enable_constant_velocity(carla.Vector3D(5, 0, 0))
    path = rig.client.start_recorder("drive.log", True)
    rig.run(2.0)
    rig.client.stop_recorder()
    assert (light.id, True, 0) in read_recording(path).frames[-1].table(LIGHTS)[
        ["id", "frozen", "state"]
    ].tolist()

    done = cli("replay", path, "--out", "out")
    assert done.returncode == 0 and not done.stderr, done.stderr
    assert (tmp_path / "out" / "drive.png").exists()
    run = read_log(tmp_path / "out" / "shadow.mcap")
    assert len(run.ticks) == 40 and run.ticks[-1].scene.ego.speed == pytest.approx(5, abs=0.1)
    stop = next(stop for stop in run.semantic_map.stop_lines if stop.signal == light.id)
    lane, place = run.semantic_map.lanes[stop.lane], line.transform.location
    assert stop.kind == StopKind.LIGHT and np.hypot(*(lane.points[:, :2] - (place.x, -place.y)).T).min() < 3
    assert run.ticks[-1].command is not None


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("{outside}/route_rep0.log", "route_rep0.log"),
        ("../up.rec", "up.rec"),
        ("C:\\runs\\windows.log", "windows.log"),
        ("sitecustomize.py", "sitecustomize.py.log"),
        ("Straße 1", "Straße 1.log"),
    ],
)
def test_only_the_last_part_of_a_name_counts(recording_rig, folder, tmp_path, given, name):
    before = set(folder.parent.rglob("*"))
    assert recording_rig.client.start_recorder(given.format(outside=tmp_path)) == str(folder / name)
    assert set(folder.parent.rglob("*")) - before == {folder / name} and not any(tmp_path.iterdir())


def test_a_refused_name_leaves_the_recording_running(rig):
    path = rig.client.start_recorder("running.log")
    for name in ("", "runs/", "..", ".profile", "two\nlines.log", "nul\0.log"):
        with pytest.raises(RuntimeError, match="must end in a file's name"):
            rig.client.start_recorder(name)
    with pytest.raises(RuntimeError, match="name too long"):
        rig.client.start_recorder("x" * 300)
    rig.world.tick()
    assert len(frames_of(path)) == 1


def test_no_file_is_replaced_and_no_link_followed(recording_rig, folder, tmp_path):
    (tmp_path / "target").write_text("kept")
    (folder / "taken.log").write_text("kept")
    (folder / "taken-2.log").symlink_to(tmp_path / "target")
    (folder / "taken-3.log").symlink_to(tmp_path / "missing")
    assert recording_rig.client.start_recorder("taken.log") == str(folder / "taken-4.log")
    assert (folder / "taken.log").read_text() == (tmp_path / "target").read_text() == "kept"
    assert not (tmp_path / "missing").exists()


def test_a_stop_another_start_and_a_new_world_each_end_a_recording(rig):
    rig.client.stop_recorder()  # there is none yet
    endings = (
        rig.client.stop_recorder,
        lambda: rig.client.start_recorder("next"),
        lambda: rig.load("Town02"),
    )
    for end in endings:
        path = rig.client.start_recorder("ended.log")
        rig.run(3 * STEP)
        end()
        count = len(frames_of(path))  # a client ticks the old world while it waits for the new
        rig.run(3 * STEP)
        assert 3 <= count == len(frames_of(path)) and len(read_recording(path).actors) == 1


def test_a_full_disk_and_a_killed_server_leave_whole_files(start, tmp_path):
    rig = start("--recordings", tmp_path / "files")
    rig.spawn()
    hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (10, hard))
    with pytest.raises(RuntimeError, match=r"cannot write .*never\.log: File too large"):
        rig.client.start_recorder("never.log")
    assert not any((tmp_path / "files").iterdir())

    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (3000, hard))
    path = rig.client.start_recorder("full.log")
    rig.run(2.0)
    frames = frames_of(path)
    assert 5 < len(frames) < 40 and struct.unpack("<Qdd", frames[-1][0])[1] == -1
    assert f"{path} ends after {len(frames)} frames: File too large" in rig.log.read_text()

    path = rig.client.start_recorder("killed.log")
    rig.run(4 * STEP)
    rig.process.kill()
    rig.process.wait()
    assert len(frames_of(path)) == 4


def test_serve_passes_the_folder_on_and_a_file_is_refused(cli, tmp_path):
    (tmp_path / "file").touch()
    done = cli("serve", "--port", 0, "--recordings", "file")
    assert done.returncode == 2 and done.stderr.endswith("file: it is not a folder\n")
