"""Runs the evaluator's scenario builder on the simulated clock, so that a route repeats.

The 2.x evaluators build scenarios and park cars in a thread, once in each second of wall time. How far the
ego has come by then depends on the machine and its load. Here the builder's own loop runs in the main thread,
and the world ticks whenever it would sleep or wait.
"""

import importlib
import sys
import time
import traceback
from types import SimpleNamespace
from typing import Any

TICK_RATE = 20  # Hz, in every evaluator


class _TickFailed(BaseException):
    """Carries a tick's exception past the builder, which would take it for a scenario's and swallow it."""


def build_in_lockstep(manager_class: Any) -> None:
    """Change an evaluator's `ScenarioManager`. That of 1.0 has no such thread, and stays as it is."""
    if not hasattr(manager_class, "build_scenarios_loop"):
        return
    build, tick = manager_class.build_scenarios_loop, manager_class._tick_scenario
    module: Any = sys.modules[manager_class.__module__]
    world_class = importlib.import_module("carla").World
    wait_for_tick = world_class.wait_for_tick

    def drive(manager: Any) -> None:
        def advance(ticks: int) -> None:
            world_class.wait_for_tick = wait_for_tick  # an agent's own threads may use it
            try:
                for _ in range(ticks):
                    if manager._running:
                        tick(manager)
            except Exception as error:
                raise _TickFailed(error) from None
            finally:
                world_class.wait_for_tick = tick_once

        def tick_once(world: Any, *_: object) -> Any:
            advance(1)
            return world.get_snapshot()

        manager_class._tick_scenario, world_class.wait_for_tick = tick, tick_once
        module.time = SimpleNamespace(
            **{**vars(time), "sleep": lambda seconds: advance(round(TICK_RATE * seconds))}
        )
        try:
            build(manager, manager._debug_mode > 0)
        except _TickFailed as failure:
            raise failure.args[0] from None
        except Exception:  # it would have ended the thread, and the route would have gone on
            traceback.print_exc()
        finally:
            module.time, world_class.wait_for_tick = time, wait_for_tick

    manager_class.build_scenarios_loop = lambda *_: None
    manager_class._tick_scenario = drive
