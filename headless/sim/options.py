"""What the command line can change about the simulation."""

from dataclasses import dataclass, field
from pathlib import Path

from headless.physics.drivetrain import CarTuning


@dataclass(frozen=True)
class Options:
    tuning: CarTuning = field(default_factory=CarTuning)
    control_delay: float = 0.0  # s
    north: float = -1.0  # the sign of y towards greater latitudes
    recordings: Path | None = None  # the folder for recorder files
    navigation: bool = True  # whether clients are offered a navigation mesh
