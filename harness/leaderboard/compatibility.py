"""Gives the evaluators what current Python and CARLA no longer have. Their files stay as they are."""

import importlib
import importlib.metadata
import importlib.util
import re
import sys
import time
from types import ModuleType, SimpleNamespace
from typing import Any
from xml.etree import ElementTree

from harness.leaderboard.patching import around

SERVER_START_SLEEP = 30  # s that Bench2Drive waits for the server that it thinks it started
RENAMED_BLUEPRINTS = {"vehicle.lincoln.mkz2017": "vehicle.lincoln.mkz_2017"}


class _OldElement(ElementTree.Element):
    def getchildren(self) -> list[ElementTree.Element]:
        return list(self)


def restore_getchildren() -> None:
    """Have the elements of parsed files answer to `getchildren`, as they did until Python 3.9."""

    @around(ElementTree, "parse")
    def parse_with_children(parse: Any, source: Any, parser: Any = None) -> Any:
        builder = ElementTree.TreeBuilder(element_factory=_OldElement)
        return parse(source, parser or ElementTree.XMLParser(target=builder))


def bridge_python() -> None:
    """Restore `getchildren`, and the few names used from distutils and pkg_resources."""
    restore_getchildren()
    if importlib.util.find_spec("pkg_resources") is None:
        _provide("pkg_resources", get_distribution=importlib.metadata.distribution)
    if importlib.util.find_spec("distutils") is None:
        _provide("distutils", __path__=[])
        _provide("distutils.version", LooseVersion=lambda text: tuple(map(int, re.findall(r"\d+", text))))
        _provide("distutils.util", strtobool=_truth)


def bridge_carla_0910() -> None:
    """Present the interface of CARLA 0.9.10, for which leaderboard 1.0 was written."""
    carla = importlib.import_module("carla")
    full_name, matching = carla.Map.name.fget, carla.BlueprintLibrary.filter
    carla.Map.name = property(lambda self: full_name(self).rpartition("/")[2])
    carla.BlueprintLibrary.filter = lambda self, name: matching(self, RENAMED_BLUEPRINTS.get(name, name))

    # A free-running Traffic Manager crashes today's client during a load, and 1.0 has one by then.
    managers = []

    @around(carla.Client, "get_trafficmanager")
    def remember_manager(get_manager: Any, client: Any, *port: int) -> Any:
        managers.append(get_manager(client, *port))
        return managers[-1]

    @around(carla.Client, "load_world")
    def load_in_step(load_world: Any, client: Any, town: str) -> Any:
        client.get_world().apply_settings(carla.WorldSettings(True, False, 0.05))
        for manager in managers:
            manager.set_synchronous_mode(True)
        return load_world(client, town, False)

    if importlib.util.find_spec("agents.navigation.global_route_planner_dao") is None:
        _bridge_route_planner()


def use_running_server(evaluator: Any) -> None:
    """Keep Bench2Drive's evaluator module on the port it was given, and spare it the wait for a server."""
    evaluator.find_free_port = lambda port: port
    evaluator.time = SimpleNamespace(**vars(time))
    evaluator.time.sleep = lambda seconds: None if seconds == SERVER_START_SLEEP else time.sleep(seconds)


def _bridge_route_planner() -> None:
    """The planner once took its map and resolution in an access object, and had a separate `setup`."""
    _provide("agents.navigation.global_route_planner_dao", GlobalRoutePlannerDAO=lambda *both: both)
    planner = importlib.import_module("agents.navigation.global_route_planner").GlobalRoutePlanner
    build = planner.__init__
    planner.__init__ = lambda self, *given: build(self, *(given[0] if len(given) == 1 else given))
    planner.setup = lambda self: None


def _provide(name: str, **members: object) -> None:
    sys.modules[name] = ModuleType(name)
    vars(sys.modules[name]).update(members)


def _truth(text: str) -> int:
    if text.lower() in ("y", "yes", "t", "true", "on", "1"):
        return 1
    if text.lower() in ("n", "no", "f", "false", "off", "0"):
        return 0
    raise ValueError(f"invalid truth value {text!r}")
