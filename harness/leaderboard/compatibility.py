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

SERVER_START_SLEEP = 30  # s that Bench2Drive waits for the server that it thinks it started
RENAMED_BLUEPRINTS = {"vehicle.lincoln.mkz2017": "vehicle.lincoln.mkz_2017"}


class _Element(ElementTree.Element):
    def getchildren(self) -> list[ElementTree.Element]:
        return list(self)


def restore_getchildren() -> None:
    """Have the elements of parsed files answer to `getchildren`, as they did until Python 3.9."""
    parse = ElementTree.parse

    def parse_with_children(source: Any, parser: Any = None) -> Any:
        builder = ElementTree.TreeBuilder(element_factory=_Element)
        return parse(source, parser or ElementTree.XMLParser(target=builder))

    ElementTree.parse = parse_with_children  # type: ignore[assignment]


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
    full_name, matching, load_world = (
        carla.Map.name.fget,
        carla.BlueprintLibrary.filter,
        carla.Client.load_world,
    )
    carla.Map.name = property(lambda self: full_name(self).rpartition("/")[2])
    carla.BlueprintLibrary.filter = lambda self, name: matching(self, RENAMED_BLUEPRINTS.get(name, name))

    # A free-running Traffic Manager crashes today's client during a load, and 1.0 has one by then.
    managers, get_manager = [], carla.Client.get_trafficmanager

    def remember_manager(client: Any, *port: int) -> Any:
        managers.append(get_manager(client, *port))
        return managers[-1]

    def load_in_step(client: Any, town: str) -> Any:
        client.get_world().apply_settings(carla.WorldSettings(True, False, 0.05))
        for manager in managers:
            manager.set_synchronous_mode(True)
        return load_world(client, town, False)

    carla.Client.get_trafficmanager, carla.Client.load_world = remember_manager, load_in_step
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
