"""The sensing range, and seeded noise and drop-outs for trying the driver on imperfect perception."""

from typing import Annotated, NamedTuple

import numpy as np

from ssc.scene import Actors, Scene
from ssc.settings import Doc


class SensingSettings(NamedTuple):
    """What the driver is told about other actors."""

    range: Annotated[float, Doc("m", "actors and lights farther away are not seen", 10, 1000)] = 100.0
    position_noise: Annotated[float, Doc("m", "standard deviation added to actors' positions")] = 0.0
    yaw_noise: Annotated[float, Doc("rad", "standard deviation added to their headings")] = 0.0
    velocity_noise: Annotated[float, Doc("m/s", "standard deviation added to their velocities")] = 0.0
    dropout: Annotated[float, Doc("", "chance that an actor is missed in a tick", 0, 1)] = 0.0
    seed: Annotated[int, Doc("", "seed of the noise and drop-outs", 0, 2**32)] = 0


class Sensing:
    """Degrades scenes as the settings ask; by default it leaves them alone."""

    def __init__(self, settings: SensingSettings) -> None:
        self._settings = settings
        self._random = np.random.default_rng(settings.seed)

    def degrade(self, scene: Scene) -> Scene:
        """The scene with noise added and some actors missing."""
        _, position, yaw, velocity, dropout, _ = self._settings
        if not (position or yaw or velocity or dropout):
            return scene
        actors, count = scene.actors, len(scene.actors.ids)
        noisy = actors._replace(
            poses=actors.poses + self._random.normal(size=(count, 4)) * (position, position, 0.0, yaw),
            velocities=actors.velocities + self._random.normal(size=(count, 2)) * velocity,
        )
        seen = self._random.random(count) >= dropout
        return scene._replace(actors=Actors._make(column[seen] for column in noisy))
