"""Compares a route's export with what PDM-Lite's own recorder wrote during the same drive.

    python -m benchmarks.export_agreement THEIR_ROUTE_FOLDER OUR_ROUTE_FOLDER [THEIRS OURS ...]

Keys and types must be equal. States and frames are of one drive, so their differences should be near 0.
Labels are two experts' opinions, so for those it gives the share of frames in which the signs agree.
"""

import gzip
import json
import math
import sys
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

STATES = ("pos_global", "theta", "ego_matrix", "speed", "route_original", "target_point", "target_point_next")
FLAGS = ("command", "next_command", "junction", "speed_limit", "brake", "light_hazard", "stop_sign_hazard")
SIGNED = {"steer": 0.05, "angle": 0.05}  # where theirs is greater than this
BOX_STATES = ("position", "yaw", "speed", "extent", "matrix")
BOX_FLAGS = ("class", "type_id", "state", "affects_ego", "mesh_path", "scale")


def read(folder: Path, kind: str, frame: int) -> object:
    return json.loads(gzip.decompress((folder / kind / f"{frame:04}.json.gz").read_bytes()))


def type_of(value: object) -> str:
    """Python's ints and floats are one type to a loader, and so are tuples and lists."""
    if isinstance(value, list):
        return f"{len(value)} of {type_of(value[0])}"
    return "number" if type(value) in (int, float) else type(value).__name__


class Tally:
    def __init__(self) -> None:
        self.gaps, self.agreements, self.faults = defaultdict(list), defaultdict(list), set()

    def records(self, name: str, theirs: dict, ours: dict, states: tuple, flags: tuple) -> None:
        self.faults |= {f"{name}: only one has {key}" for key in theirs.keys() ^ ours.keys()}
        for key in theirs.keys() & ours.keys():
            one, other = theirs[key], ours[key]
            if None not in (one, other) and type_of(one) != type_of(other):
                self.faults.add(f"{name}: {key} is {type_of(one)} in theirs and {type_of(other)} in ours")
            elif key in states:
                gap = np.abs(np.subtract(one, other)).max()
                self.gaps[f"{name} {key}"].append(
                    abs(math.remainder(gap, math.tau)) if key in ("yaw", "theta") else gap
                )
            elif key in flags:
                same = math.isclose(one, other, abs_tol=0.01) if isinstance(one, float) else one == other
                self.agreements[f"{name} {key}"].append(same)

    def measurements(self, theirs: dict, ours: dict) -> None:
        self.records("ego", theirs, ours, STATES, FLAGS)
        for key, least in SIGNED.items():
            if abs(theirs[key]) > least:
                self.agreements[f"ego sign of {key}"].append(theirs[key] * ours[key] > 0)

    def boxes(self, theirs: list, ours: list) -> None:
        for box in theirs:
            twins = [other for other in ours if other["id"] == box["id"]]
            self.agreements[f"{box['class']} is listed"].append(bool(twins))
            if twins:
                twin = min(twins, key=lambda other: math.dist(other["position"], box["position"]))
                self.records(box["class"], box, twin, BOX_STATES, BOX_FLAGS)
        for box in ours:
            self.agreements[f"{box['class']} of ours is in theirs"].append(
                any(box["id"] == b["id"] for b in theirs)
            )

    def show(self) -> None:
        print("\n".join(sorted(self.faults)) or "Keys and types are equal.")
        for name, gaps in sorted(self.gaps.items()):
            middle, most = np.median(gaps), max(gaps)
            print(f"{name:34} {len(gaps):6} times, off by {middle:.4f} at the median, {most:.4f} at most")
        for name, agreements in sorted(self.agreements.items()):
            print(f"{name:34} {len(agreements):6} times, {100 * np.mean(agreements):.1f} % agree")


def compare(theirs: Path, ours: Path, tally: Tally) -> None:
    counts = [len(list((folder / "boxes").iterdir())) for folder in (theirs, ours)]
    print(f"{ours.name}: {counts[0]} frames of theirs, {counts[1]} of ours")
    results = [
        json.loads(gzip.decompress((folder / "results.json.gz").read_bytes())) for folder in (theirs, ours)
    ]
    tally.records("result", *results, (), ("status", "scores", "infractions", "num_infractions", "meta"))
    for frame in range(min(counts)):
        tally.measurements(*(read(folder, "measurements", frame) for folder in (theirs, ours)))
        tally.boxes(*(read(folder, "boxes", frame) for folder in (theirs, ours)))
        one, other = (
            cv2.imread(str(folder / f"bev_no_car_semantics/{frame:04}.png"), cv2.IMREAD_UNCHANGED)
            for folder in (theirs, ours)
        )
        drawn = (one > 0) | (other > 0)
        tally.agreements["raster's drawn pixels"].append((one == other)[drawn].mean())


def main() -> int:
    folders, tally = list(map(Path, sys.argv[1:])), Tally()
    if not folders or len(folders) % 2 or not all((folder / "boxes").is_dir() for folder in folders):
        sys.exit(__doc__)
    for theirs, ours in zip(folders[::2], folders[1::2], strict=True):
        compare(theirs, ours, tally)
    tally.show()
    return bool(tally.faults)


if __name__ == "__main__":
    sys.exit(main())
