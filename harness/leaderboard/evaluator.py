"""Starts an official evaluator on one route, and ends it if it hangs or its server dies."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bridges.cache import cache_path
from bridges.session import Address
from harness.bundled import ROOT
from harness.leaderboard.checkouts import BENCH2DRIVE, Checkouts
from harness.leaderboard.witness import HEARTBEAT
from ssc.errors import InputError

__all__ = ["LOG", "Evaluator", "Server", "run_evaluator"]

LOG = "evaluator.log"
START_PATIENCE = 10  # times the stall limit until the first tick; the evaluator takes minutes to load Town13
POLL = 0.25  # s
USAGE_ERROR = 2  # argparse's exit status
PID_NAMESPACE = ["unshare", "--map-root-user", "--pid", "--fork", "--mount-proc", "--kill-child"]
# Our package is found first, and then goes last, so that it hides nothing of another agent's environment.
LAUNCH = (
    f"import sys; sys.path[0] = {str(ROOT)!r}; from harness.leaderboard import launcher; "
    "sys.path.append(sys.path.pop(0)); launcher.main()"
)


class Evaluator(NamedTuple):
    """What all routes of a run share."""

    checkouts: Checkouts
    arguments: list[str]  # the evaluator's own, but for those that name the route, the server and the results
    python: str = sys.executable
    stall_limit: float = 120.0  # s of wall time without a tick
    game_limit: float | None = None  # simulated s
    shortcuts: bool = True


class Server(NamedTuple):
    """Where a route is driven. `process` is known if the server is ours."""

    address: Address
    traffic_manager_port: int
    process: "subprocess.Popen[bytes] | None" = None


def run_evaluator(
    evaluator: Evaluator, route_id: str, folder: Path, server: Server, report: Callable[[float, str], None]
) -> str:
    """Run one route to its end, with the output in `LOG`. Returns why it had to be ended, or ""."""
    checkouts = evaluator.checkouts
    settings = {
        "flavor": checkouts.flavor,
        "folder": str(folder),
        "cache": str(cache_path("dense-routes").absolute()),
        "game_limit": evaluator.game_limit,
        "stall_limit": evaluator.stall_limit,
        "shortcuts": evaluator.shortcuts,
    }
    port_option = "--trafficManagerPort" if checkouts.flavor == "1.0" else "--traffic-manager-port"
    line = [evaluator.python, "-c", LAUNCH, json.dumps(settings), checkouts.evaluator, *evaluator.arguments]
    line += ["--routes-subset", route_id, "--checkpoint", str(folder / "checkpoint.json")]
    line += ["--host", server.address.host, "--port", str(server.address.port)]
    line += [port_option, str(server.traffic_manager_port)]
    environment, start_in = _environment(checkouts), None
    with tempfile.TemporaryDirectory() as scratch, open(folder / LOG, "wb") as log:
        if checkouts.flavor == BENCH2DRIVE:
            # After a crash it kills every process whose command line has its GPU's number. In a namespace it
            # sees no others, and where there is none, no other has this number.
            line = [*_pid_namespace(), *line, "--gpu-rank", str(10**9 + secrets.randbelow(10**9))]
            environment["CARLA_ROOT"] = _stand_in_launcher(Path(scratch))
            start_in = Path(checkouts.leaderboard).parent  # it opens leaderboard/data/weather.xml
        streams = {"stdin": subprocess.PIPE, "stdout": log, "stderr": log}
        with subprocess.Popen(
            line, env=environment, cwd=start_in, start_new_session=True, **streams
        ) as process:  # type: ignore[call-overload]
            try:
                problem = _supervise(process, server, folder / HEARTBEAT, evaluator.stall_limit, report)
            finally:
                process.kill()
                (folder / HEARTBEAT).unlink(missing_ok=True)
    if process.returncode == USAGE_ERROR:
        complaint = (folder / LOG).read_text(errors="replace").strip().rpartition("\n")[2]
        raise InputError(complaint)
    return problem


def _supervise(
    process: "subprocess.Popen[bytes]",
    server: Server,
    heartbeat: Path,
    limit: float,
    report: Callable[[float, str], None],
) -> str:
    deadline, last_beat = time.monotonic() + START_PATIENCE * limit, ""
    while True:
        time.sleep(POLL)
        if (status := process.poll()) is not None:
            return f"the evaluator ended with status {status}" if status else ""
        if server.process is not None and server.process.poll() is not None:
            return "the server died"
        with suppress(FileNotFoundError):
            if (beat := heartbeat.read_text()) not in ("", last_beat):
                deadline, last_beat = time.monotonic() + limit, beat
        seconds, percent = map(float, last_beat.split() or (0, 0))
        report(percent / 100, f"{seconds:.0f} s" if last_beat else "loading")
        if time.monotonic() > deadline:
            return f"no tick for {limit:g} s" if last_beat else "the route did not start"


def _environment(checkouts: Checkouts) -> dict[str, str]:
    environment = {
        "OPENBLAS_NUM_THREADS": "1",
        **os.environ,
        **checkouts.environment(),
        "PYTHONUNBUFFERED": "1",
    }
    # One of the evaluator's modules takes seconds to compile, and a checkout may be read-only.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment.setdefault("PYTHONPYCACHEPREFIX", str(cache_path("bytecode")))
    return environment


def _pid_namespace() -> list[str]:
    works = (
        shutil.which("unshare")
        and not subprocess.run([*PID_NAMESPACE, "true"], capture_output=True).returncode
    )
    return PID_NAMESPACE if works else []


def _stand_in_launcher(folder: Path) -> str:
    """Bench2Drive runs $CARLA_ROOT/CarlaUE4.sh. The server is up already, so ours has nothing to do."""
    script = folder / "CarlaUE4.sh"
    script.write_text("#!/bin/sh\nexit 0\n")
    script.chmod(0o700)
    return str(folder)
