"""Seats a leaderboard agent, with the sensors, the route and the clock of the user's own checkouts."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from bridges.acting.actuator import to_command
from bridges.session import Address
from harness.agents.answers import checked_steps
from harness.agents.calls import CLEAN_UP, SET_UP, call
from harness.agents.choice import Agent
from harness.agents.global_plan import global_plan
from harness.agents.seats import Seat, Trip, load_file, unfit
from harness.agents.undisclosed import Undisclosed
from harness.leaderboard.checkouts import find_checkouts
from harness.leaderboard.compatibility import bridge_python
from ssc.scene import Scene


class LeaderboardSeat(Seat):
    """Takes an agent through the life cycle of leaderboard 2.x."""

    def __init__(self, agent: Agent, address: Address) -> None:
        super().__init__(lambda *_: self)
        checkouts = find_checkouts()
        os.environ.update(checkouts.environment())
        sys.path += [checkouts.leaderboard, checkouts.scenario_runner, checkouts.agents]
        bridge_python()
        self._provider = import_module("srunner.scenariomanager.carla_data_provider").CarlaDataProvider
        self._clock = import_module("srunner.scenariomanager.timer").GameTime
        self._choice, self._address, self._module = agent, address, load_file(agent.file)
        self._agent: Any = None
        self._wrapper: Any = None

    def board(self, trip: Trip) -> None:
        self._world, provider = trip.session.world, self._provider
        provider.set_client(trip.session.client)
        provider.set_world(self._world)
        provider.register_actor(trip.ego, trip.ego.get_transform())
        provider._carla_actor_pool[trip.ego.id] = trip.ego  # where agents look for the hero
        tools = import_module("leaderboard.utils.route_manipulation")
        plan = [(pose, tools.RoadOption[name]) for pose, name in global_plan(trip.route, provider.get_map())]
        gps_plan = tools.location_route_to_gps(plan, *tools._get_latlon_ref(self._world))
        try:
            call(self._choice.name, SET_UP, self._set_up, trip.ego, gps_plan, plan)
        except Exception as error:
            raise unfit(self._choice.file, "set up", error) from None
        self._control = checked_steps(self._choice.name, self._wrapper)

    def step(self, scene: Scene) -> Undisclosed:
        """The agent's control for the latest frame."""
        self._clock.on_carla_tick(self._world.get_snapshot().timestamp)
        self._provider.on_carla_tick()
        control = self._control()
        return Undisclosed(to_command(control), control)

    def close(self) -> None:
        if self._wrapper:
            with suppress(RuntimeError):  # a server that is gone needs nothing back
                self._wrapper.cleanup()
        if self._agent:
            with suppress(Exception):  # the drive has been judged, and its record must not be lost
                call(self._choice.name, CLEAN_UP, self._agent.destroy)

    def _set_up(self, ego: Any, *plans: Any) -> None:
        self._agent = getattr(self._module, self._module.get_entry_point())(*self._address, False)
        self._agent.set_global_plan(*plans)
        self._agent.setup(self._choice.config)
        self._wrapper = import_module("leaderboard.autoagents.agent_wrapper").AgentWrapper(self._agent)
        self._wrapper.setup_sensors(ego)
