"""What a scenario file holds, once its parameters are drawn. docs/scenarios.md describes every key.

Coordinates are in CARLA's frame; `lane`, `offset`, `angle` and `by` count positive to the left.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Distance = Annotated[float, Meta(ge=-1e5, le=1e5)]
Length = Annotated[float, Meta(gt=0, le=5000)]
Margin = Annotated[float, Meta(ge=0, le=100)]
Sideways = Annotated[float, Meta(ge=-50, le=50)]
Seconds = Annotated[float, Meta(ge=0, le=3600)]
Speed = Annotated[float, Meta(ge=0, le=70)]
Rate = Annotated[float, Meta(gt=0, le=12)]
Count = Annotated[int, Meta(ge=0)]
Point = Annotated[tuple[Distance, ...], Meta(min_length=2, max_length=3)]
Turn = Literal["straight", "left", "right"]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table. `__post_init__` raises ValueError for rules that span its keys."""


class Placement(Table, frozen=True):
    """A pose, by distance along the route or by the lane nearest to coordinates."""

    s: Distance | None = None
    x: Distance | None = None
    y: Distance | None = None
    z: Distance | None = None  # 0 if it is left out
    yaw: float | None = None  # with it, x and y are taken as they are
    lane: Annotated[int, Meta(ge=-10, le=10)] = 0
    offset: Sideways = 0.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        given = {key for key in ("s", "x", "y") if getattr(self, key) is not None}
        if given not in ({"s"}, {"x", "y"}):
            raise ValueError("give either s, or x and y")
        if self.yaw is not None and (self.s is not None or self.lane):
            raise ValueError("yaw goes with x and y alone; use angle to turn from a lane's direction")


class StartTrigger(Table, frozen=True):
    """Fires once all that it names hold. An empty one fires at once."""

    time: Seconds = 0.0
    after: Seconds = 0.0
    s: Distance | None = None
    early: Seconds = 0.0
    within: Length | None = None
    stood: Seconds = 0.0

    def __post_init__(self) -> None:
        if self.early and self.s is None:
            raise ValueError("early needs s")


class Action(Table, frozen=True, kw_only=True, tag_field="action"):
    """One entry of a script."""

    when: StartTrigger = StartTrigger()


class Follow(Action, frozen=True, tag="follow"):
    speed: Speed
    rate: Rate = 2.5


class Brake(Action, frozen=True, tag="brake"):
    rate: Rate = 6.0
    speed: Speed = 0.0


class LaneShift(Action, frozen=True, tag="cut-in"):
    by: Sideways
    length: Length = 20.0


class Cross(Action, frozen=True, tag="cross"):
    speed: Speed
    length: Length


class Autopilot(Action, frozen=True, tag="autopilot"):
    pass


class OpenDoor(Action, frozen=True, tag="open-door"):
    side: Literal["left", "right"] = "left"


class Leave(Action, frozen=True, tag="leave"):
    pass


class Push(Action, frozen=True, tag="push"):
    by: Sideways
    angle: float = 0.0


class Disturb(Action, frozen=True, tag="disturb"):
    seconds: Seconds
    steer: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    noise: Annotated[float, Meta(ge=0, le=1)] = 0.0


class ScriptedEgo(Table, frozen=True):
    at: Placement = Placement(s=0.0)
    speed: Speed = 0.0
    do: tuple[Push | Disturb, ...] = ()


class ScriptedActor(Table, frozen=True):
    at: Placement
    model: str = "vehicle.audi.tt"
    name: str = ""
    speed: Speed = 0.0
    turn: Turn = "straight"
    yields: bool = True
    beacons: bool = False
    appears: StartTrigger = StartTrigger()
    count: Annotated[int, Meta(ge=1, le=200)] = 1
    spacing: Length = 7.0
    do: tuple[Follow | Brake | LaneShift | Cross | Autopilot | OpenDoor | Leave, ...] = ()

    def __post_init__(self) -> None:
        if self.model.startswith("vehicle."):
            return
        walks = self.model.startswith("walker.")
        if self.speed or self.beacons:
            raise ValueError(f"speed and beacons are for vehicles, not for {self.model}")
        for step in self.do:
            if not isinstance(step, (Cross, Leave) if walks else Leave):
                raise ValueError(f"{self.model} cannot {step.__struct_config__.tag}")


class Flow(Table, frozen=True):
    at: Placement
    speed: Annotated[float, Meta(ge=0.5, le=70)]
    gaps: Annotated[tuple[Annotated[float, Meta(ge=0.3, le=3600)], ...], Meta(min_length=1)]
    length: Length = 150.0
    models: Annotated[tuple[str, ...], Meta(min_length=1)] = (
        "vehicle.audi.tt",
        "vehicle.seat.leon",
        "vehicle.toyota.prius",
    )
    turn: Turn = "straight"
    yields: bool = True

    def __post_init__(self) -> None:
        if not all(model.startswith("vehicle.") for model in self.models):
            raise ValueError("the models of a flow must be vehicles")


class LightChange(Table, frozen=True):
    at: Placement
    state: Literal["red", "yellow", "green", "off"]
    when: StartTrigger = StartTrigger()


class SpeedZone(Table, frozen=True):
    s: tuple[Distance, Distance]
    speed: Annotated[float, Meta(ge=0.5, le=70)]

    def __post_init__(self) -> None:
        if self.s[0] >= self.s[1]:
            raise ValueError("s must be [from, to] in rising order")


class ExpectedStop(Table, frozen=True):
    within: Margin
    from_speed: Speed = 0.0
    holds: Seconds = 0.0


class Expect(Table, frozen=True):
    arrives_by: Seconds | None = None
    least_gap: Margin | None = None
    speed_under: Speed | None = None
    speed_over: Speed | None = None
    reaches_speed: Speed | None = None
    limit_excess: Margin | None = None
    planned_acceleration: tuple[float, float] | None = None
    braking_under: Margin | None = None
    others_brake_under: Margin | None = None
    fallbacks: Count | None = None
    stop: ExpectedStop | None = None
    stops: Count | None = None
    waits: Seconds | None = None
    keeps_clear: tuple[Distance, Distance] | None = None
    offset_under: Margin | None = None
    ends_in_lane: bool = False
    ahead_of: tuple[str, ...] = ()
    behind: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.keeps_clear and self.keeps_clear[0] > self.keeps_clear[1]:
            raise ValueError(f"keeps_clear is [from, to] along the route, not {list(self.keeps_clear)}")


class Scenario(Table, frozen=True):
    town: str
    route: Annotated[tuple[Point, ...], Meta(min_length=2)]
    duration: Annotated[float, Meta(ge=0.1, le=3600)]
    title: str = ""
    config: str = ""
    may_borrow_oncoming: bool = False
    ego: ScriptedEgo = ScriptedEgo()
    actors: tuple[ScriptedActor, ...] = ()
    flows: tuple[Flow, ...] = ()
    lights: tuple[LightChange, ...] = ()
    limits: tuple[SpeedZone, ...] = ()
    expect: Expect = Expect()
    planner: Literal["ssc", "werling"] = "ssc"

    @property
    def keypoints(self) -> list[tuple[float, ...]]:
        """The route's points as x, y, z; one without a height is at 0."""
        return [(*point, 0.0)[:3] for point in self.route]
