"""Films a log from above."""

import errno
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from harness.log import Run
from harness.views.birdseye import BirdsEye
from harness.views.canvas import Image
from ssc.errors import InputError

CODECS = {".mp4": "mp4v", ".avi": "MJPG"}
VIDEO_SIZE, VIDEO_RATE = (1280, 720), 20
CLIP_SIZE, CLIP_RATE = (720, 360), 10
LONGEST_CLIP = 60.0  # s; an animated picture is put together in memory
CAMERA_LAG = 1.5  # s over which the view turns with the car


def check_video_name(path: Path) -> None:
    """Refuse a kind of file that cannot be written."""
    if path.suffix.lower() not in (*CODECS, ".webp"):
        raise InputError(f"--video {path}: the name must end in {', '.join(CODECS)} or .webp")


def write_video(run: Run, path: Path, start: float, end: float, span: float) -> None:
    """Film the time from `start` to `end`. A `.webp` file is a small looping clip."""
    is_clip = path.suffix.lower() == ".webp"
    if is_clip and end - start > LONGEST_CLIP:
        raise InputError(f"--video {path}: a clip is at most {LONGEST_CLIP:g} s long; choose them with --at")
    size, rate = (CLIP_SIZE, CLIP_RATE) if is_clip else (VIDEO_SIZE, VIDEO_RATE)
    frames = _frames(run, BirdsEye(run, size, span, labels=not is_clip), start, end, rate)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()  # OpenCV does not say why it cannot write
    if not (_write_clip(frames, path) if is_clip else _write_film(frames, path)):
        raise OSError(errno.EIO, "OpenCV could not write this video", str(path))


def _frames(run: Run, view: BirdsEye, start: float, end: float, rate: int) -> Iterator[Image]:
    times = np.arange(start, end + 1e-6, 1 / rate)
    headings = np.interp(times, run.times, np.unwrap(run.ego[:, 3]))
    headings = gaussian_filter1d(headings, CAMERA_LAG * rate, mode="nearest")
    for time, heading in zip(times, headings, strict=True):
        yield np.ascontiguousarray(view.frame(run.index_at(time), heading)[:, :, ::-1])


def _write_clip(frames: Iterator[Image], path: Path) -> bool:
    animation = cv2.Animation()
    animation.frames = list(frames)
    animation.durations = [1000 // CLIP_RATE] * len(animation.frames)
    return cv2.imwriteanimation(str(path), animation, [cv2.IMWRITE_WEBP_QUALITY, 60])


def _write_film(frames: Iterator[Image], path: Path) -> bool:
    codec = cv2.VideoWriter.fourcc(*CODECS[path.suffix.lower()])
    writer = cv2.VideoWriter(str(path), codec, VIDEO_RATE, VIDEO_SIZE)
    try:
        if not writer.isOpened():
            return False
        for frame in frames:
            writer.write(frame)
        return True
    finally:
        writer.release()
