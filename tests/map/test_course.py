import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely

from agent.course import build_course, with_fast_turn
from agent.navigator import Navigator
from agent.route import Route
from agent.routing import plan_route
from ssc.frenet import CURVATURE, STEP, project, to_world
from ssc.road import Beside
from ssc.scene import Body
from ssc.semantic_map import Lane, SemanticMap, StopKind, StopLine


def straight(start, end, y, width=3.5, **links):
    x = np.arange(start, end + 0.5)
    n = len(x)
    points = np.c_[x, np.full(n, y), np.zeros(n)]
    return Lane(points, np.full(n, width), np.full(n, 14.0), np.ones((n, 2), bool), np.zeros((n, 2)), **links)


def course_of(semantic_map, *keypoints):
    return build_course(semantic_map, plan_route(semantic_map, keypoints), Body())


def x_at(leg, s):
    return to_world(leg.road.line, s, 0.0)[0]


def test_a_leg_describes_its_road_and_runs_on_past_a_dead_end(semantic):
    road = semantic("avenue")
    (leg,) = course_of(road, (30, -1.75, 0), (road.table.lengths[0] - 20, -1.75, 0))
    assert x_at(leg, leg.s_from) == pytest.approx(30, abs=0.6)
    assert leg.s_from > 120 and (len(leg.road.line) - 1) * STEP > leg.s_to + 120
    assert leg.lane_end == pytest.approx(leg.s_to + 20, abs=1)
    assert (leg.exit_side, leg.change_by) == (0, math.inf)
    at = round(leg.s_from / STEP) + 40
    assert leg.road.beside[at].tolist() == [Beside.LANE, Beside.ONCOMING]
    assert leg.road.centres[at] == pytest.approx((-3.5, 3.5), abs=0.01)
    assert leg.road.may_change[at].tolist() == [True, False]
    verge = max(lane.verges.max() for lane in road.lanes)
    assert leg.road.edges[at] == pytest.approx((-5.25 - verge, 8.75 + verge), abs=0.01)
    assert leg.route_index(leg.s_from + 10.5) == 10


def test_changes_in_a_row_each_get_room():
    lanes = tuple(straight(0, 200, 3.5 * i, right=i - 1, left=i + 1 if i < 3 else -1) for i in range(4))
    course = course_of(SemanticMap("wide", lanes), (10, 0, 0), (130, 10.5, 0))
    windows = [(x_at(leg, leg.change_from), x_at(leg, leg.change_by)) for leg in course[:-1]]
    assert [leg.exit_side for leg in course] == [1, 1, 1, 0]
    assert np.array(windows) == pytest.approx(np.array([(10, 70), (40, 100), (70, 127)]), abs=4)
    assert all(np.abs(leg.road.line[:, CURVATURE]).max() < 1e-6 for leg in course)
    assert all(a.route_to + 1 == b.route_from for a, b in pairwise(course))


def test_a_window_runs_through_a_junction_of_parallel_lanes():
    lanes = (
        straight(0, 100, 0, left=1, successors=(2,)),
        straight(0, 100, 3.5, right=0, successors=(3,)),
        straight(100, 130, 0, junction=1, successors=(4,)),
        straight(100, 130, 3.5, junction=1, successors=(5,)),
        straight(130, 160, 0, left=5),
        straight(130, 160, 3.5, right=4, successors=(6,)),
        straight(160, 300, 3.5),
    )
    first, _ = course_of(SemanticMap("exit", lanes), (5, 0, 0), (132, 0, 0), (290, 3.5, 0))
    assert x_at(first, first.change_from) == pytest.approx(38, abs=2)
    assert x_at(first, first.change_by) == pytest.approx(160, abs=1)
    assert x_at(first, first.lane_end) == pytest.approx(160, abs=0.1)
    inside = first.road.junctions
    assert inside.sum() * STEP == pytest.approx(30, abs=1)
    assert (first.road.beside[inside] == (Beside.NOTHING, Beside.LANE)).all()
    assert first.road.edges[inside] == pytest.approx(np.tile((-1.75, 5.25), (inside.sum(), 1)))


@pytest.mark.parametrize("junction", [1, -1])
def test_only_mapped_pavement_widens_a_junction(junction):
    sliver = straight(0, 100, 2.25, width=1.0)  # of another road, and too narrow to be a neighbour
    town = SemanticMap("sliver", (straight(0, 100, 0, junction=junction), sliver))
    navigator = Navigator(town, plan_route(town, [(5, 0, 0), (95, 0, 0)]), Body())
    at, car = round((navigator.s + 40) / STEP), Body().half_width + 0.05
    usual = (car - 1.75, (2.75 if junction > 0 else 1.75) - car)
    assert navigator.ground.paved[at] == pytest.approx(usual, abs=0.01)


def test_a_brief_visit_to_the_next_lane_is_left_out():
    road = SemanticMap("pair", (straight(0, 200, 0, left=1), straight(0, 200, 3.5, right=0)))
    assert len(course_of(road, (10, 0, 0), (60, 0, 0), (75, 3.5, 0), (190, 0, 0))) == 1
    assert len(course_of(road, (10, 0, 0), (120, 3.5, 0), (190, 0, 0))) == 3


def test_lanes_that_do_not_quite_meet_give_no_kink():
    road = SemanticMap("jog", (straight(0, 100, 0, successors=(1,)), straight(100, 200, 1.75)))
    (leg,) = course_of(road, (10, 0, 0), (190, 1.75, 0))
    assert np.abs(leg.road.line[:, CURVATURE]).max() < 0.03


def test_a_route_that_laps_meets_its_stop_line_each_time(semantic):
    town = semantic("Town02")
    index = int(town.table.lengths.argmax())
    town = replace(town, stop_lines=(StopLine(index, 40.3, StopKind.LIGHT, 9),))
    points = town.lanes[index].points
    (leg,) = course_of(town, points[30], points[5], points[60])
    stops = leg.stops[(leg.stops[:, 0] > leg.s_from) & (leg.stops[:, 0] < leg.s_to)]
    assert stops[:, 1:].tolist() == [[StopKind.LIGHT, 9]] * 2
    expected = [np.interp(40.3, town.table.s[town.table.rows(index)], column) for column in points.T[:2]]
    for s in stops[:, 0]:
        assert to_world(leg.road.line, s, 0.0) == pytest.approx(expected, abs=0.05)
    assert (np.diff(leg.route_s) > 0).all()


@pytest.mark.parametrize("name", ["Town03", "Town04", "Town05", "Town06"])
def test_within_each_window_the_neighbour_is_the_next_leg(semantic, name):
    town = semantic(name)
    open_road = np.flatnonzero(~town.table.in_junction[town.table.lane] & (town.table.widths > 3))
    keypoints = town.table.points[np.random.default_rng(1).choice(open_road, 6)]
    course = course_of(town, *keypoints)
    assert len(course) > 2
    for leg, following in pairwise(course):
        assert leg.change_from < leg.change_by
        column = int(leg.exit_side > 0)
        for s in np.linspace(leg.change_from, leg.change_by, 5):
            at = round(s / STEP)
            assert leg.road.beside[at, column] == Beside.LANE and leg.road.may_change[at, column]
            assert (
                1 < leg.exit_side * leg.road.centres[at, column] < leg.exit_side * leg.road.edges[at, column]
            )
            x, y = to_world(leg.road.line, s, leg.road.centres[at, column])
            near = following.s_from + s - leg.s_to
            _, offset = project(following.road.line, x, y, leg.road.line[at, 2], near - 20, near + 20)
            assert abs(offset) < 0.2


def test_a_change_has_a_last_chance_past_a_solid_line_with_the_old_lane_still_paved():
    lanes = (straight(0, 300, 0, left=1), straight(0, 300, 3.5, right=0))
    route = plan_route(SemanticMap("pair", lanes), [(10, 0, 0), (150, 0, 0), (160, 3.5, 0), (290, 3.5, 0)])
    for lane in lanes:
        lane.may_change[170:] = False
    first, second = build_course(SemanticMap("pair", lanes), route, Body())
    assert x_at(first, first.change_by) == pytest.approx(170, abs=1)
    assert x_at(first, first.last_chance) - x_at(first, first.s_to) == pytest.approx(100, abs=1)
    assert second.road.edges[round((second.s_from + 50) / STEP), 0] == pytest.approx(-5.25, abs=0.01)


def test_a_wide_right_turn_is_one_gentler_arc_into_the_second_lane(semantic):
    town = semantic("Town05")
    route = plan_route(town, [(-44.4, 70, 0), (15, 84.5, 0)])
    (usual,) = build_course(town, route, Body())
    table, points, lanes = town.table, route.points.copy(), route.lanes.copy()
    out = np.flatnonzero(table.in_junction[lanes])[-1] + 1
    for i in range(out, out + 25):
        lanes[i] = town.lanes[lanes[i]].left
        points[i] = table.points[table.row_near(lanes[i], points[i])]
    wide, back = build_course(town, Route(points, lanes), Body())

    def turn_of(leg):
        line = leg.road.line[round(leg.s_from / STEP) : round((leg.s_from + 35) / STEP)]
        return np.abs(line[:, CURVATURE]).max(), line[-1, 1]

    assert turn_of(wide)[0] < 0.85 * turn_of(usual)[0]
    assert turn_of(wide)[1] - turn_of(usual)[1] == pytest.approx(3.5, abs=0.2)
    assert (wide.exit_side, back.exit_side) == (-1, 0)


@pytest.mark.parametrize(
    ("name", "keypoints"),
    [("Town02", [(170, -240.9, 0), (189.7, -290, 0)]), ("Town05", [(-44.4, 70, 0), (15, 84.5, 0)])],
)
def test_a_fast_turn_is_flatter_and_keeps_the_car_by_its_lane(semantic, name, keypoints):
    semantic_map, body = semantic(name), Body(half_width=0.92)
    route = plan_route(semantic_map, keypoints)
    (usual,) = build_course(semantic_map, route, body)
    first = round(usual.s_from / STEP)
    entry = (first + usual.road.junctions[first:].argmax()) * STEP
    fast = with_fast_turn(semantic_map, route, usual, entry - 7, body)
    before, after = (leg.road.line[first : first + 90] for leg in (usual, fast))
    assert np.abs(after[:, CURVATURE]).max() < 0.85 * np.abs(before[:, CURVATURE]).max()

    lane = shapely.LineString(route.points[:, :2])
    half_width = usual.road.half_widths[first : first + 90].max()
    for ahead, beyond in ((0.0, 0.4), (body.front, 0.6)):  # the shoulder, and the nose's swing
        points = after[:, :2] + ahead * np.c_[np.cos(after[:, 3]), np.sin(after[:, 3])]
        assert shapely.distance(lane, shapely.points(points)).max() + body.half_width < half_width + beyond
    assert to_world(fast.road.line, fast.s_to, 0.0) == pytest.approx(tuple(route.points[-1, :2]), abs=0.1)
    assert with_fast_turn(semantic_map, route, usual, entry - 30, body) is None
    assert with_fast_turn(semantic_map, route, usual, usual.s_to - 10, body) is None


def test_a_fast_turn_leaves_places_beyond_later_bends_where_they_were(semantic):
    town = semantic("Town02")
    route = plan_route(town, [(170, -240.9, 0), (189.7, -290, 0), (-3.7, -250, 0), (100, -109.4, 0)])
    (usual,) = build_course(town, route, Body())
    first = round(usual.s_from / STEP)
    fast = with_fast_turn(
        town, route, usual, (first + usual.road.junctions[first:].argmax()) * STEP - 7, Body()
    )
    goals = [to_world(leg.road.line, leg.s_to, 0.0) for leg in (usual, fast)]
    assert goals[1] == pytest.approx(goals[0], abs=0.01)
