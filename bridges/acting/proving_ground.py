"""A paved plain with one car on it, for manoeuvres that need room rather than roads."""

from pathlib import Path

import carla

from agent.config import Config
from agent.decision import Command
from bridges.acting.actuator import to_control
from bridges.observing.observer import Observer
from bridges.session import Session
from ssc.errors import InputError
from ssc.scene import Ego

START = 60.0  # m along the plain
SETTLING_TICKS = 20
_LANE = '<lane id="{}" type="driving"><width sOffset="0" a="10" b="0" c="0" d="0"/></lane>'
_PLAIN = """<?xml version="1.0"?>
<OpenDRIVE>
 <header revMajor="1" revMinor="4"><geoReference>+proj=tmerc +lat_0=0 +lon_0=0</geoReference></header>
 <road name="Plain" id="0" junction="-1" length="1000">
  <planView><geometry s="0" x="0" y="0" hdg="0" length="1000"><line/></geometry></planView>
  <elevationProfile><elevation s="0" a="0" b="{grade}" c="0" d="0"/></elevationProfile>
  <lanes><laneSection s="0">
   <left>{left}</left><center><lane id="0" type="none"/></center><right>{right}</right>
  </laneSection></lanes>
 </road>
</OpenDRIVE>
"""


def write_proving_ground(folder: Path, grade: float = 0.0) -> Path:
    """Write the plain as OpenDRIVE: 1000 m along +x and 100 m wide, rising by `grade` m in each metre."""
    path = folder / "proving-ground.xodr"
    left, right = ("".join(map(_LANE.format, ids)) for ids in (range(5, 0, -1), range(-1, -6, -1)))
    path.write_text(_PLAIN.format(grade=grade, left=left, right=right))
    return path


class ProvingCar:
    """A car that starts at rest near the beginning of the plain, facing along it."""

    def __init__(self, session: Session, vehicle: str) -> None:
        blueprints = {each.id: each for each in session.world.get_blueprint_library().filter("vehicle.*")}
        if vehicle not in blueprints:
            raise InputError(
                f"{vehicle}: the server has no such vehicle; it has {', '.join(sorted(blueprints))}"
            )
        ground = session.world.get_map().get_waypoint_xodr(0, -1, START).transform
        start = carla.Transform(carla.Location(START, 1.0, ground.location.z + 0.5), ground.rotation)
        self._session = session
        self.actor = session.spawn(blueprints[vehicle], start, role_name="hero")
        self.actor.apply_control(to_control(Command(brake=1.0)))
        for _ in range(SETTLING_TICKS):
            session.tick()
        self._observer = Observer(session.world, self.actor, Config())
        self.body = self._observer.body
        self.step(Command(brake=1.0))

    def step(self, command: Command) -> Ego:
        """Apply a command for one tick, and return the state after it, which is kept as `ego` and `gear`."""
        self.actor.apply_control(to_control(command))
        scene = self._observer.scene(self._session.tick())
        self.ego, self.gear = scene.ego, scene.gear
        return self.ego
