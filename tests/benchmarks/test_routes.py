"""Routes that are made for tuning, and the summary of a run on them."""

import math
from xml.etree import ElementTree

import pytest

from benchmarks.by_scenario import by_scenario
from benchmarks.fresh_routes import fresh_routes


def scenario(name, x, yaw=0, distance=None):
    value = "" if distance is None else f'<distance value="{distance}"/>'
    trigger = f'<trigger_point x="{x}" y="330.6" z="0" yaw="{yaw}"/>'
    return f'<scenario name="{name}" type="{name.partition("_")[0]}">{trigger}{value}</scenario>'


@pytest.fixture
def long_route(tmp_path, town):
    """Along the northern road of Town01, which has one junction near x = 90 and one near x = 335."""
    points = "".join(f'<position x="{x}" y="330.6" z="0"/>' for x in (15, 380))
    scenarios = scenario("ControlLoss_1", 160) + scenario("Accident_1", 160, distance=30)
    scenarios += scenario("Accident_2", 60) + scenario("ControlLoss_2", 200, yaw=180)
    route = f"<waypoints>{points}</waypoints><scenarios>{scenarios}</scenarios>"
    (tmp_path / "long.xml").write_text(
        f'<routes><route id="7" town="{town("Town01")}">{route}</route></routes>'
    )
    return tmp_path / "long.xml"


def test_a_cut_holds_its_scenario_with_a_run_up_and_a_run_out(long_route):
    cuts = {
        cut.get("id"): [float(each.get("x")) for each in cut.iter("position")]
        for cut in fresh_routes(long_route, 10, seed=0)
    }
    wanted = {"0": [120, 260], "1": [120, 290], "2": [20, 280]}  # the fourth faces the other way
    assert cuts == {number: pytest.approx(ends, abs=4) for number, ends in wanted.items()}


def test_a_seed_fixes_the_routes(long_route):
    drawn = [ElementTree.tostring(fresh_routes(long_route, 1, seed)) for seed in (0, 0, 1, 2, 3, 4)]
    assert drawn[0] == drawn[1] and len(set(drawn)) > 1


def test_an_infraction_is_put_down_to_the_nearest_scenario(long_route):
    moments = [
        ["red_light", 4.0, 70, 330],
        ["min_speed_infractions", 5.0, 70, 330],
        ["route_dev", 9, math.inf, 0],
    ]
    meta = {"infraction_moments": moments, "scenarios_triggered": ["Accident_2"]}
    rows = by_scenario(
        long_route, [{"route_id": "RouteScenario_7_rep0", "status": "Completed", "meta": meta}]
    )
    assert rows == [
        {"Type": "(no scenario near)", "Infractions": "7: route_dev at 9 s"},
        {"Type": "Accident", "Listed": 2, "Triggered": 1, "Skipped": 0, "Infractions": "7: red_light at 4 s"},
        {"Type": "ControlLoss", "Listed": 2, "Triggered": 0, "Skipped": 0, "Infractions": ""},
    ]
