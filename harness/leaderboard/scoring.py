"""Works a record's penalty out again from its infractions: to tell whose rules it was, or to use others."""

from collections.abc import Sequence
from typing import Any

from harness.leaderboard.checkouts import BENCH2DRIVE
from harness.run.verdicts import MINIMUM_SPEED, percentages

OUTSIDE_LANES = "outside_route_lanes"
TOLERANCE = 3e-4  # of a penalty, since messages round their percentages
# For each scoring, the version that it is built on and the kind that costs nothing. Longest6 and many
# forks of the evaluator leave one out.
FIRST_EDITION = {"1.0": ("1.0", ""), "1.0 without stop signs": ("1.0", "stop_infraction")}
SECOND_EDITION = {
    "2.0": ("2.0", ""),
    "2.1": ("2.1", ""),
    "2.0 without minimum speed": ("2.0", MINIMUM_SPEED),
}


def penalty(record: dict[str, Any], version: str, free: str = "") -> float:
    """The penalty that a version of the leaderboard gives, if infractions of the kind `free` cost nothing."""
    from harness.criteria import RULES, Infraction  # which loads CARLA's client

    shares = {kind: [1.0] * len(texts) for kind, texts in record["infractions"].items()}
    shares[OUTSIDE_LANES] = [percent / 100 for percent in percentages(record, OUTSIDE_LANES)]
    shares[MINIMUM_SPEED] = [max(1 - percent / 100, 0.0) for percent in percentages(record, MINIMUM_SPEED)]
    shares.pop(free, None)
    found = [Infraction(kind, "", 0.0, (0, 0, 0), share) for kind, some in shares.items() for share in some]
    return RULES[version].penalty(found)


def minimum_speed_loss(record: dict[str, Any], version: str) -> float:
    """The points by which the driving score would be higher without those infractions."""
    gain = penalty(record, version, free=MINIMUM_SPEED) - record["scores"]["score_penalty"]
    return float(record["scores"]["score_route"] * max(gain, 0.0))


def is_bench2drive(records: Sequence[dict[str, Any]], version: str | None) -> bool:
    """Of all evaluators, only Bench2Drive's names a record's scenario."""
    return version == BENCH2DRIVE or any("scenario_name" in record for record in records)


def possible_rules(records: Sequence[dict[str, Any]], version: str = "") -> set[str]:
    """The scorings that give all these records their penalties. Drives without a fault fit several.

    `version` is that of the evaluator's checkout, if known. A fork of it may score otherwise.
    """
    if is_bench2drive(records, version):
        return {BENCH2DRIVE}
    is_first = version == "1.0" or not any(MINIMUM_SPEED in record["infractions"] for record in records)
    fitting = {
        name
        for name, scoring in (FIRST_EDITION if is_first else SECOND_EDITION).items()
        if all(abs(penalty(one, *scoring) - one["scores"]["score_penalty"]) < TOLERANCE for one in records)
    }
    return {name for name in fitting if name.startswith(version)} or fitting


def rescored_by_2_0(records: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Routes that 2.1 scored, as 2.0 scores them, or nothing if these are not such.

    The two judge alike, and differ only in what an infraction costs.
    """
    if any("scenario" in record for record in records):
        return []
    stated = {record["meta"]["rules"] for record in records if "rules" in record["meta"]}
    return list(map(_by_2_0, records)) if (stated or possible_rules(records)) == {"2.1"} else []


def _by_2_0(record: dict[str, Any]) -> dict[str, Any]:
    factor = penalty(record, "2.0")
    scores = {"score_penalty": factor, "score_composed": record["scores"]["score_route"] * factor}
    return {**record, "scores": record["scores"] | scores, "meta": record["meta"] | {"rules": "2.0"}}
