"""The job that runs one route under an official evaluator."""

import argparse
import json
import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec

from bridges.session import free_port, open_session
from harness.agents.calls import AgentDiedError
from harness.jobs import Workplace
from harness.jobs.messages import JobRequest, SetupError
from harness.leaderboard.checkouts import bench2drive_version
from harness.leaderboard.evaluator import LOG, Evaluator, Server, run_evaluator, start_launcher_template
from harness.leaderboard.route_check import write_numbered
from harness.leaderboard.witness import TESTIMONY
from harness.run.results import SIMULATION_CRASHED, Record, route_record
from harness.system.forking import Template

_SKIPPED = re.compile(r"(?:Skipping|Ignoring) scenario '(.*?)' (?:due to setup error: |as it is )(.*)")
_RAISED = re.compile(r"^[\w.]*(?:Error|Exception)\b.*", re.MULTILINE)
_LACKING = ("ImportError", "ModuleNotFoundError", "SyntaxError", "FileNotFoundError", "ssc.errors.InputError")
_NO_ANSWER = "while waiting for the simulator"  # in the time-out of CARLA's client
_launchers: dict[str, Template] = {}  # at most one, by the evaluator that it has loaded


def warm(request: JobRequest, _: Callable[[str], None]) -> None:
    """Have a template of the evaluator running, unless the run takes no shortcuts."""
    evaluator = msgspec.convert(request.job.arguments["evaluator"], Evaluator)
    for key, template in list(_launchers.items()):
        if key != repr(evaluator) or not template.is_alive():
            _launchers.pop(key).close()
    if evaluator.shortcuts and not _launchers:
        _launchers[repr(evaluator)] = start_launcher_template(evaluator)


def run_route(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Return the evaluator's record. A hang, a dead server or a crashed simulation raises, for a retry."""
    evaluator, folder = msgspec.convert(arguments["evaluator"], Evaluator), workplace.folder.absolute()
    (folder / TESTIMONY).unlink(missing_ok=True)
    if (folder / LOG).exists():
        (folder / LOG).replace(folder / f"earlier-{LOG}")
    with ExitStack() as stack:
        port = workplace.traffic_manager_port or free_port()
        if workplace.address is None:
            # It starts without a town: the evaluator loads its own in any case.
            address, process = workplace.start_server(False, _recorder_options(evaluator))
            server, meta = Server(address, port, process), workplace.meta()
        else:  # the session gives the server its settings back, even if the evaluator has to be killed
            session = stack.enter_context(open_session(workplace.address))
            server, meta = Server(workplace.address, port), workplace.meta(session)
        template = _launchers.get(repr(evaluator))
        told, number = _with_numbered_route(evaluator, arguments, folder)
        problem = run_evaluator(told, number, folder, server, workplace.progress, template, workplace.town)
    output = (folder / LOG).read_text(encoding="utf-8", errors="replace")
    if cause := _setup_error(output):
        raise SetupError(f"the evaluator cannot start: {cause} (see {folder / LOG})")
    record = _record(folder, problem, output)
    skipped = skipped_scenarios(output)
    for name, cause in skipped:
        workplace.say(f"skipped {name}: {cause}")
    if errors := record["meta"].get("error_ticks"):
        workplace.say(f"warning: the driver failed and braked in {errors} ticks; see {folder / LOG}")
    if "bench2drive" in record["meta"]:
        record["meta"]["bench2drive"]["version"] = bench2drive_version(evaluator.checkouts)
    record["meta"].update(
        meta, scenarios=arguments["scenarios"], scenarios_skipped=skipped, scenarios_not_run=len(skipped)
    )
    return record


def skipped_scenarios(output: str) -> list[tuple[str, str]]:
    """The name and cause of each scenario that the evaluator says it left out."""
    return [(name, cause.strip()) for name, cause in _SKIPPED.findall(output)]


def _with_numbered_route(
    evaluator: Evaluator, arguments: dict[str, Any], folder: Path
) -> tuple[Evaluator, str]:
    """The evaluator, and the id to give it. A route with a name goes into a file of its own."""
    if re.fullmatch("[0-9]+", arguments["route"]):
        return evaluator, arguments["route"]
    copy = folder / "route.xml"
    number = write_numbered(Path(arguments["file"]), arguments["route"], copy)
    return evaluator._replace(arguments=[*evaluator.arguments, "--routes", str(copy)]), number


def _recorder_options(evaluator: Evaluator) -> list[str]:
    """A headless server records only into a folder that it was given, so give it the evaluator's."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--record", nargs="?")
    folder = parser.parse_known_args(evaluator.arguments)[0].record
    return ["--recordings", str(Path(folder).absolute())] if folder else []


def _setup_error(output: str) -> str:
    """What the evaluator's output says that no route would get past, or ""."""
    if "> Running the route" in output:
        return ""
    if invalid := re.search(r"The sensor's configuration used is invalid:\s*([^\n\033]*)", output):
        return f"the agent's sensors are invalid: {invalid[1]}"
    raised = (_RAISED.findall(output) or [""])[-1]
    # Until it turns to a route, it has only imported and connected. CARLA's client raises RuntimeError.
    early = "========= Preparing" not in output and not raised.startswith("RuntimeError")
    return raised if early or raised.startswith(_LACKING) else ""


def _record(folder: Path, problem: str, output: str) -> Record:
    """The official record, with the keys that 1.0 lacks and those that the leaderboard's scripts expect."""
    testimony = folder / TESTIMONY
    official = json.loads(testimony.read_text(encoding="utf-8")) if testimony.exists() else None
    testimony.unlink(missing_ok=True)
    raised = (_RAISED.findall(output) or [""])[-1]
    if official is None or SIMULATION_CRASHED in official["status"]:
        cause = ": ".join(filter(None, (problem or SIMULATION_CRASHED.lower(), raised)))
        raise RuntimeError(f"{cause} (see {folder / LOG})")
    meta = official["meta"]
    record = route_record(
        official["route_id"],
        "",
        official["scores"]["score_route"],
        infractions=[(kind, text) for kind, texts in official["infractions"].items() for text in texts],
        length=meta["route_length"],
        durations=(meta["duration_game"], meta["duration_system"]),
    )
    for key, value in official.items():
        record[key] = {**record[key], **value} if isinstance(value, dict) else value
    if "Agent couldn't be set up" in record["status"]:
        error = RuntimeError if _NO_ANSWER in raised else AgentDiedError
        raise error(f"{record['status']}: {raised} (see {folder / LOG})")
    if "Agent crashed" in record["status"]:
        record["meta"]["error"] = raised
    return record
