"""`evaluate` from the command line, with the real driver."""

import csv
import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from harness.bundled import AGENT_FILE
from harness.log import read_log
from harness.run.results import read_results
from harness.system.server import start_server
from headless.cache import cache_folder
from ssc.scene import Kind

ROUTES = """<routes>
  <route id="1" town="town02">
    <waypoints><position x="70" y="306.5" z="0.2"/><position x="110" y="306.5" z="0.2"/></waypoints>
    <scenarios><scenario name="one"/><scenario name="two"/></scenarios>
  </route>
  <route id="0" town="Town02_Opt">
    <waypoint x="130" y="302.5" z="0.2"/><waypoint x="90" y="302.5" z="0.2"/>
  </route>
</routes>"""
NAMES = ["RouteScenario_0_rep0", "RouteScenario_1_rep0"]
OPTIONS = ["evaluate", "mes routes é.xml", "--traffic", "30", "--seed", "3", "--rules", "1.0"]
LANE = """<OpenDRIVE><header/><road id="1" length="40" junction="-1">
<planView><geometry s="0" x="0" y="0" hdg="0" length="40"><line/></geometry></planView>
<lanes><laneSection s="0"><center><lane id="0" type="none"/></center><right>
<lane id="-1" type="driving"><width sOffset="0" a="5" b="0" c="0" d="0"/></lane>
<lane id="-2" type="{}"><width sOffset="0" a="2" b="0" c="0" d="0"/></lane>
</right></laneSection></lanes></road></OpenDRIVE>"""
LANE_ROUTE = """<route id="{}" town="{}.xodr">
<waypoint x="5" y="2.5" z="0"/><waypoint x="13" y="2.5" z="0"/></route>"""
LEFT_BEHIND = """import carla, os, sys
world = carla.Client("127.0.0.1", int(sys.argv[1])).get_world()
ours = [a for a in world.get_actors() if not a.type_id.startswith(("traffic", "spectator"))]
print(world.get_settings().synchronous_mode, len(ours), flush=True)
os._exit(0)"""


def walkers_seen(folder):
    """Place and velocity of each walker in the drive's last scene."""
    actors = read_log(folder / "run.mcap").ticks[-1].scene.actors
    return np.column_stack([actors.poses[:, :2], actors.velocities])[actors.kinds == Kind.WALKER].tolist()


def outcome(run):
    """Each route's scores and trace, but for the wall-clock time."""
    found = {}
    for record in read_results(run / "results.json")["_checkpoint"]["records"]:
        with open(run / record["route_id"] / "trace.csv") as file:
            rows = [{**row, "step_ms": None} for row in csv.DictReader(file)]
        found[record["route_id"]] = (record["scores"], rows)
    return found


@pytest.fixture
def routes(tmp_path):
    (tmp_path / OPTIONS[1]).write_text(ROUTES, encoding="utf-16")


def test_results_do_not_depend_on_workers_server_or_resuming(cli, routes, server, tmp_path, request):
    done = cli(*OPTIONS, "--workers", 2, "--out", "à deux")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Scenarios not run: 2" in done.stdout
    assert done.stdout.splitlines()[-1] == "Report: à deux/report.html"
    results = read_results(tmp_path / "à deux" / "results.json")
    assert (results["ssc_agent"]["server"], results["ssc_agent"]["scenarios_not_run"]) == ("headless", 2)
    assert "walkers" not in results["ssc_agent"]["settings"]  # as in the runs of earlier releases
    records = results["_checkpoint"]["records"]
    assert [(r["route_id"], r["status"], r["meta"]["traffic"]) for r in records] == [
        (name, "Perfect", 30) for name in NAMES
    ]
    if request.config.getoption("--carla"):
        return  # another simulator drives differently

    hosted = [*OPTIONS, "--host", server.host, "--port", server.port, "--out", "hosted"]
    assert cli(*hosted, "--routes-subset", 0).returncode == 0
    assert "already holds a run" in cli(*hosted).stderr
    assert "Resuming: 1 of 2" in cli(*hosted, "--resume").stdout
    assert read_results(tmp_path / "hosted" / "results.json")["ssc_agent"]["server"] == "headless"
    assert outcome(tmp_path / "hosted") == outcome(tmp_path / "à deux")


def test_walkers_repeat_with_the_seed_on_any_server_and_those_without_a_place_are_reported(cli, tmp_path):
    for kind in ("sidewalk", "shoulder"):
        (tmp_path / f"{kind}.xodr").write_text(LANE.format(kind))
    routes = LANE_ROUTE.format(0, "shoulder") + LANE_ROUTE.format(1, "sidewalk")
    (tmp_path / "routes.xml").write_text(f"<routes>{routes}</routes>")
    options = ["evaluate", "routes.xml", "--walkers", 60]
    home = {"env": {**os.environ, "HOME": str(tmp_path), "XDG_CACHE_HOME": str(cache_folder().parents[1])}}

    done = cli(*options, "--workers", 2, "--out", "own", **home)
    assert done.returncode == 0, done.stdout + done.stderr
    records = read_results(tmp_path / "own" / "results.json")["_checkpoint"]["records"]
    none, some = (record["meta"]["walkers"] for record in records)
    assert none == 0 and f"{NAMES[0]}: warning: no walkers: the map has no pavements" in done.stdout
    assert some > 10 and f"{NAMES[1]}: warning: the pavements have room for {some} of the 60" in done.stdout
    assert not (tmp_path / "carlaCache").exists() and not list(tmp_path.rglob("*.bin"))
    assert "differs in its walkers" in cli(*options[:2], "--out", "own", "--resume").stderr

    with start_server(arguments=["--navigation"]) as server:
        hosted = cli(*options, "--routes-subset", 1, "--host", server.address, "--out", "hosted", **home)
        assert hosted.returncode == 0, hosted.stdout + hosted.stderr
        look = [sys.executable, "-c", LEFT_BEHIND, str(server.address.port)]
        assert subprocess.check_output(look, text=True, **home).split()[-2:] == ["False", "0"]
    seen = walkers_seen(tmp_path / "own" / NAMES[1])
    assert seen == walkers_seen(tmp_path / "hosted" / NAMES[1])
    assert len(seen) == some and np.median(np.hypot(*np.array(seen)[:, 2:].T)) > 0.3


def test_a_route_off_the_map_is_refused_alone(cli, server, tmp_path):
    (tmp_path / "routes.xml").write_text(
        ROUTES.replace('x="70"', 'x="7000"').replace('x="90" y="302.5"', 'x="115" y="294"')
    )
    done = cli("evaluate", "routes.xml", "--host", server, "--out", "run")
    assert done.returncode == 2
    assert "routes.xml: line 2: route 1: " in done.stdout
    assert f"{NAMES[0]}: warning: " in done.stdout
    records = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
    assert [record["status"] for record in records] == ["Perfect", "Failed - Route refused"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--town", "Atlantis"], "unknown town 'Atlantis'"),
        (["--town", "empty.xodr"], "empty.xodr: the file is empty"),
        (["--routes-subset", "5"], "no route with the id '5'"),
        (["--config", "papre"], "papre: no such file; the bundled ones are default"),
        (["--out", "empty.xodr/run"], "empty.xodr/run: cannot be written"),
        (["--ray", "127.0.0.1:PORT"], "--ray"),
        (["--walkers", "470"], "at most 499 walkers and --traffic cars"),
        (["--resume"], "name the run"),
        (["--host", "127.0.0.1:PORT"], "no CARLA server there"),
        (["--host", "127.0.0.1:PORT", "--workers", "2"], "each needs a server"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, routes, tmp_path, arguments, message):
    (tmp_path / "empty.xodr").touch()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = cli(*OPTIONS, *(text.replace("PORT", str(deaf.getsockname()[1])) for text in arguments))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert message in done.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("arguments", [["--help"], ["evaluate", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    line = [sys.executable, "-X", "importtime", AGENT_FILE, *arguments]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "Usage: ssc-agent" in done.stdout
    assert not {"numpy", "carla", "numba"} & set(done.stderr.split())


def test_a_ray_cluster_that_loses_a_node_gives_the_results_of_a_serial_run(
    cli, routes, tmp_path, monkeypatch
):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setenv("PYTHONPATH", str(AGENT_FILE.parent))
    utilities = pytest.importorskip("ray.cluster_utils", reason="the extra `ray` is not installed")
    if len(socket.if_nameindex()) > 1:
        pytest.skip("Ray would listen on this machine's real interfaces")
    assert cli(*OPTIONS, "--out", "serial").returncode == 0

    cluster = utilities.Cluster()
    try:
        node = {"num_cpus": 1, "object_store_memory": 100 << 20}
        cluster.add_node(**node, include_dashboard=False)
        scratch = tmp_path / "disk of the second node"
        scratch.mkdir()
        with monkeypatch.context() as patch:
            patch.setenv("TMPDIR", str(scratch))
            doomed = cluster.add_node(**node)
        line = [sys.executable, AGENT_FILE, *OPTIONS, "--ray", cluster.address, "--out", "ray"]
        with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as run:
            while not list(scratch.glob("*/job/trace.csv")):  # until that node is in mid-route
                assert run.poll() is None, run.stdout.read()
                time.sleep(0.02)
            cluster.remove_node(doomed, allow_graceful=False)
            assert "retrying" in run.communicate(timeout=300)[0]
    finally:
        cluster.shutdown()
    assert run.returncode == 0
    assert outcome(tmp_path / "ray") == outcome(tmp_path / "serial")
