"""The scenario builder on the simulated clock, in a manager laid out as the evaluators' is."""

import threading
import time

import pytest

from harness.leaderboard.lockstep import build_in_lockstep


def run(world, build, last_tick, fails_at=None):
    """Drive until `last_tick`, with `build(manager)` as each pass of the builder."""

    class Manager:
        _running, _debug_mode, ticks = True, 0, 0

        def build_scenarios_loop(self, debug):
            while self._running:
                build(self)
                time.sleep(1)

        def _tick_scenario(self):
            world.tick()
            self.ticks += 1
            self._running = self.ticks < last_tick
            if self.ticks == fails_at:
                raise TimeoutError("the route's time is over")

    build_in_lockstep(Manager)
    manager = Manager()
    threading.Thread(target=manager.build_scenarios_loop, args=[False]).start()
    while manager._running:
        manager._tick_scenario()
    return manager.ticks


def test_the_builder_makes_a_pass_each_simulated_second_and_waits_by_ticking(world):
    passes = []

    def build(manager):
        passes.append(manager.ticks)
        if len(passes) == 2:
            world.wait_for_tick()

    assert run(world, build, 50) == 50
    assert passes == [0, 20, 41]


def test_the_builder_cannot_swallow_a_ticks_error(world):
    def build(manager):
        try:
            world.wait_for_tick()
        except Exception:
            pytest.fail("the builder saw it")

    with pytest.raises(TimeoutError):
        run(world, build, 50, fails_at=1)


def test_the_route_goes_on_without_a_builder_that_fails(world, capsys):
    assert run(world, lambda manager: 1 / 0, 5) == 5
    assert "ZeroDivisionError" in capsys.readouterr().err
