"""Calls about the connection, the map, the clock and the Traffic Manager's registry."""

from typing import Annotated, Any

import msgspec

from headless import limits
from headless.calls.registry import DONE, Replied, call, failure, value
from headless.errors import Refused
from headless.navigation.files import MeshFile, mesh_file
from headless.net.rpc import RpcRequest
from headless.release import VERSION
from headless.sim.managers import Manager
from headless.sim.simulator import Simulator
from headless.sim.world import World
from headless.town.files import town_name
from headless.wire import Text, WorldSettings

MAP_FOLDER = "Carla/Maps/"
# A client drops its episode as soon as a load is answered. It crashes if its Traffic Manager is mid-pass,
# or if a sensor's message still waits for its callback.
LOAD_PAUSE = 0.25  # s
Port = Annotated[int, msgspec.Meta(ge=0, lt=1 << 16)]


@call
def version() -> str:
    return VERSION


@call
def get_episode_info(simulator: Simulator, request: RpcRequest) -> list[Any]:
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
def set_episode_settings(simulator: Simulator, settings: WorldSettings) -> int:
    simulator.settings = settings
    simulator.keep_running()
    return simulator.frame


@call
def tick_cue(simulator: Simulator, request: RpcRequest) -> Replied:
    simulator.pacers.when_allowed(lambda: _tick(simulator, request))
    return Replied()


@call
def allow_frame(simulator: Simulator, request: RpcRequest, frame: int) -> None:
    """Ours: a client that does not tick has the world wait for it."""
    simulator.pacers.allow(request.caller, frame)


def _tick(simulator: Simulator, request: RpcRequest) -> None:
    changed, reply = simulator.tick(), value(simulator.frame)
    if changed and simulator.managers.runs_in(request.caller):
        # Or the client could go on, and be handed the old map, before its Traffic Manager rebuilds.
        simulator.managers.hold(request.caller, lambda: request.reply(reply))
    else:
        request.reply(reply)


@call
def load_new_episode(simulator: Simulator, request: RpcRequest, name: Text, reset_settings: bool) -> Replied:
    try:
        simulator.request_load(name, reset_settings, request.caller)
    except Refused as refusal:
        request.reply(failure(str(refusal), returns_nothing=True))
    else:
        managing = simulator.managers.runs_in(request.caller)
        quiet = 0.0 if managing else simulator.streams.quiet_for(but=simulator.state_stream)
        simulator.loop.after(max(LOAD_PAUSE - quiet, 0.0), lambda: request.reply(DONE))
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
def get_required_files(simulator: Simulator, request: RpcRequest, folder: Text) -> list[str]:
    """Only the navigation mesh, for which every client asks at its first tick in a world."""
    if folder == "TM":
        simulator.managers.release(request.caller)
    mesh = _navigation(simulator) if folder == "Nav" else None
    return [mesh.name] if mesh else []


@call
def request_file(simulator: Simulator, request: RpcRequest, name: Text) -> Replied:
    """The name is compared with the mesh's, and never used as a path."""
    mesh = _navigation(simulator)
    if mesh and name == mesh.name:
        request.reply(value(mesh.data))
    else:
        request.fail(f"the headless server has no file {name[:200]!r}")
    return Replied()


def _navigation(simulator: Simulator) -> MeshFile | None:
    # A client that is loading a world asks while the old one still runs, and does not ask again.
    return mesh_file(simulator.next_town) if simulator.world.options.navigation else None


@call
def is_traffic_manager_running(simulator: Simulator, port: int) -> bool:
    return simulator.managers.at(port) is not None


@call
def get_traffic_manager_running(simulator: Simulator, port: int) -> tuple[str, int]:
    manager = simulator.managers.at(port)
    return (manager.host, manager.port) if manager else ("", 0)


@call
def add_traffic_manager_running(
    simulator: Simulator, request: RpcRequest, address: tuple[Text, Port]
) -> bool:
    return simulator.managers.add(Manager(*address, request.caller))


@call
def destroy_traffic_manager(simulator: Simulator, request: RpcRequest, port: int) -> bool:
    return simulator.managers.remove(port, request.caller)
