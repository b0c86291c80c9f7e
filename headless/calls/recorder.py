"""Calls to the recorder."""

from headless.calls.registry import call
from headless.sim.simulator import Simulator
from headless.wire import Text


@call
def start_recorder(simulator: Simulator, name: Text, additional_data: bool = False) -> str:
    """Returns the file's path, as CARLA does."""
    return simulator.start_recording(name, additional_data)


@call
def stop_recorder(simulator: Simulator) -> None:
    simulator.stop_recording()
