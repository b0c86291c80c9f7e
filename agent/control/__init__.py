"""Tracks a trajectory with Stanley and PID."""

from agent.control.controller import Controller
from agent.control.settings import ControlSettings

__all__ = ["ControlSettings", "Controller"]
