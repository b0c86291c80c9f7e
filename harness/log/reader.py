"""Reads a log front to back, without its index, so that a cut-off file gives all that reached the disk."""

import struct
from collections.abc import Generator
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
from harness.log.records import EVENT, FORMAT_VERSION, HEADER, PLAN, RESULT, TICK, Event, Run
from ssc.errors import InputError
from ssc.map_format import unpack_map
from ssc.scene import Body

MAX_CHUNK_BYTES = 256 << 20  # unpacked; the largest chunk is the one with the map
_DAMAGE = (McapError, zstandard.ZstdError, struct.error, ValueError, TypeError, LookupError, OverflowError)


def read_log(path: str | Path) -> Run:
    """Read a log, up to the first damage if there is any."""
    path = Path(path)
    run = None
    try:
        with open(path, "rb") as file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise InputError(f"{path}: not a run log (MCAP) file")
            for topic, data in _messages(file):
                if topic == HEADER:
                    run = _start(path, decode(data))
                elif run is not None:
                    _add(run, topic, data)
        if run is not None:
            run.complete = True
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except _DAMAGE:
        pass
    if run is None:
        raise InputError(f"{path}: holds no run: it is cut off at its start, or another program wrote it")
    return run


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
    if topic == TICK:
        run.ticks.append(unpack_tick(data))
    elif topic == PLAN:
        run.plans[len(run.ticks) - 1] = partial(unpack_plan, data)
    elif topic == EVENT:
        run.events.append(Event(**decode(data)))
    elif topic == RESULT:
        run.record = decode(data)
