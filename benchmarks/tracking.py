"""The controller alone, on scripted plans: `python -m benchmarks.tracking [--plans N] [--first-seed K]`.

It prints the peak lateral error of each manoeuvre at three amounts of tyre slip, then the ride and the stops
on random smooth plans with either gearbox.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from agent.control import ControlSettings
from benchmarks.manoeuvres import MANOEUVRES, Manoeuvre, follow, rms, smooth_plan, stop_errors
from bridges.acting.proving_ground import ProvingCar, write_proving_ground
from bridges.acting.traffic import EGO_MODEL
from bridges.session import Address, open_session
from harness.driving.ride import measure_ride, pool_rides, smoothed_motion
from harness.system.server import start_server

BENDING = ("hairpin", "town", "avenue", "fast", "bends", "swerve")
DEFAULTS = ControlSettings()


def drive(address: Address, manoeuvre: Manoeuvre, settings: ControlSettings = DEFAULTS) -> Any:
    """The trace of a manoeuvre in a new world."""
    with tempfile.TemporaryDirectory() as folder:
        ground = str(write_proving_ground(Path(folder)))
        with open_session(address, ground) as session:
            return follow(ProvingCar(session, EGO_MODEL), manoeuvre, settings)


def lateral_row(slip: float) -> str:
    """Peak and RMS errors at a multiple of CARLA's slip."""
    with start_server(arguments=["--tyre-slip", str(slip)]) as server:
        errors = [drive(server.address, MANOEUVRES[name]).lateral_error for name in BENDING]
    return (
        f"| {slip:g} | " + " | ".join(f"{np.abs(each).max():.2f} ({rms(each):.3f})" for each in errors) + " |"
    )


def ride_row(address: Address, hold_gear: bool, seeds: range) -> str:
    """The ride and the stops with one gearbox."""
    traces = [drive(address, smooth_plan(seed), DEFAULTS._replace(hold_gear=hold_gear)) for seed in seeds]
    ride = pool_rides(measure_ride(each.time, each.speed, each.yaw) for each in traces)
    along = [
        smoothed_motion(each.time, each.speed, each.yaw).along[np.isfinite(each.to_go)] for each in traces
    ]
    misses = np.concatenate([stop_errors(each) for each in traces])
    return (
        f"| {'held' if hold_gear else 'automatic'} "
        f"| {100 * (ride.comfortable or 0):.1f} % of {ride.moving_seconds} s "
        f"| {-np.concatenate(along).min():.2f} | {-misses.max():.2f} to {-misses.min():.2f} |"
    )


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=100, help="the controller was tuned on 0 to 99")
    options = parser.parse_args()
    print(f"| slip | {' | '.join(BENDING)} |\n|---|{'---|' * len(BENDING)}")
    for slip in (0.5, 1, 2):
        print(lateral_row(slip), flush=True)
    print("\n| gearbox | comfortable | firmest stop (m/s2) | short of the point (m) |\n|---|---|---|---|")
    seeds = range(options.first_seed, options.first_seed + options.plans)
    with start_server() as server:
        for hold_gear in (True, False):
            print(ride_row(server.address, hold_gear, seeds), flush=True)


if __name__ == "__main__":
    main()
