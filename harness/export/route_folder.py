"""Writes one drive as a route's folder, which appears whole or not at all."""

import errno
import gzip
import hashlib
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from agent.config import Config, config_from_dict, config_to_dict
from harness.export.boxes import boxes_of
from harness.export.filing import Filing, filing_of, job_log_name
from harness.export.labels import advised_frames, logged_frames
from harness.export.lacks import is_tugged, lacks_of
from harness.export.layouts import FORMAT_VERSION, DataLayout
from harness.export.map_tile import MapTile
from harness.export.measurements import measurements_of, plan_of
from harness.export.rasters import STRAIGHT_ON, raster_of
from harness.export.result import result_of
from harness.export.sources import Whereabouts, is_experts, open_source, tile_of
from harness.export.view import View, views_of
from harness.log import Run
from ssc.errors import InputError

DATA, DRAFTS, JOB_LOGS = "data", ".partial", "slurm/run_files/logs"
MANIFEST = "export.json"
_GZIP_LEVEL = 3
_NEEDS_PLANS = (
    "but the stock loaders make their waypoints of the motion that was driven, and would teach its mistakes. "
    "Have your loader take `waypoints` from plans/, as docs/training-data.md shows, "
    "and give --loader-reads-plans"
)


class Recipe(NamedTuple):
    """How drives are exported."""

    out: Path
    layout: DataLayout
    config: Config | None = None  # to label every drive anew with
    where: Whereabouts = Whereabouts()
    loader_reads_plans: bool = False  # and so can be given advice, and drives that were disturbed


class Manifest(NamedTuple):
    """A route's `export.json`, but for its version."""

    source: str  # the file that it was made from
    digest: str
    is_whole: bool  # that file was not cut off
    labels: str  # "logged" or "advised"
    frames: int
    lacks: list[str]


def digest_of(path: Path, recipe: Recipe) -> str:
    """Of a drive's file and of what decides its labels. It tells which drives have been exported."""
    labelling = [recipe.where.ego, recipe.config and _changes(recipe.config)]
    digest = hashlib.sha256(json.dumps(labelling).encode())
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:32]


def _changes(config: Config) -> list[Any]:
    """Only the keys that are set, so that a release with more keys goes on with an older one's export."""
    given, usual = config_to_dict(config), config_to_dict(Config())
    settings = ((name, key, value) for name in Config._fields for key, value in given[name].items())
    return sorted((name, key, value) for name, key, value in settings if value != usual[name][key])


def export_drive(
    path: Path, digest: str, recipe: Recipe, report: Callable[[float], None], old: Path | None = None
) -> tuple[Path, Manifest]:
    """Returns the route's folder, which replaces `old`. `report` is told the share done, frame by frame."""
    draft = recipe.out / DRAFTS / digest
    try:
        with open_source(path, recipe.where, recipe.config or Config()) as source:
            run, is_logged = source.run, is_experts(source.run) and recipe.config is None
            if (is_tugged(run) or not is_logged) and not recipe.loader_reads_plans:
                cause = (
                    "its steering was disturbed" if is_logged else "its labels would be our driver's advice"
                )
                raise InputError(f"{path}: {cause}, {_NEEDS_PLANS}")
            config = recipe.config or _experts_config(run)
            tile, has_town = tile_of(run, recipe.where)
            frames = logged_frames(source.steps) if is_logged else advised_frames(source.steps, run, config)
            count, lag = 0, 0.0
            for view in views_of(frames, run, config.sensing, recipe.layout, int(digest, 16)):
                _write_frame(view, draft, count, tile, recipe.layout)
                count, lag = count + 1, max(lag, abs(view.frame.lag))
                report(source.share_read())
        if not count:
            raise InputError(f"{path}: holds no tick")
        filing = filing_of(run)
        lacks = lacks_of(run, has_town, filing.record, lag)
        labels = "logged" if is_logged else "advised"
        manifest = Manifest(str(path.resolve()), digest, run.complete, labels, count, lacks)
        (draft / MANIFEST).write_text(json.dumps({"version": FORMAT_VERSION, **manifest._asdict()}, indent=2))
        if old:
            discard(old, recipe.out)
        return _publish(draft, filing, path.stat().st_mtime, recipe), manifest
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def discard(route: Path, out: Path) -> None:
    """Remove a route's folder. A kill leaves no half route."""
    shutil.rmtree(route.rename(out / DRAFTS / route.name))


def _experts_config(run: Run) -> Config:
    """Another agent's log holds a configuration too, but nothing drove by it."""
    if not is_experts(run):
        return Config()
    return config_from_dict(run.config, f"{run.path}: the recorded configuration")


def _write_frame(view: View, route: Path, number: int, tile: MapTile, layout: DataLayout) -> None:
    twins = {layout.rasters: STRAIGHT_ON, f"{layout.rasters}_augmented": view.twin}
    for name in ("measurements", "boxes", "plans", *twins) if number == 0 else ():
        (route / name).mkdir(parents=True)
    _write_json(route / f"measurements/{number:04}.json.gz", measurements_of(view, layout))
    _write_json(route / f"boxes/{number:04}.json.gz", boxes_of(view, layout))
    _write_json(route / f"plans/{number:04}.json.gz", plan_of(view))
    for name, twin in twins.items():
        _, png = cv2.imencode(".png", raster_of(view, twin, tile, layout))
        (route / f"{name}/{number:04}.png").write_bytes(png.tobytes())  # `imwrite` would hide a full disk


def _write_json(path: Path, value: object) -> None:
    """With the standard library, which writes NaN as the loaders read it."""
    path.write_bytes(gzip.compress(json.dumps(value, separators=(",", ":")).encode(), _GZIP_LEVEL, mtime=0))


def _publish(draft: Path, filing: Filing, ended: float, recipe: Recipe) -> Path:
    """Move the draft into place. If another drive has its name, it takes that of a second later."""
    while True:
        timestamp = filing.timestamp(ended)
        if filing.record is not None:
            _write_json(draft / "results.json.gz", result_of(filing.record, timestamp))
        if recipe.layout.needs_job_logs:
            (recipe.out / JOB_LOGS).mkdir(parents=True, exist_ok=True)
            (recipe.out / JOB_LOGS / job_log_name(timestamp)).touch()
        folder = recipe.out / DATA / filing.folder(timestamp)
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            return draft.rename(folder)
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        ended += 1
