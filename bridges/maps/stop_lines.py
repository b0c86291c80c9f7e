"""Stop lines, from the trigger volumes of lights and stop signs. A pole may stand by another road."""

import math
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import carla
import numpy as np

from bridges.frames import from_location, yaw_from_carla
from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap, StopKind, StopLine

JUNCTION_REACH = 40.0  # m: a junction farther from a volume has nothing to do with it
DEEPEST = 25.0  # m into a long junction, as at a slip road, at which a volume still governs those who enter
ASTRAY = 2.5  # m from a lane's edge within which a volume that touches no lane is still its
OVERLAP = 0.5  # m by which a volume must reach into a lane
ZONE_SCALE, ZONE_RADIUS = 1.2, 4.0  # the leaderboard's zone of a sign is its volume times this, within 4 m
STOP_KINDS = {"traffic.traffic_light": StopKind.LIGHT, "traffic.stop": StopKind.SIGN}  # by type id


class TriggerVolume(NamedTuple):
    """A trigger volume in our frame."""

    kind: StopKind
    signal: int
    centre: Floats  # (3,)
    yaw: float
    half_x: float
    half_y: float


def signal_of(actor: carla.TrafficSign) -> int:
    """A number for a light or sign that, unlike its actor id, is the same in every run."""
    name = actor.get_opendrive_id() if isinstance(actor, carla.TrafficLight) else ""
    if name.isdecimal() and len(name) < 10:
        return int(name)
    pose = actor.get_transform()
    name = name or f"{pose.location.x:.1f} {pose.location.y:.1f} {round(pose.rotation.yaw) % 360}"
    return 10**9 + zlib.crc32(name.encode())


def read_triggers(actors: Iterable[carla.Actor]) -> list[TriggerVolume]:
    """The volumes of the lights and stop signs among `actors`. This makes no call to the server."""
    triggers = []
    for actor in actors:
        if (kind := STOP_KINDS.get(actor.type_id)) is not None:
            pose, box = actor.get_transform(), actor.trigger_volume
            place = carla.Location(box.location.x, box.location.y, box.location.z)  # `transform` changes it
            centre = from_location(pose.transform(place))
            half_x, half_y = abs(box.extent.x), abs(box.extent.y)
            # The leaderboard ignores a box's own yaw, and the server does not: heed both readings.
            for yaw in sorted({pose.rotation.yaw, pose.rotation.yaw + box.rotation.yaw}):
                if np.isfinite([*centre, yaw, half_x, half_y]).all():
                    heading = yaw_from_carla(yaw)
                    triggers.append(TriggerVolume(kind, signal_of(actor), centre, heading, half_x, half_y))
    return triggers


def bind_triggers(semantic_map: SemanticMap, triggers: Iterable[TriggerVolume]) -> tuple[StopLine, ...]:
    """A stop line for each lane that approaches through each volume."""
    lines = {line for trigger in triggers for line in _bind(semantic_map, trigger)}
    return tuple(sorted(lines, key=lambda line: (line.lane, line.s, line.signal)))


def _bind(semantic_map: SemanticMap, trigger: TriggerVolume) -> list[StopLine]:
    table = semantic_map.table
    rows = _touched(semantic_map, trigger)
    if not len(rows):  # placed beside its lane
        rows = _touched(semantic_map, trigger._replace(half_x=ASTRAY, half_y=ASTRAY))[:1]
    along = table.s[rows] + table.offsets(rows, trigger.centre)[0]
    approaching = [
        (row, int(table.lane[row]), float(s))
        for row, s in zip(rows, along, strict=True)
        if _approaches(semantic_map, int(table.lane[row]), s)
    ]
    if not approaching:
        return []
    # One volume governs one direction: that of the lane nearest to its centre, on the open road if possible.
    leading = min(approaching, key=lambda hit: table.in_junction[hit[1]])[0]
    lines = []
    for row, lane, s in approaching:
        if math.cos(table.headings[row] - table.headings[leading]) < 0.6:
            continue
        places = [(lane, min(max(s, 0.0), float(table.lengths[lane])))]
        if trigger.kind == StopKind.LIGHT and table.in_junction[lane]:
            # A light holds every branch, so wait at the entrance.
            entrances = [p for p in table.predecessors[lane] if not table.in_junction[p]]
            places = [(p, float(table.lengths[p])) for p in entrances] or places
        reach = _reach(trigger, table.headings[row]) if trigger.kind == StopKind.SIGN else 0.0
        lines += [StopLine(*place, trigger.kind, trigger.signal, reach) for place in places]
    return lines


def _reach(trigger: TriggerVolume, heading: float) -> float:
    """From a zone's centre to its end. The leaderboard lays the volume along the world's axes."""
    ways = (trigger.half_x, math.cos(heading)), (trigger.half_y, math.sin(heading))
    return min(ZONE_RADIUS, *(ZONE_SCALE * half / max(abs(share), 1e-6) for half, share in ways))


def _touched(semantic_map: SemanticMap, trigger: TriggerVolume) -> Ints:
    """The row level with the volume's centre of each lane that it reaches into, nearest first."""
    table = semantic_map.table
    rows = table.nearby(trigger.centre, math.hypot(trigger.half_x, trigger.half_y) + 3.0)
    ahead, left = table.offsets(rows, trigger.centre)
    skew = table.headings[rows] - trigger.yaw
    # The half length of the chord through the centre, square to the lane.
    with np.errstate(divide="ignore", invalid="ignore"):
        across = np.fmin(trigger.half_x / np.abs(np.sin(skew)), trigger.half_y / np.abs(np.cos(skew)))
    s = table.s[rows] + ahead
    level = (s > -0.1) & (s < table.lengths[table.lane[rows]] + 0.1)
    rows = rows[level & (np.abs(left) < across + table.widths[rows] / 2 - OVERLAP)]
    # Volumes may lie underground, so height only chooses between a bridge and the road beneath it.
    heights = np.abs(table.points[rows, 2] - trigger.centre[2])
    return rows[heights < heights.min(initial=math.inf) + 2.0]


def _approaches(semantic_map: SemanticMap, lane: int, s: float) -> bool:
    """Whether traffic here is about to enter a junction, or has only just done so, or is far from any."""
    table = semantic_map.table
    behind = s + _to_boundary(semantic_map, lane, backward=True)
    ahead = table.lengths[lane] - s + _to_boundary(semantic_map, lane, backward=False)
    if table.in_junction[lane]:
        return bool(behind < min(DEEPEST, ahead))
    return bool(ahead <= behind + 3.0 or behind > JUNCTION_REACH / 2)


def _to_boundary(semantic_map: SemanticMap, lane: int, backward: bool) -> float:
    """The distance from one end of a lane to where the way enters or leaves a junction; inf if far."""
    table, distance = semantic_map.table, 0.0
    while distance < JUNCTION_REACH:
        linked = table.predecessors[lane] if backward else semantic_map.lanes[lane].successors
        if not linked:
            break
        if any(semantic_map.lanes[other].junction != semantic_map.lanes[lane].junction for other in linked):
            return distance
        lane = linked[0]
        distance += table.lengths[lane]
    return math.inf
