"""Our agent as a controller module of ScenarioRunner, which derives the class's name from this file's."""

from typing import Any

import carla
from srunner.scenariomanager.actorcontrols.basic_control import BasicControl

from bridges.pilot import Pilot
from harness.bundled import find_config
from harness.driving.recording import Parts
from harness.leaderboard.recording import claim_folder


class SscControl(BasicControl):
    """Follows the road, or the story's routes and lane changes, at speeds of its own choice.

    The controller's property `config` names a configuration.
    """

    _init_speed: bool  # the story has asked for a flying start

    def __init__(self, actor: carla.Vehicle, args: dict[str, str] | None = None, pilot: Any = None) -> None:
        super().__init__(actor)
        config = find_config((args or {}).get("config"))
        self._parts = None if pilot else Parts(claim_folder(), {}, actor)
        self._pilot = pilot or Pilot(actor, config, open_recorder=self._parts)

    def update_waypoints(self, waypoints: list[carla.Transform], *_: Any, **__: Any) -> None:
        """The story gives a route. Like ScenarioRunner's own controllers, the car drives on after it."""
        if waypoints:
            *via, last = (waypoint.location for waypoint in waypoints)
            self._pilot.set_destination(last, via, stop=False)

    def check_reached_waypoint_goal(self) -> bool:
        """Whether that route has been driven."""
        return bool(self._pilot.done())

    def run_step(self) -> None:
        """Apply this tick's control."""
        if self._init_speed:
            self._init_speed, forward = False, self._actor.get_transform().get_forward_vector()
            self._actor.set_target_velocity(forward * float(self._target_speed))
        self._actor.apply_control(self._pilot.run_step())

    def reset(self) -> None:
        """Another controller takes over, or the scenario is over."""
        self._pilot.close()
        if self._parts:
            self._parts.close()
