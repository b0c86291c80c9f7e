import math
from dataclasses import replace

import numpy as np
import pytest

from bridges.frames import from_location
from bridges.map_reader import read_map
from bridges.maps.stop_lines import TriggerVolume, bind_triggers, signal_of
from ssc.semantic_map import StopKind


def approach(semantic_map, lanes=1):
    """A lane that ends at a junction, with `lanes` - 1 on its right and the oncoming one on its left."""
    table = semantic_map.table
    return next(
        i
        for i, lane in enumerate(semantic_map.lanes)
        if lane.junction < 0 <= lane.oncoming
        and table.lengths[i] > 30
        and len(table.carriageway(i)) == lanes
        and len(lane.successors) > 1
    )


def volume(semantic_map, lane, before_end, half_width, left=0.0, depth=0.0, kind=StopKind.SIGN):
    table = semantic_map.table
    end, heading = table.points[table.last[lane]], table.headings[table.last[lane]]
    ahead, aside = np.array(
        [(math.cos(heading), math.sin(heading), 0), (-math.sin(heading), math.cos(heading), 0)]
    )
    centre = end - before_end * ahead + left * aside - (0, 0, depth)
    return TriggerVolume(kind, 5, centre, heading + math.pi / 2, half_width, 1.0)


@pytest.mark.parametrize("depth", [0, 3, 30])
def test_a_volume_binds_its_lane_even_underground(semantic, depth):
    town = semantic("crossroads")
    lane = approach(town)
    (line,) = bind_triggers(town, [volume(town, lane, 3.0, 1.0, depth=depth)])
    assert (line.lane, line.s) == (lane, pytest.approx(town.table.lengths[lane] - 3.0, abs=0.01))


def test_a_wide_volume_binds_every_lane_in_but_none_out(semantic):
    town = semantic("Town05")
    lane = approach(town, lanes=2)
    lines = bind_triggers(town, [volume(town, lane, 3.0, 8.0)])
    assert {line.lane for line in lines} == {lane, town.lanes[lane].right}


def test_a_volume_on_the_way_out_binds_nothing(semantic):
    town = semantic("crossroads")
    assert bind_triggers(town, [volume(town, approach(town), 3.0, 1.0, left=3.5)]) == ()


def test_a_volume_beside_its_lane_still_binds_it(semantic):
    town = semantic("crossroads")
    lane = approach(town)
    assert [line.lane for line in bind_triggers(town, [volume(town, lane, 3.0, 0.5, left=-3.0)])] == [lane]


def test_a_volume_just_inside_a_junction_binds_only_those_who_enter_there(semantic):
    town = semantic("crossroads")
    lane = approach(town)
    sign = bind_triggers(town, [volume(town, lane, -2.0, 6.0)])
    assert {line.lane for line in sign} == set(town.lanes[lane].successors)
    (light,) = bind_triggers(town, [volume(town, lane, -2.0, 6.0, kind=StopKind.LIGHT)])
    assert (light.lane, light.s) == (lane, town.table.lengths[lane])


def test_a_volume_on_a_bridge_leaves_the_road_beneath_alone(semantic):
    town = semantic("crossroads")
    lane = approach(town)
    deck = replace(town.lanes[lane], points=town.lanes[lane].points + np.array([0, 0, 7]))
    town = replace(town, lanes=(*town.lanes, deck))
    assert [line.lane for line in bind_triggers(town, [volume(town, lane, 3.0, 1.0, depth=-7)])] == [
        len(town.lanes) - 1
    ]


def test_lights_are_bound_by_their_volumes_and_not_their_poles(open_town):
    world = open_town("Town01").world
    town = read_map(world)
    table, misleading = town.table, 0
    lights = world.get_actors().filter("traffic.traffic_light")
    assert len(lights) == len(town.stop_lines) == 36
    for light in lights:
        (line,) = (line for line in town.stop_lines if line.signal == signal_of(light))
        stop = light.get_stop_waypoints()[0]
        assert town.lanes[line.lane].source[::2] == (stop.road_id, stop.lane_id)
        assert (
            np.linalg.norm(
                table.points[table.row_at(line.lane, line.s)] - from_location(stop.transform.location)
            )
            < 1
        )
        misleading += table.lane[table.nearby(from_location(light.get_location()), 20)[0]] != line.lane
    assert misleading > 0


def test_stop_lines_are_the_same_in_every_run(open_town, track):
    first, second = (read_map(open_town(track("crossroads-stops")).world).stop_lines for _ in range(2))
    assert first == second
    assert len({line.signal for line in first}) == len(first) > 1
