"""Reads an export back as a loader would."""

import gzip
import json

import cv2
import numpy as np

from tests.logs.conftest import command, made_up, made_up_log  # noqa: F401 (fixtures)


def routes_in(out):
    return sorted(out.glob("data/*/*"))


def read(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def frames(route, kind):
    """The contents of each file of one of a route's folders."""
    return [read(path) for path in sorted((route / kind).iterdir())]


def column(route, key, kind="measurements"):
    return np.array([frame[key] for frame in frames(route, kind)])


def raster(route, folder, frame):
    return cv2.imread(str(route / folder / f"{frame:04}.png"), cv2.IMREAD_UNCHANGED)


def manifest(route):
    return json.loads((route / "export.json").read_text())


def later_places(route, count=8):
    """(n - count, count, 2): the waypoints that the loaders make of the poses of later frames."""
    poses = column(route, "ego_matrix")
    return np.array(
        [
            (np.linalg.inv(pose) @ poses[i + 1 : i + 1 + count])[:, :2, 3]
            for i, pose in enumerate(poses[:-count])
        ]
    )
