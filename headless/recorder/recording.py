"""One file that is being recorded. Nothing is buffered, so it is whole after every tick."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from headless import limits
from headless.errors import Refused
from headless.recorder import packets
from headless.recorder.chronicle import Chronicle
from headless.recorder.folder import create_file
from headless.sim.world import World

log = logging.getLogger(__name__)


class OpenRecording:
    def __init__(self, folder: Path, name: str, world: World, additional_data: bool) -> None:
        self._file = create_file(folder, name)
        self.path = str(self._file.name)
        self._chronicle = Chronicle(world, additional_data)
        self._size = self._frames = 0
        self._elapsed = 0.0  # s since the first frame
        self._last_frame_at = 0  # bytes
        try:
            self._append(packets.header(int(time.time()), world.town.name))
        except OSError as error:
            self.close()
            with suppress(OSError):
                os.unlink(self.path)
            raise Refused(f"cannot write {self.path}: {error.strerror}") from None

    def add_frame(self, snapshot: bytes, dt: float) -> bool:
        """Returns whether the recording can go on. If not, the file ends with the frame before."""
        try:
            self._write_frame(snapshot, dt)
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or error
            log.warning("the recording %s ends after %d frames: %s", self.path, self._frames, cause)
            with suppress(OSError):
                self._file.truncate(self._size)
            return False
        return True

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:  # a network drive may report a failed write only now
            log.warning("the recording %s may be cut off: %s", self.path, error.strerror)

    def _write_frame(self, snapshot: bytes, dt: float) -> None:
        start, elapsed = self._size, self._elapsed + dt if self._frames else 0.0
        frame = packets.frame(self._frames + 1, elapsed, self._chronicle.packets(snapshot))
        if start + len(frame) > limits.RECORDING_BYTES:
            raise OverflowError(f"a file may have {limits.RECORDING_BYTES // limits.MEGABYTE} MB")
        self._append(frame)
        if self._frames:  # a frame lasts until the next
            place = self._last_frame_at + packets.DURATION_OFFSET
            os.pwrite(self._file.fileno(), packets.DURATION.pack(dt), place)
        self._frames, self._elapsed, self._last_frame_at = self._frames + 1, elapsed, start

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._size += len(data)
