"""Routes through the lane graph: from keypoints, from a dense plan, and back onto a route."""

from agent.routing.planning import match_route, plan_route
from agent.routing.rejoining import reroute

__all__ = ["match_route", "plan_route", "reroute"]
