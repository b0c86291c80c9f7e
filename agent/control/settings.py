"""The controller's tunables."""

from typing import Annotated, NamedTuple

from ssc.settings import Doc


class ControlSettings(NamedTuple):
    """Gains and actuator maps."""

    stanley_gain: Annotated[float, Doc("1/s", "gain on the lateral error")] = 1.5
