"""What minimum speed cost a route, worked back from its record."""

import math

from harness.criteria.rules import WEIGHTS, Infraction, Rules
from harness.run.results import Record
from harness.run.verdicts import MINIMUM_SPEED, percentages


def minimum_speed_loss(record: Record, rules: Rules) -> float:
    """The points by which the driving score would be higher without those infractions."""
    shares = [max(1 - percent / 100, 0.0) for percent in percentages(record, MINIMUM_SPEED)]
    penalty = record["scores"]["score_penalty"]
    if not shares or penalty <= 0:
        return 0.0
    if rules.weighted:  # penalty = inside / (1 + all weights), of which this takes ours out
        inside = math.prod(1 - percent / 100 for percent in percentages(record, "outside_route_lanes"))
        without = inside / max(inside / penalty - WEIGHTS[MINIMUM_SPEED] * sum(shares), 1.0)
    else:
        slow = [Infraction(MINIMUM_SPEED, "", 0.0, (0.0, 0.0, 0.0), share) for share in shares]
        without = penalty / max(rules.penalty(slow), penalty)
    return float(record["scores"]["score_route"] * max(without - penalty, 0.0))
