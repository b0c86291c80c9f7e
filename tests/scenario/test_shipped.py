"""The quick shipped scenarios, driven by the agent. `ssc-agent scenario --seeds 10` runs them all."""

import csv

import pytest

from agent.config import load_config
from harness.scenario.files import find_scenarios
from harness.scenario.job import driver_for
from harness.scenario.run import Run, run_scenario

QUICK = [
    "accident-next-lane",
    "angled-leader",
    "blocked-exit",
    "blocked-junction",
    "boxed-in",
    "control-loss",
    "cross-flow",
    "cyclist-crosses",
    "cyclists-oncoming-lane",
    "cyclists-squeeze",
    "emergency-vehicle",
    "end-of-route",
    "expressway-overtake",
    "flat-debris",
    "gap-closes",
    "hard-brake",
    "highway-cut-in",
    "lane-change-alongside",
    "lane-change-missed",
    "lane-change-twice",
    "merge-from-rest",
    "narrow-cyclist",
    "nudge-parked-car",
    "oncoming-invades",
    "oncoming-turns-across",
    "open-door",
    "parked-then-queue",
    "parking-cut-in",
    "parking-exit",
    "pavement-bystanders",
    "pushed-aside",
    "queue-at-light",
    "red-light-runner",
    "right-turn-into-flow",
    "right-turn-into-racers",
    "rotated-props",
    "slow-crossing-queue",
    "start-in-junction",
    "stop-sign",
    "stop-sign-stand-off",
    "sudden-obstacle",
    "town-left-turn",
    "town-wide-turn",
    "unprotected-left",
    "walker-after-turn",
    "walker-steps-out",
    "yellow-light-go",
    "yellow-light-stop",
]


@pytest.fixture
def play(open_town, tmp_path):
    def run(name, planner="ssc"):
        scenario = find_scenarios([name])[0].draw(0)
        run = Run(name, scenario, 0, load_config(scenario.config or None), driver_for(planner), {})
        return run_scenario(open_town(scenario.town), run, tmp_path)

    return run


@pytest.mark.parametrize("name", QUICK)
def test_the_agent_passes(play, name):
    assert play(name)["scenario"]["failures"] == []


def test_every_start_before_racing_traffic_has_a_trajectory(play, tmp_path):
    assert play("town-blind-turn")["scenario"]["failures"] == []
    with next(tmp_path.rglob("trace.csv")).open() as trace:
        assert not {row["fallback"] for row in csv.DictReader(trace)} & {"last-trajectory", "full-stop"}


def test_the_baseline_steers_round_an_obstacle_on_its_own_trajectories(play):
    pytest.importorskip("fiss_planner")
    record = play("angled-leader", "werling")
    assert record["status"] == "Perfect"
    assert record["meta"]["fallback_ticks"] < 0.1 * record["meta"]["ticks"]
    assert record["meta"]["lateral_error_rms"] < 0.15
