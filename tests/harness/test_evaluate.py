"""`evaluate` from the command line, with the real driver."""

import csv
import json
import socket
import subprocess
import sys
import time

import pytest

from harness.bundled import AGENT_FILE
from harness.results import read_results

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
        (["--town", "empty.xodr"], "empty.xodr: the map is empty"),
        (["--routes-subset", "5"], "no route with the id '5'"),
        (["--config", "papre"], "papre: no such file; the bundled ones are default"),
        (["--out", "empty.xodr/run"], "empty.xodr/run: cannot be written"),
        (["--ray", "127.0.0.1:PORT"], "--ray"),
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
