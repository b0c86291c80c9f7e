"""Reads routes, maps, scenarios and configurations as a run would, and says what it would say."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.config import load_config
from agent.route import Route
from agent.routing.hairpins import find_hairpins
from bridges.frames import KMH, from_carla
from bridges.map_reader import read_map
from bridges.maps.routes import official_route
from bridges.maps.towns import find_town
from bridges.session import Session
from harness.inputs.file_kinds import FileKind, kind_of
from harness.inputs.town_files import prepare_town
from harness.jobs import Pool
from harness.openscenario.files import find_stories
from harness.openscenario.trust import require_harmless
from harness.routes.evaluation import town_of
from harness.routes.route_file import read_routes
from harness.scenario.family import ScenarioFamily
from harness.scenario.files import SHIPPED, ScenarioFile, find_scenarios
from harness.scenario.staging import rehearse
from harness.scenario.suite import Entrant
from harness.system.server import open_world
from harness.views.canvas import save_png
from harness.views.map_picture import map_picture
from ssc.errors import InputError
from ssc.inputs.text import read_toml
from ssc.semantic_map import SemanticMap, StopKind
from ssc.semantic_map.table import distances_along

_BY_SUFFIX = {".xodr": FileKind.MAP, ".gz": FileKind.MAP, ".xml": FileKind.ROUTES, ".xosc": FileKind.STORY}
_BY_SUFFIX |= {".toml": FileKind.CONFIGURATION}


class _Unplanned(NamedTuple):
    """A route that is still to be planned."""

    source: str
    keypoints: Sequence[Sequence[float]]  # in CARLA's frame


class Checker(logging.Handler):
    """Takes files one by one, and then loads each of their towns once."""

    def __init__(self, maps: Path | None, say: Callable[[str], None], trusted: bool = False) -> None:
        super().__init__(logging.WARNING)
        self._maps, self._say, self._trusted, self._source = maps, say, trusted, ""
        self._ways: dict[Path, list[_Unplanned]] = {}
        self._scenarios: dict[Path, list[ScenarioFile]] = defaultdict(list)
        self._said: set[str] = set()
        self.refusals = self.warnings = 0

    def read(self, path: Path) -> None:
        """Check all of a file that needs no map."""
        with self._reporting():
            kind = kind_of(path) or _BY_SUFFIX.get(path.suffix.lower())
            if kind is FileKind.FOLDER or (SHIPPED / f"{path}.toml") in SHIPPED.iterdir():
                kind = FileKind.SCENARIO
            if kind is FileKind.MAP:
                self._add_town(str(path))
            elif kind is FileKind.ROUTES:
                self._read_routes(path)
            elif kind in (FileKind.SCENARIO, FileKind.STORY):
                self._read_scenarios(str(path))
            elif kind is FileKind.CONFIGURATION:
                self._read_configuration(path)
            else:
                what = f"is {kind.value}" if kind else "is of no known kind"
                cause = what if path.exists() else "no such file"
                raise InputError(f"{path}: {cause}; give routes, maps, scenarios or configurations")

    def survey(self, pictures: Path | None) -> None:
        """Check the towns and the routes in them, and draw each town into the folder `pictures`."""
        for town, ways in self._ways.items():
            with self._reporting():
                for note in prepare_town(town).notes:
                    self._warn(note)
                with open_world(str(town)) as session:
                    semantic_map, carla_map = read_map(session.world), session.world.get_map()
                    self._say(f"{town.name}: {_summary(semantic_map)}")
                    routes = [route for way in ways for route in self._plan(semantic_map, carla_map, way)]
                    for file in self._scenarios[town]:
                        routes += self._stage(session, file)
                if pictures:
                    pictures.mkdir(parents=True, exist_ok=True)
                    picture = pictures / f"{semantic_map.name}.png"
                    save_png(map_picture(semantic_map, routes), picture)
                    self._say(f"Picture: {picture}")

    def emit(self, record: logging.LogRecord) -> None:
        """A warning of the code that is being run."""
        if record.getMessage() not in self._said:
            self._said.add(record.getMessage())
            self._warn(f"{self._source}{record.getMessage()}")

    def _warn(self, text: str) -> None:
        self.warnings += 1
        self._say(f"warning: {text}")

    def _add_town(self, name: str) -> Path:
        town = find_town(name, self._maps).resolve()
        self._ways.setdefault(town, [])
        return town

    def _read_routes(self, path: Path) -> None:
        for route in read_routes(path):
            source = f"{path}: line {route.line}: route {route.id}"
            with self._reporting(source):
                self._ways[self._add_town(town_of(route, path))].append(_Unplanned(source, route.keypoints))

    def _read_configuration(self, path: Path) -> None:
        if not read_toml(path):
            raise InputError(f"{path}: is empty: it is no scenario, and as --config it sets nothing")
        load_config(path)
        self._say(f"{path}: {FileKind.CONFIGURATION.value}")

    def _read_scenarios(self, name: str) -> None:
        """A file, a folder or a shipped scenario, as `ssc-agent scenario` takes them."""
        for story in (stories := find_stories([name])):
            with self._reporting():
                if not self._trusted:
                    require_harmless(story.path)
                self._add_town(story.town)
                self._say(f"{story.path}: {FileKind.STORY.value}; only ScenarioRunner can check its story")
        for file in [] if stories else find_scenarios([name]):
            with self._reporting():
                ScenarioFamily(file, Entrant(), Pool(maps=self._maps))
                self._scenarios[self._add_town(file.draw(0).town)].append(file)

    def _stage(self, session: Session, file: ScenarioFile) -> Iterator[Route]:
        """Seed 0 is what a run plays by default. Other seeds may or may not draw the ends of the ranges."""
        with self._reporting(file.source):
            ready = rehearse(session.client, file.draw(0))
            self._say(f"{file.source}: route: {distances_along(ready.route.points)[-1]:.0f} m")
            yield ready.route
            for end, word in enumerate(("least", "greatest") if file.ranges else ()):
                self._source = f"{file.source}: with all parameters at their {word}: "
                values = {key: ends[end] for key, ends in file.ranges.items()}
                try:
                    rehearse(session.client, file.build(values))
                except InputError as error:
                    self._warn(f"{self._source}{error}")

    def _plan(self, semantic_map: SemanticMap, carla_map: Any, way: _Unplanned) -> Iterator[Route]:
        with self._reporting(way.source):
            route = official_route(semantic_map, carla_map, from_carla(way.keypoints))
            self._say(f"{way.source}: {distances_along(route.points)[-1]:.0f} m")
            yield route

    @contextmanager
    def _reporting(self, source: str = "") -> Iterator[None]:
        """Tell of warnings and of a refusal, and go on."""
        outer, self._source = self._source, f"{source}: " if source else ""
        self._said.clear()  # a scenario is staged several times, but each warning is given once
        logging.getLogger().addHandler(self)
        try:
            yield
        except InputError as error:
            self.refusals += 1
            self._say(f"refused: {self._source}{error}")
        finally:
            self._source = outer


def _summary(semantic_map: SemanticMap) -> str:
    lanes, stops = semantic_map.lanes, semantic_map.stop_lines
    limits = np.concatenate([lane.speed_limits for lane in lanes]) / KMH
    low, high = f"{limits.min():.0f}", f"{limits.max():.0f}"
    counts = {
        "junctions": len({lane.junction for lane in lanes} - {-1}),
        "lights": len({stop.signal for stop in stops if stop.kind == StopKind.LIGHT}),
        "stop signs": len({stop.signal for stop in stops if stop.kind == StopKind.SIGN}),
        "dead ends": sum(not lane.successors for lane in lanes),
        "hairpins": len(find_hairpins(semantic_map)),
    }
    listed = ", ".join(f"{name} {count}" for name, count in counts.items())
    speeds = low if low == high else f"{low} to {high}"
    return f"{semantic_map.table.lengths.sum() / 1000:.1f} km of lanes at {speeds} km/h; {listed}"
