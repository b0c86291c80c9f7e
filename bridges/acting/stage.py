"""Places, moves and measures a scenario's actors through the client API. Everything here is in our frame."""

import difflib
import math
from collections.abc import Collection
from typing import NamedTuple

import carla
import numpy as np

from bridges.acting.traffic import spawn_ego
from bridges.frames import to_location, to_transform, yaw_from_carla
from bridges.observing.props import MESH
from bridges.observing.shapes import shape_of
from bridges.session import STEP, Session
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.frenet import wrap

# The lanes that a scenario counts when it steps sideways; shoulders and medians are stepped over.
COUNTED_LANES = carla.LaneType.Driving | carla.LaneType.Parking | carla.LaneType.Sidewalk
SPAWN_LIFT = {"vehicle": 0.3, "walker": 1.2}  # m, or CARLA finds the actor stuck in the ground
LEAST_HALF_SIZE = 0.15  # m; some releases report two-wheelers as having no width
LANE_REACH = 30.0  # m from a place to the nearest lane
LIGHT_REACH = 15.0  # m from a place to the trigger volume of the light that it names
CRUISING_THROTTLE, LAUNCH_TICKS = 0.45, 100
TURNS = {"straight": 0.0, "left": math.pi / 2, "right": -math.pi / 2}


class Pose(NamedTuple):
    """A place on the ground, and a heading."""

    x: float
    y: float
    z: float
    yaw: float

    def moved(self, ahead: float = 0.0, left: float = 0.0, turn: float = 0.0) -> "Pose":
        """The pose displaced in its own frame, then turned."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + ahead * cos - left * sin, self.y + ahead * sin + left * cos, self.z, self.yaw + turn
        )

    def transform(self, lift: float = 0.0) -> carla.Transform:
        """The pose in CARLA's terms."""
        return to_transform(self.x, self.y, self.z + lift, self.yaw)


def _pose(transform: carla.Transform) -> Pose:
    at = transform.location
    return Pose(at.x, -at.y, at.z, yaw_from_carla(transform.rotation.yaw))


def require_model(model: str, blueprints: Collection[str]) -> None:
    """Raise unless `model` is among a server's blueprints, and is something that a scenario can place."""
    if model not in blueprints:
        hint = "".join(
            f"; did you mean {each}?" for each in difflib.get_close_matches(model, blueprints, n=1)
        )
        raise InputError(f"the server has no blueprint {model}{hint}")
    if not model.startswith(("vehicle.", "walker.", "static.prop.")) or model == MESH:
        raise InputError(f"{model} is no vehicle, walker or prop with a shape of its own")


class Puppet:
    """One actor that a script moves."""

    def __init__(self, actor: carla.Actor, session: Session) -> None:
        self._actor, self._session = actor, session
        box = actor.bounding_box
        self._centre = (box.location.x, -box.location.y)
        length, width = box.extent.x, box.extent.y
        if actor.type_id.startswith("static.prop.") and box.rotation.yaw:  # turned, as by CARLA 0.9.15
            length, width, _ = shape_of(actor.type_id, actor.attributes, box).extents
        self.half_size = (max(length, LEAST_HALF_SIZE), max(width, LEAST_HALF_SIZE))
        self._heights = (box.location.z - box.extent.z, 2 * box.extent.z)
        self._held_speed: float | None = None

    def measure(self, snapshot: carla.WorldSnapshot) -> tuple[float, ...] | None:
        """Its box, as `box_at` gives it; None before its first tick."""
        if (state := snapshot.find(self._actor.id)) is None:
            return None
        velocity = state.get_velocity()
        return self.box_at(_pose(state.get_transform()), (velocity.x, -velocity.y))

    def box_at(self, pose: Pose, velocity: tuple[float, float] = (0.0, 0.0)) -> tuple[float, ...]:
        """x, y and yaw of its box, half length and width, velocity x and y, the underside's z, and height."""
        centre, (underside, height) = pose.moved(*self._centre), self._heights
        return centre.x, centre.y, centre.yaw, *self.half_size, *velocity, pose.z + underside, height

    def glide(self, pose: Pose, speed: float) -> None:
        """Put a vehicle at a pose and hold its speed. Physics stay on, for collisions and velocity."""
        self._actor.set_transform(pose.transform())
        if speed != self._held_speed:
            self._actor.enable_constant_velocity(carla.Vector3D(float(speed), 0.0, 0.0))
            self._held_speed = speed

    def launch(self, pose: Pose, speed: float) -> None:
        """Give a vehicle a flying start. It runs on the spot first, so that its engine and gears catch up."""
        self._actor.apply_control(carla.VehicleControl(throttle=CRUISING_THROTTLE))
        for _ in range(LAUNCH_TICKS):
            self.glide(pose.moved(-2 * speed * STEP), speed)
            self._session.tick()
        self._actor.disable_constant_velocity()

    def shove(self, left: float, turn: float) -> None:
        """Displace it from where it is."""
        self._actor.set_transform(_pose(self._actor.get_transform()).moved(0.0, left, turn).transform())

    def walk(self, yaw: float, speed: float) -> None:
        """Set a walker going; at speed 0 it stands."""
        direction = carla.Vector3D(math.cos(yaw), -math.sin(yaw), 0.0)
        self._actor.apply_control(carla.WalkerControl(direction, float(speed)))

    def park(self) -> None:
        """Pull a vehicle's hand brake."""
        self._actor.apply_control(carla.VehicleControl(hand_brake=True))

    def halt(self) -> None:
        """Leave a gliding vehicle to the physics, with all brakes on."""
        self._actor.disable_constant_velocity()
        self._actor.apply_control(carla.VehicleControl(brake=1.0, hand_brake=True))

    def release(self, seed: int) -> None:
        """Hand a vehicle over to the Traffic Manager."""
        self._actor.disable_constant_velocity()
        self._actor.set_autopilot(True, self._session.traffic_manager(seed).get_port())

    def open_door(self, side: str) -> None:
        """Open the front door on the left or right."""
        self._actor.open_door(carla.VehicleDoor.FL if side == "left" else carla.VehicleDoor.FR)

    def switch_beacons_on(self) -> None:
        """Show that a vehicle is on an emergency call."""
        beacons = carla.VehicleLightState.Special1 | carla.VehicleLightState.Special2
        self._actor.set_light_state(carla.VehicleLightState(beacons))

    def remove(self) -> None:
        """Take it out of the world. `Actor.destroy` would skip one that has not yet seen a tick."""
        self._session.client.apply_batch_sync([carla.command.DestroyActor(self._actor.id)])


class Stage:
    """The roads, lights and blueprints of a session's world. Its errors give the cause but not the place."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._map = session.world.get_map()
        self.blueprints = {each.id: each for each in session.world.get_blueprint_library()}
        self._lights = list(session.world.get_actors().filter("traffic.traffic_light"))
        self._lights_held = False

    def lane_pose(self, point: Floats, ahead: float = 0.0, lanes: int = 0) -> Pose:
        """From the driving lane nearest to a point, go `ahead` m along it, then `lanes` to the left."""
        waypoint = self._map.get_waypoint(to_location(*point[:3]))
        if waypoint is None or math.dist(_pose(waypoint.transform)[:2], point[:2]) > LANE_REACH:
            raise InputError(f"no lane is within {LANE_REACH:g} m")
        if abs(ahead) > 0.01:
            found = waypoint.next(ahead) if ahead > 0 else waypoint.previous(-ahead)
            if not found:
                raise InputError("the road ends before this place")
            waypoint = _closest_heading(found, _pose(waypoint.transform).yaw)
        own_side, left_to_go = waypoint.lane_id > 0, abs(lanes)
        while left_to_go:
            goes_left = (lanes > 0) == ((waypoint.lane_id > 0) == own_side)
            waypoint = waypoint.get_left_lane() if goes_left else waypoint.get_right_lane()
            if waypoint is None:
                raise InputError(f"there is no lane {lanes} at this place")
            left_to_go -= bool(waypoint.lane_type & COUNTED_LANES)
        return _pose(waypoint.transform)

    def lane_path(self, start: Pose, length: float, turn: str) -> Floats:
        """(n, 4) poses 1 m apart along the lane nearest to `start`, taking `turn` at the first fork."""
        waypoint = self._map.get_waypoint(start.transform().location, lane_type=COUNTED_LANES)
        poses = [_pose(waypoint.transform)]
        while len(poses) < length + 1 and (choices := waypoint.next(1.0)):
            waypoint = choices[0]
            if len(choices) > 1:
                waypoint, turn = _closest_heading(choices, poses[-1].yaw + TURNS[turn]), "straight"
            poses.append(_pose(waypoint.transform))
        return np.array(poses)

    def is_paved(self, pose: Pose) -> bool:
        """Whether a place is on a lane of any kind, such as a shoulder or a pavement."""
        place = pose.transform().location
        # The client tries only the lane with the nearest centre, which may be a narrow one beside ours.
        kinds = (COUNTED_LANES, carla.LaneType.Any)
        return any(self._map.get_waypoint(place, project_to_road=False, lane_type=kind) for kind in kinds)

    def spawn_ego(self, pose: Pose) -> tuple[carla.Vehicle, Puppet]:
        """The hero, standing."""
        start = pose.transform()
        try:
            ego = spawn_ego(
                self.session, (start.location.x, start.location.y, start.location.z), start.rotation.yaw
            )
        except RuntimeError:
            raise InputError("the place is taken") from None
        return ego, Puppet(ego, self.session)

    def spawn(self, model: str, pose: Pose) -> Puppet | None:
        """A new actor, or None if its place is taken."""
        blueprint = self.blueprints[model]
        blueprint.set_attribute("role_name", "scenario")
        try:
            actor = self.session.spawn(blueprint, pose.transform(SPAWN_LIFT.get(model.split(".")[0], 0.0)))
        except RuntimeError:
            return None
        return Puppet(actor, self.session)

    def light_near(self, pose: Pose) -> int:
        """The index of the light whose trigger volume is nearest."""
        here = pose.transform().location
        centres = [light.get_transform().transform(light.trigger_volume.location) for light in self._lights]
        distances = [math.hypot(centre.x - here.x, centre.y - here.y) for centre in centres]
        if min(distances, default=math.inf) > LIGHT_REACH:
            raise InputError(f"no traffic light's stop line is within {LIGHT_REACH:g} m")
        return int(np.argmin(distances))

    def hold_lights(self) -> None:
        """Stop every light at red."""
        self.session.world.freeze_all_traffic_lights(True)
        self._lights_held = True
        for index in range(len(self._lights)):
            self.set_light(index, "red")

    def set_light(self, index: int, state: str) -> None:
        """Switch one light to red, yellow, green or off."""
        self._lights[index].set_state(getattr(carla.TrafficLightState, state.title()))

    def free_lights(self) -> None:
        """Let the lights cycle again."""
        if self._lights_held:
            self.session.world.freeze_all_traffic_lights(False)
            self.session.world.reset_all_traffic_lights()


def _closest_heading(choices: list[carla.Waypoint], yaw: float) -> carla.Waypoint:
    """The branch that leaves its junction closest to a heading."""

    def miss(waypoint: carla.Waypoint) -> float:
        for _ in range(100):
            if not (waypoint.is_junction and (onward := waypoint.next(2.0))):
                break
            waypoint = onward[0]
        return abs(wrap(_pose(waypoint.transform).yaw - yaw))

    return min(choices, key=miss)
