"""A 2.1 run's scores by 2.0's rules: by hand, and beside the evaluator's own statistics if it is at hand."""

import json
import os
import subprocess
import sys

import pytest

from harness.leaderboard.scoring import penalty, possible_rules
from harness.run.results import route_record
from harness.run.totals import total_lines, totals

# Scores made-up events with the evaluator's own code, and prints the records.
OFFICIAL = """
import json, random
from types import SimpleNamespace as Bag
from harness.leaderboard.compatibility import bridge_python
bridge_python()
from leaderboard.utils.statistics_manager import PENALTY_NAME_DICT, StatisticsManager
from srunner.scenariomanager.traffic_events import TrafficEvent, TrafficEventType as Kind

random.seed(0)
manager = StatisticsManager("", "")
for index in range(200):
    events = [TrafficEvent(Kind.ROUTE_COMPLETION, 0, "", {"route_completed": 80.0})]
    for kind in random.choices(list(PENALTY_NAME_DICT), k=index % 7):
        percent = round(random.uniform(0, 100), 2)
        events.append(TrafficEvent(kind, 0, f"It was {percent}% of it", {"percentage": percent}))
    manager.create_route_data(f"RouteScenario_{index}_rep0", index)
    manager._scenario = Bag(timeout_node=Bag(timeout=False), get_criteria=lambda: [Bag(events=events)])
    manager.compute_route_statistics(index)
print(json.dumps([vars(record) for record in manager._results.checkpoint.records]))
"""


def test_a_run_of_2_1_is_scored_by_2_0_too():
    infractions = [
        ("collisions_vehicle", "hit"),
        ("scenario_timeouts", "waited"),
        ("yield_emergency_vehicle_infractions", "stayed"),
        ("min_speed_infractions", "Average speed is 50.0% of the surrounding traffic's one"),
        ("outside_route_lanes", "for about 12.5 meters (10.0% of the completed route)"),
    ]
    records = [route_record("a", "", 80.0, 0.9 / 2.7, infractions), route_record("b", "", 100.0)]
    expected = 0.6 * 0.7 * 0.7 * 0.85 * 0.9
    assert totals(records)["scores_by_2.0"] == pytest.approx(
        {"score_composed": (80 * expected + 100) / 2, "score_penalty": (expected + 1) / 2}
    )
    assert total_lines(records)[0] == "By leaderboard 2.0's rules: driving score 59.0; penalty 0.612."
    records[0]["scores"]["score_penalty"] = expected
    assert possible_rules(records) == {"2.0"} and "scores_by_2.0" not in totals(records)


def test_our_penalties_are_the_evaluators(checkouts):
    if checkouts.flavor not in ("2.0", "2.1"):
        pytest.skip("the evaluator is not of leaderboard 2")
    environment = os.environ | checkouts.environment()
    records = json.loads(subprocess.check_output([sys.executable, "-c", OFFICIAL], env=environment))
    official = [record["scores"]["score_penalty"] for record in records]
    assert [penalty(record, checkouts.flavor) for record in records] == pytest.approx(official, abs=1e-6)
    assert possible_rules(records) == {checkouts.flavor} and min(official) < 0.1
