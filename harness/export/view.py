"""All that is known of a frame, from which its files are made."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from agent.sensing import SensingSettings, unoccluded
from bridges.observing.roster import Hero
from harness.export.cast import Cast, cast_of, hero_of
from harness.export.dense_route import DenseRoute
from harness.export.labels import LabelledTick
from harness.export.layouts import DataLayout
from harness.export.signals import NearSignal, SignalWatch
from harness.export.sparse_route import SparseRoute, Targets
from harness.export.viewpoint import Viewpoint
from harness.log import Run

_TWIN = np.array([1.0, 5.0])  # the most m and degrees


class Twin(NamedTuple):
    """The pose from which the augmented raster is seen."""

    translation: float  # m to the right
    rotation: float  # degrees to the right


class View(NamedTuple):
    """One frame. `route` is shared by all, and moves on with the next."""

    frame: LabelledTick
    hero: Hero
    viewpoint: Viewpoint
    cast: Cast
    signals: list[NearSignal]
    route: DenseRoute
    targets: Targets
    speed_limit: float  # m/s
    twin: Twin
    about: dict[str, Any]  # the log's


def views_of(
    frames: Iterable[LabelledTick], run: Run, sensing: SensingSettings, layout: DataLayout, seed: int
) -> Iterator[View]:
    """What the expert could not see under `sensing` is left out, so that the labels follow from the rest."""
    route = DenseRoute(run.semantic_map, run.route)
    sparse, signals = SparseRoute(route), SignalWatch(run.semantic_map, route, run.roster)
    random, twin = np.random.default_rng(seed), None
    for frame in frames:
        hero = hero_of(run.roster, run.body)
        viewpoint = Viewpoint(frame.scene.ego, hero.anchor)
        route.follow(viewpoint.place, frame.scene.ego.yaw)
        if twin is None or layout.twin_per_frame:
            twin = Twin(*random.uniform(-_TWIN, _TWIN).round(6).tolist())
        lane = route.lanes.item(route.index)
        row = route.rows.item(route.index) - run.semantic_map.table.first.item(lane)
        yield View(
            frame,
            hero,
            viewpoint,
            cast_of(unoccluded(frame.scene, sensing, run.body).actors, run.roster),
            signals.near(frame.scene, viewpoint.place),
            route,
            sparse.targets(viewpoint.place),
            run.semantic_map.lanes[lane].speed_limits.item(row),
            twin,
            run.about,
        )
