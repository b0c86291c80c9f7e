"""Puts the ego and seeded background traffic into a world."""

import carla
import numpy as np
from scipy.spatial import KDTree

from bridges.session import Session
from ssc.arrays import Floats

EGO_MODEL = "vehicle.lincoln.mkz_2020"
DROP = 0.5  # m above the road at which vehicles appear, as in the leaderboard
SETTLE_TICKS = 10
NEAR_ROUTE = 300.0  # m; beyond it, traffic in a large map would never be met
CLEARANCE = 10.0  # m between the ego and the nearest vehicle at the start


def spawn_ego(session: Session, location: tuple[float, float, float], yaw: float) -> carla.Vehicle:
    """Set the hero down at a point of the road in CARLA's frame, and let it come to rest."""
    x, y, z = location
    pose = carla.Transform(carla.Location(x, y, z + DROP), carla.Rotation(yaw=yaw))
    ego = session.spawn(EGO_MODEL, pose, role_name="hero")
    ego.apply_control(carla.VehicleControl(brake=1.0))
    for _ in range(SETTLE_TICKS):
        session.tick()
    return ego


def spawn_traffic(session: Session, count: int, seed: int, route: Floats) -> int:
    """Start up to `count` cars under the Traffic Manager, and return how many there was room for.

    They take the map's spawn points in a seeded order, those near the route ((n, 3), CARLA's frame) first.
    """
    places = session.world.get_map().get_spawn_points() if count else []
    if not places:
        return 0
    random = np.random.default_rng(seed)
    points = np.array([(p.location.x, p.location.y, p.location.z) for p in places])
    distances = np.maximum(KDTree(route).query(points)[0], NEAR_ROUTE)
    order = np.lexsort((random.random(len(places)), distances))
    waiting = [places[i] for i in order if np.linalg.norm(points[i] - route[0]) > CLEARANCE]
    models = _car_models(session.world)
    autopilot = carla.command.SetAutopilot(
        carla.command.FutureActor, True, session.traffic_manager(seed).get_port()
    )
    spawned = 0
    while waiting and spawned < count:
        batch, waiting = waiting[: count - spawned], waiting[count - spawned :]
        commands = [
            carla.command.SpawnActor(models[random.integers(len(models))], place).then(autopilot)
            for place in batch
        ]
        ids = [reply.actor_id for reply in session.client.apply_batch_sync(commands) if not reply.error]
        session.adopt(ids)
        spawned += len(ids)
    session.tick()
    return spawned


def _car_models(world: carla.World) -> list[carla.ActorBlueprint]:
    """The ordinary cars, which is what the leaderboard's background traffic drives."""
    models = [
        model
        for model in sorted(world.get_blueprint_library().filter("vehicle.*"), key=lambda model: model.id)
        if _attribute(model, "base_type") == "car" and not _attribute(model, "special_type")
    ]
    for model in models:
        model.set_attribute("role_name", "background")
    return models


def _attribute(model: carla.ActorBlueprint, name: str) -> str:
    return model.get_attribute(name).as_str().lower() if model.has_attribute(name) else ""
