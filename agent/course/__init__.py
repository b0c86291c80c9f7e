"""The course: a route cut at its lane changes into legs, each with a smooth road to plan on."""

from agent.course.fast_turns import with_fast_turn
from agent.course.legs import Leg, build_course

__all__ = ["Leg", "build_course", "with_fast_turn"]
