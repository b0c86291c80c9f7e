"""Reads a log front to back, without its index, so that a cut-off file gives all that reached the disk."""

import os
import struct
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import zstandard
from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, Footer, Message
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC

from agent.route import Route
from harness.log.codec import decode, unpack_plan, unpack_tick
from harness.log.records import EVENT, FORMAT_VERSION, HEADER, PLAN, RESULT, ROSTER, TICK, Event, Run, Step
from harness.log.roster import add_news
from ssc.errors import InputError
from ssc.scene import Body
from ssc.semantic_map.storage import unpack_map

MAX_CHUNK_BYTES = 256 << 20  # unpacked; the largest chunk is the one with the map
_DAMAGE = (McapError, zstandard.ZstdError, struct.error, ValueError, TypeError, LookupError, OverflowError)


def read_log(path: str | Path) -> Run:
    """Read a log, up to the first damage if there is any."""
    with closing(LogStream(path)) as stream:
        run = stream.run
        for tick, plan in stream.steps():
            if plan is not None:
                run.plans[len(run.ticks)] = plan
            run.ticks.append(tick)
    return run


class LogStream:
    """A log that is read tick by tick. Its `run` keeps no ticks, and gains all else as that goes by."""

    def __init__(self, path: str | Path) -> None:
        path, run = Path(path), None
        with ExitStack() as stack:
            with _until_damage(path):
                self._file = stack.enter_context(open(path, "rb"))
                if self._file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                    raise InputError(f"{path}: not a run log (MCAP) file")
                self._messages = _messages(self._file)
                run = next(
                    (_start(path, decode(data)) for topic, data in self._messages if topic == HEADER), None
                )
            if run is None:
                raise InputError(
                    f"{path}: holds no run: it is cut off at its start, or another program wrote it"
                )
            stack.pop_all()
        self.run = run

    @property
    def share_read(self) -> float:
        """Of the file, from 0 to 1."""
        return self._file.tell() / max(os.fstat(self._file.fileno()).st_size, 1)

    def steps(self) -> Iterator[Step]:
        """Each tick, with the plan that was stored for it, up to the first damage if there is any."""
        step = None
        with _until_damage(self.run.path):
            for topic, data in self._messages:
                if topic == TICK:
                    last, step = step, Step(unpack_tick(data), None)
                    if last is not None:
                        yield last
                elif topic == PLAN and step is not None:
                    step = step._replace(plan=partial(unpack_plan, data))
                else:
                    _add(self.run, topic, data)
            self.run.complete = True
        if step is not None:
            yield step

    def close(self) -> None:
        """Close the file."""
        self._file.close()


@contextmanager
def _until_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except _DAMAGE:
        pass


def _messages(file: BinaryIO) -> Generator[tuple[str, bytes], None, None]:
    topics: dict[int, str] = {}
    reader = StreamReader(file, skip_magic=True, emit_chunks=True, record_size_limit=MAX_CHUNK_BYTES)
    for outer in reader.records:
        if isinstance(outer, Footer):
            return
        for record in _opened(outer) if isinstance(outer, Chunk) else [outer]:
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                yield topics[record.channel_id], record.data


def _opened(chunk: Chunk) -> list[Any]:
    claimed = zstandard.frame_content_size(chunk.data) if chunk.compression == "zstd" else 0
    if max(claimed, chunk.uncompressed_size) > MAX_CHUNK_BYTES:
        raise McapError("a chunk is too large")
    return breakup_chunk(chunk, validate_crc=True)


def _start(path: Path, header: dict[str, Any]) -> Run:
    if header["version"] != FORMAT_VERSION:
        raise InputError(f"{path}: this release reads log format {FORMAT_VERSION}, not {header['version']!r}")
    points = np.frombuffer(header["route_points"], "<f8").reshape(3, -1).T.copy()
    route = Route(points, np.frombuffer(header["route_lanes"], "<i8").copy())
    semantic_map = unpack_map(header["map"], str(path))
    body, driver = Body(**header["body"]), header.get("driver", "")
    return Run(path, header["about"], header["config"], semantic_map, route, body, driver=driver)


def _add(run: Run, topic: str, data: bytes) -> None:
    if topic == ROSTER:
        add_news(run.roster, data)
    elif topic == EVENT:
        run.events.append(Event(**decode(data)))
    elif topic == RESULT:
        run.record = decode(data)
