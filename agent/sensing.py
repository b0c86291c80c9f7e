"""Imperfect perception: the sensing range, occlusion, and seeded noise and drop-outs."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from agent.sight import in_sight
from ssc.scene import Actors, Body, Scene
from ssc.settings import Doc


class SensingSettings(NamedTuple):
    """What the driver is told about other actors."""

    range: Annotated[float, Doc("m", "actors and lights farther away are not seen", 10, 1000)] = 100.0
    position_noise: Annotated[float, Doc("m", "standard deviation added to actors' positions")] = 0.0
    yaw_noise: Annotated[float, Doc("rad", "standard deviation added to their headings")] = 0.0
    velocity_noise: Annotated[float, Doc("m/s", "standard deviation added to their velocities")] = 0.0
    dropout: Annotated[float, Doc("", "chance that an actor is missed in a tick", 0, 1)] = 0.0
    seed: Annotated[int, Doc("", "seed of the noise and drop-outs", 0, 2**32)] = 0
    occlusion: Annotated[bool, Doc("", "miss the actors that a sensor on the roof could not see")] = False
    height: Annotated[float, Doc("m", "of that sensor above the ground", 0.1, 10)] = 2.0
    field_of_view: Annotated[float, Doc("degrees", "of that sensor, about the heading", 10, 360)] = 360.0


def unoccluded(scene: Scene, settings: SensingSettings, body: Body) -> Scene:
    """The scene without the actors that are out of sight, if the settings ask for that."""
    if not settings.occlusion:
        return scene
    seen = in_sight(scene.ego, scene.actors, body, settings.height, math.radians(settings.field_of_view))
    return scene._replace(actors=Actors._make(column[seen] for column in scene.actors))


class Sensing:
    """Degrades scenes as the settings ask; by default it leaves them alone."""

    def __init__(self, settings: SensingSettings, body: Body) -> None:
        self._settings, self._body = settings, body
        self._random = np.random.default_rng(settings.seed)

    def degrade(self, scene: Scene) -> Scene:
        """The scene with noise added and some actors missing."""
        scene = unoccluded(scene, self._settings, self._body)
        _, position, yaw, velocity, dropout, *_ = self._settings
        if not (position or yaw or velocity or dropout):
            return scene
        actors, count = scene.actors, len(scene.actors.ids)
        noisy = actors._replace(
            poses=actors.poses + self._random.normal(size=(count, 4)) * (position, position, 0.0, yaw),
            velocities=actors.velocities + self._random.normal(size=(count, 2)) * velocity,
        )
        seen = self._random.random(count) >= dropout
        return scene._replace(actors=Actors._make(column[seen] for column in noisy))
