"""Starts an official evaluator on one route, and ends it if it hangs or its server dies."""

import json
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from bridges.maps.cache import cache_path
from bridges.session import Address
from harness.agents.calls import AgentDiedError, CallWatch
from harness.bundled import ROOT
from harness.jobs.messages import SetupError
from harness.leaderboard.checkouts import BENCH2DRIVE, Checkouts
from harness.leaderboard.launcher import LaunchSettings
from harness.leaderboard.witness import HEARTBEAT
from harness.system.forking import Process, Template
from harness.system.processes import child_environment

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
    our_agent: bool = False


class Server(NamedTuple):
    """Where a route is driven. `process` is known if the server is ours."""

    address: Address
    traffic_manager_port: int
    process: Process | None = None


def start_launcher_template(evaluator: Evaluator) -> Template:
    """A template for `run_evaluator`, which keeps this evaluator and its last town loaded."""
    command, options = _launch(evaluator)
    return Template(command, **options)


def run_evaluator(
    evaluator: Evaluator,
    route_id: str,
    folder: Path,
    server: Server,
    report: Callable[[float, str], None],
    template: Template | None = None,
    town: str = "",
) -> str:
    """Run one route to its end, with the output in `LOG`. Returns why it had to be ended, or "".

    Its process is forked from `template`, if there is one, which is told the route's `town`. Raises
    `AgentDiedError` if the agent ended that process, or hung where it could not be interrupted.
    """
    with (
        tempfile.TemporaryDirectory() as scratch,
        open(folder / LOG, "wb") as log,
        closing(CallWatch(folder / LOG)) as calls,
    ):
        settings = _settings(evaluator, folder, server, town, Path(scratch), calls.file)
        arguments = [json.dumps(settings._asdict()), *_arguments(evaluator, route_id, folder, server)]
        with _start(evaluator, arguments, log, template) as process:
            try:
                problem = _supervise(
                    process, server, folder / HEARTBEAT, evaluator.stall_limit, report, calls
                )
            finally:
                process.kill()
                (folder / HEARTBEAT).unlink(missing_ok=True)
    if process.returncode == USAGE_ERROR:
        raise SetupError((folder / LOG).read_text(errors="replace").strip().rpartition("\n")[2])
    return problem


def _settings(
    evaluator: Evaluator, folder: Path, server: Server, town: str, scratch: Path, calls_file: str
) -> LaunchSettings:
    flavor = evaluator.checkouts.flavor
    return LaunchSettings(
        flavor=flavor,
        folder=str(folder),
        cache=str(cache_path("dense-routes").absolute()),
        game_limit=evaluator.game_limit,
        stall_limit=evaluator.stall_limit,
        shortcuts=evaluator.shortcuts,
        town=town,
        host=server.address.host,
        port=server.address.port,
        headless=server.process is not None,
        our_agent=evaluator.our_agent,
        carla_root=_stand_in_launcher(scratch) if flavor == BENCH2DRIVE else "",
        our_python=sys.executable,
        calls_file=calls_file,
    )


def _arguments(evaluator: Evaluator, route_id: str, folder: Path, server: Server) -> list[str]:
    """The evaluator's file, and its command line."""
    flavor = evaluator.checkouts.flavor
    line = [evaluator.checkouts.evaluator, *evaluator.arguments]
    line += ["--routes-subset", route_id, "--checkpoint", str(folder / "checkpoint.json")]
    line += ["--host", server.address.host, "--port", str(server.address.port)]
    line += ["--trafficManagerPort" if flavor == "1.0" else "--traffic-manager-port"]
    line += [str(server.traffic_manager_port)]
    if flavor == BENCH2DRIVE:
        # After a crash it kills every process whose command line has its GPU's number. In a namespace it
        # sees no others, and where there is none, no other has this number.
        line += ["--gpu-rank", str(10**9 + secrets.randbelow(10**9))]
    return line


def _launch(evaluator: Evaluator) -> tuple[list[str], dict[str, Any]]:
    """The launcher's command, and the options for `Popen`."""
    checkouts, command = evaluator.checkouts, [evaluator.python, "-c", LAUNCH]
    if checkouts.flavor != BENCH2DRIVE:
        return command, {"env": _environment(checkouts)}
    top = Path(checkouts.leaderboard).parent  # it opens leaderboard/data/weather.xml
    return [*_pid_namespace(), *command], {"env": _environment(checkouts), "cwd": top}


def _start(evaluator: Evaluator, arguments: list[str], log: IO[bytes], template: Template | None) -> Process:
    if template:
        return template.fork(arguments, log, log)
    command, options = _launch(evaluator)
    return subprocess.Popen(
        [*command, *arguments],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        start_new_session=True,
        **options,
    )


def _supervise(
    process: Process,
    server: Server,
    heartbeat: Path,
    limit: float,
    report: Callable[[float, str], None],
    calls: CallWatch,
) -> str:
    deadline, last_beat = time.monotonic() + START_PATIENCE * limit, ""
    while True:
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(POLL)
            if cause := calls.death(status):
                raise AgentDiedError(cause)
            return f"the evaluator ended with status {status}" if status else ""
        if server.process is not None and server.process.poll() is not None:
            return "the server died"
        if cause := calls.hang():
            raise AgentDiedError(cause)
        if calls.is_in_call():  # which has a limit of its own
            deadline = max(deadline, time.monotonic() + limit)
        with suppress(FileNotFoundError):
            if (beat := heartbeat.read_text()) not in ("", last_beat):
                deadline, last_beat = time.monotonic() + limit, beat
        seconds, percent = map(float, last_beat.split() or (0, 0))
        report(percent / 100, f"{seconds:.0f} s" if last_beat else "loading")
        if time.monotonic() > deadline:
            return f"no tick for {limit:g} s" if last_beat else "the route did not start"


def _environment(checkouts: Checkouts) -> dict[str, str]:
    environment = child_environment() | checkouts.environment() | {"PYTHONUNBUFFERED": "1"}
    # One of the evaluator's modules takes seconds to compile, and a checkout may be read-only.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment.setdefault("PYTHONPYCACHEPREFIX", str(cache_path("bytecode")))
    return environment


def _pid_namespace() -> list[str]:
    tried = shutil.which("unshare") and subprocess.run([*PID_NAMESPACE, "true"], capture_output=True)
    return PID_NAMESPACE if tried and tried.returncode == 0 else []


def _stand_in_launcher(folder: Path) -> str:
    """Bench2Drive runs $CARLA_ROOT/CarlaUE4.sh. The server is up already, so ours has nothing to do."""
    script = folder / "CarlaUE4.sh"
    script.write_text("#!/bin/sh\nexit 0\n")
    script.chmod(0o700)
    return str(folder)
