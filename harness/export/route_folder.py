"""Writes one drive as a route's folder, which appears whole or not at all."""

import errno
import gzip
import hashlib
import json
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from agent.config import Config, config_from_dict, config_to_dict
from agent.driver import Driver
from harness.driving.drive import load_kernels
from harness.export.boxes import boxes_of
from harness.export.ground import Ground
from harness.export.labels import Frame, advised_frames, logged_frames
from harness.export.lacks import is_tugged, lacks_of
from harness.export.layouts import FORMAT_VERSION, Layout
from harness.export.measurements import measurements_of, plan_of
from harness.export.outcome import Outcome, job_log_name, outcome_of
from harness.export.rasters import STRAIGHT_ON, raster_of
from harness.export.result import result_of
from harness.export.sources import Source, Whereabouts, ground_of, is_experts, open_source
from harness.export.view import View, views_of
from harness.run.screen import say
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
    layout: Layout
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
    digest = hashlib.sha256(
        json.dumps([recipe.where.ego, recipe.config and _changes(recipe.config)]).encode()
    )
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:32]


def _changes(config: Config) -> list[Any]:
    """Only the keys that are set, so that a release with more keys goes on with an older one's export."""
    given, usual = config_to_dict(config), config_to_dict(Config())
    sections = (section for section in Config._fields if given[section] != usual[section])
    return sorted(
        (name, key, value)
        for name in sections
        for key, value in given[name].items()
        if value != usual[name][key]
    )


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
            config = recipe.config or _experts_config(source)
            ground, has_town = ground_of(run, recipe.where)
            views = views_of(
                _frames(source, config, is_logged), run, config.sensing, recipe.layout, int(digest, 16)
            )
            count, lag = _write_frames(
                views, draft, ground, recipe.layout, lambda: report(source.share_read())
            )
        if not count:
            raise InputError(f"{path}: holds no tick")
        outcome = outcome_of(run)
        lacks = lacks_of(run, has_town, outcome.record, lag)
        manifest = Manifest(
            str(path.resolve()), digest, run.complete, "logged" if is_logged else "advised", count, lacks
        )
        (draft / MANIFEST).write_text(json.dumps({"version": FORMAT_VERSION, **manifest._asdict()}, indent=2))
        if old:
            discard(old, recipe.out)
        return _publish(draft, outcome, path.stat().st_mtime, recipe), manifest
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def discard(route: Path, out: Path) -> None:
    """Remove a route's folder. A kill leaves no half route."""
    shutil.rmtree(route.rename(out / DRAFTS / route.name))


def _experts_config(source: Source) -> Config:
    """Another agent's log holds a configuration too, but nothing drove by it."""
    run = source.run
    return (
        config_from_dict(run.config, f"{run.path}: the recorded configuration")
        if is_experts(source.run)
        else Config()
    )


def _frames(source: Source, config: Config, is_logged: bool) -> Iterator[Frame]:
    if is_logged:
        return logged_frames(source.steps)
    run = source.run
    load_kernels(say)
    return advised_frames(source.steps, Driver(config, run.semantic_map, run.route, run.body))


def _write_frames(
    views: Iterator[View], folder: Path, ground: Ground, layout: Layout, on_frame: Callable[[], None]
) -> tuple[int, float]:
    """Returns their number, and the most that one is off the beat."""
    rasters = (layout.rasters, f"{layout.rasters}_augmented")
    for name in ("measurements", "boxes", "plans", *rasters):
        (folder / name).mkdir(parents=True)
    count, lag = 0, 0.0
    for view in views:
        _write_json(folder / f"measurements/{count:04}.json.gz", measurements_of(view, layout))
        _write_json(folder / f"boxes/{count:04}.json.gz", boxes_of(view, layout))
        _write_json(folder / f"plans/{count:04}.json.gz", plan_of(view))
        for name, twin in zip(rasters, (STRAIGHT_ON, view.twin), strict=True):
            _, png = cv2.imencode(".png", raster_of(view, twin, ground, layout))
            (folder / f"{name}/{count:04}.png").write_bytes(png.tobytes())  # `imwrite` would hide a full disk
        count, lag = count + 1, max(lag, abs(view.frame.lag))
        on_frame()
    return count, lag


def _write_json(path: Path, value: object) -> None:
    """With the standard library, which writes NaN as the loaders read it."""
    path.write_bytes(gzip.compress(json.dumps(value, separators=(",", ":")).encode(), _GZIP_LEVEL, mtime=0))


def _publish(draft: Path, outcome: Outcome, ended: float, recipe: Recipe) -> Path:
    """Move the draft into place. If another drive has its name, it takes that of a second later."""
    while True:
        timestamp = outcome.timestamp(ended)
        if outcome.record is not None:
            _write_json(draft / "results.json.gz", result_of(outcome.record, timestamp))
        if recipe.layout.needs_job_logs:
            (recipe.out / JOB_LOGS).mkdir(parents=True, exist_ok=True)
            (recipe.out / JOB_LOGS / job_log_name(timestamp)).touch()
        folder = recipe.out / DATA / outcome.folder(timestamp)
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            return draft.rename(folder)
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        ended += 1
