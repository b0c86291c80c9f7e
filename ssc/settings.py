"""The planner's tunables. Each is annotated with its unit, its range and its meaning."""

from typing import NamedTuple

__all__ = ["Doc"]


class Doc(NamedTuple):
    """Describes one tunable, for validation and for the manual."""

    unit: str
    meaning: str
    least: float = 0.0
    most: float = 1e4
