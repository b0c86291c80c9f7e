"""Bench2Drive's efficiency, smoothness and five abilities, for any set of a run's records."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from harness.run.verdicts import MINIMUM_SPEED, is_success, percentages, ran_scenario

VERSIONS = ("0.0.3", "0.0.4")  # they share the evaluator, and count traffic signs differently
FASTEST = 1000.0  # % of the traffic's speed; a check point above it is left out
OVERTAKING, MERGING, EMERGENCY_BRAKE, GIVE_WAY, TRAFFIC_SIGNS = ABILITIES = (
    "overtaking",
    "merging",
    "emergency_brake",
    "give_way",
    "traffic_signs",
)
_TYPES = {
    (OVERTAKING,): """Accident AccidentTwoWays ConstructionObstacle ConstructionObstacleTwoWays
        HazardAtSideLane HazardAtSideLaneTwoWays ParkedObstacle ParkedObstacleTwoWays
        VehicleOpensDoorTwoWays""",
    (MERGING,): """HighwayCutIn HighwayExit InterurbanActorFlow InterurbanAdvancedActorFlow
        MergerIntoSlowTraffic MergerIntoSlowTrafficV2 ParkingExit SequentialLaneChange""",
    (MERGING, TRAFFIC_SIGNS): """CrossingBicycleFlow EnterActorFlow NonSignalizedJunctionLeftTurn
        NonSignalizedJunctionLeftTurnEnterFlow NonSignalizedJunctionRightTurn SignalizedJunctionLeftTurn
        SignalizedJunctionLeftTurnEnterFlow SignalizedJunctionRightTurn""",
    (EMERGENCY_BRAKE,): """ControlLoss DynamicObjectCrossing HardBreakRoute ParkingCrossingPedestrian
        ParkingCutIn StaticCutIn""",
    (EMERGENCY_BRAKE, TRAFFIC_SIGNS): """BlockedIntersection OppositeVehicleRunningRedLight
        OppositeVehicleTakingPriority PedestrianCrossing VehicleTurningRoute VehicleTurningRoutePedestrian""",
    (GIVE_WAY,): "InvadingTurn YieldToEmergencyVehicle",
    (TRAFFIC_SIGNS,): """T_Junction VanillaNonSignalizedTurn VanillaNonSignalizedTurnEncounterStopsign
        VanillaSignalizedTurnEncounterGreenLight VanillaSignalizedTurnEncounterRedLight""",
}
ABILITIES_OF_TYPE = {kind: abilities for abilities, kinds in _TYPES.items() for kind in kinds.split()}


class Measures(NamedTuple):
    """All in percent. A figure is None if no route gives it, or if one lacks what it needs."""

    routes: int
    left_out: int  # routes that were lost, of which an earlier release noted not even the type
    efficiency: float | None  # of the surrounding traffic's speed
    smoothness: float | None
    abilities: dict[str, float | None]  # by the names in ABILITIES
    mean_ability: float | None
    version: str | None  # whose tools these follow, if the records tell
    # For each ability, how many routes test it, and in how many of those the scenario ran.
    ability_routes: dict[str, tuple[int, int | None]]


def sum_up(records: Sequence[dict[str, Any]]) -> Measures | None:
    """The measures of these records, or None if none is Bench2Drive's. A lost route fails its abilities."""
    typed = [record for record in records if _scenario_type(record)]
    if not typed:
        return None
    scored = [record for record in typed if "scenario_name" in record]
    # Earlier releases noted no version, and followed the first.
    version = max((_notes(one).get("version") or VERSIONS[0] for one in scored if _notes(one)), default=None)
    tests = {
        name: [record for record in typed if name in ABILITIES_OF_TYPE.get(_scenario_type(record), ())]
        for name in ABILITIES
    }
    smoothness = _mean(_notes(record).get("smoothness") for record in scored)
    abilities = {name: _success_rate(tests[name]) for name in ABILITIES}
    abilities[TRAFFIC_SIGNS] = _traffic_signs(tests[TRAFFIC_SIGNS], version)
    return Measures(
        routes=len(typed),
        left_out=len(records) - len(typed),
        efficiency=_mean(map(_efficiency, scored)),
        smoothness=100 * smoothness if smoothness is not None and all(map(_notes, scored)) else None,
        abilities=abilities,
        mean_ability=None if None in abilities.values() else _mean(abilities.values()),
        version=version,
        ability_routes={name: (len(some), _count_ran(some)) for name, some in tests.items()},
    )


def _notes(record: dict[str, Any]) -> dict[str, Any]:
    return record["meta"].get("bench2drive") or {}


def _efficiency(record: dict[str, Any]) -> float | None:
    return _mean(percent for percent in percentages(record, MINIMUM_SPEED) if percent <= FASTEST)


def _success_rate(tests: Sequence[dict[str, Any]]) -> float | None:
    return _mean(100.0 * is_success(record) for record in tests)


def _traffic_signs(tests: Sequence[dict[str, Any]], version: str | None) -> float | None:
    """A route passes by its success, or by getting lawfully into its junction. 0.0.3 counts both."""
    if any("scenario_name" in record and not _notes(record) for record in tests):
        return None
    passes = [(is_success(record), _obeyed_sign(record)) for record in tests]
    combine = fmean if version == VERSIONS[0] else any
    return _mean(100.0 * combine(both) for both in passes)


def _count_ran(tests: Sequence[dict[str, Any]]) -> int | None:
    ran = [ran_scenario(record) for record in tests if "scenario_name" in record]
    return None if None in ran else ran.count(True)


def _scenario_type(record: dict[str, Any]) -> str:
    """A record without our notes has only the scenario's name, which is its type and a number."""
    noted = _notes(record).get("scenario_type") or record["meta"].get("scenario_type")
    return str(noted or str(record.get("scenario_name", "")).rpartition("_")[0])


def _obeyed_sign(record: dict[str, Any]) -> bool:
    if not _notes(record):  # it was lost
        return False
    broke = any(record["infractions"].get(kind) for kind in ("red_light", "stop_infraction"))
    return record["scores"]["score_route"] > _notes(record)["past_junction"] and not broke


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
