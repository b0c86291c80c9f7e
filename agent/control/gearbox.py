"""Holds one gear for as long as it can.

Each change of gear in CARLA jolts the car by 10 to 20 m/s2 as the clutch closes, and the automatic gearbox
changes at town speeds. Its engines cannot stall, so one gear serves from rest to the speeds of a main road.
"""

from agent.control.settings import ControlSettings
from ssc.scene import Body

UPSHIFT_SPEED = 20.5  # m/s: between the limits of 70 and 80 km/h
DOWNSHIFT_SPEED = 8.0  # m/s: clear of the speeds at which tyres chatter, and of a stop's last metres


class Gearbox:
    """Chooses between the body's gear and the one above it."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._gear = body.gear if settings.hold_gear else 0
        self._step = body.gear_step if self._gear else 1.0
        self.ratio = 1.0  # of the chosen gear, over that of the body's

    def update(self, speed: float) -> int:
        """The gear for `Command`."""
        if speed > UPSHIFT_SPEED:
            self.ratio = self._step
        elif speed < DOWNSHIFT_SPEED:
            self.ratio = 1.0
        return self._gear + (self.ratio < 1)
