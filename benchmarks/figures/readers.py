"""From a finished command's output folder to its rows. Nothing here names a single route."""

import json
from pathlib import Path
from statistics import fmean, median

from agent.config import config_from_dict, load_config
from benchmarks.rows import Row
from harness.bundled import find_config
from harness.referee.records import FAULTS
from harness.run.results import RESULTS, Record, read_results
from harness.run.totals import BENCH2DRIVE, BY_2_0, COLLISIONS, RIDE
from harness.run.verdicts import is_success
from harness.scenario.verdicts import DriveVerdict, family, outcome
from ssc.errors import InputError

ROWS = "rows.json"


def script(out: Path) -> list[Row]:
    """What a benchmark wrote to `--json`."""
    if not (out / ROWS).exists():
        raise InputError("its command gave no rows")
    return json.loads((out / ROWS).read_text())


def routes(out: Path) -> list[Row]:
    """The totals of `evaluate` or `leaderboard`. A route that crashed counts, with its score of 0."""
    records, about = _whole_run(out)
    row: Row = {"Configuration": _configuration(about["settings"]), "Routes": len(records)}
    for title, key in (("Driving score", "score_composed"), ("Completion", "score_route")):
        row[title] = round(fmean(record["scores"][key] for record in records), 1)
    row["Successes"] = sum(map(is_success, records))
    row["Scenarios skipped"] = sum(len(record["meta"].get("scenarios_skipped", ())) for record in records)
    if BY_2_0 in about:
        row["By 2.0's rules"] = round(about[BY_2_0]["score_composed"], 1)
    if steps := [record["meta"]["step_cpu_ms"] for record in records if "step_cpu_ms" in record["meta"]]:
        row["A step (ms)"] = round(median(step["median"] for step in steps), 1)
    if measures := about.get(BENCH2DRIVE):
        shown = {key: measures[key] for key in ("efficiency", "smoothness", "mean_ability")}
        for key, value in (shown | measures["abilities"]).items():
            row[key.replace("_", " ").capitalize()] = value and round(value, 1)
    return [row | _conduct(about)]


def scenarios(out: Path) -> list[Row]:
    """The totals of `scenario`."""
    records, about = _whole_run(out)
    passed = [outcome(record) is DriveVerdict.PASSED for record in records]
    failing = {family(record) for record, good in zip(records, passed, strict=True) if not good}
    row: Row = {"Families": len(set(map(family, records))), "Runs": len(records), "Passed": sum(passed)}
    return [row | {"Families that fail": len(failing)} | _conduct(about)]


def _whole_run(out: Path) -> tuple[list[Record], dict]:
    """Its records, and what the file says of the run, which includes the totals."""
    results = read_results(out / "run" / RESULTS)
    done, planned = results["_checkpoint"]["progress"]
    if done < planned:
        raise InputError(f"only {done} of {planned} drives have ended")
    if RIDE not in results["ssc_agent"]:
        raise InputError("no drive got under way")
    return results["_checkpoint"]["records"], results["ssc_agent"]


def _configuration(settings: dict) -> str:
    """Which bundled one the run really had; nothing for another agent."""
    if not isinstance(stored := settings.get("configuration"), dict) or "driver" not in settings:
        return ""
    config = config_from_dict(stored, RESULTS)
    return "".join(
        f"`{name}`" for name in ("default", "leaderboard") if load_config(find_config(name)) == config
    )


def _conduct(about: dict) -> Row:
    collisions, ride = about[COLLISIONS], about[RIDE]
    counts = " / ".join(str(collisions["count"][fault]) for fault in FAULTS)
    unjudged = f"; {collisions['left_out']} drives not judged" * bool(collisions["left_out"])
    return {
        "km": round(collisions["km"], 1),
        "Collisions": counts + unjudged,
        "Escapes by locked wheels": collisions["locked_wheel_routes"],
        "Comfortable": f"{100 * ride['comfortable']:.0f} %",
        "Hardest braking (m/s²)": round(-ride["braking"], 1),
    }
