"""The short cuts must do what the ordinary way does."""

import itertools
import math
from types import SimpleNamespace

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headless.calls import serve
from headless.calls.short_cuts import short_cut
from headless.net.loop import Loop
from headless.net.rpc import RpcRequest
from headless.net.streams import Streams
from headless.sim.options import Options
from headless.sim.simulator import Simulator
from headless.sim.spawning import spawn
from headless.sim.world import AFTERLIFE
from headless.wire import Description

CAR, WALKER = 70_000, 200  # ids that take five bytes and two
FLOATS = st.floats(-1e3, 1e3, width=32) | st.integers(-32, 70_000)
VECTORS = st.tuples(FLOATS, FLOATS, FLOATS)
PEDALS = FLOATS | st.just(math.inf)
CONTROLS = st.tuples(PEDALS, PEDALS, PEDALS, st.booleans(), st.booleans(), st.booleans(), st.integers(-1, 6))
COMMANDS = st.tuples(st.just(2), st.tuples(st.just(CAR), CONTROLS)) | st.tuples(
    st.just(7), st.tuples(st.just(WALKER), st.tuples(VECTORS, VECTORS), FLOATS)
)
AHEAD, ORIGIN = [2, [CAR, [1.0, 0.0, 0.0, False, False, False, 0]]], [[0.0] * 3] * 2


def populated():
    simulator = Simulator(Loop(), Streams(0), Options(), [], None)
    for first_id, model, x in ((CAR, "vehicle.audi.tt", 10.0), (WALKER, "walker.pedestrian.0001", 30.0)):
        simulator.world.ids = itertools.count(first_id)
        spawn(simulator.world, Description(0, model, []), ((x, 0.0, 1.0), (0.0, 0.0, 0.0)))
    return simulator


def batch(commands, then_tick=False):
    arguments = [[False], [[command] for command in commands], then_tick]
    return msgpack.packb([0, 300, "apply_batch", arguments], use_single_float=True)


def test_it_leaves_the_same_bodies_and_gives_the_same_reply():
    quick, ordinary = populated(), populated()

    @settings(max_examples=50, derandomize=True, deadline=None, database=None)
    @given(st.lists(COMMANDS, max_size=20))
    def compare(commands):
        replies = []
        arguments = msgpack.unpackb(batch(commands))[3][1:]
        serve(ordinary, RpcRequest(SimpleNamespace(reply=replies.append), 300, "apply_batch", arguments))
        reply = short_cut(quick, batch(commands))
        assert msgpack.unpackb(reply) == msgpack.unpackb(msgpack.packb(*replies))
        assert quick.world.bodies.live.tobytes() == ordinary.world.bodies.live.tobytes()

    compare()


@pytest.mark.parametrize(
    "message",
    [
        batch([AHEAD], then_tick=True),
        batch([AHEAD]) * 2,
        batch([AHEAD, [18, [CAR, 1]]]),
        batch([[2, [WALKER, AHEAD[1][1]]]]),
        batch([[2, [CAR + 1, AHEAD[1][1]]]]),
        batch([[7, [CAR, ORIGIN, 1.0]]]),
        batch([[6, [WALKER, ORIGIN, 1.0]]]),
        batch([[7, [WALKER, ORIGIN, math.nan]]]),
    ],
    ids=["tick", "two", "lights", "no car", "nobody", "no walker", "another command", "NaN"],
)
def test_it_leaves_all_else_to_the_ordinary_way(message):
    assert short_cut(populated(), message) is None


def test_no_part_of_a_batch_is_answered():
    simulator, message = populated(), batch([AHEAD, [7, [WALKER, ORIGIN, 1.0]], AHEAD])
    assert not any(short_cut(simulator, message[:end]) for end in range(len(message)))


def served(simulator, method, *arguments):
    """The reply by the ordinary way."""
    replies = []
    serve(simulator, RpcRequest(SimpleNamespace(reply=replies.append), 300, method, list(arguments)))
    return msgpack.packb(*replies)


def repeated(simulator, method, *arguments):
    return short_cut(simulator, msgpack.packb([0, 300, method, [[False], *arguments]]))


@pytest.mark.parametrize(
    ("question", "change"),
    [
        (["get_weather_parameters"], ["set_weather_parameters", [1.0] * 14]),
        (["get_episode_settings"], ["set_episode_settings", [True]]),
        (["get_vehicle_light_states"], ["set_vehicle_light_state", CAR, [1]]),
        (["get_vehicle_light_states"], ["apply_batch", [[[18, [CAR, 1]]]], False]),
        (["get_actor_bounding_box", CAR], ["destroy_actor", CAR]),
    ],
)
def test_an_answer_is_repeated_until_a_call_changes_it(question, change):
    simulator = populated()
    first = served(simulator, *question)
    served(simulator, "tick_cue")
    assert repeated(simulator, *question) == first
    served(simulator, *change)
    assert repeated(simulator, *question) is None
    assert served(simulator, *question) == repeated(simulator, *question) != first


def test_no_answer_outlives_an_actor_that_a_tick_removes():
    simulator = populated()
    served(simulator, "set_actor_dead", WALKER)
    served(simulator, "get_actor_bounding_box", WALKER)
    simulator.world.elapsed += AFTERLIFE
    simulator.tick()
    assert repeated(simulator, "get_actor_bounding_box", WALKER) is None
