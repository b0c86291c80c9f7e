"""Calls about the connection, the map, the clock and the Traffic Manager's registry."""

from typing import Any

import msgspec

from headless import limits
from headless.calls.registry import DONE, Replied, call, failure, value
from headless.errors import Refused
from headless.net.rpc import Request
from headless.sim.simulator import Simulator
from headless.sim.world import World
from headless.town.files import town_name
from headless.wire import Settings, Text

VERSION = "0.9.16"
MAP_FOLDER = "Carla/Maps/"
# A client drops its episode as soon as a load is answered, and crashes if its Traffic Manager is mid-pass.
TRAFFIC_MANAGER_PAUSE = 0.25  # s
REBUILD_TIMEOUT = 3.0  # s for a Traffic Manager to notice a new world


@call
def version() -> str:
    return VERSION


@call
def get_episode_info(simulator: Simulator, request: Request) -> list[Any]:
    simulator.greet(request.caller)
    return [simulator.episode, [simulator.state_stream.token]]


@call
def get_sensor_token(simulator: Simulator, number: int) -> list[bytes]:
    stream = simulator.streams.by_number.get(number)
    if stream is None:
        raise Refused(f"stream {number} not found")
    stream.expect_subscriber()
    return [stream.token]


@call
def get_episode_settings(simulator: Simulator) -> tuple[Any, ...]:
    return msgspec.structs.astuple(simulator.settings)


@call
def set_episode_settings(simulator: Simulator, settings: Settings) -> int:
    simulator.settings = settings
    simulator.keep_running()
    return simulator.frame


@call
def tick_cue(simulator: Simulator, request: Request) -> Replied:
    changed, reply = simulator.tick(), value(simulator.frame)
    if changed and simulator.has_traffic_manager(request.caller):
        # Or the client could go on, and be handed the old map, before its Traffic Manager rebuilds.
        simulator.release_reply()
        simulator.held_reply = lambda: request.reply(reply)
        simulator.loop.after(REBUILD_TIMEOUT, simulator.release_reply)
    else:
        request.reply(reply)
    return Replied()


@call
def load_new_episode(simulator: Simulator, request: Request, name: Text, reset_settings: bool) -> Replied:
    try:
        simulator.request_load(name, reset_settings, request.caller)
    except Refused as refusal:
        request.reply(failure(str(refusal), returns_nothing=True))
    else:
        pause = TRAFFIC_MANAGER_PAUSE if simulator.has_traffic_manager(request.caller) else 0.0
        simulator.loop.after(pause, lambda: request.reply(DONE))
    return Replied()


@call
def copy_opendrive_to_file(simulator: Simulator, text: str) -> None:
    """Keeps the map in memory: no client makes the server write a file."""
    data = text.encode(errors="surrogateescape")
    if len(data) > limits.MAP_BYTES:
        raise Refused(f"the map is larger than the limit of {limits.MAP_BYTES // limits.MEGABYTE} MB")
    simulator.sent_map = data


@call
def get_available_maps(simulator: Simulator) -> list[str]:
    return [f"/Game/{MAP_FOLDER}{town_name(path)}" for path in simulator.towns().values()]


@call
def get_map_info(world: World) -> list[Any]:
    return [MAP_FOLDER + world.town.name, world.town.survey.spawn_points]


@call
def get_map_data(world: World) -> str:
    return world.town.text


@call
def get_required_files(simulator: Simulator, folder: Text) -> list[str]:
    """None: a client would cache them for good, in the folder that it uses for a real server."""
    if folder == "TM":
        simulator.loop.after(0.0, simulator.release_reply)
    return []


@call
def is_traffic_manager_running(simulator: Simulator, port: int) -> bool:
    managers = simulator.traffic_managers
    for dead in [port for port, (_, owner) in managers.items() if not owner.open]:
        del managers[dead]
    return port in managers


@call
def get_traffic_manager_running(simulator: Simulator, port: int) -> tuple[str, int]:
    return (simulator.traffic_managers[port][0], port) if port in simulator.traffic_managers else ("", 0)


@call
def add_traffic_manager_running(simulator: Simulator, request: Request, address: tuple[Text, int]) -> bool:
    host, port = address
    if not 0 <= port < 1 << 16:
        raise Refused(f"{port} is not a port")
    # Managers that cannot find their own address all register as port 0.
    if port and is_traffic_manager_running(simulator, port):
        return False
    simulator.traffic_managers[port] = host, request.caller
    return True


@call
def destroy_traffic_manager(simulator: Simulator, port: int) -> bool:
    return simulator.traffic_managers.pop(port, None) is not None
