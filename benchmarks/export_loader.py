"""Reads an export with PlanT 2.0's own loader, and compares its waypoints with the logs' motion.

    python -m benchmarks.export_loader PLANT2_CHECKOUT EXPORT_FOLDER SHEET.png

It needs that project's torch, torchvision, beartype and omegaconf. The sheet shows samples as the network
gets them: objects in white, the path in cyan and the waypoints in yellow. Its lower half is augmented.
"""

import argparse
import json
import math
import sys
from functools import lru_cache
from pathlib import Path

import carla
import cv2
import numpy as np
from omegaconf import OmegaConf

from harness.log import read_log

COLUMNS, ROWS, ZOOM, BATCH = 5, 4, 3, 128


@lru_cache(maxsize=1)
def logged_poses(route: Path) -> list[carla.Transform]:
    """The ego actor's, at every fifth tick. They count from the first, as CARLA's floats are short."""
    run, poses = read_log(json.loads((route / "export.json").read_text())["source"]), []
    start, (ahead, left, up) = run.ticks[0].scene.ego, run.roster.hero.anchor
    for ego in (tick.scene.ego for tick in run.ticks[::5]):
        axle = carla.Location(ego.x - start.x, start.y - ego.y, ego.z - start.z)
        rotation = carla.Rotation(math.degrees(ego.pitch), -math.degrees(ego.yaw))
        origin = carla.Transform(axle, rotation).transform(carla.Location(-ahead, left, -up))
        poses.append(carla.Transform(carla.Location(origin.x, origin.y, origin.z), rotation))
    return poses


def waypoint_error(first_file: Path, waypoints: list) -> float:
    """The greatest, in m, of the sample that begins with that file."""
    now, *later = logged_poses(first_file.parent.parent)[int(first_file.name[:4]) :][: len(waypoints) + 1]
    places = np.array([(pose.location.x, pose.location.y, pose.location.z, 1) for pose in later])
    return np.linalg.norm((places @ np.transpose(now.get_inverse_matrix()))[:, :2] - waypoints, axis=1).max()


def picture_of(sample: dict) -> np.ndarray:
    """Forward is up."""
    picture = (255 * sample["BEV"].permute(1, 2, 0).numpy()[..., ::-1]).astype(np.uint8)
    picture = cv2.resize(picture, None, fx=ZOOM, fy=ZOOM, interpolation=cv2.INTER_NEAREST)

    def pixels(points: object) -> np.ndarray:
        return np.rint(ZOOM * (64 + 2 * np.array(points)[:, ::-1] * (1, -1))).astype(np.int32)

    for _, x, y, yaw, _, width, length in sample["input"]:
        cv2.polylines(picture, [pixels(cv2.boxPoints(((x, y), (length, width), yaw)))], True, (255,) * 3)
    cv2.polylines(picture, [pixels(sample["route"])], False, (255, 255, 0))
    for point in pixels(sample["waypoints"]).tolist():
        cv2.circle(picture, point, 2, (0, 255, 255), -1)
    return cv2.copyMakeBorder(picture, 1, 1, 1, 1, cv2.BORDER_CONSTANT)


def main(checkout: Path, export: Path, sheet: Path) -> None:
    sys.path.insert(0, str(checkout / "PlanT"))
    from dataset import PlanTDataset, generate_batch

    model = OmegaConf.load(checkout / "PlanT/config/model/PlanT.yaml")
    model.training.augment_parked = False
    data = PlanTDataset(str(export / "data"), OmegaConf.create({"model": model}))

    data.aug_rate, errors = 0.0, []  # the loader's own coin, which we toss for it
    for first in range(0, len(data), BATCH):
        indices = range(first, min(first + BATCH, len(data)))
        samples = [data[i] for i in indices]
        for i, sample in zip(indices, samples, strict=True):
            errors.append(waypoint_error(Path(data.labels[i][0].decode()), sample["waypoints"]))
        if not all(value.isfinite().all() for value in generate_batch(samples).values()):
            sys.exit(f"the batch from sample {first} on holds a number that is not finite")
    print(f"{len(errors)} samples; waypoints are at most {1e3 * max(errors):.2f} mm from the logged motion")

    pictures = []
    for i in np.linspace(0, len(data) - 1, COLUMNS * ROWS).astype(int):
        data.aug_rate = float(len(pictures) >= COLUMNS * ROWS / 2)
        pictures.append(picture_of(data[i]))
    rows = [np.hstack(pictures[first : first + COLUMNS]) for first in range(0, len(pictures), COLUMNS)]
    cv2.imwrite(str(sheet), np.vstack(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("checkout", "export", "sheet"):
        parser.add_argument(name, type=Path)
    main(**vars(parser.parse_args()))
