"""Puts seeded pedestrians on a world's pavements. CARLA's client steers them, just before each tick."""

from collections.abc import Sequence
from contextlib import suppress

import carla
import numpy as np
from scipy.spatial import KDTree

from bridges.session import Session
from ssc.arrays import Floats

CROWD_LIMIT = 500  # walkers and vehicles, the ego included, that the client's navigation can hold
DRAWS = 5000  # random places on the pavements, of which those near the route are taken
NEAR_ROUTE = 30.0  # m
SPACING = 1.0  # m between two walkers at the start
LIFT = 1.0  # m from the pavement to a new walker's centre
SPEEDS = (1.0, 1.7)  # m/s


class Crowd:
    """A session's walkers. They are steered until the end of the `with` block."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._controllers: list[carla.WalkerAIController] = []

    def __enter__(self) -> "Crowd":
        return self

    def __exit__(self, *_: object) -> None:
        for controller in self._controllers:
            with suppress(RuntimeError):  # the server is gone, or the walker is
                controller.stop()

    def spawn(self, count: int, seed: int, route: Floats) -> int:
        """Start up to `count` walkers, and return how many there was room for.

        They start near the route ((n, 3), CARLA's frame) where they can, and head for another such place.
        From there the client picks their goals. They cross roads only at crossings.
        """
        if not count:
            return 0
        world, random = self._session.world, np.random.default_rng(seed)
        world.set_pedestrians_seed(int(random.integers(1, 2**31)))  # the client takes 0 for 1
        world.set_pedestrians_cross_factor(0.0)
        places, near = _places(world, route)
        walkers = self._spawn_walkers(count, places, random)
        if not walkers:
            return 0
        model = world.get_blueprint_library().find("controller.ai.walker")
        ids = self._apply([carla.command.SpawnActor(model, carla.Transform(), each) for each in walkers])
        self._session.tick()  # a controller starts from where the last snapshot has its walker
        self._controllers = sorted(world.get_actors(ids), key=lambda controller: controller.id)
        for controller in self._controllers:
            controller.start()
            controller.go_to_location(carla.Location(*places[random.integers(max(near, len(walkers)))]))
            controller.set_max_speed(random.uniform(*SPEEDS))
        return len(self._controllers)

    def _spawn_walkers(self, count: int, places: Floats, random: np.random.Generator) -> list[int]:
        library = self._session.world.get_blueprint_library()
        models = sorted(library.filter("walker.pedestrian.*"), key=lambda model: model.id)
        waiting = [carla.Transform(carla.Location(x, y, z + LIFT)) for x, y, z in places.tolist()]
        walkers: list[int] = []
        while waiting and (missing := count - len(walkers)):
            batch, waiting = waiting[:missing], waiting[missing:]
            walkers += self._apply(
                [carla.command.SpawnActor(models[random.integers(len(models))], place) for place in batch]
            )
        return walkers

    def _apply(self, spawns: Sequence[carla.command.SpawnActor]) -> list[int]:
        ids = [reply.actor_id for reply in self._session.client.apply_batch_sync(spawns) if not reply.error]
        self._session.adopt(ids)
        return ids


def _places(world: carla.World, route: Floats) -> tuple[Floats, int]:
    """Places (n, 3) on the pavements in a random order but for their distance, and how many are near."""
    drawn = (world.get_random_location_from_navigation() for _ in range(DRAWS))
    places = np.array([(p.x, p.y, p.z) for p in drawn if p is not None]).reshape(-1, 3)
    places = np.delete(places, KDTree(places).query_pairs(SPACING, output_type="ndarray")[:, 1], axis=0)
    distances = np.maximum(KDTree(route).query(places)[0], NEAR_ROUTE)
    return places[np.argsort(distances, kind="stable")], int((distances == NEAR_ROUTE).sum())
