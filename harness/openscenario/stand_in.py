"""Takes the ego's seat in a running ScenarioRunner, whichever controller the file names."""

import importlib
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from bridges.pilot import Pilot
from harness.driving.recording import DriveRecorder, Parts
from harness.leaderboard.patching import around, call_after
from harness.openscenario.verdict import Ending, is_ours_to_judge, story_record
from harness.run.results import Record
from ssc.errors import InputError


class Seated(NamedTuple):
    """Our agent in the story's ego."""

    pilot: Pilot
    parts: Parts
    each_tick: Callable[[], None]


class StandIn:
    """Wraps a few methods of ScenarioRunner's module `runner`. None of its files changes."""

    def __init__(
        self,
        runner: Any,
        take_seat: Callable[[Any], Seated],
        limit: float,
        report: Callable[[float, str], None],
    ) -> None:
        self._take_seat, self._limit, self._report = take_seat, limit, report
        self._recordings: list[DriveRecorder] = []
        self._clock = importlib.import_module("srunner.scenariomanager.timer").GameTime
        self._ego: Any = None
        self._control: Any = None
        self._manager: Any = None
        self._events: list[Any] = []
        self._errors: list[Exception] = []  # ScenarioRunner prints them and carries on
        self._crash = ""
        call_after(runner.ScenarioRunner, "_prepare_ego_vehicles", self._board)
        call_after(runner.ScenarioManager, "_tick_scenario", self._on_tick)
        around(runner.OpenScenarioConfiguration, "__init__")(self._noting_errors)
        around(runner.OpenScenario, "__init__")(self._noting_errors)
        around(runner.ScenarioRunner, "_prepare_ego_vehicles")(self._noting_errors)
        around(runner.ScenarioRunner, "_load_and_wait_for_world")(self._noting_errors)
        around(runner.ScenarioManager, "run_scenario")(self._noting_errors)
        controls = importlib.import_module("srunner.scenariomanager.actorcontrols.actor_control")
        around(controls.ActorControl, "__init__")(self._seat_ours)

    def record(self, name: str, file: str, about: dict[str, Any]) -> Record:
        """The run's record, which also ends its log. Raises `InputError` if the file could not be played."""
        if not self._crash and (self._errors or not self._recordings):
            cause = _in_a_line(self._errors[0]) if self._errors else "it did not start; see worker.log"
            raise InputError(f"{file}: ScenarioRunner cannot play it: {cause}")
        seconds = self._clock.get_time()
        ending = Ending(self._crash, seconds >= self._limit, seconds)
        record = story_record(name, self._manager, ending, self._recordings)
        record["meta"].update(about)
        if self._recordings:
            self._recordings[-1].finish(record)
        return record

    def _board(self, runner: Any) -> None:
        from harness.openscenario.ssc_control import SscControl

        if not runner.ego_vehicles:
            raise InputError("it has no ego; give a vehicle the property type = ego_vehicle")
        self._ego, self._manager = runner.ego_vehicles[0], runner.manager
        pilot, parts, self._each_tick = self._take_seat(self._ego)
        self._recordings = parts.recordings
        self._control = SscControl(self._ego, pilot=pilot)
        self._control.reset = lambda: None  # it stays in the seat, and its log open for the verdict
        around(self._control, "run_step")(self._guarded)

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except InputError:
            raise
        except Exception as error:
            traceback.print_exc()
            self._crash = f"{type(error).__name__}: {error}"

    def _seat_ours(self, build: Any, instance: Any, actor: Any, *arguments: Any, **keywords: Any) -> None:
        if actor is not None and actor.id == self._ego.id:
            instance.control_instance = self._control
        else:
            build(instance, actor, *arguments, **keywords)

    def _on_tick(self, manager: Any) -> None:
        now = self._clock.get_time()
        self._report(now / max(self._limit, 1.0), f"{now:.0f} s")
        self._each_tick()
        for event in (event for criterion in manager.scenario.get_criteria() for event in criterion.events):
            if event not in self._events and self._recordings and not is_ours_to_judge(event):
                self._events.append(event)
                self._recordings[-1].event(event.get_type().name.lower(), event.get_message())
        if self._crash or now >= self._limit:
            manager.stop_scenario()

    def _noting_errors(self, method: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Exception as error:
            self._errors.append(error)
            raise


def _in_a_line(error: Exception) -> str:
    """The schema's validator has a page to say, and its gist in `reason`."""
    if reason := getattr(error, "reason", None):
        return f"{getattr(error, 'path', '')}: {reason}"
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}".splitlines()[0]
