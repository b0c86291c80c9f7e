"""Keeps what an evaluator builds for a whole town, in the template that its routes are forked from.

A route that has to build a route planner leaves word of it. If the next is in the same town, the template
builds that planner for good. So a single route pays for nothing that it does not use.
"""

import gc
import os
import pickle
import tempfile
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from harness.leaderboard.shortcuts import COLLECTION_THRESHOLD


class _Wish(NamedTuple):
    """What a route would have liked to find."""

    town: str
    map_name: str
    text: str  # OpenDRIVE, as the server gave it
    resolutions: frozenset[float]  # m, of route planners


class WarmTown:
    """One town at a time. `keep_map(text, name, carla_map)` lets the agent keep its own map of it too."""

    def __init__(self, keep_map: Callable[[str, str, Any], None] | None) -> None:
        self._keep_map = keep_map
        self._wishes = tempfile.TemporaryFile()  # noqa: SIM115  shared with each child, for good
        self._town = self._text = ""
        self._map: Any = None
        self._planners: dict[float, Any] = {}
        self._missed: set[float] = set()
        self._planner_class = import_module("agents.navigation.global_route_planner").GlobalRoutePlanner
        self._build = self._planner_class.__init__
        gc.set_threshold(COLLECTION_THRESHOLD)

    def prepare(self, town: str) -> None:
        """In the template, before a route in `town`: build what the last route there had to."""
        wish = self._take_wish()
        if town != self._town:
            self._town, self._text, self._map, self._planners = town, "", None, {}
            gc.unfreeze()  # the last town's graphs are cycles, which the template froze as it forked
            gc.collect()
        if wish is None or wish.town != town:
            return
        if wish.text != self._text:
            self._text, self._planners = wish.text, {}
            self._map = import_module("carla").Map(wish.map_name, wish.text)
            if self._keep_map:
                self._keep_map(wish.text, wish.map_name, self._map)
        for resolution in wish.resolutions - self._planners.keys():
            self._planners[resolution] = planner = object.__new__(self._planner_class)
            self._build(planner, self._map, resolution)

    def use(self, provider: Any) -> None:
        """In a route's process: serve route planners from what is kept, and leave word of what is not."""

        def build(planner: Any, wmap: Any, sampling_resolution: float) -> None:
            text = wmap.to_opendrive()
            if text == self._text and sampling_resolution in self._planners:
                # Tracing a route changes a planner's own fields, and never its graph.
                vars(planner).update(vars(self._planners[sampling_resolution]))
            else:
                self._build(planner, wmap, sampling_resolution)
                self._missed.add(sampling_resolution)
                self._wish(wmap.name, text)

        def set_world(world: Any) -> None:
            set_first(world)
            if self._keep_map and not self._text:
                self._wish(provider.get_map().name, provider.get_map().to_opendrive())

        set_first = provider.set_world
        self._planner_class.__init__, provider.set_world = build, staticmethod(set_world)

    def _wish(self, map_name: str, text: str) -> None:
        data = pickle.dumps(tuple(_Wish(self._town, map_name, text, frozenset(self._missed))))
        try:
            os.pwrite(self._wishes.fileno(), data, 0)
        except OSError:  # a full disk only costs time
            self._wishes.truncate(0)

    def _take_wish(self) -> _Wish | None:
        data = os.pread(self._wishes.fileno(), os.fstat(self._wishes.fileno()).st_size, 0)
        self._wishes.truncate(0)
        try:
            return _Wish(*pickle.loads(data))
        except (EOFError, pickle.UnpicklingError):  # none, or its route died while writing it
            return None
