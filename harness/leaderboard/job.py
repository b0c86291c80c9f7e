"""The job that runs one route under an official evaluator."""

import json
import re
import socket
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bridges.session import open_session
from harness.jobs import Workplace
from harness.leaderboard.checkouts import Checkouts
from harness.leaderboard.evaluator import LOG, Evaluator, Server, run_evaluator
from harness.leaderboard.witness import TESTIMONY
from harness.results import SIMULATION_CRASHED, Record, route_record
from harness.server import start_server

__all__ = ["run_route", "skipped_scenarios"]

_SKIPPED = re.compile(r"(?:Skipping|Ignoring) scenario '(.*?)' (?:due to setup error: |as it is )(.*)")
_RAISED = re.compile(r"^[\w.]*(?:Error|Exception)\b.*", re.MULTILINE)


def run_route(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Return the evaluator's record. A hang, a dead server or a crashed simulation raises, for a retry."""
    checkouts, *others = arguments["evaluator"]
    evaluator, folder = Evaluator(Checkouts(*checkouts), *others), workplace.folder.absolute()
    (folder / TESTIMONY).unlink(missing_ok=True)
    if (folder / LOG).exists():
        (folder / LOG).replace(folder / f"earlier-{LOG}")
    with ExitStack() as stack:
        port = workplace.traffic_manager_port or _free_port()
        if workplace.address is None:
            assert workplace.town_file
            # It starts without a town: the evaluator loads its own in any case.
            address, process = stack.enter_context(start_server(maps=[workplace.town_file.parent]))
            server, label = Server(address, port, process), "headless"
        else:  # the session gives the server its settings back, even if the evaluator has to be killed
            session = stack.enter_context(open_session(workplace.address))
            server, label = Server(workplace.address, port), workplace.server_label(session)
        problem = run_evaluator(evaluator, arguments["route"], folder, server, workplace.progress)
    output = (folder / LOG).read_text(encoding="utf-8", errors="replace")
    record = _record(folder, problem, output)
    skipped = skipped_scenarios(output)
    for name, cause in skipped:
        workplace.say(f"skipped {name}: {cause}")
    if errors := record["meta"].get("error_ticks"):
        workplace.say(f"warning: the driver failed and braked in {errors} ticks; see {folder / LOG}")
    record["meta"].update(
        town=workplace.town,
        server=label,
        scenarios=arguments["scenarios"],
        scenarios_skipped=skipped,
        scenarios_not_run=len(skipped),
    )
    return record


def skipped_scenarios(output: str) -> list[tuple[str, str]]:
    """The name and cause of each scenario that the evaluator says it left out."""
    return [(name, cause.strip()) for name, cause in _SKIPPED.findall(output)]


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
    if "Agent couldn't be set up" in record["status"] or "sensors were invalid" in record["status"]:
        raise RuntimeError(f"{record['status']}: {raised} (see {folder / LOG})")
    if "Agent crashed" in record["status"]:
        record["meta"]["error"] = raised
    return record


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
