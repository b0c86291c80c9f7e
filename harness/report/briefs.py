"""What each record of a result file drove, as far as the file tells. Who drove is no part of it."""

import argparse
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from bridges.maps.towns import TOWNS, town_name
from harness.leaderboard.scoring import possible_rules
from harness.report.scores import Scores
from harness.run.results import Record
from harness.scenario import verdicts
from ssc.errors import InputError

CARLAS = "CARLA's"  # in place of a map's digest
EVALUATORS = "the evaluator's"  # in place of a count of cars or walkers
LENGTH_TOLERANCE = 0.01  # m; two routes of one benchmark may be as little as a metre apart


class Brief(NamedTuple):
    """One drive's route or scenario, and its conditions. None is what the file does not tell."""

    label: str  # the drive's name
    name: str  # its route's or scenario's
    is_scenario: bool
    digest: str | None  # of the route or scenario
    source: str | None  # the digest of all that the run chose from
    lengths: tuple[float, ...]  # m, by each way of measuring that is known
    town: str | None
    map_digest: str | None
    rules: frozenset[str] | None  # those that it may have been scored by
    conditions: dict[str, Any]  # such as the seed, by the names that the user is told


class _DriveFacts(msgspec.Struct):
    town: str = ""
    seed: int | None = None
    route_digest: str | None = None
    route_length: float = 0.0
    keypoint_length: float = 0.0
    parameters: dict[str, float] = {}


class _FamilyFacts(msgspec.Struct):
    source: str = ""
    digest: str | None = None


class _Settings(msgspec.Struct):
    routes: str | None = None
    scenarios: str | None = msgspec.field(name="scenarios or configuration", default=None)
    rules: str | None = None
    seed: int | None = None
    traffic: int | None = None
    walkers: int = 0
    game_limit: float | None = None
    arguments: list[str] = []
    configuration: Any = None


class _About(msgspec.Struct):
    command: str = ""
    settings: _Settings = msgspec.field(default_factory=_Settings)
    families: dict[str, _FamilyFacts] = {}
    maps: dict[str, str] = {}
    overrides: dict[str, str] = {}


def read_briefs(run: Scores) -> list[Brief]:
    """One for each record."""
    try:
        about = msgspec.convert(run.about, _About, strict=False)  # some tools save 3 as 3.0
        metas = msgspec.convert([record["meta"] for record in run.records], list[_DriveFacts], strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{run.path}: does not tell what was driven: {error}") from None
    rules, shared = _rules(run, about), _shared_conditions(about)
    seen: Counter[str] = Counter()
    briefs = []
    for record, row, meta in zip(run.records, run.rows, metas, strict=True):
        brief = _scenario(record, meta, about) if row["scenario"] else _route(record, meta, about)
        seen[brief.label] += 1  # leaderboard 1.0 gives repetitions one id
        label = brief.label + f"_rep{seen[brief.label] - 1}" * (seen[brief.label] > 1)
        conditions = {key: value for key, value in (shared | brief.conditions).items() if value is not None}
        briefs.append(brief._replace(label=label, rules=rules, conditions=conditions))
    return briefs


def differences(one: Brief, other: Brief) -> list[str]:
    """In words, all that keeps two drives from being a pair. What either does not tell is no difference."""
    if one.is_scenario != other.is_scenario:
        return ["kind (a scenario and a route)"]
    found = []
    if one.map_digest and other.map_digest and CARLAS not in (one.map_digest, other.map_digest):
        if one.map_digest != other.map_digest:  # a user's own map is known by its content
            found.append(f"map (the contents of {one.town} and {other.town})")
    elif one.town and other.town and one.town != other.town:
        found.append(f"map ({one.town} and {other.town})")
    elif one.map_digest and other.map_digest and one.map_digest != other.map_digest:
        found.append(f"map (CARLA's {one.town} and another of that name)")
    if one.rules and other.rules and not one.rules & other.rules:
        found.append(f"rules ({' or '.join(sorted(one.rules))} and {' or '.join(sorted(other.rules))})")
    for key, value in one.conditions.items():
        if other.conditions.get(key, value) != value:
            found.append(f"{key} ({value} and {other.conditions[key]})")
    if is_same_route(one, other) is False:
        by_content = one.digest and other.digest
        how = "its contents" if by_content else f"{one.lengths[0]:.2f} m and {other.lengths[0]:.2f} m long"
        found.append(f"{'scenario' if one.is_scenario else 'route'} ({how})")
    return found


def is_same_route(one: Brief, other: Brief) -> bool | None:
    """False if they cannot be, and None if there is nothing to go by."""
    if one.digest and other.digest:
        return one.digest == other.digest
    if one.source and (one.source, one.name) == (other.source, other.name):
        return True
    if one.lengths and other.lengths:
        return any(abs(a - b) <= LENGTH_TOLERANCE for a in one.lengths for b in other.lengths)
    return None


def untold(brief: Brief) -> list[str]:
    """What a pair with this drive takes on trust."""
    told = {"map": brief.town, "seed": brief.conditions.get("seed"), "rules": brief.rules}
    if not brief.is_scenario:
        told["traffic"] = brief.conditions.get("traffic")
    return [name for name, value in told.items() if value is None]


def _route(record: Record, meta: _DriveFacts, about: _About) -> Brief:
    label = record["route_id"].removeprefix("RouteScenario_")
    name, repetition = match.groups() if (match := re.fullmatch(r"(.*)_rep(\d{1,9})", label)) else (label, 0)
    first = about.settings.seed
    seed = first + int(repetition) if meta.seed is None and first is not None else meta.seed
    conditions = {key: record.get(key) for key in ("scenario_name", "weather_id")}  # Bench2Drive's
    conditions = {key.partition("_")[0]: value and str(value) for key, value in conditions.items()}
    return Brief(
        label.removesuffix("_rep0"),
        name,
        False,
        meta.route_digest,
        about.settings.routes,
        tuple(filter(None, (meta.route_length, meta.keypoint_length))),
        *_place(meta.town or str(record.get("town_name") or ""), about),
        rules=None,
        conditions=conditions if seed is None else {"seed": seed, **conditions},
    )


def _scenario(record: Record, meta: _DriveFacts, about: _About) -> Brief:
    name = verdicts.family(record)
    family, numbered = (
        about.families.get(name, _FamilyFacts()),
        re.search(r"_seed(\d{1,18})$", record["route_id"]),
    )
    conditions: dict[str, Any] = {"seed": int(numbered[1]) if numbered else meta.seed}
    verdict = record.get("scenario")
    values = verdict.get("parameters") if isinstance(verdict, dict) else meta.parameters
    if isinstance(values, dict) and values:
        conditions["parameters"] = _listed(values)
    is_story = family.source.lower().endswith(".xosc")
    if is_story:
        conditions["--set"] = _listed(about.overrides) or "none"
    configurations = about.settings.configuration
    if not family.digest and isinstance(configurations, list) and len(configurations) == 1:
        # An earlier release kept one digest of all its files, so an edit shows between runs of the same ones.
        conditions[f"contents of {', '.join(about.families)}"] = about.settings.scenarios
    return Brief(
        record["route_id"],
        name,
        True,
        family.digest,
        about.settings.scenarios,
        (meta.route_length,) if meta.route_length and not is_story else (),  # a story is as long as its drive
        *_place(meta.town, about),
        rules=None,
        conditions=conditions,
    )


def _place(town: str, about: _About) -> tuple[str | None, str | None]:
    """The town's name and its map's digest. Our first release kept no digests."""
    if not town:
        return None, None
    name = town_name(town)
    is_carlas = about.command and name in TOWNS and not Path(town).suffix
    return name, about.maps.get(name) or (CARLAS if is_carlas else None)


def _rules(run: Scores, about: _About) -> frozenset[str] | None:
    """An evaluator may be a fork, so its scores say more than its version."""
    if about.command == "scenario":
        return frozenset(["a scenario's"])
    stated = about.settings.rules or ""
    fitting = set() if about.command == "evaluate" else possible_rules(run.records, stated)
    return frozenset(fitting or filter(None, [stated])) or None


def _shared_conditions(about: _About) -> dict[str, Any]:
    settings = about.settings
    limit = f"{settings.game_limit:g} s" if settings.game_limit else "none"
    if about.command == "evaluate":
        return {"traffic": settings.traffic, "walkers": settings.walkers, "game limit": limit}
    if about.command != "leaderboard":
        return {}
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--traffic-manager-seed", "--trafficManagerSeed", dest="seed", nargs="?", default="0")
    parser.add_argument("--scenarios", nargs="?", default="the public one")
    given = parser.parse_known_args(settings.arguments)[0]
    return {
        "seed": int(given.seed) if (given.seed or "").isdecimal() else None,
        "traffic": EVALUATORS,
        "scenario file": Path(given.scenarios or "").name,
        "game limit": limit,
    }


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in sorted(values.items()))
