"""The process that an `Onlooker` starts: a second client, which looks on and feels contacts."""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

import carla

from agent.config import Config
from bridges.acting.actuator import to_command
from bridges.leaderboard import RouteSetup
from bridges.maps.routes import map_and_route
from bridges.observing.observer import Observer
from bridges.session import LOAD_TIMEOUT, Address, connect
from harness.agents.undisclosed import Undisclosed
from harness.driving.recording import Watch
from harness.leaderboard.recording import Evaluated

_PATIENCE = 2.0  # s for a frame. CARLA sends a new client none until the next tick


def main() -> NoReturn:
    """The arguments are the server's host and port, the folder, and what the log says of the drive."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # CARLA's client prints its warnings there
    host, port, folder, about = sys.argv[1:]
    messages = map(json.loads, sys.stdin)
    ego_id, points = next(messages)
    world = connect(Address(host, int(port)), LOAD_TIMEOUT).get_world()
    print("null", file=answers)
    watch = _Onlooking(world, ego_id, points, Path(folder), json.loads(about))
    for message in messages:
        answer = watch.finish(**message) if isinstance(message, dict) else watch.step(*message)
        print(json.dumps(answer), file=answers)
    os._exit(0)  # a client that is dropped while frames stream in can abort


class _Onlooking:
    def __init__(self, world: carla.World, ego_id: int, points: Any, folder: Path, about: Any) -> None:
        self._world, self._ego_id, self._points = world, ego_id, points
        self._folder, self._about = folder, about
        self._recording: Evaluated | None = None

    def step(self, frame: int, pedals: list[float], reverse: bool, step_ms: float) -> Any:
        deadline = time.monotonic() + _PATIENCE
        while (snapshot := self._world.get_snapshot()).frame < frame:
            if time.monotonic() > deadline:
                return None
            time.sleep(0.0002)
        recording = self._recording or self._begin()
        command = to_command(carla.VehicleControl(*pedals, reverse=reverse))
        recording.tick(self._observer.scene(snapshot), Undisclosed(command), step_ms)
        return None

    def finish(self, record: dict[str, Any], infractions: list[Any]) -> Any:
        if self._recording:
            self._recording.add_verdict(record, infractions)
            self._recording.close()
        return record["meta"]

    def _begin(self) -> Evaluated:
        semantic_map, route = map_and_route(self._world, self._points, dense=True)
        ego = self._world.get_actor(self._ego_id)
        self._observer = Observer(self._world, ego, Config())
        setup = RouteSetup(Config(), semantic_map, route, self._observer.body)
        self._recording = Evaluated(self._folder, setup, self._about, Watch(ego, setup))
        self._recording.introduce(self._observer.roster)
        return self._recording
