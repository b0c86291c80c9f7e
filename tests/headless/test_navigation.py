"""Walkers under `controller.ai.walker`, which the real client steers over the server's navigation mesh."""

from dataclasses import replace

import carla
import numpy as np
import pytest

from headless.errors import Refused
from headless.navigation import files
from headless.navigation.detour import MOST_TRIANGLES, Mesh, tile_set
from headless.navigation.surfaces import read_surfaces
from headless.navigation.triangles import triangulate
from headless.release import VERSION
from headless.town.loading import load_town

# Lanes of 3.5 m and pavements of 2 m, along +x from `x`. The lane offset puts the centre line on y = 0.
ROAD = """<road id="{id}" length="60" junction="-1">
<planView><geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="60"><line/></geometry></planView>
<elevationProfile><elevation s="0" a="{z}" b="0" c="0" d="0"/></elevationProfile>
<lanes><laneOffset s="0" a="7" b="0" c="0" d="0"/><laneSection s="0">
<left><lane id="2" type="sidewalk">{pavement}</lane><lane id="1" type="driving">{lane}</lane></left>
<center><lane id="0" type="none"/></center>
<right><lane id="-1" type="driving">{lane}</lane><lane id="-2" type="sidewalk">{pavement}</lane></right>
</laneSection></lanes><objects>{objects}</objects></road>"""
WIDTH = '<width sOffset="0" a="{}" b="0" c="0" d="0"/>'
CROSSING = '<object id="1" type="crosswalk" s="40" t="7" hdg="1.5708" length="6" width="3">{}</object>'
CORNERS = ((-3, -1.5), (3, -1.5), (3, 1.5), (-3, 1.5))
LOCAL = "".join(f'<cornerLocal u="{u}" v="{v}" z="0"/>' for u, v in CORNERS)
ON_ROAD = "".join(f'<cornerRoad s="{40 + v}" t="{7 + u}" dz="0"/>' for u, v in CORNERS)
KERB = 3.5
PAVEMENT_AREA, CROSSING_AREA = 1, 2


def road(id=1, x=0, y=-7, z=0, heading=0, pavement=2.0, objects=""):
    widths = {"lane": WIDTH.format(KERB), "pavement": WIDTH.format(pavement)}
    return ROAD.format(id=id, x=x, y=y, z=z, heading=heading, objects=objects, **widths)


def opendrive(*roads):
    return f'<OpenDRIVE><header revMajor="1" revMinor="4"/>{"".join(roads)}</OpenDRIVE>'


STREET = opendrive(road(z=5, objects=CROSSING.format("")))


def corners(text, area):
    mesh = triangulate(read_surfaces(text))
    return mesh.vertices[mesh.triangles[mesh.areas == area]]


@pytest.fixture
def street(rig):
    rig.generate(STREET)
    rig = type(rig)(rig.port, rig.process, rig.log)  # a client of 0.9.15 keeps its first world's mesh
    rig.world.set_pedestrians_seed(1)
    yield rig
    rig.stop_sensors()


def steered(rig, x, y, goal, speed=2.0):
    walker = rig.spawn("walker.pedestrian.0001", x, y, 6.0)
    controller = rig.spawn("controller.ai.walker", 0.0, 0.0, on=walker)
    rig.world.tick()
    controller.start()
    controller.go_to_location(carla.Location(*goal, 5.0))
    controller.set_max_speed(speed)
    return walker, controller


def track(rig, walker, goal):
    """The walker's places until it is within reach of its goal."""
    places = []
    while len(places) < 600:
        rig.world.tick()
        place = walker.get_location()
        places.append((place.x, place.y, place.z))
        if np.hypot(place.x - goal[0], place.y - goal[1]) < 1.2:
            return np.array(places)
    pytest.fail(f"the walker got no further than {places[-1]}")


def test_random_places_cover_both_pavements_and_repeat_with_the_seed(street):
    def draw():
        street.world.set_pedestrians_seed(7)
        places = (street.world.get_random_location_from_navigation() for _ in range(300))
        return np.array([(place.x, place.y, place.z) for place in places])

    x, y, z = (places := draw()).T
    assert (abs(y) > KERB + 0.25).all() and (abs(y) < KERB + 1.75).all()
    assert z == pytest.approx(5.0)
    assert np.histogram2d(x, y, (3, 2), ((0, 60), (-6, 6)))[0].min() > 30
    assert (draw() == places).all()


def test_a_walker_takes_the_crossing_at_its_speed_and_stands_once_stopped(street):
    walker, controller = steered(street, 30, 4.5, goal=(30, -4.5))
    x, y, z = (places := track(street, walker, (30, -4.5))).T
    assert (abs(x[abs(y) < KERB] - 40) < 1.6).all()
    assert z == pytest.approx(5.0 + walker.bounding_box.extent.z)
    assert np.median(np.linalg.norm(np.diff(places, axis=0), axis=1)) / 0.05 == pytest.approx(2.0, abs=0.2)
    control = walker.get_control()
    assert control.direction.x < -0.9 and control.speed > 1.0
    controller.stop()
    street.run(0.5)
    assert walker.get_location().x == x[-1]


def test_the_cross_factor_lets_a_walker_cross_anywhere(street):
    street.world.set_pedestrians_cross_factor(1.0)
    walker, _ = steered(street, 2, 4.5, goal=(2, -4.5))
    assert track(street, walker, (2, -4.5))[:, 0].max() < 20


def test_a_walker_that_is_run_over_is_a_collision_and_is_removed(street):
    walker, controller = steered(street, 40, 1.75, goal=(30, 4.5), speed=0.0)
    car = street.spawn(x=30.0, z=5.0)
    hits = street.listen("sensor.other.collision", car)
    car.enable_constant_velocity(carla.Vector3D(8.0, 0.0, 0.0))
    street.run(1.5)
    assert hits.get(timeout=60).other_actor.id == walker.id
    assert walker.get_location().x > 42.0
    car.destroy()
    assert [street.world.get_snapshot().has_actor(each.id) for each in (walker, controller)] == [True, False]
    street.run(10.0)
    assert not street.world.get_snapshot().has_actor(walker.id)


@pytest.mark.skipif(VERSION == "0.9.15", reason="that client asks for a mesh only once")
@pytest.mark.parametrize("synchronous", [True, False])
def test_each_world_gets_its_own_mesh_under_a_name_that_no_real_server_uses(street, synchronous):
    (first,) = street.client.get_required_files("Nav", False)
    street.world.apply_settings(carla.WorldSettings(synchronous, False, 0.05))
    street.generate(opendrive(road(x=500)))
    assert street.world.get_random_location_from_navigation().x > 500
    (second,) = street.client.get_required_files("Nav", False)
    assert first != second and first.startswith("ssc-agent/") and "OpenDriveMap" not in first
    assert street.client.get_required_files("", False) == []
    street.load("Straight")
    assert street.world.get_random_location_from_navigation() is None
    assert "Straight has no navigation mesh: the map has no pavements" in street.log.read_text()


def test_no_other_file_is_handed_out(street):
    with street.wire() as wire:
        assert "has no file" in str(wire.call("request_file", str(street.log)))


def test_a_server_without_navigation_offers_no_mesh(start):
    rig = start("--no-navigation")
    rig.generate(STREET)
    assert rig.client.get_required_files("Nav", False) == []


@pytest.mark.parametrize("outline", ["", f"<outline>{LOCAL}</outline>", f"<outline>{ON_ROAD}</outline>"])
def test_a_crossing_reaches_from_kerb_to_kerb_whatever_its_form_and_the_lane_offset(outline):
    places = corners(opendrive(road(objects=CROSSING.format(outline))), CROSSING_AREA).reshape(-1, 3)
    assert places.min(axis=0) == pytest.approx((38.5, -3.8, 0), abs=0.1)
    assert places.max(axis=0) == pytest.approx((41.5, 3.8, 0), abs=0.1)


@pytest.mark.parametrize(
    ("old", "new"), [('t="7"', 't="11"'), ('s="40" t="7"', 's="nan" t="?"'), ('length="6" width="3"', "")]
)
def test_a_crossing_that_joins_no_two_kerbs_is_left_out(old, new):
    crossing = CROSSING.format("").replace(old, new)
    assert not len(corners(opendrive(road(objects=crossing)), CROSSING_AREA))


def test_the_pavement_under_a_bridge_is_whole_and_not_joined_to_the_one_above():
    triangles = corners(opendrive(road(), road(id=2, x=37, y=-30, z=8, heading=1.5708)), PAVEMENT_AREA)
    assert np.ptp(triangles[..., 2], axis=1).max() == 0
    a, b, c = triangles[triangles[:, 0, 2] == 0].transpose(1, 0, 2)
    assert abs(np.cross(b - a, c - a)[:, 2]).sum() / 2 == pytest.approx(2 * 59.4 * 1.4, rel=0.02)


def test_a_namespace_changes_nothing():
    text = STREET.replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:example:opendrive">')
    assert np.array_equal(corners(text, CROSSING_AREA), corners(STREET, CROSSING_AREA))


def test_a_pavement_too_narrow_for_a_walker_gives_no_mesh():
    assert triangulate(read_surfaces(opendrive(road(pavement=0.5)))) is None


def test_too_many_triangles_are_refused():
    count = MOST_TRIANGLES + 1
    with pytest.raises(Refused, match="the limit is"):
        tile_set(Mesh(np.eye(3), np.tile([0, 1, 2], (count, 1)), np.ones(count, int)))


def test_a_large_map_is_not_read(caplog):
    town = load_town("Street", STREET, "test")
    assert files.mesh_file(replace(town, text=STREET + " " * files.LARGEST_MAP)) is None
    assert "larger than 20 MB" in caplog.text


def test_a_cached_mesh_that_was_cut_off_is_built_again(tmp_path, monkeypatch):
    town = load_town("Street", STREET, "test")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    whole = files.mesh_file(town)
    (cached,) = tmp_path.rglob("*.mesh")
    cached.write_bytes(cached.read_bytes()[:-9])
    assert files.mesh_file(replace(town, name="Same street")) == whole
