"""Every blueprint, with the attributes that ScenarioRunner and the leaderboard filter on or set."""

import csv
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from headless.catalog.mechanics import default_physics
from headless.physics.body import OTHER, PROP, VEHICLE, WALKER
from headless.release import FIRST_ATTRIBUTE_TYPE
from headless.wire import ZERO, Physics, Vector

BOOL, INT, FLOAT, STRING, COLOR = range(FIRST_ATTRIBUTE_TYPE, FIRST_ATTRIBUTE_TYPE + 5)
TAGS = {"car": 14, "van": 15, "truck": 15, "Bus": 16, "motorcycle": 18, "bicycle": 19}
ROAD_TAG, LIGHT_TAG, SIGN_TAG, WALKER_TAG, STATIC_TAG, DYNAMIC_TAG = 1, 7, 8, 12, 20, 21
COLORS = ("17,37,103", "200,200,200", "120,20,20", "20,20,20")
ADULT = (0.188, 0.188, 0.93)
CHILDREN = dict.fromkeys((9, 10, 11, 48, 49), (0.25, 0.25, 0.55)) | dict.fromkeys(
    (12, 13, 14), (0.188, 0.188, 0.65)
)
PROP_DENSITY = 50.0  # kg for each m3 of the box; the real masses are not known
MESH, FRICTION_TRIGGER = "static.prop.mesh", "static.trigger.friction"
CAMERA = "sensor.camera.rgb"
NOT_MODELLED = (
    *(f"sensor.camera.{kind}" for kind in ("depth", "dvs", "normals", "optical_flow")),
    *(f"sensor.camera.{kind}_segmentation" for kind in ("instance", "semantic")),
    *("sensor.lidar.ray_cast", "sensor.lidar.ray_cast_semantic", "sensor.other.radar"),
    "sensor.other.obstacle",
)
# The parked cars of the leaderboard, by the folder in their mesh's path.
PARKED_MESHES = {
    "Charger": (2.504, 1.049, 0.767),
    "FordCrown": (2.683, 0.973, 0.787),
    "Lincoln": (2.446, 1.115, 0.761),
    "MercedesCCC": (2.337, 1.001, 0.726),
    "Mini2021": (2.276, 1.093, 0.884),
    "NissanPatrol2021": (2.783, 1.218, 1.023),
    "TeslaM3": (2.396, 1.082, 0.744),
    "VolkswagenT2": (2.221, 0.939, 0.994),
}


@dataclass(frozen=True)
class Blueprint:
    type_id: str
    attributes: list[list[Any]] = field(default_factory=list)
    kind: int = OTHER
    tag: int = 0
    centre: Vector = ZERO
    extent: Vector = ZERO
    mass: float = 1.0
    physics: Physics | None = None

    def definition(self, uid: int) -> list[Any]:
        return [uid, self.type_id, self.type_id.replace(".", ","), self.attributes]


def _fixed(name: str, kind: int, value: object) -> list[Any]:
    return [name, kind, str(value), [], False, False]


def _free(name: str, kind: int, *choices: object) -> list[Any]:
    return [name, kind, str(choices[0]), [str(choice) for choice in choices], True, False]


def _names(*roles: str) -> list[list[Any]]:
    return [_free("role_name", STRING, *roles), _free("ros_name", STRING, "")]


def _floats(**defaults: float) -> list[list[Any]]:
    return [_free(name, FLOAT, float(value)) for name, value in defaults.items()]


def _table(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _extent(row: dict[str, str]) -> Vector:
    return float(row["half_length"]), float(row["half_width"]), float(row["half_height"])


def _vehicle(row: dict[str, str]) -> Blueprint:
    two_wheels = row["base_type"] in ("bicycle", "motorcycle")
    doors = row["generation"] == "2" and row["name"] not in (
        "mitsubishi.fusorosa",
        "carlamotors.european_hgv",
    )
    attributes = [
        *_names("autopilot", "scenario", "ego_vehicle"),
        _free("color", COLOR, *COLORS),
        _free("sticky_control", BOOL, "true"),
        _free("terramechanics", BOOL, "false"),
        *([_free("driver_id", INT, 0, 1, 2)] if two_wheels else []),
        _fixed("object_type", STRING, ""),
        _fixed("base_type", STRING, row["base_type"]),
        _fixed("special_type", STRING, row["special_type"]),
        _fixed("generation", INT, row["generation"]),
        _fixed("has_lights", BOOL, row["has_lights"]),
        _fixed("has_dynamic_doors", BOOL, str(doors).lower()),
        _fixed("number_of_wheels", INT, 2 if two_wheels else 4),
    ]
    centre, physics = (float(row["centre_x"]), 0.0, float(row["centre_z"])), default_physics(row)
    tag = TAGS[row["base_type"]]
    return Blueprint(
        f"vehicle.{row['name']}", attributes, VEHICLE, tag, centre, _extent(row), physics.mass, physics
    )


def _walker(number: int) -> Blueprint:
    child = number in CHILDREN
    attributes = [
        *_names("pedestrian"),
        _free("is_invincible", BOOL, "true"),
        _free("speed", FLOAT, 0.0, 1.4, 2.8),
        _fixed("age", STRING, "child" if child else "adult"),
        _fixed("generation", INT, 1 if number <= 14 else 2),
    ]
    extent, mass = CHILDREN.get(number, ADULT), 30.0 if child else 75.0
    return Blueprint(f"walker.pedestrian.{number:04}", attributes, WALKER, WALKER_TAG, ZERO, extent, mass)


def _prop(row: dict[str, str]) -> Blueprint:
    extent, centre = _extent(row), (0.0, 0.0, float(row["half_height"]))
    return Blueprint(
        f"static.prop.{row['name']}",
        _names("prop"),
        PROP,
        DYNAMIC_TAG,
        centre,
        extent,
        1 + PROP_DENSITY * 8 * math.prod(extent),
    )


def _sensor(type_id: str, *attributes: list[Any]) -> Blueprint:
    return Blueprint(type_id, [*_names("front"), *_floats(sensor_tick=0), *attributes])


def _sensors() -> list[Blueprint]:
    seed = _free("noise_seed", INT, 0)
    gnss = {f"noise_{axis}_{part}": 0 for axis in ("lat", "lon", "alt") for part in ("bias", "stddev")}
    imu = {
        f"noise_{part}_{axis}": 0 for part in ("accel_stddev", "gyro_stddev", "gyro_bias") for axis in "xyz"
    }
    lens = _floats(fov=90, lens_circle_multiplier=0, lens_circle_falloff=5, gamma=2.2)
    lens += _floats(chromatic_aberration_intensity=0, chromatic_aberration_offset=0)
    image = [_free("image_size_x", INT, 800), _free("image_size_y", INT, 600), *lens]
    rays = _floats(range=10, rotation_frequency=10, channels=32, points_per_second=56000, upper_fov=10)
    rays += _floats(lower_fov=-30, horizontal_fov=30, vertical_fov=30, atmosphere_attenuation_rate=0.004)
    rays += _floats(dropoff_general_rate=0.45, dropoff_intensity_limit=0.8, dropoff_zero_intensity=0.4)
    return [
        _sensor("sensor.other.collision"),
        _sensor("sensor.other.lane_invasion"),  # computed by the client
        _sensor("sensor.other.gnss", seed, *_floats(**gnss)),
        _sensor("sensor.other.imu", seed, *_floats(**imu)),
        _sensor(CAMERA, *image),
        # Offered with the usual attributes, so that the spawn can say why it is refused.
        *(_sensor(type_id, *(image if ".camera." in type_id else rays)) for type_id in NOT_MODELLED),
    ]


def _all() -> list[Blueprint]:
    mesh = [*_names("prop"), _free("mesh_path", STRING, ""), *_floats(mass=0, scale=1)]
    trigger = [*_names("trigger"), *_floats(friction=3.5, extent_x=100, extent_y=100, extent_z=100)]
    return [
        *map(_vehicle, _table("vehicles.csv")),
        *map(_walker, range(1, 52)),
        *map(_prop, _table("props.csv")),
        Blueprint(MESH, mesh, PROP, STATIC_TAG, mass=1500.0),
        Blueprint(FRICTION_TRIGGER, trigger),
        *_sensors(),
        Blueprint("controller.ai.walker", _names("controller")),  # the client does the steering
    ]


BLUEPRINTS = {blueprint.type_id: blueprint for blueprint in _all()}
