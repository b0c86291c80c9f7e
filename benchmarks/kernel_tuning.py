"""Shows what the use of numba's internals buys, for a cold compilation and for the driver's step.

python -m benchmarks.kernel_tuning

The same drive through traffic runs with tuned kernels and then with plain `numba.njit`, each in a new
process with an empty cache. Times are CPU times. It takes some minutes, nearly all of them compiling.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import NamedTuple

import numba
import numpy as np

from ssc.arrays import Floats
from ssc.scene import Actors, Body, Ego, Scene

CARS, TICKS, DT = 20, 300, 0.05  # DT in s
REPEATS = 5


class Measured(NamedTuple):
    """One way of compiling."""

    compiling: float  # s
    step: float  # ms, the median over the ticks of each tick's least time
    places: Floats  # (TICKS, 2) m: where the car drove


def traffic(now: float) -> Actors:
    """Cars 30 m apart in each of three lanes, at 9, 10 and 11 m/s, `now` seconds into the drive."""
    lanes, places = np.arange(CARS) % 3, np.arange(CARS) // 3
    speeds = 9.0 + lanes
    poses = np.c_[35 + 30 * places + 10 * lanes + speeds * now, 3.5 * lanes, np.zeros((CARS, 2))]
    velocities, sizes = np.c_[speeds, np.zeros(CARS)], np.tile([2.3, 0.95, 0.8], (CARS, 1))
    return Actors(np.arange(CARS), np.zeros(CARS, np.int64), poses, velocities, sizes)


def drive() -> Floats:
    """(TICKS, 3): each step's seconds, and the x and y of a car that follows its plans exactly."""
    from agent.config import Config  # not before `measure` has chosen the kind of kernels
    from agent.driver import Driver
    from agent.practice import straight_road

    driver = Driver(Config(), *straight_road(600, 3, 15.0), Body())
    ego, rows = Ego(88.0, 3.5, 0.0, 0.0, 10.0), []
    for tick in range(TICKS):
        scene = Scene(tick * DT, ego, traffic(tick * DT), np.zeros((0, 2), np.int64))
        began = time.thread_time()
        trajectory = driver.step(scene).trajectory
        rows.append((time.thread_time() - began, ego.x, ego.y))
        x, y, yaw, _, speed, *_ = trajectory.sample([DT])[0].tolist()
        ego = Ego(x, y, 0.0, yaw, speed)
    return np.array(rows)


def measure(tuned: bool, cache: str) -> Measured:
    """Compile and drive, in a process that has not yet imported a kernel."""
    os.environ["XDG_CACHE_HOME"] = cache
    if not tuned:
        numba.__version__ = "0.0"
        warnings.filterwarnings("ignore", "numba 0.0 is outside")
    from ssc.compiled import TUNED

    if tuned != TUNED:
        raise SystemExit("this numba has no tuned kernels to compare")
    import_module("agent.driver")  # so that importing does not count as compiling
    clock, drives = [time.thread_time()], []
    for _ in range(1 + REPEATS):
        drives.append(drive())
        clock.append(time.thread_time())
    cold, *warm = np.diff(clock)
    steps = np.min(drives[1:], axis=0)[:, 0]
    return Measured(cold - min(warm), float(np.median(steps)) * 1e3, drives[0][:, 1:])


def in_new_process(tuned: bool) -> Measured:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, context) as pool:
        return pool.submit(measure, tuned, cache).result()


def main() -> None:
    argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter).parse_args()
    tuned, plain = in_new_process(True), in_new_process(False)
    print(f"numba {numba.__version__:<16}{'tuned':>8}{'plain':>8}{'ratio':>8}")
    for title, ours, theirs in zip(("cold compilation (s)", "a step (ms)"), tuned, plain, strict=False):
        print(f"{title:<22}{ours:>8.2f}{theirs:>8.2f}{ours / theirs:>8.2f}")
    print(f"The two drives are at most {np.abs(tuned.places - plain.places).max():.1g} m apart.")


if __name__ == "__main__":
    main()
