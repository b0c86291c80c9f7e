"""Builds the semantic map of a server's world, or of OpenDRIVE text alone."""

import contextlib
import hashlib
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import carla
import msgpack
import numpy as np
from numpy.typing import ArrayLike

from bridges.maps import lanes, opendrive, repairs, speed_limits
from bridges.maps.cache import cache_path
from bridges.maps.stop_lines import bind_triggers, read_triggers
from bridges.maps.towns import TOWNS, town_name
from bridges.session import is_headless
from bridges.whole_files import read_sealed, write_sealed
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.map_edits import crop
from ssc.semantic_map import SemanticMap, storage

CACHED_MAPS = 64
CACHE_FROM = 1 << 20  # characters of OpenDRIVE; a smaller map is sampled in no time
_log = logging.getLogger(__name__)


class _Sampled(NamedTuple):
    """All that follows from a map's text."""

    body: str
    roads: SemanticMap
    signs: Floats  # (n, 5), as `speed_limits.map_signs` gives them
    signed: SemanticMap  # the roads with those signs' limits


_kept: list[_Sampled] = []  # at most one


def read_map(world: carla.World, near: ArrayLike | None = None) -> SemanticMap:
    """The world's map with its stop lines. With `near`, (n, 3) in our frame: only the lanes around those."""
    carla_map = world.get_map()
    text, name = carla_map.to_opendrive(), carla_map.name
    _, roads, signs, signed = sampled = _sampled(text, name, carla_map)
    actors = list(_actors(world).filter("traffic.*"))
    # What a CARLA server has built in is CARLA's own, whichever release that is.
    if not (_kept and sampled is _kept[0]) and (town_name(name) not in TOWNS or is_headless(world)):
        _warn_of_faults(text, name)
    if len(unmapped := speed_limits.actor_signs(actors, signs)):
        signed = speed_limits.with_signs(roads, np.concatenate([signs, unmapped]))
    stop_lines = bind_triggers(roads, read_triggers(actors))
    whole = SemanticMap(town_name(carla_map.name), signed.lanes, stop_lines)
    vars(whole)["table"] = signed.table  # of the same lanes, and slow to build for a large town
    return whole if near is None else crop(whole, near)[0]


def read_opendrive(text: str, name: str) -> SemanticMap:
    """The map of OpenDRIVE text. It has no stop lines: those come from a server's actors."""
    if repairs.may_need_repair(text, name):
        opendrive.outline_roads(text, name)  # so that an error has the line of the user's text
        text = repairs.repair_opendrive(text).text
    return speed_limits.with_signs(*_roads_and_signs(text, name, None))


def keep_map(text: str, name: str, carla_map: carla.Map | None = None) -> None:
    """Hold the lanes of this OpenDRIVE text in memory, in place of any other, for `read_map` to find."""
    _kept[:] = [sampled := _sampled(text, name, carla_map)]
    for semantic_map in (sampled.roads, sampled.signed):
        semantic_map.table.tree  # noqa: B018  both are built on first use


def _sampled(text: str, name: str, carla_map: carla.Map | None) -> _Sampled:
    body = text[text.find("<OpenDRIVE") :]  # a server may rewrite the XML declaration
    if _kept and _kept[0].body == body:
        return _kept[0]
    roads, signs = _roads_and_signs(text, name, carla_map)
    return _Sampled(body, roads, signs, speed_limits.with_signs(roads, signs))


def _warn_of_faults(text: str, name: str) -> None:
    for fault in repairs.repair_opendrive(text).faults if repairs.may_need_repair(text, name) else ():
        _log.warning("CARLA's client misreads this server's map, which we cannot repair: %s", fault)


def _actors(world: carla.World) -> carla.ActorList:
    """The client lists no actor, not even the spectator, until it has seen a tick of this world."""
    if not len(world.get_actors()):
        if world.get_settings().synchronous_mode:
            world.tick()
        else:
            world.wait_for_tick()
    return world.get_actors()


def _roads_and_signs(text: str, name: str, carla_map: carla.Map | None) -> tuple[SemanticMap, Floats]:
    """All that depends on the text alone, from the disk cache if it is there."""
    path = _cache_file(text)
    with contextlib.suppress(OSError, ValueError, TypeError):  # absent or damaged: sample it again
        packed, rows = msgpack.unpackb(read_sealed(path))
        return replace(storage.unpack_map(packed), name=town_name(name)), np.array(rows).reshape(-1, 5)
    outlines = opendrive.outline_roads(text, name)
    try:
        carla_map = carla_map or carla.Map(name, text)
        roads = SemanticMap(town_name(name), lanes.sample_lanes(carla_map, outlines))
        signs = speed_limits.map_signs(carla_map, text)
    except (RuntimeError, IndexError) as error:
        raise InputError(f"{name}: CARLA cannot read this map: {error}") from None
    if not roads.lanes:
        raise InputError(f"{name}: CARLA finds no driving lane in this map")
    if len(text) >= CACHE_FROM:
        with contextlib.suppress(OSError):  # a read-only cache only costs time
            write_sealed(path, msgpack.packb([storage.pack_map(roads), signs.tolist()]))
            for old in sorted(path.parent.glob("*.map"), key=os.path.getmtime)[:-CACHED_MAPS]:
                old.unlink()
    return roads, signs


def _cache_file(text: str) -> Path:
    """Named after the map's text, the client and the code that samples it, so that it is never stale."""
    digest = hashlib.sha256(text.encode())
    digest.update(str(carla.__file__).encode())
    for module in (lanes, opendrive, speed_limits, storage):
        digest.update(Path(str(module.__file__)).read_bytes())
    return cache_path("maps") / f"{digest.hexdigest()[:32]}.map"
