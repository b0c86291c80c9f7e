"""CARLA's recorder files: real ones, and made-up ones in the layouts of CARLA's source."""

import json
import math
import re
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridges.observing.blueprints import blueprint_ids, boxes
from bridges.recorder import drive_of, read_recording, roads_of
from harness.log import read_log
from harness.replay.shadow import describe_recording
from harness.replay.sizes import gap_remark, sizes_line
from headless.catalog.blueprints import BLUEPRINTS
from ssc.errors import InputError
from ssc.scene import Kind, Light

REAL = {
    "srunner_2020_DistanceBetweenVehicles": (1232, 41.7, 181, 2, 36),
    "srunner_2020_DistanceToLaneCenter": (461, 15.9, 183, 1, 36),
    "srunner_2021_DistanceBetweenVehicles": (847, 24.7, 181, 2, 36),
    "srunner_2021_DistanceToLaneCenter": (432, 12.5, 183, 1, 36),
}
TIMES = [0.0, 0.02, 0.1, 0.15, 0.3, 0.35]


def text(value):
    return struct.pack("<H", len(value.encode())) + value.encode()


def packet(number, data):
    return struct.pack("<BI", number, len(data)) + data


def table(number, layout, *rows):
    return packet(
        number, struct.pack("<H", len(rows)) + b"".join(struct.pack("<" + layout, *row) for row in rows)
    )


def added(*actors):
    records = [
        struct.pack("<IB6fI", number, 1, *[0] * 7) + text(name) + b"\1\0\3" + text("role_name") + text(role)
        for number, name, role in actors
    ]
    return packet(2, struct.pack("<H", len(records)) + b"".join(records))


def recording(role="hero", additional=True, town="OpenDriveMap"):
    """Vehicle 1 drives along CARLA's y at 10 m/s. A walker stands ahead on its right; vehicle 4 is hidden."""
    data = b"\1\0" + text("CARLA_RECORDER") + struct.pack("<q", 0) + text(town)
    for frame, time in enumerate(TIMES):
        data += packet(0, struct.pack("<Qdd", frame + 1, -1, time)) + packet(20, bytes(8))
        if frame == 0:
            cast = [(1, "vehicle.lincoln.mkz_2020", role), (2, "walker.pedestrian.0001", "")]
            data += added(*cast, (3, "traffic.traffic_light", ""), (4, "vehicle.audi.tt", "scenario"))
        data += table(5, "III??", *[(frame, 2, 1, False, True)] * (frame > 2))
        places = [(1, 0, 1000 * time, 0, 0, 0, 90), (2, -300, 2000, 93, 0, 0, 0), (4, 0, 0, -50000, 0, 0, 0)]
        data += table(6, "I6f", *places) + table(7, "I?fB", (3, False, 0, 2))
        data += (
            table(8, "I3f?i", (1, 0.25, 0.5, 0, False, 1)) + packet(22, bytes(11)) + packet(139, b"custom")
        )
        if additional:
            data += table(12, "I6f", (1, 0, 10, 0, 0, 0, 0))
            data += table(13, "I6f", *[(1, 0, 0, 70, 250, 110, 70)] * (frame == 0))
        data += packet(1, b"")
    return data


@pytest.fixture
def read(tmp_path):
    def write_and_read(data):
        (tmp_path / "drive.log").write_bytes(data)
        return read_recording(tmp_path / "drive.log")

    return write_and_read


@pytest.mark.parametrize("additional", [True, False])
def test_scenes_are_in_our_frame_and_units(read, additional):
    drive = drive_of(read(recording(additional=additional)), None, 100.0)
    scene, body = drive.scenes[-1], drive.body
    assert [scene.time for scene in drive.scenes] == TIMES
    assert body.front + body.rear == pytest.approx(5.0 if additional else 4.892)
    assert scene.ego[:5] == pytest.approx(
        (0, -3.5 + (body.front - body.rear) / 2, 0, -math.pi / 2, 10), abs=1e-4 if additional else 0.01
    )
    assert scene.actors.ids.tolist() == [2] and scene.actors.kinds.tolist() == [Kind.WALKER]
    assert scene.actors.poses[0] == pytest.approx([-3, -20, 0, 0], abs=1e-6)
    assert scene.lights.tolist() == [[3, Light.GREEN]] and drive.controls[-1][:3] == (0.5, -0.25, 0)
    assert drive.collisions == [(3, 2, "walker.pedestrian.0001")]  # three records, one contact


def standing_behind(blueprint, half_length):
    """A file without boxes, in which the hero stands 0.10 m behind vehicle 2."""
    data = b"\1\0" + text("CARLA_RECORDER") + struct.pack("<q", 0) + text("OpenDriveMap")
    ahead = 100 * (2.446 - 0.006 + 0.10 + half_length)
    for frame, time in enumerate(TIMES):
        data += packet(0, struct.pack("<Qdd", frame + 1, -1, time))
        data += added((1, "vehicle.lincoln.mkz_2020", "hero"), (2, blueprint, "")) * (frame == 0)
        data += table(6, "I6f", (1, *[0] * 6), (2, ahead, *[0] * 5)) + packet(1, b"")
    return data


@pytest.mark.parametrize(
    ("blueprint", "half_length", "sizes", "remark"),
    [
        ("vehicle.mitsubishi.fusorosa", 5.136, {"blueprint": [1, 2]}, "taken from the blueprint's name"),
        ("vehicle.mini.cooperst", 1.903, {"blueprint": [1, 2]}, "taken from the blueprint's name"),
        ("vehicle.our.own", 2.4, {"blueprint": [1], "guessed": [2]}, "guessed"),
    ],
)
def test_sizes_that_a_file_lacks_are_the_blueprints_and_are_marked(
    command, tmp_path, blueprint, half_length, sizes, remark
):
    (tmp_path / "drive.log").write_bytes(standing_behind(blueprint, half_length))
    done = command("replay", "drive.log", "--out", "out")
    analysis = json.loads((tmp_path / "out" / "analysis.json").read_text())
    assert analysis["least_gap"]["value"] == pytest.approx(0.10, abs=0.005)
    about = read_log(tmp_path / "out" / "shadow.mcap").about
    assert analysis["about"]["sizes"] == about["sizes"] == sizes
    assert gap_remark(about, 2) == f" (size {remark})" and remark in sizes_line(about)
    assert "0.10 m to actor 2" in done.stdout and f"(size {remark})" in done.stdout


def test_the_client_knows_the_servers_blueprints():
    solid = {name for name in BLUEPRINTS if name.startswith(("vehicle.", "walker.", "static.prop."))}
    assert set(blueprint_ids()) == solid
    assert boxes() == {name: (BLUEPRINTS[name].centre, BLUEPRINTS[name].extent) for name in boxes()}


def test_without_a_hero_the_user_chooses(read):
    file = read(recording(role="autopilot"))
    with pytest.raises(InputError, match=r"no hero vehicles; choose with --ego from 1 'vehicle\.lincoln"):
        drive_of(file, None, 100.0)
    with pytest.raises(InputError, match="has no vehicle 2"):
        drive_of(file, 2, 100.0)
    assert drive_of(file, 1, 100.0).ego_id == 1


@pytest.mark.parametrize("tail", [b"", bytes(4096)])
def test_a_cut_off_file_keeps_its_whole_frames(read, tail):
    assert not read(recording()).cut_off
    file = read(recording()[:-5] + tail)
    assert file.cut_off and len(file.frames) == len(TIMES) - 1


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(recording())), st.binary(max_size=4) | st.just(b"\xff" * 4), st.integers(0, 4)
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damage_gives_sane_scenes_or_a_clear_error(tmp_path_factory, edits):
    data, path = bytearray(recording()), tmp_path_factory.getbasetemp() / "damaged.log"
    for at, patch, removed in edits:
        data[at : at + (removed or len(patch))] = patch
    path.write_bytes(data)
    tracemalloc.start()
    try:
        scenes = drive_of(read_recording(path), None, 100.0).scenes
        assert all(np.isfinite([*s.ego, *np.concatenate(s.actors[2:], axis=None)]).all() for s in scenes)
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 5 << 20


def test_a_recording_without_a_map_is_still_analysed(command, tmp_path):
    (tmp_path / "drive.rec").write_bytes(recording(role="autopilot"))
    done = command("replay", "drive.rec", "--ego", 1, "--out", "out")
    assert done.returncode == 0 and "give --town" in done.stderr
    assert "Contact at 0.10 s with walker.pedestrian.0001 (id 2)" in done.stdout
    assert re.search("^Not judged: .*red light, stop infraction", done.stdout, re.MULTILINE)


@pytest.mark.parametrize("name", REAL)
def test_real_recordings(shared_data, town, name):
    file = read_recording(shared_data / "recordings" / f"{name}.log")
    about = describe_recording(file)
    assert tuple(about[key] for key in ("frames", "seconds", "actors", "vehicles", "lights")) == REAL[name]
    drive = drive_of(file, None, 100.0)
    semantic_map, route = roads_of(file, drive, town(about["town"]))
    track = np.array([scene.ego[:2] for scene in drive.scenes[::20]])
    assert np.linalg.norm(track[:, None] - route.points[:, :2], axis=2).min(axis=1).max() < 2.5
    lights = {file.actors[stop.signal].type_id for stop in semantic_map.stop_lines}
    assert lights == {"traffic.traffic_light"}


def test_shadow_mode_on_a_real_recording(shared_data, command, tmp_path):
    done = command(
        "replay", shared_data / "recordings" / "srunner_2021_DistanceToLaneCenter.log", "--out", "out"
    )
    assert done.returncode == 0, done.stderr
    run = read_log(tmp_path / "out" / "shadow.mcap")
    assert len(run.ticks) > 400 and all(tick.command and tick.applied for tick in run.ticks)
    assert json.loads((tmp_path / "out" / "analysis.json").read_text())["shadow"]["steer_difference"] < 0.2
