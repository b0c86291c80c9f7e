import zlib
from dataclasses import astuple, replace

import msgpack
import numpy as np
import pytest

from agent.course import build_course
from agent.routing import plan_route
from bridges.frames import from_carla, from_location, to_location
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from ssc.errors import InputError
from ssc.map_edits import crop, with_speed_zone
from ssc.scene import Body
from ssc.semantic_map import StopKind, StopLine
from ssc.semantic_map.storage import pack_map, unpack_map


def limits_at(semantic_map, x, y):
    """km/h on each lane of the carriageway at a point of CARLA's frame."""
    table = semantic_map.table
    row = table.nearby(from_carla((x, y, 0)), 5.0)[0]
    return [
        round(3.6 * semantic_map.lanes[lane].speed_limits[table.abreast(row, lane) - table.first[lane]])
        for lane in table.carriageway(table.lane[row])
    ]


def same(a, b):
    pairs = (
        pair
        for x, y in zip(a.lanes, b.lanes, strict=True)
        for pair in zip(astuple(x), astuple(y), strict=True)
    )
    return (a.name, a.stop_lines) == (b.name, b.stop_lines) and all(np.array_equal(*pair) for pair in pairs)


def test_no_lane_follows_itself_and_successors_start_where_it_ends(semantic):
    lanes = semantic("Town06").lanes
    assert any(lane.source[0] == 25 for lane in lanes)  # where `next` was reported to go in a circle
    for index, lane in enumerate(lanes):
        assert index not in lane.successors
        assert all(np.linalg.norm(lanes[i].points[0] - lane.points[-1]) < 4 for i in lane.successors)


def test_each_sample_lies_on_its_own_lane(semantic, client_map):
    lanes = [lane for lane in semantic("Town03").lanes if lane.source[::2] == (65, 2)]
    waypoints = [w for w in client_map("Town03").generate_waypoints(0.1) if (w.road_id, w.lane_id) == (65, 2)]
    centre = np.array([from_location(w.transform.location) for w in waypoints])
    for point in np.concatenate([lane.points for lane in lanes]):
        assert np.linalg.norm(centre - point, axis=1).min() < 0.15


def test_neighbours_lie_on_their_side_and_run_their_way(semantic):
    semantic_map = semantic("Town05")
    table = semantic_map.table
    for index, lane in enumerate(semantic_map.lanes):
        row = table.rows(index)[len(lane.points) // 2]
        for other, side, way in ((lane.right, -1, 1), (lane.left, 1, 1), (lane.oncoming, 1, -1)):
            if other >= 0:
                level = table.abreast(row, other, opposed=way < 0)
                apart = (table.widths[row] + table.widths[level]) / 2
                assert table.offsets(row, table.points[level])[1] == pytest.approx(side * apart, abs=0.3)
                assert way * np.cos(table.headings[row] - table.headings[level]) > 0.9


def test_markings_and_verges_are_read_on_both_carriageways(semantic):
    for lane in semantic("avenue").lanes:
        outer = abs(lane.source[2]) == 2
        assert lane.may_change[5].tolist() == [not outer, outer]
        assert (lane.verges[5, 0] > 0, lane.verges[5, 1]) == (outer, 0)


def test_a_lone_dead_end_road_has_its_lanes(semantic):
    assert len(semantic("two-way").lanes) == 2  # the client's topology lists one


def test_a_start_on_the_highway_has_the_highway_limit(semantic):
    assert limits_at(semantic("Town05"), -240, 50) == [90, 90, 90]
    assert limits_at(semantic("Town05"), -128, 50) == [50, 50]  # the file says 55 mph in this side street


def test_a_sign_holds_for_every_lane_of_its_carriageway(semantic, client_map):
    semantic_map = semantic("Town04")
    checked = 0
    for sign in client_map("Town04").get_all_landmarks_of_type("274"):
        beside = client_map("Town04").get_waypoint(sign.transform.location)
        if sign.value == 90 and not beside.is_junction:
            past = beside.next(3.0)[0].transform.location
            limits = limits_at(semantic_map, past.x, past.y)
            assert set(limits) == {90}
            checked += len(limits) == 4
    assert checked >= 5


def test_signs_that_the_client_does_not_list_are_read(semantic, client_map):
    assert not client_map("Town06").get_all_landmarks_of_type("274")
    assert {30, 60, 90} <= {round(3.6 * lane.speed_limits[0]) for lane in semantic("Town06").lanes}


def test_a_speed_zone_slows_one_carriageway_along_its_stretch(semantic):
    before = semantic("avenue")
    route = plan_route(before, [(10, -1.75, 0), (200, -1.75, 0)])
    after = with_speed_zone(before, route.points[40:90], 20 / 3.6)
    assert [limits_at(after, x, 1.75) for x in (55, 95)] == [[20, 20]] * 2
    for place in ((45, 1.75), (105, 1.75), (70, -1.75)):
        assert limits_at(after, *place) == limits_at(before, *place) != [20, 20]


def test_a_cropped_map_keeps_its_links_and_stop_lines(semantic):
    whole = semantic("Town05")
    whole = replace(
        whole, stop_lines=tuple(StopLine(i, 0.0, StopKind.SIGN, i) for i in range(len(whole.lanes)))
    )
    part, index = crop(whole, [(0, 0, 0)], 60)
    assert 10 < len(part.lanes) < len(whole.lanes) / 2
    for line in part.stop_lines:
        old, new = whole.lanes[line.signal], part.lanes[line.lane]
        assert old.source == new.source
        assert list(new.successors) == [index[i] for i in old.successors if index[i] >= 0]


def test_a_packed_map_comes_back_exactly(semantic):
    original = replace(semantic("Town02"), stop_lines=(StopLine(np.int64(3), 0.1, StopKind.LIGHT, 7),))
    assert same(unpack_map(pack_map(original)), original)


def test_a_damaged_or_newer_packed_map_is_refused(semantic):
    for data in (b"", b"junk", pack_map(semantic("Town02"))[:-9]):
        with pytest.raises(InputError, match="damaged"):
            unpack_map(data)
    with pytest.raises(InputError, match="not 99"):
        unpack_map(zlib.compress(msgpack.packb({"version": 99})))


def test_the_disk_cache_gives_the_same_map_and_survives_damage(opendrive, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    text = opendrive("Town02") + f"<!--{' ' * 2**20}-->"  # large enough to be cached
    fresh = read_opendrive(text, "Town02")
    (stored,) = tmp_path.rglob("*.map")
    written = stored.stat().st_mtime_ns
    assert same(read_opendrive(text, "Town02"), fresh)
    assert stored.stat().st_mtime_ns == written
    stored.write_bytes(stored.read_bytes()[:1000])
    assert same(read_opendrive(text, "Town02"), fresh)


def test_frames_mirror_y():
    assert from_location(to_location(1, 2, 3)).tolist() == [1, 2, 3]
    assert to_location(1, 2, 3).y == from_carla([1, 2, 3])[1] == -2


@pytest.mark.parametrize(
    "name",
    ["esmini_e6mini", "esmini_fabriksgatan_traffic_lights", "esmini_two_plus_one", "lgsvl_borregasave"],
)
def test_maps_of_other_tools_can_be_driven(shared_data, name):
    semantic_map = read_opendrive(load_opendrive(shared_data / "other-maps" / f"{name}.xodr"), name)
    longest = np.argsort(semantic_map.table.lengths)[-6:]
    for lane in (semantic_map.lanes[i] for i in longest):
        goal = semantic_map.lanes[lane.successors[0]] if lane.successors else lane
        route = plan_route(semantic_map, [lane.points[3], goal.points[-2]])
        course = build_course(semantic_map, route, Body())
        assert sum(leg.s_to - leg.s_from for leg in course) > 20
        assert all(np.isfinite(column).all() for leg in course for column in leg.road)
