"""Bench2Drive's efficiency, smoothness and five abilities, for any set of a run's records."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from harness.run.verdicts import MINIMUM_SPEED, is_success, percentages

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
    left_out: int  # routes that the evaluator never scored, of which not even the type is known
    efficiency: float | None  # of the surrounding traffic's speed
    smoothness: float | None
    abilities: dict[str, float | None]  # by the names in ABILITIES
    mean_ability: float | None


def sum_up(records: Sequence[dict[str, Any]]) -> Measures | None:
    """The measures of these records, or None if none is Bench2Drive's."""
    scored = [record for record in records if "scenario_name" in record]
    if not scored:
        return None
    smoothness = _mean(_notes(record).get("smoothness") for record in scored)
    abilities = {name: _ability(name, scored) for name in ABILITIES}
    return Measures(
        routes=len(scored),
        left_out=len(records) - len(scored),
        efficiency=_mean(map(_efficiency, scored)),
        smoothness=100 * smoothness if smoothness is not None and all(map(_notes, scored)) else None,
        abilities=abilities,
        mean_ability=None if None in abilities.values() else _mean(abilities.values()),
    )


def _notes(record: dict[str, Any]) -> dict[str, Any]:
    return record["meta"].get("bench2drive") or {}


def _efficiency(record: dict[str, Any]) -> float | None:
    return _mean(percent for percent in percentages(record, MINIMUM_SPEED) if percent <= FASTEST)


def _ability(name: str, records: Sequence[dict[str, Any]]) -> float | None:
    """A route counts twice for traffic signs: for its success, and for getting lawfully into its junction."""
    tests = [record for record in records if name in ABILITIES_OF_TYPE.get(_scenario_type(record), ())]
    passed = list(map(is_success, tests))
    if name == TRAFFIC_SIGNS:
        if not all(map(_notes, tests)):
            return None
        passed += map(_obeyed_sign, tests)
    return _mean(100.0 * one for one in passed)


def _scenario_type(record: dict[str, Any]) -> str:
    """A record without our notes has only the scenario's name, which is its type and a number."""
    return str(_notes(record).get("scenario_type") or str(record["scenario_name"]).rpartition("_")[0])


def _obeyed_sign(record: dict[str, Any]) -> bool:
    broke = any(record["infractions"].get(kind) for kind in ("red_light", "stop_infraction"))
    return record["scores"]["score_route"] > _notes(record)["past_junction"] and not broke


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
