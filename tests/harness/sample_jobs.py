"""Jobs that need no planner, and a program that sweeps them, for tests of faults with real processes."""

import os
import sys
import time
from pathlib import Path

from harness.jobs import Job, Pool
from harness.run.results import route_record
from harness.run.sweep import run_sweep

FUNCTION = "tests.harness.sample_jobs:wait_at_gate"


def wait_at_gate(arguments, workplace):
    """Keep a world ticking, with a car in it, for as long as the gate file exists."""
    if workplace.name == "a" and workplace.address is None:
        return route_record("a", "", 100.0)  # spares the wait for a server
    with workplace.open_world() as session:
        car = session.spawn("vehicle.tesla.model3", session.world.get_map().get_spawn_points()[0])
        car.set_autopilot(True, session.traffic_manager().get_port())
        (workplace.folder / "trace.csv").write_bytes(b"x" * arguments.get("bytes", 1))
        with open(arguments["pids"], "a") as file:
            print(workplace.name, os.getpid(), file=file)
        while Path(arguments["gate"]).exists():
            session.tick()
            workplace.progress(0.5)
            time.sleep(0.05)
    return route_record(workplace.name, "", 100.0)


def fail(arguments, workplace):
    """Die as the client library sometimes does."""
    print("last words", flush=True)
    os.kill(os.getpid(), 9)


def main(folder, town, host="", *resume):
    """Run the jobs a and b; a job is held while the file gate-NAME exists."""
    folder = Path(folder)
    size = int(os.environ.get("TRACE_BYTES", 1))
    jobs = [
        Job(
            name, town, {"gate": str(folder / f"gate-{name}"), "pids": str(folder / "pids"), "bytes": size**i}
        )
        for i, name in enumerate("ab")
    ]
    pool = Pool.from_options(host or None, 2000, timeout=3.0)
    run_sweep(FUNCTION, jobs, {"settings": {}}, pool, folder / "run", resume=bool(resume))


if __name__ == "__main__":
    main(*sys.argv[1:])
