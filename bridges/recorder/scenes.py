"""A recording as the scenes that one of its vehicles would have seen."""

import math
from typing import NamedTuple

import carla
import numpy as np

from agent.decision import Command
from bridges.frames import from_carla, yaw_from_carla
from bridges.observing.roster import Hero, Member, Roster, Signal
from bridges.observing.shapes import is_solid, shape_of
from bridges.recorder.packets import (
    COLLISIONS,
    CONTROLS,
    KINEMATICS,
    LIGHTS,
    POSITIONS,
    RecordedFrame,
    RecorderFile,
)
from bridges.recorder.sizes import RECORDED, box_of
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.scene import Actors, Body, Ego, Light, Scene

HEROES = ("hero", "ego_vehicle", "ego")
HIDDEN_DEPTH = 25.0  # m: scenarios park their actors far underground
FASTEST = 70.0  # m/s: an actor that moves faster was put there
FARTHEST = 1e7  # in the file's units: a greater number is damage
ONE_CONTACT = 2.0  # s without a record after which touching the same actor is a new collision


class RecordedContact(NamedTuple):
    """The start of one contact."""

    scene: int  # its index
    other: int  # the actor, or -1 for a part of the map
    type_id: str


class Drive(NamedTuple):
    """One vehicle's part in a recording. In its scenes a light is named by its actor id."""

    ego_id: int
    body: Body
    scenes: list[Scene]
    controls: list[Command | None]  # one for each scene
    collisions: list[RecordedContact]


def drive_of(recording: RecorderFile, ego_id: int | None, sensing_range: float) -> Drive:
    """The drive of the given vehicle, or else of the hero."""
    ego_id = _choose_ego(recording, ego_id)
    shapes = {actor: shape for actor in recording.actors if (shape := _shape(recording, actor))}
    half_length, half_width = shapes[ego_id][4:6]
    scale = 2 * half_length / (Body().front + Body().rear)
    body = Body(Body().front * scale, Body().rear * scale, half_width, Body().wheelbase * scale)
    lights = light_places(recording)
    drive = Drive(ego_id, body, [], [], [])
    before, then = np.zeros((0, 12)), -math.inf
    touched: dict[int, float] = {}
    for frame in recording.frames:
        if frame.time - then < 1e-4:
            continue
        rows = before = _rows(frame, shapes, before, frame.time - then)
        then = frame.time
        own = rows[:, 0] == ego_id
        if not own.any():
            continue
        ego = _ego(rows[own][0], body, frame.time, drive.scenes[-1] if drive.scenes else None)
        near = np.hypot(rows[:, 2] - ego.x, rows[:, 3] - ego.y) <= sensing_range
        seen = rows[near & ~own & (np.abs(rows[:, 4] - ego.z) < HIDDEN_DEPTH)]
        ids, kinds = seen[:, :2].T.astype(np.int64, order="C")
        actors = Actors(ids, kinds, seen[:, 2:6].copy(), seen[:, 6:8].copy(), seen[:, 8:11].copy())
        states = [
            (light, min(state, Light.OFF))
            for light, state in sorted(frame.table(LIGHTS)[["id", "state"]].tolist())
            if light in lights and math.dist(lights[light], ego[:2]) <= sensing_range
        ]
        drive.scenes.append(Scene(frame.time, ego, actors, np.array(states, np.int64).reshape(-1, 2)))
        drive.controls.append(_control(frame, ego_id))
        _note_collisions(drive, recording, frame, touched)
    if not drive.scenes:
        raise InputError(f"{recording.path}: vehicle {ego_id} has no position in any frame")
    return drive


def light_places(recording: RecorderFile) -> dict[int, Floats]:
    """The x, y of each traffic light's pole in our frame, by actor id."""
    lights = {i: actor for i, actor in recording.actors.items() if actor.type_id == "traffic.traffic_light"}
    return {i: from_carla(actor.location[:2]) / 100 for i, actor in lights.items()}


def roster_of(recording: RecorderFile, drive: Drive) -> Roster:
    """Who is who in the drive. A file with no trigger volumes has its signals at their poles."""
    roster = Roster()
    for i, actor in recording.actors.items():
        if shape := _shape(recording, i):
            _, x, y, z, half_length, half_width, half_height = shape
            mesh_path, scale = actor.attributes.get("mesh_path"), actor.attributes.get("scale")
            roster.members[i] = Member(actor.type_id, (x, y, z), mesh_path, scale)
            if i == drive.ego_id:
                axle = x - (drive.body.front - drive.body.rear) / 2
                roster.hero = Hero(i, (axle, y, z), (half_length, half_width, half_height))
        elif actor.type_id in ("traffic.traffic_light", "traffic.stop"):
            place = recording.triggers[i]["origin"] if i in recording.triggers else actor.location
            centre, pole = map(tuple, (from_carla([place, actor.location]) / 100).tolist())
            roster.signals[i] = Signal(i, centre, yaw_from_carla(actor.rotation[2]), pole)
    return roster


def unrecorded_sizes(recording: RecorderFile, drive: Drive) -> dict[str, list[int]]:
    """The actors of the drive that have no box in the file, by where their size comes from."""
    sizes: dict[str, list[int]] = {}
    for actor in sorted({drive.ego_id}.union(*(scene.actors.ids.tolist() for scene in drive.scenes))):
        if (source := box_of(recording, actor)[1]) != RECORDED:
            sizes.setdefault(source, []).append(actor)
    return sizes


def _choose_ego(recording: RecorderFile, wanted: int | None) -> int:
    vehicles = {i: actor for i, actor in recording.actors.items() if actor.type_id.startswith("vehicle.")}
    heroes = [i for i, actor in vehicles.items() if actor.attributes.get("role_name") in HEROES]
    if wanted in vehicles:
        return wanted
    if wanted is None and len(heroes) == 1:
        return heroes[0]
    problem = f"has {len(heroes) or 'no'} hero vehicles" if wanted is None else f"has no vehicle {wanted}"
    listed = heroes if wanted is None and heroes else list(vehicles)
    names = ", ".join(f"{i} {vehicles[i].type_id!r}" for i in listed[:12]) + (", ..." if listed[12:] else "")
    advice = f"choose with --ego from {names}" if vehicles else "it holds no vehicle at all"
    raise InputError(f"{recording.path}: {problem}; {advice}")


def _shape(recording: RecorderFile, actor_id: int) -> tuple[float, ...] | None:
    """Kind, the box's x, y and underside in the actor's frame, and its half sizes."""
    actor = recording.actors[actor_id]
    if not is_solid(actor.type_id):
        return None
    box, _ = box_of(recording, actor_id)
    outline = carla.BoundingBox(carla.Location(*box.centre), carla.Vector3D(*box.extent))
    shape = shape_of(actor.type_id, actor.attributes, outline)
    return (shape.kind, shape.x, shape.y, shape.z, *shape.extents)


def _rows(frame: RecordedFrame, shapes: dict[int, tuple[float, ...]], before: Floats, step: float) -> Floats:
    """(n, 12), sorted by id: id, kind, pose, velocity and extents as in `Actors`, and pitch."""
    table = frame.table(POSITIONS)
    table = table[(np.abs(table["location"]) < FARTHEST).all(1) & (np.abs(table["rotation"]) < 1e3).all(1)]
    ids, first = np.unique(table["id"], return_index=True)
    table = table[first[np.array([i in shapes for i in ids.tolist()], dtype=bool)]]
    shape = np.array([shapes[i] for i in table["id"].tolist()]).reshape(-1, 7)
    place = from_carla(table["location"]) / 100
    _, pitch, yaw = np.radians(table["rotation"].astype(float) * (1, 1, -1)).T
    place[:, 0] += shape[:, 1] * np.cos(yaw) - shape[:, 2] * np.sin(yaw)
    place[:, 1] += shape[:, 1] * np.sin(yaw) + shape[:, 2] * np.cos(yaw)
    place[:, 2] += shape[:, 3]
    rows = np.column_stack((table["id"], shape[:, 0], place, yaw, 0 * place[:, :2], shape[:, 4:], pitch))
    # Velocities come from the change of place, unless the file has them.
    _, now, earlier = np.intersect1d(rows[:, 0], before[:, 0], return_indices=True)
    rows[now, 6:8] = (rows[now, 2:4] - before[earlier, 2:4]) / step
    kinematics = frame.table(KINEMATICS)
    kinematics = kinematics[(np.abs(kinematics["velocity"]) < FASTEST).all(axis=1)]
    _, now, given = np.intersect1d(rows[:, 0], kinematics["id"], return_indices=True)
    rows[now, 6:8] = from_carla(kinematics["velocity"][given, :2])
    rows[np.hypot(rows[:, 6], rows[:, 7]) > FASTEST, 6:8] = 0.0
    return rows


def _ego(row: Floats, body: Body, time: float, last: Scene | None) -> Ego:
    x, y, z, yaw, vx, vy = row[2:8].tolist()
    cos, sin, back = math.cos(yaw), math.sin(yaw), (body.front - body.rear) / 2
    ego = Ego(x - back * cos, y - back * sin, z, yaw, vx * cos + vy * sin, pitch=float(row[11]))
    if last is None:
        return ego
    step, turn = time - last.time, math.remainder(yaw - last.ego.yaw, math.tau)
    return ego._replace(acceleration=(ego.speed - last.ego.speed) / step, yaw_rate=turn / step)


def _control(frame: RecordedFrame, ego_id: int) -> Command | None:
    table = frame.table(CONTROLS)
    for throttle, steer, brake in table[table["id"] == ego_id][["throttle", "steer", "brake"]].tolist():
        return Command(throttle, -steer, brake)
    return None


def _note_collisions(
    drive: Drive, recording: RecorderFile, frame: RecordedFrame, touched: dict[int, float]
) -> None:
    for pair in frame.table(COLLISIONS)["ids"].tolist():
        if drive.ego_id in pair:
            other = pair[pair[0] == drive.ego_id]
            if frame.time - touched.get(other, -math.inf) > ONE_CONTACT:
                actor = recording.actors.get(other)
                known = (other, actor.type_id) if actor else (-1, "static")
                drive.collisions.append(RecordedContact(len(drive.scenes) - 1, *known))
            touched[other] = frame.time
