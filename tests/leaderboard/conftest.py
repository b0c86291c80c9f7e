import json
import os
from pathlib import Path

import pytest

from harness.leaderboard.checkouts import find_checkouts


@pytest.fixture(scope="session")
def checkouts():
    """The official evaluator that the environment names."""
    if not os.environ.get("LEADERBOARD_ROOT"):
        pytest.skip("LEADERBOARD_ROOT, SCENARIO_RUNNER_ROOT and CARLA_ROOT are not set")
    return find_checkouts()


@pytest.fixture
def official(checkouts, cli, tmp_path):
    """official(town, points, *options) runs one route, and returns the process and the record."""

    def run(town, points, *options, scenario=None):
        routes = write_route(tmp_path, checkouts.flavor, town, points, scenario)
        if checkouts.flavor == "1.0":
            (tmp_path / "none.json").write_text(json.dumps({"available_scenarios": [{town: []}]}))
            options += ("--scenarios", "none.json")
        done = cli("leaderboard", "--routes", routes, "--out", "run", *options, timeout=900)
        assert (tmp_path / "run" / "results.json").exists(), done.stderr
        (record,) = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
        return done, record

    return run


@pytest.fixture
def judged(official, checkouts, tmp_path):
    """judged(town, points, *options, **orders) is `official` with the agent that carries our judge."""

    def run(town, points, *options, **orders):
        rules = {"Bench2Drive": "2.0"}.get(checkouts.flavor, checkouts.flavor)
        orders = {"rules": rules, "record": str(tmp_path / "ours.json"), **orders}
        (tmp_path / "orders.json").write_text(json.dumps(orders))
        agent = Path(__file__).with_name("judged_agent.py")
        return official(town, points, "--agent", agent, "--config", "orders.json", *options)

    return run


def write_route(folder, flavor, town, points, scenario):
    if flavor == "1.0":
        body = "".join(f'<waypoint x="{x}" y="{y}" z="0"/>' for x, y in points)
    else:
        positions = "".join(f'<position x="{x}" y="{y}" z="0"/>' for x, y in points)
        # Bench2Drive needs a scenario; every evaluator leaves out one that is far from the route.
        scenario = scenario or (
            '<scenario name="ControlLoss_1" type="ControlLoss">'
            '<trigger_point x="9000" y="0" z="0" yaw="0"/></scenario>'
        )
        weather = '<weathers><weather route_percentage="0" sun_altitude_angle="70"/></weathers>'
        body = f"{weather}<waypoints>{positions}</waypoints><scenarios>{scenario}</scenarios>"
    (folder / "routes.xml").write_text(f'<routes><route id="0" town="{town}">{body}</route></routes>')
    return folder / "routes.xml"
