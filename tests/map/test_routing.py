from itertools import pairwise

import numpy as np
import pytest

from agent.routing import match_route, plan_route, reroute
from bridges.frames import from_carla
from bridges.maps.routes import map_and_route, official_route
from harness.routes.route_file import read_routes
from ssc.errors import InputError
from ssc.semantic_map.table import distances_along

ROUNDABOUT = from_carla([(52.61, -7.84, 0), (-84.81, 27.02, 0)])


def length(route):
    return distances_along(route.points)[-1]


def assert_drivable(semantic_map, route):
    """Each step goes forward, along a lane or onto a linked one."""
    for a, b in pairwise(route.lanes):
        lane = semantic_map.lanes[a]
        assert b in (a, lane.left, lane.right, *lane.successors)
    steps = np.diff(route.points[:, :2], axis=0)
    headings = semantic_map.table.headings[list(map(semantic_map.table.row_near, route.lanes, route.points))]
    assert np.hypot(*steps.T).min() > 0.03 and np.hypot(*steps.T).max() < 5
    assert (steps[:, 0] * np.cos(headings[:-1]) + steps[:, 1] * np.sin(headings[:-1])).min() > -0.5


@pytest.mark.parametrize("spacing", [0.1, 1.0, 4.5])
def test_the_way_through_the_roundabout_never_doubles_back(semantic, spacing):
    town = semantic("Town03")
    planned = plan_route(town, ROUNDABOUT)
    along = distances_along(planned.points)
    at = np.linspace(0, along[-1], round(along[-1] / spacing))
    matched = match_route(
        town, np.stack([np.interp(at, along, column) for column in planned.points.T], axis=1)
    )
    for route in (planned, matched):
        assert_drivable(town, route)
    assert length(matched) == pytest.approx(length(planned), abs=5)


def test_a_plan_that_repeats_points_and_steps_back_gives_no_empty_step(semantic):
    town = semantic("Town03")
    planned = plan_route(town, ROUNDABOUT)
    points = planned.points
    matched = match_route(
        town, np.concatenate([points[:1], points[:40], points[39:90], points[84:], points[-1:]])
    )
    assert_drivable(town, matched)
    assert length(matched) == pytest.approx(length(planned), abs=2)


def test_a_route_changes_lane_one_at_a_time(semantic):
    road = semantic("expressway")
    first, last = (next(lane for lane in road.lanes if lane.source[2] == i) for i in (-1, -3))
    route = plan_route(road, [first.points[10], last.points[200]])
    assert_drivable(road, route)
    assert [road.lanes[i].source[2] for i in dict.fromkeys(route.lanes)] == [-1, -2, -3]


def test_a_goal_behind_the_start_is_reached_round_the_block(semantic):
    town = semantic("Town02")
    lane = town.lanes[town.table.lengths.argmax()]
    route = plan_route(town, [lane.points[60], lane.points[10]])
    assert_drivable(town, route)
    assert length(route) > 150 and route.points[-1].tolist() == lane.points[10].tolist()


def test_a_far_point_is_snapped_with_a_warning_that_gives_the_distance(semantic, caplog):
    route = plan_route(semantic("two-way"), [(10, -1.75, 0), (100, -21.75, 0)])
    assert route.points[-1] == pytest.approx((100, -1.75, 0), abs=0.6)
    assert caplog.messages == [
        "keypoint 1 (x=100.0, y=21.8) lies 20.0 m from the nearest lane, and is moved onto it"
    ]


@pytest.mark.parametrize(
    ("keypoints", "message"),
    [
        (
            [(10, -2, 0), (90, -2, 0), (50, 2, 0)],
            r"from keypoint 1 \(x=90.0, y=2.0\) to keypoint 2 \(x=50.0, y=-2.0\)",
        ),
        ([(10, -2, 0), (50, -500, 0)], "keypoint 1 .* 498 m from any lane of two-way"),
        ([(10, -2, 0), (10, -2, 0)], "no length"),
        ([(10, -2, 0)], "at least two points"),
        ([(10, -2, 0), (np.nan, 0, 0)], "finite"),
    ],
)
def test_a_route_that_cannot_be_driven_is_refused_with_its_cause(semantic, keypoints, message):
    with pytest.raises(InputError, match=message):
        plan_route(semantic("two-way"), keypoints)


def test_after_a_missed_lane_change_the_route_is_rejoined(semantic):
    town = semantic("Town05")
    table = town.table
    # From the right lane to a left turn, which only the left lane has.
    for index, lane in enumerate(town.lanes):
        if lane.junction < 0 and lane.left >= 0 and lane.right < 0 and 30 < table.lengths[index] < 80:
            turns = [i for i in town.lanes[lane.left].successors if town.lanes[i].junction >= 0]
            turns = [
                i
                for i in turns
                if np.sin(table.headings[table.last[i]] - table.headings[table.first[i]]) > 0.9
            ]
            if turns:
                break
    route = plan_route(town, [lane.points[2], town.lanes[town.lanes[turns[0]].successors[0]].points[-3]])
    early, late = (
        reroute(town, route, *table.points[row], table.headings[row], 0)
        for row in (table.first[index] + 2, table.last[index] - 3)
    )
    for again in (early, late):
        assert_drivable(town, again)
        assert again.lanes[0] == index and again.points[-1].tolist() == route.points[-1].tolist()
    assert length(early) == pytest.approx(length(route), abs=5)
    assert lane.left not in late.lanes[:10] and length(late) > length(route)


def test_there_is_no_way_back_from_a_dead_end_or_a_field(semantic):
    road = semantic("two-way")
    route = plan_route(road, [(10, -1.75, 0), (100, -1.75, 0)])
    assert reroute(road, route, 50, 1.75, 0, np.pi, 40) is None
    assert reroute(road, route, 50, 80, 0, 0, 40) is None


def test_a_keypoint_where_lanes_overlap_costs_the_same_lap_as_on_the_leaderboard(
    semantic, client_map, shared_data, caplog
):
    (entry,) = (
        route for route in read_routes(shared_data / "routes" / "longest6_v2.xml") if route.id == "23"
    )
    route = official_route(semantic("Town04"), client_map("Town04"), from_carla(entry.keypoints))
    assert len(route.points) == pytest.approx(3222, rel=0.03)  # the points of the leaderboard's plan
    assert "takes a lap" in caplog.text


def test_the_driver_gets_a_route_into_its_own_map(world, semantic):
    lane = semantic("Town02").lanes[semantic("Town02").table.lengths.argmax()]
    semantic_map, route = map_and_route(world, from_carla([lane.points[60], lane.points[10]]))
    assert_drivable(semantic_map, route)
    assert semantic_map.name == "Town02" and len(semantic_map.stop_lines) >= 20
    _, matched = map_and_route(world, from_carla(route.points), dense=True)
    assert matched.lanes.tolist() == route.lanes.tolist()
