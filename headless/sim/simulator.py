"""What outlives an episode: the clock, the settings, and the careful change from one world to the next."""

import itertools
import logging
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from headless.errors import Refused
from headless.net.loop import Loop
from headless.net.rpc import RpcConnection
from headless.net.streams import Streams
from headless.physics.snapshot import HEADER
from headless.recorder.recording import OpenRecording
from headless.release import EPISODE_STATE
from headless.sim.managers import Managers
from headless.sim.options import Options
from headless.sim.pacers import Pacers
from headless.sim.world import World
from headless.town.files import declared_utf8, find_town, list_towns, town_name
from headless.town.loading import Town, load_town, town_at
from headless.wire import WorldSettings

FREE_RUNNING_STEP = 0.05  # s of wall time between the frames of asynchronous mode
LONGEST_VARIABLE_STEP = 0.1  # s
RECONNECT_TIMEOUT = 5.0  # s for a client to reconnect after it has asked for a load
GENERATED_MAP = "OpenDriveMap"
DEFAULT_MAP = Path(__file__).parents[1] / "town" / "Straight.xodr"

log = logging.getLogger(__name__)


@dataclass
class PendingLoad:
    """A world that waits until its client has seen the old episode once more.

    The Traffic Manager rebuilds its map only when the client sees the episode id change.
    """

    town: Town
    reset_settings: bool
    caller: RpcConnection
    ready_at: float


class Simulator:
    def __init__(
        self, loop: Loop, streams: Streams, options: Options, folders: Sequence[Path], town: str | None
    ) -> None:
        self.loop, self.streams, self._options, self._folders = loop, streams, options, folders
        self.settings = WorldSettings()
        self.frame = 0
        self.episode = secrets.randbits(31)  # a client must not take a restarted server for the old one
        self.state_stream = streams.open(replay_last=True)
        self.managers = Managers(loop)
        self.pacers = Pacers(loop, lambda: self.frame)
        self.answers: dict[bytes, bytes] = {}  # those that `short_cuts` may give again
        self.sent_map: bytes | None = None  # by generate_opendrive_world
        self._pending: PendingLoad | None = None
        self._recording: OpenRecording | None = None
        self._ids = itertools.count(1)
        self._given_towns: dict[str, Path] = {}
        self._last_tick = time.monotonic()
        self._running_free = False
        self.world = World(self._first_town(town), options, self._ids, streams)
        self.tick()

    @property
    def next_town(self) -> Town:
        """That of the world that is about to be loaded, or else of this one."""
        return self._pending.town if self._pending else self.world.town

    def towns(self) -> dict[str, Path]:
        return list_towns(self._folders) | self._given_towns

    def request_load(self, name: str, reset_settings: bool, caller: RpcConnection) -> None:
        town = self.world.town
        if name == GENERATED_MAP and self.sent_map is not None:
            text = declared_utf8(self.sent_map.decode("utf-8-sig", errors="replace"))
            town = load_town(name, text, "the client's OpenDRIVE")
        elif name and name.rpartition("/")[2] != town.name:
            town = town_at(*find_town(name, self.towns()))
        self._pending = PendingLoad(town, reset_settings, caller, time.monotonic() + RECONNECT_TIMEOUT)

    def greet(self, caller: RpcConnection) -> None:
        """A client has asked for the episode."""
        if self._pending and self._pending.caller is caller:
            self._pending.ready_at = 0.0
        self.keep_running()

    def tick(self) -> bool:
        """Make and publish one frame. Returns whether it is the first of a new world."""
        now = time.monotonic()
        dt = self.settings.step_seconds or min(max(now - self._last_tick, 1e-3), LONGEST_VARIABLE_STEP)
        self._last_tick = now
        changed = self._change_world(now)
        self.frame += 1
        population = len(self.world.actors)
        self.world.step(dt)
        if changed or len(self.world.actors) != population:
            self.answers.clear()
        snapshot = self.world.states()
        if self._recording and not self._recording.add_frame(snapshot, dt):
            self.stop_recording()
        state = HEADER.pack(self.episode, now, dt, 0, 0, 0, changed) + snapshot
        self.state_stream.publish(EPISODE_STATE, self.frame, self.world.elapsed, (0.0,) * 6, state)
        self.world.report_sensors(self.frame, dt)
        return changed

    def start_recording(self, name: str, additional_data: bool) -> str:
        """Record from the next frame on, and return the file's path. A refusal ends no earlier recording."""
        if self._options.recordings is None:
            raise Refused("the headless server has no folder for recordings; start it with --recordings DIR")
        recording = OpenRecording(self._options.recordings, name, self.world, additional_data)
        self.stop_recording()
        self._recording = recording
        log.info("recording to %s", recording.path)
        return recording.path

    def stop_recording(self) -> None:
        if self._recording:
            self._recording.close()
            self._recording = None

    def keep_running(self) -> None:
        """Start the frames of asynchronous mode. They go on unheard: a client may subscribe late."""
        if not self._running_free and not self.settings.synchronous:
            self._running_free = True
            self.loop.after(FREE_RUNNING_STEP, self._run_free)

    def _run_free(self) -> None:
        self._running_free = False
        if not self.settings.synchronous:
            self.tick()
            self.keep_running()

    def _change_world(self, now: float) -> bool:
        load = self._pending
        if load is None or now < load.ready_at:
            return False
        self._pending = None
        self.stop_recording()  # a file holds one world
        self.world.close()
        self.world = World(load.town, self._options, self._ids, self.streams)
        self.episode += 1
        if load.reset_settings:
            self.settings = WorldSettings()
            self.keep_running()
        return True

    def _first_town(self, request: str | None) -> Town:
        if request is None:
            return town_at(town_name(DEFAULT_MAP), DEFAULT_MAP)
        path = Path(request)
        if town_name(path) != path.name:
            self._given_towns[town_name(path).lower()] = path
            return town_at(town_name(path), path)
        return town_at(*find_town(request, self.towns()))
