"""The boxes that CARLA 0.9.15 gives props, as the server makes them and as the agent undoes them."""

import math

import carla
import pytest

from bridges.acting.stage import Pose, Stage
from bridges.observing.shapes import shape_of
from headless.catalog.blueprints import BLUEPRINTS, MESH, PARKED_MESHES
from headless.physics.body import PROP
from headless.sim import actors
from headless.wire import ZERO, Description

BUS_STOP = BLUEPRINTS["static.prop.busstop"].extent
PROPS = [(name, {}, each.extent) for name, each in BLUEPRINTS.items() if each.kind == PROP and name != MESH]
PROPS += [
    (MESH, {"mesh_path": f"/Game/ParkedVehicles/{folder}/SM.SM", "scale": "0.9"}, [0.9 * x for x in size])
    for folder, size in PARKED_MESHES.items()
]


@pytest.fixture
def reported(monkeypatch):
    """reported(size, pitch, yaw, roll) is the box that the server gives a 0.9.15 client."""
    monkeypatch.setattr(actors, "TURNS_PROP_BOXES", True)

    def box_of(size, *rotation):
        prop = actors.Actor(1, Description(0, "", []), PROP, (0, 0, size[2]), size, mount=(ZERO, rotation))
        prop.mount = (ZERO, ZERO)  # a later move changes nothing
        centre, extent, turn, _ = prop.box()
        box = carla.BoundingBox(carla.Location(*centre), carla.Vector3D(*extent))
        box.rotation = carla.Rotation(*turn)
        return box

    return box_of


def test_the_server_turns_the_diagonal(reported):
    box = reported((2.0, 1.0, 0.5), 0, 45, 0)
    assert (box.extent.x, box.extent.y, box.extent.z) == pytest.approx((0.5**0.5, 4.5**0.5, 0.5))
    assert box.rotation.yaw == 45


@pytest.mark.parametrize(("pitch", "roll"), [(0, 0), (6, -2)])
def test_every_known_prop_gets_its_true_size_back(reported, pitch, roll):
    for type_id, attributes, size in PROPS:
        for yaw in range(-180, 180, 20):
            shape = shape_of(type_id, attributes, reported(size, pitch, yaw, roll))
            assert shape.extents == pytest.approx([max(x, 0.05) for x in size], abs=0.006), (type_id, yaw)
            assert shape.z == pytest.approx(0, abs=0.006)


def test_a_prop_of_another_size_than_the_listed_one_is_still_covered(reported):
    for yaw in range(-180, 180, 20):
        length, width, _ = shape_of("static.prop.busstop", {}, reported((3.0, 1.5, 1.0), 0, yaw, 0)).extents
        assert length > 2.999 and width > 1.499


def test_a_true_box_is_taken_as_it_is(reported):
    for size in (BUS_STOP, (BUS_STOP[1], BUS_STOP[0], BUS_STOP[2])):
        box = reported(size, 0, 0, 0)
        assert shape_of("static.prop.busstop", {}, box).extents == (box.extent.x, box.extent.y, box.extent.z)


def test_a_staged_prop_has_its_true_size_on_either_release(session):
    puppet = Stage(session).spawn("static.prop.busstop", Pose(50.0, -50.0, 0.0, math.radians(40)))
    assert puppet.half_size == pytest.approx(BUS_STOP[:2], abs=0.002)
