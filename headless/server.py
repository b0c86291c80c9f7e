"""Joins the sockets to the simulator."""

import argparse
import gc
import logging
import socket
from functools import partial
from typing import NoReturn

from numba.core import event

from headless.calls import serve
from headless.calls.short_cuts import short_cut
from headless.navigation.files import mesh_file
from headless.net.loop import Loop
from headless.net.rpc import RpcConnection
from headless.net.streams import StreamConnection, Streams
from headless.physics.drivetrain import CarTuning
from headless.recorder.folder import prepare_folder
from headless.sim.options import Options
from headless.sim.simulator import Simulator

LOGGED_LINES = 1000


class OncePerLine(logging.Filter):
    """A call that fails on every tick is logged once, and no client can fill a disk."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.getMessage()
        if line in self._seen or len(self._seen) >= LOGGED_LINES:
            return False
        self._seen.add(line)
        return True


class CompilationNotice(event.Listener):
    def on_start(self, _event: event.Event) -> None:
        logging.info("compiling the physics (once, about 15 s)")

    def on_end(self, _event: event.Event) -> None:
        pass


def run(listeners: tuple[socket.socket, socket.socket], arguments: argparse.Namespace) -> NoReturn:
    for handler in logging.getLogger().handlers:
        handler.addFilter(OncePerLine())
    event.register("numba:compile", CompilationNotice())
    for folder in arguments.maps:
        if not folder.is_dir():
            logging.warning("%s is not a folder", folder)
    tuning = CarTuning(
        throttle_gain=arguments.throttle_gain,
        brake_gain=arguments.brake_gain,
        steer_gain=arguments.steer_gain,
        engine_braking=not arguments.no_engine_braking,
        tyre_slip=arguments.tyre_slip,
    )
    north = 1.0 if arguments.gnss == "0.9.16" else -1.0
    recordings = prepare_folder(arguments.recordings) if arguments.recordings else None
    options = Options(tuning, arguments.control_delay, north, recordings, arguments.navigation)
    calls, sensors = listeners
    loop, streams = Loop(), Streams(sensors.getsockname()[1])
    simulator = Simulator(loop, streams, options, arguments.maps, arguments.town)
    simulator.world.load_kernels()
    if options.navigation:
        mesh_file(simulator.world.town)  # now, while no client's time-out runs
    answers = partial(serve, simulator), partial(short_cut, simulator)
    loop.accept(calls, lambda client: RpcConnection(loop, client, *answers))
    loop.accept(sensors, lambda client: StreamConnection(loop, client, streams))
    gc.freeze()  # or every full collection would walk numba's objects
    print(f"ready {calls.getsockname()[1]}", flush=True)
    while True:
        loop.turn()
