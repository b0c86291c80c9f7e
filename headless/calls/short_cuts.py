"""Answers, without decoding them, the requests that a Traffic Manager and a crowd make in every tick."""

import re
from functools import partial
from typing import Any

import msgpack
import numpy as np

from headless.net.rpc import RpcRequest
from headless.physics.steering import steer
from headless.sim.simulator import Simulator

# Questions whose answers change only by a call, or as actors go; and calls that change none of those.
STEADY = (
    "get_episode_settings",
    "get_weather_parameters",
    "get_vehicle_light_states",
    "get_actor_bounding_box",
)
HARMLESS = ("tick_cue", "apply_control_to_vehicle")
MOST_ANSWERS, LONGEST_QUESTION = 256, 100  # the latter in bytes

# A request is [0, number, method, [metadata, arguments...]], and its reply [1, number, error, result].
_START = re.compile(rb"(?s)\x94\x00([\0-\x7f]|\xcc.|\xcd..|\xce....)")
_BATCH = re.compile(rb"(?s)\xabapply_batch\x93\x91[\xc2\xc3]([\x90-\x9f]|\xdc..)")  # up to its commands
_REPLY, _NO_ERROR, _FALSE = b"\x94\x01", b"\xc0", b"\xc2"
_pack = partial(msgpack.packb, unicode_errors="surrogateescape")


def short_cut(simulator: Simulator, data: bytes, at: int = 0) -> bytes | None:
    """The reply, if `data[at:]` is one whole request of those. Anything else is yet to be served."""
    if not (start := _START.match(data, at)):
        return None
    is_short = len(data) - start.end() <= LONGEST_QUESTION
    result = (is_short and simulator.answers.get(data[start.end() :])) or _steered(
        simulator, data, start.end()
    )
    return result and b"".join((_REPLY, start[1], _NO_ERROR, result))


def remember(simulator: Simulator, request: RpcRequest, result: Any) -> None:
    """Keep the answer to a steady question, by the bytes in which CARLA's client would ask it again."""
    question = _pack(request.method) + _pack([[False], *request.arguments])
    if len(question) <= LONGEST_QUESTION and len(simulator.answers) < MOST_ANSWERS:
        simulator.answers[question] = _pack(result)


def _steered(simulator: Simulator, data: bytes, at: int) -> bytes | None:
    """The results of a batch that only steers. Of any other, the first commands are just obeyed twice."""
    if not (batch := _BATCH.match(data, at)) or data[-1:] != _FALSE:  # or it asks for a tick
        return None
    header = batch[1]
    results = np.empty((int.from_bytes(header[1:], "big") if header[1:] else header[0] - 0x90, 8), np.uint8)
    is_done = steer(simulator.world.bodies.live, data[:-1], batch.end(), results)
    return header + results.tobytes() if is_done else None
