"""The structures in CARLA's calls. msgspec checks arguments against them, so no NaN gets past."""

from typing import Annotated, Any

import msgspec

from headless import limits

Number = Annotated[float, msgspec.Meta(ge=-limits.COORDINATE, le=limits.COORDINATE)]
Amount = Annotated[float, msgspec.Meta(ge=0, le=limits.COORDINATE)]
Text = Annotated[str, msgspec.Meta(max_length=4096)]
Vector = tuple[Number, Number, Number]
Transform = tuple[Vector, Vector]  # location; pitch, yaw, roll
VehicleControl = tuple[float, float, float, bool, bool, bool, int]
WalkerControl = tuple[tuple[float, float, float], float, bool]
Weather = Annotated[list[float], msgspec.Meta(min_length=14, max_length=14)]

ZERO = (0.0, 0.0, 0.0)


class Description(msgspec.Struct, array_like=True):
    uid: int
    type_id: Text
    attributes: Annotated[list[tuple[Text, int, Text]], msgspec.Meta(max_length=200)]  # name, type, value


class WorldSettings(msgspec.Struct, array_like=True):
    synchronous: bool = False
    no_rendering: bool = False
    fixed_step: tuple[Any, ...] = (False,)  # CARLA's optional: (False,) or (True, seconds)
    substepping: bool = True
    max_substep_seconds: float = 0.01
    max_substeps: int = 10
    max_culling_distance: float = 0.0
    deterministic_ragdolls: bool = True
    tile_stream_distance: float = 3000.0
    actor_active_distance: float = 2000.0
    spectator_as_ego: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.step_seconds <= limits.STEP_SECONDS or 0 < self.step_seconds < 1e-6:
            raise ValueError(f"fixed_delta_seconds must lie between 1e-6 and {limits.STEP_SECONDS}")

    @property
    def step_seconds(self) -> float:
        """0 for a variable step."""
        return float(self.fixed_step[1]) if len(self.fixed_step) == 2 else 0.0


class Wheel(msgspec.Struct, array_like=True):
    friction: Amount
    damping: Number
    max_steer: Amount
    radius: Amount  # cm
    brake_torque: Amount
    hand_brake_torque: Amount
    lateral_load: Number
    lateral_stiffness: Number
    longitudinal_stiffness: Number
    position: tuple[float, float, float]  # cm


class Physics(msgspec.Struct, array_like=True):
    torque_curve: list[tuple[Number, Number]]
    max_rpm: Amount
    engine_inertia: Amount
    damping_full_throttle: Amount
    damping_clutch_engaged: Amount
    damping_clutch_free: Amount
    automatic: bool
    shift_time: Amount
    clutch: Amount
    final_ratio: Amount
    gears: list[Vector]
    mass: Amount
    drag: Amount
    centre_of_mass: Vector
    steering_curve: list[tuple[Number, Number]]
    wheels: list[Wheel]
    sweep: bool
