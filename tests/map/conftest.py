"""Maps that the tests of this folder share."""

from functools import cache
from pathlib import Path

import carla
import pytest

from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive

TRACKS = Path(__file__).resolve().parents[2] / "routes" / "tracks"


@pytest.fixture(scope="session")
def track():
    """track(name) is the path of one of our small tracks."""
    return lambda name: TRACKS / f"{name}.xodr"


@pytest.fixture(scope="session")
def opendrive(town, track):
    """opendrive(name) is the text of a town or track."""
    return cache(lambda name: load_opendrive(town(name) if name.startswith("Town") else track(name)))


@pytest.fixture(scope="session")
def semantic(opendrive):
    """semantic(name) is its semantic map."""
    return cache(lambda name: read_opendrive(opendrive(name), name))


@pytest.fixture(scope="session")
def client_map(opendrive):
    """client_map(name) is its `carla.Map`."""
    return cache(lambda name: carla.Map(name, opendrive(name)))
