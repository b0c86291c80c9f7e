"""CARLA's own BehaviorAgent as a leaderboard 2.x agent, to compare with: give this file as `--agent`."""

from typing import Any

from agents.navigation.behavior_agent import BehaviorAgent
from agents.navigation.local_planner import RoadOption
from leaderboard.autoagents.autonomous_agent import AutonomousAgent
from srunner.scenariomanager.carla_data_provider import CarlaDataProvider

RUN_OUT = 20  # m of lane after the goal; the agent stops short of its last waypoint


def get_entry_point() -> str:
    return "StockAgent"


class StockAgent(AutonomousAgent):
    """Follows the evaluator's dense route with the "normal" behaviour and every default."""

    _agent: Any = None

    def sensors(self) -> list[dict[str, Any]]:
        return [{"type": "sensor.other.gnss", "x": 0.0, "y": 0.0, "z": 0.0, "id": "gnss"}]

    def set_global_plan(self, global_plan_gps: Any, plan: Any) -> None:
        self._plan = plan

    def run_step(self, input_data: Any, timestamp: float) -> Any:
        if self._agent is None:
            self._agent = self._start()
        return self._agent.run_step()

    def _start(self) -> Any:
        town = CarlaDataProvider.get_map()
        planner = CarlaDataProvider.get_global_route_planner()
        agent = BehaviorAgent(CarlaDataProvider.get_hero_actor(), "normal", map_inst=town, grp_inst=planner)
        plan = [(town.get_waypoint(transform.location), option) for transform, option in self._plan]
        for _ in range(RUN_OUT):
            plan += [(ahead, RoadOption.LANEFOLLOW) for ahead in plan[-1][0].next(1.0)[:1]]
        agent.set_global_plan(plan)
        return agent
