"""Opens a run log or a CARLA recorder file as a stream of ticks, and finds its town."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from agent.config import Config, config_to_dict
from bridges.maps.surfaces import Surfaces, lane_surfaces, town_surfaces
from bridges.maps.towns import find_town, town_name
from bridges.recorder import drive_of, is_recording, read_recording, roads_of
from bridges.recorder.scenes import roster_of, unrecorded_sizes
from harness.bundled import ROUTES
from harness.export.filing import is_on_own_map
from harness.export.map_tile import MapTile
from harness.inputs.town_files import prepare_town
from harness.log import LOG_NAME, Run, Tick
from harness.log.reader import LogStream
from harness.log.records import Step
from ssc.errors import InputError

_SAME_TOWN = 0.95  # of a log's lane points that must lie on a map's roads


class Whereabouts(NamedTuple):
    """What the user has said about the drives."""

    maps: Path | None = None
    town: str | None = None
    ego: int | None = None  # in recorder files


class DriveStream(NamedTuple):
    """One drive. `run` has no ticks, and gains its roster and its record as the steps are read."""

    run: Run
    steps: Iterator[Step]
    share_read: Callable[[], float]


def is_experts(run: Run) -> bool:
    """Whether our driver drove, so that the log's own decisions are labels."""
    is_anothers = run.about.get("agent") or run.about.get("recording")
    return not is_anothers and run.about.get("planner", "ssc") == "ssc"


def find_drives(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the logs in the folders named, at any depth, or else their recorder files."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        files = sorted(path.rglob(LOG_NAME)) if path.is_dir() else [path]
        files = files or sorted(file for file in path.rglob("*") if file.is_file() and is_recording(file))
        if not files:
            raise InputError(f"{path}: holds no {LOG_NAME} and no CARLA recorder file")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


@contextmanager
def open_source(path: Path, where: Whereabouts, config: Config) -> Iterator[DriveStream]:
    """`config` gives the sensing range in a recorder file."""
    if is_recording(path):
        yield _recorded(path, where, config)
        return
    if where.ego is not None:
        raise InputError(f"{path}: --ego is for CARLA recorder files")
    with closing(LogStream(path)) as stream:
        if len(stream.run.route.points) < 2:
            raise InputError(
                f"{path}: has no route; export the recorder file that it was made from, with --town"
            )
        yield DriveStream(stream.run, stream.steps(), lambda: stream.share_read)


def _recorded(path: Path, where: Whereabouts, config: Config) -> DriveStream:
    recording = read_recording(path)
    drive = drive_of(recording, where.ego, config.sensing.range)
    try:
        town = find_town(where.town or town_name(recording.map_name), where.maps)
        semantic_map, route = roads_of(recording, drive, prepare_town(town).path)
    except InputError as error:
        raise InputError(
            f"{path}: no route along the car's track, in the map that it or --town names: {error}"
        ) from None
    sizes = unrecorded_sizes(recording, drive)
    about = {"name": path.stem, "recording": path.name, "town": town.name, "sizes": sizes}
    run = Run(path, about, config_to_dict(config), semantic_map, route, drive.body)
    run.roster, run.complete, done = roster_of(recording, drive), not recording.cut_off, 0

    def steps() -> Iterator[Step]:
        nonlocal done
        for scene, control in zip(drive.scenes, drive.controls, strict=True):
            done += 1
            yield Step(Tick(scene, None, "", "", (), math.nan, {}, (), control), None)

    return DriveStream(run, steps(), lambda: done / len(drive.scenes))


def tile_of(run: Run, where: Whereabouts) -> tuple[MapTile, bool]:
    """The town's, and True; or False and what the log's lanes show, if no file is of that town."""
    if where.town:
        if tile := _matching(run, find_town(where.town, where.maps)):
            return tile, True
        raise InputError(f"{run.path}: its lanes do not lie on the roads of {where.town}")
    name = Path(str(run.about.get("town") or run.semantic_map.name)).name
    for folder in (where.maps, ROUTES / "tracks"):
        with suppress(InputError):
            file = find_town(name, folder)
            is_namesake = is_on_own_map(run, name) and not prepare_town(file).digest  # CARLA's have none
            if not is_namesake and (tile := _matching(run, file)):
                return tile, True
    return MapTile(lane_surfaces(run.semantic_map)), False


def has_town(path: Path, where: Whereabouts) -> bool:
    """Whether a drive's map is at hand. One that the user names counts, so that a wrong one is refused."""
    with suppress(InputError), open_source(path, where, Config()) as source:
        return bool(where.town) or tile_of(source.run, where)[1]
    return False


def _matching(run: Run, town: Path) -> MapTile | None:
    tile = MapTile(_surfaces(prepare_town(town).path))
    share = tile.share_on_road(run.route.points[0], run.semantic_map.table.points[:, :2])
    return tile if share >= _SAME_TOWN else None


@lru_cache(maxsize=1)
def _surfaces(town: Path) -> Surfaces:
    return town_surfaces(town)
