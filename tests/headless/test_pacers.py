"""A tick waits for the clients that have asked to see each frame."""

from types import SimpleNamespace

import pytest

from headless.net.loop import Loop
from headless.sim import pacers


class Client:
    open = True


@pytest.fixture
def world():
    """At frame 7, with a client that allows no later one."""
    world = SimpleNamespace(frame=7, client=Client())
    world.pacers = pacers.Pacers(Loop(), lambda: world.frame)
    world.tick = lambda: world.pacers.when_allowed(lambda: setattr(world, "frame", world.frame + 1))
    world.pacers.allow(world.client, 7)
    return world


def test_ticks_go_as_far_as_they_are_allowed(world):
    world.tick()
    world.tick()
    assert world.frame == 7
    world.pacers.allow(world.client, 8)
    assert world.frame == 8


def test_a_client_that_has_left_holds_nothing_up(world):
    world.client.open = False
    world.tick()
    assert world.frame == 8


def test_a_silent_client_is_not_waited_for_beyond_the_patience(world, monkeypatch):
    monkeypatch.setattr(pacers, "PATIENCE", 0.0)
    world.tick()
    assert world.frame == 8
