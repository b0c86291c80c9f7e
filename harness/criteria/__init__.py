"""Judges a drive from the simulator's state, by the criteria of the CARLA leaderboard."""

from harness.criteria.judge import Judge
from harness.criteria.plan import Plan
from harness.criteria.rules import RULES, Infraction, Rulebook

__all__ = ["RULES", "Infraction", "Judge", "Plan", "Rulebook"]
