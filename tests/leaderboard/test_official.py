"""These run whichever official evaluator the environment names, and skip without one."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bridges.recorder import drive_of, read_recording
from bridges.session import connect
from harness.bundled import AGENT_FILE, CONFIGS
from harness.log import read_log
from harness.system.server import start_server
from tests.leaderboard.conftest import write_route

LIGHT = ("Town02", [(-5.3, 110.4), (-7.4, 241.2)])  # straight over a junction with lights
BEND = ("Town02", [(-3.4, 271.7), (45.6, 191.6)])
STOP = ("Town07", [(-149.2, 3.5), (-147.5, -85.7)])
OBSTACLES = [(25, "vehicle.tesla.model3"), (50, "static.prop.container"), (105, "walker.pedestrian.0001")]
DRIVES = {
    "good": (LIGHT, {}, {}),
    "red light": (LIGHT, {"lights": "Red"}, {"red_light": 1}),
    "missed stop": (STOP, {}, {"stop_infraction": 1}),
    "wrong lane": (LIGHT, {"swerve": (15, 50, -4.0)}, {"outside_route_lanes": 1}),
    "deviation": (BEND, {"let_go_at": 55}, {"route_dev": 1}),
    "collisions": (
        LIGHT,
        {"obstacles": OBSTACLES},
        {"collisions_vehicle": 1, "collisions_layout": 1, "collisions_pedestrian": 1},
    ),
}


def counts(record, but=()):
    return {kind: len(found) for kind, found in record["infractions"].items() if found and kind not in but}


@pytest.mark.parametrize("track", ["SENSORS", "MAP"])
def test_the_agent_finishes_a_route_and_leaves_its_files(official, tmp_path, track):
    done, record = official(*BEND, "--track", track, *(["--record", "kept"] if track == "MAP" else []))
    assert done.returncode == 0, done.stdout
    assert record["scores"]["score_route"] == 100
    assert record["meta"]["error_ticks"] == 0
    assert json.loads((tmp_path / "run" / "results.json").read_text())["ssc_agent"]["server"] == "headless"
    assert (tmp_path / "run" / "report.html").exists()
    folder = tmp_path / "run" / record["route_id"]
    log = read_log(folder / "run.mcap")
    assert log.record["scores"]["score_composed"] == record["scores"]["score_composed"]
    assert len(log.events) == record["num_infractions"]
    with open(folder / "trace.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(log.ticks)
    assert (float(rows[0]["x"]), float(rows[0]["y"])) == pytest.approx(BEND[1][0], abs=2)
    if track == "MAP":
        (recorded,) = (tmp_path / "kept").iterdir()
        last = drive_of(read_recording(recorded), None, 100.0).scenes[-1].ego
        assert last[:2] == pytest.approx(log.ticks[-1].scene.ego[:2], abs=1.5)


def test_the_agent_file_needs_nothing_of_our_command(checkouts, town, tmp_path):
    if checkouts.flavor not in ("2.0", "2.1") or sys.version_info >= (3, 12):
        pytest.skip("this evaluator does not start here without help")
    positions = "".join(f'<position x="-3.4" y="{y}" z="0"/>' for y in (271.7, 230))
    trigger = '<trigger_point x="-3.4" y="265" z="0" yaw="270"/>'
    scenario = f'<scenario name="ControlLoss_1" type="ControlLoss">{trigger}</scenario>'
    route = f"<waypoints>{positions}</waypoints><scenarios>{scenario}</scenarios>"
    (tmp_path / "routes.xml").write_text(f'<routes><route id="0" town="Town02">{route}</route></routes>')
    line = [sys.executable, checkouts.evaluator, "--routes", "routes.xml", "--repetitions", "2"]
    line += ["--agent", AGENT_FILE, "--agent-config", CONFIGS / "leaderboard.toml"]
    with start_server(maps=[town("Town02").parent]) as server:
        line += ["--host", server.address.host, "--port", str(server.address.port)]
        subprocess.run(line, cwd=tmp_path, env=os.environ | checkouts.environment(), timeout=900)
    results = json.loads((tmp_path / "simulation_results.json").read_text())
    assert results["entry_status"] == "Finished"
    assert [record["scores"]["score_route"] for record in results["_checkpoint"]["records"]] == [100, 100]
    assert len(list(tmp_path.glob("runs/*/route-*/run.mcap"))) == 2


@pytest.mark.parametrize("drive", DRIVES)
def test_our_criteria_agree_with_the_official_ones(judged, checkouts, tmp_path, drive):
    route, orders, expected = DRIVES[drive]
    _, theirs = judged(*route, **orders)
    ours = json.loads((tmp_path / "ours.json").read_text())
    assert counts(theirs, but=["min_speed_infractions"]).items() >= expected.items()
    if checkouts.flavor == "Bench2Drive":  # it has no penalty for low speed, and we have no such rules
        assert counts(ours, but=["min_speed_infractions"]) == counts(theirs, but=["min_speed_infractions"])
    else:
        assert counts(ours) == counts(theirs)
        assert ours["scores"]["score_composed"] == pytest.approx(theirs["scores"]["score_composed"], abs=0.5)
    assert ours["scores"]["score_route"] == pytest.approx(theirs["scores"]["score_route"], abs=0.5)


@pytest.mark.parametrize(("fault", "cause"), [("kill", "the server died"), ("freeze", "no tick for 10 s")])
def test_a_lost_server_costs_one_retry(judged, checkouts, tmp_path, fault, cause):
    if checkouts.flavor == "Bench2Drive":
        pytest.skip("its evaluator cannot see the server's process")
    done, record = judged(*LIGHT, "--stall-limit", 10, "--game-limit", 2, fault=fault)
    assert cause in done.stdout
    assert done.stdout.count("retrying") == 1
    if fault == "freeze":
        assert (
            "in run_scenario" in (tmp_path / "run" / record["route_id"] / "earlier-evaluator.log").read_text()
        )
    assert record["meta"]["duration_game"] == pytest.approx(2, abs=0.1)


def test_the_shortcuts_give_the_same_drive(judged, tmp_path):
    found = []
    for options in (["--no-shortcuts"], [], []):  # the last finds its route in the cache
        _, record = judged(*BEND, "--game-limit", 2, *options)
        found.append((record["scores"], record["meta"]["route_length"]))
        shutil.rmtree(tmp_path / "run")
    assert found[0] == found[1] == found[2]


def test_a_users_server_gets_its_settings_back(judged, town):
    with start_server(maps=[town("Town02").parent]) as server:
        _, record = judged(*LIGHT, "--host", server.address, "--game-limit", 1)
        assert record["meta"]["duration_game"] == pytest.approx(1, abs=0.1)
        client = connect(server.address)
        assert client.get_world().get_map().name.endswith("Town02")
        assert not client.get_world().get_settings().synchronous_mode


def test_a_skipped_scenario_is_reported_with_its_cause(official, checkouts):
    if checkouts.flavor == "1.0":
        pytest.skip("its scenarios are not in the route file")
    trigger = '<trigger_point x="-7.4" y="150" z="0" yaw="90"/>'
    scenario = f'<scenario name="Nonsense_1" type="Nonsense">{trigger}</scenario>'
    done, record = official(*LIGHT, "--game-limit", 1, scenario=scenario)
    assert record["meta"]["scenarios_skipped"] == [["Nonsense_1", "'Nonsense'"]]
    assert "Scenarios skipped by the evaluator: 1." in done.stdout


def test_the_leaderboards_scripts_accept_our_results(judged, checkouts, cli, tmp_path):
    if checkouts.flavor not in ("2.0", "2.1"):
        pytest.skip("our results have the schema of 2.x")
    judged(*LIGHT, "--game-limit", 5)
    cli("evaluate", "routes.xml", "--out", "own")
    for run in ("run", "own"):
        ours = json.loads((tmp_path / run / "results.json").read_text())
        printed = script(checkouts, "pretty_print_json.py", "-f", tmp_path / run / "results.json")
        assert "RouteScenario_0_rep0" in printed
        script(
            checkouts, "merge_statistics.py", "-f", tmp_path / run / "results.json", "-e", tmp_path / "m.json"
        )
        merged = json.loads((tmp_path / "m.json").read_text())
        assert merged["entry_status"] == "Finished"
        assert merged["labels"] == ours["labels"]
        assert list(map(float, merged["values"])) == pytest.approx(list(map(float, ours["values"])), abs=1e-3)


def script(checkouts, name, *arguments):
    line = [sys.executable, Path(checkouts.leaderboard, "scripts", name), *arguments]
    done = subprocess.run(line, env=os.environ | checkouts.environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_deadlocked_traffic_manager_is_freed(official, forced_deadlocks):
    """A wake-up is lost by chance, so the drive lasts long enough for about seven."""
    done, record = official(*LIGHT, "--game-limit", 15)
    assert record["meta"]["duration_game"] == pytest.approx(15, abs=0.1)
    assert record["meta"]["traffic_manager_rescues"] >= 1
    assert "retrying" not in done.stdout


def test_a_module_that_the_agent_lacks_stops_the_sweep_at_once(checkouts, cli, tmp_path):
    if checkouts.flavor == "1.0":
        pytest.skip("it reads a file of scenarios first")
    (tmp_path / "lacking.py").write_text("import no_such_module")
    routes = write_route(tmp_path, checkouts.flavor, *LIGHT, None)
    done = cli("leaderboard", "--routes", routes, "--repetitions", 3, "--agent", "lacking.py", "--out", "run")
    assert done.returncode == 2
    assert "No module named 'no_such_module'" in done.stderr
    assert len(list(tmp_path.glob("run/*/*evaluator.log"))) == 1


def test_a_route_is_the_same_after_others_and_without_shortcuts(checkouts, cli, tmp_path):
    if checkouts.flavor == "1.0":
        pytest.skip("it has no warm town")
    routes, drives = write_route(tmp_path, checkouts.flavor, *BEND, None), set()
    for out, options in (("plain", ["--no-shortcuts"]), ("warm", ["--repetitions", 3])):
        cli("leaderboard", "--routes", routes, "--game-limit", 10, "--out", out, *options)
    for trace in (traces := list(tmp_path.glob("*/*/trace.csv"))):
        with open(trace) as file:
            drives.add(tuple((row["x"], row["y"], row["throttle"]) for row in csv.DictReader(file)))
    assert (len(traces), len(drives)) == (4, 1)
