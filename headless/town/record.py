"""The plain data that a survey of a map yields. CARLA's frame: metres and degrees."""

import msgspec

Vector = tuple[float, float, float]


class Zone(msgspec.Struct, array_like=True):
    """A box on one lane; a vehicle that touches it is subject to the signal."""

    centre: Vector
    yaw: float
    extent: Vector


class PlacedSignal(msgspec.Struct, array_like=True):
    type_id: str
    opendrive_id: str
    location: Vector
    yaw: float
    zones: list[Zone]
    foot: float | None = None  # z of the ground under its pole; None if it has no solid one


class TownSurvey(msgspec.Struct):
    signals: list[PlacedSignal]
    light_groups: list[list[list[str]]]  # group -> controller -> OpenDRIVE ids of its lights
    lone_lights: list[str]  # those without a controller
    spawn_points: list[tuple[Vector, Vector]]
    ground: bytes  # float32 rows of x, y, z, dz/dx, dz/dy along the lane centres
    origin: Vector  # latitude, longitude and altitude of (0, 0, 0)
