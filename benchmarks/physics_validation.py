"""Plays the controls of real CARLA recordings through the headless server's physics, open loop.

    python -m benchmarks.physics_validation FOLDER [--fit] [--plot FILE.png]

FOLDER holds files named `<recording>__<model>_<role>_<id>.csv`, with a row per frame: t, x, y, yaw, speed,
throttle, steer, brake, handbrake, yaw_rate, lateral_speed, pitch, collision (CARLA's frame; m, s, deg).

Until a window opens the car is held on the recorded motion, so that its engine and gearbox reach a state of
their own. Then it runs free for 2 s. Windows at rest or near a collision are left out.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.rows import Row, command_line, publish
from headless.catalog.blueprints import BLUEPRINTS
from headless.catalog.mechanics import fit_chassis, fit_mechanics
from headless.physics.body import BODY, VEHICLE
from headless.physics.drivetrain import CarTuning
from headless.physics.motion import move

WINDOW = 2.0  # s
STRIDE = 0.25  # s between the starts of windows
MOVING = 0.5  # m/s, the least mean speed of a window
COLLISION_MARGIN = 0.5  # s
FITTED_ON = ("hero_197", "hero_2250", "background_2858")
MODELS = {"mkz_2017": "lincoln.mkz_2017", "mkz_2020": "lincoln.mkz_2020", "model3": "tesla.model3"}
# The other values of the tuning are the defaults of PhysX, published, or read directly off the recordings.
CANDIDATES = {
    "front_drive": (0.45, 0.5, 0.55),
    "first_gear_revs": (0.15, 0.175, 0.2),
    "rolling": (0.0, 0.05, 0.1, 0.15),
    "yaw_gain": (0.98, 1.0, 1.02),
}


@dataclass
class Recording:
    name: str
    model: str
    frames: np.ndarray
    starts: np.ndarray  # of the windows, as frame numbers
    ends: np.ndarray

    @property
    def fitted(self) -> bool:
        return self.name.endswith(FITTED_ON)


def read_recordings(folder: Path) -> list[Recording]:
    """Those of a model that the server has. The `mkz2017` of 2020 is another, heavier car."""
    recordings = []
    for path in sorted(folder.glob("*__*.csv")):
        for word, model in MODELS.items():
            if f"__{word}_" in path.name:
                frames = np.genfromtxt(path, delimiter=",", names=True)
                recordings.append(Recording(path.stem, model, frames, *_windows(frames)))
    return recordings


def _windows(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    time = frames["t"]
    crashes = time[frames["collision"] > 0]
    windows = []
    for opening in np.arange(time[0], time[-1] - WINDOW, STRIDE):
        start, end = np.searchsorted(time, [opening - 1e-6, opening + WINDOW - 1e-6])
        crashed = (abs(crashes - opening - WINDOW / 2) < WINDOW / 2 + COLLISION_MARGIN).any()
        if not crashed and abs(frames["speed"][start:end]).mean() > MOVING:
            windows.append((start, end))
    starts, ends = np.array(windows, int).reshape(-1, 2).T
    return starts, ends


def play(recording: Recording, tuning: CarTuning) -> np.ndarray:
    """(windows, frames, 4): x, y, yaw and speed of one car for each window, NaN outside the window."""
    frames, blueprint = recording.frames, BLUEPRINTS[f"vehicle.{recording.model}"]
    assert blueprint.physics is not None
    cars = np.zeros(len(recording.starts) + 1, BODY)  # the last is always held on the recording
    held = cars[-1]
    held["kind"], held["simulated"], held["patch_friction"], held["extent"] = (
        VEHICLE,
        True,
        -1,
        blueprint.extent,
    )
    fit_chassis(held, blueprint.physics)
    fit_mechanics(held, blueprint.physics)
    controls = np.zeros((len(cars), 7))
    tracks = np.full((len(cars) - 1, len(frames), 4), np.nan)
    opened = dict(zip(recording.starts.tolist(), range(len(cars)), strict=False))
    for index in range(min(recording.ends.max(initial=0), len(frames) - 1)):
        now, after = frames[index], frames[index + 1]
        heading = np.exp(1j * np.radians(now["yaw"]))
        velocity = complex(now["speed"], now["lateral_speed"]) * heading
        held["location"], held["velocity"] = (now["x"], now["y"], 0), (velocity.real, velocity.imag, 0)
        held["rotation"], held["spin"] = (0, now["yaw"], 0), (0, 0, now["yaw_rate"])
        if index in opened:
            cars[opened[index]] = held
        # The control stored in a frame has already acted on that frame.
        controls[:, :4] = after["throttle"], after["steer"], after["brake"], after["handbrake"]
        free = slice(
            np.searchsorted(recording.ends, index, "right"), np.searchsorted(recording.starts, index, "right")
        )
        for rows in (free, slice(-1, None)):
            move(cars[rows], controls[rows], tuning, after["t"] - now["t"])
        location, yaw, velocities = cars["location"][free], cars["rotation"][free, 1], cars["velocity"][free]
        speed = velocities[:, 0] * np.cos(np.radians(yaw)) + velocities[:, 1] * np.sin(np.radians(yaw))
        tracks[free, index + 1, :2], tracks[free, index + 1, 2], tracks[free, index + 1, 3] = (
            location[:, :2],
            yaw,
            speed,
        )
    return tracks


def errors(recording: Recording, tuning: CarTuning) -> np.ndarray:
    """(windows, 3): the errors in speed (m/s), position (m) and heading (deg) as each window ends."""
    x, y, yaw, speed = play(recording, tuning)[np.arange(len(recording.ends)), recording.ends].T
    real = recording.frames[recording.ends]
    turn = (yaw - real["yaw"] + 180) % 360 - 180
    return np.abs([speed - real["speed"], np.hypot(x - real["x"], y - real["y"]), turn]).T


def fit(recordings: list[Recording]) -> CarTuning:
    def cost(tuning: CarTuning) -> float:
        return sum(errors(each, tuning).mean(0) @ (1, 1, 0.3) for each in recordings if each.fitted)

    grid = (dict(zip(CANDIDATES, values, strict=True)) for values in itertools.product(*CANDIDATES.values()))
    return min((CarTuning()._replace(**values) for values in grid), key=cost)


def rows_of(recordings: list[Recording], tuning: CarTuning) -> list[Row]:
    """The errors of each group of recordings, as median / 90th percentile."""
    groups = defaultdict(list)
    for each in recordings:
        car = "Lincolns" if "mkz" in each.model else each.model
        groups[f"{car}, {'fitted' if each.fitted else 'held out'}"].append(errors(each, tuning))
    rows: list[Row] = []
    for name, files in groups.items():
        error = np.concatenate(files)
        cells = (f"{median:.2f} / {tail:.2f}" for median, tail in np.percentile(error, [50, 90], axis=0).T)
        columns = zip(("Speed (m/s)", "Position (m)", "Heading (deg)"), cells, strict=True)
        rows.append({"Recordings": name, "Files": len(files), "Windows": len(error), **dict(columns)})
    return rows


def plot(recordings: list[Recording], tuning: CarTuning, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 1.7 * len(recordings)), layout="tight")
    for each, axes in zip(recordings, figure.subplots(len(recordings), squeeze=False)[:, 0], strict=True):
        shown = slice(each.starts[0], each.ends[-1])
        axes.plot(
            each.frames["t"][shown], play(each, tuning)[::2, shown, 3].T, color="tab:orange", linewidth=0.6
        )
        axes.plot(each.frames["t"][shown], each.frames["speed"][shown], color="black", linewidth=1)
        axes.set(title=each.name, ylabel="m/s")
    figure.savefig(path)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fit", action="store_true", help="fit the tuning again, print it and use it")
    parser.add_argument("--plot", type=Path, help="draw recorded (black) and played speeds; needs matplotlib")
    arguments = parser.parse_args()
    recordings = read_recordings(arguments.folder)
    if not recordings:
        parser.error(f"no recordings in {arguments.folder}")
    tuning = CarTuning()
    if arguments.fit:
        print(tuning := fit(recordings))
    publish(rows_of(recordings, tuning), arguments.json)
    if arguments.plot:
        plot(recordings, tuning, arguments.plot)


if __name__ == "__main__":
    main()
