import subprocess
import sys

import numpy as np
import pytest

from bridges.map_reader import read_opendrive
from harness.bundled import ROUTES

TRACKS = ROUTES / "tracks"


def test_the_generator_writes_the_shipped_tracks(tmp_path):
    pytest.importorskip("scenariogeneration")
    subprocess.run([sys.executable, TRACKS / "generate.py", tmp_path], check=True, timeout=120)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in TRACKS.glob("*.xodr")}
    for path in tmp_path.iterdir():
        fresh, shipped = (read_opendrive(each.read_text(), path.stem) for each in (path, TRACKS / path.name))
        points = [np.concatenate([lane.points for lane in each.lanes]) for each in (fresh, shipped)]
        assert np.allclose(*points, atol=1e-3) and len(fresh.stop_lines) == len(shipped.stop_lines)


@pytest.mark.parametrize("name", ["crossroads", "benchmark-track"])
def test_lanes_have_no_jumps_as_carla_reads_them(name):
    lanes = read_opendrive((TRACKS / f"{name}.xodr").read_text(), name).lanes
    assert any(lane.successors for lane in lanes)
    for lane in lanes:
        assert np.linalg.norm(np.diff(lane.points, axis=0), axis=1).max() < 1.6
        assert all(np.linalg.norm(lanes[i].points[0] - lane.points[-1]) < 0.1 for i in lane.successors)
