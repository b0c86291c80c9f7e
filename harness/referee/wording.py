"""The referee's findings in words. They are taken as plain values, as a record has them."""

from collections.abc import Mapping
from typing import Any

from harness.referee.records import EGO, OTHER, UNCLEAR

_FAULTS = {EGO: "the ego's fault", OTHER: "the other's fault", UNCLEAR: "fault unclear"}


def collision_line(collision: Mapping[str, Any]) -> str:
    """One entry of `meta.collisions`."""
    until = collision["avoidable_until"]
    chance = "Not avoidable" if until is None else f"Avoidable until {until:.2f} s"
    return (
        "Contact at {time:.2f} s with {type} (id {actor}), {side}, closing at {closing_speed:.1f} m/s: "
    ).format(**collision) + f"{_FAULTS[collision['fault']]}: {collision['reason']}. {chance}."


def escape_line(escape: Mapping[str, Any]) -> str:
    """One entry of `meta.locked_wheel_escapes`."""
    return (
        "At {time:.2f} s it escaped actor {actor} only by braking at {braking:.1f} m/s2, "
        "which needs CARLA's locked wheels."
    ).format(**escape)
