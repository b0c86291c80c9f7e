"""OpenSCENARIO files and ScenarioRunner's own command. Most need a checkout of its branch `master`."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import pytest

from bridges.maps.opendrive import load_opendrive
from bridges.session import free_port
from harness.bundled import AGENT_FILE
from harness.leaderboard.checkouts import find_runner
from harness.log import read_log
from harness.openscenario.files import find_stories, read_overrides
from harness.openscenario.verdict import joint_summary
from harness.system.server import start_server
from ssc.errors import InputError

STORY = """<OpenSCENARIO><FileHeader description="A sketch"/>
<ParameterDeclarations><ParameterDeclaration name="speed" value="2"/></ParameterDeclarations>
<RoadNetwork><LogicFile filepath="Town02"/></RoadNetwork><Storyboard/></OpenSCENARIO>"""
# FollowLeadingVehicle.xosc wants 100 m in the lane, and its leader stops after 70.
BEYOND_REACH = "CheckDrivenDistance"
BLIND = """from agent.driver import Driver
from ssc.scene import Actors
class Blind(Driver):
    def step(self, scene):
        return super().step(scene._replace(actors=Actors.none()))
make_driver = Blind"""
ROUTE = """<routes><route id="0" town="Town02"><scenarios/><waypoints>
<position x="-3.6" y="150" z="0"/><position x="30" y="109.4" z="0"/></waypoints></route></routes>"""


@pytest.fixture
def sketch(tmp_path):
    (tmp_path / "sketch.xosc").write_text(STORY)
    return tmp_path / "sketch.xosc"


@pytest.fixture
def examples():
    try:
        return Path(find_runner()[0], "srunner", "examples")
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture
def runner(examples, town, tmp_path):
    """runner(*options) is the verdict of ScenarioRunner's own command, on a server of its own.

    With `attach`, our command of that name waits for the ego.
    """

    def run(first_town, *options, attach=False):
        root, agents = find_runner()
        environment = {
            **os.environ,
            "PYTHONPATH": f"{root}:{agents}",
            "SSC_AGENT_OUT": str(tmp_path / "drive"),
        }
        with start_server(town(first_town), [town(first_town).parent]) as server, ExitStack() as stack:
            if attach:
                ours = [sys.executable, "-u", AGENT_FILE, "attach", f"--port={server.address.port}"]
                driver = stack.enter_context(subprocess.Popen(ours, cwd=tmp_path, stdout=subprocess.PIPE))
                stack.callback(driver.kill)
                next(said for said in driver.stdout if said.startswith(b"Waiting"))
            line = [
                sys.executable,
                Path(root, "scenario_runner.py"),
                f"--port={server.address.port}",
                "--sync",
            ]
            line += [f"--trafficManagerPort={free_port()}", "--timeout=120", "--json", *options]
            done = subprocess.run(
                line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
            )
        verdicts = [json.loads(file.read_text()) for file in tmp_path.glob("*.json")]
        assert verdicts, done.stdout + done.stderr
        return verdicts[0]

    return run


def records(folder):
    return json.loads((folder / "results.json").read_text())["_checkpoint"]["records"]


def failed(record):
    return {check["name"] for check in record["scenario"]["checks"] if not check["passed"]}


def test_a_folder_gives_its_files_with_their_towns_and_parameters(sketch):
    (story,) = find_stories([str(sketch.parent)])
    assert (story.path, story.town, story.parameters) == (sketch, "Town02", ("speed",))
    assert read_overrides(["speed=4.5"], [story]) == {"speed": "4.5"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is not XML"), (STORY[:-5], "is not XML"), (STORY.replace("<Storyboard/>", ""), "is no scenario")],
)
def test_a_file_that_is_no_story_is_refused(sketch, text, cause):
    sketch.write_text(text)
    with pytest.raises(InputError, match=f"sketch.xosc: {cause}"):
        find_stories([str(sketch)])


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("sped=1", "declared are: speed"), ("speed", "NAME=VALUE"), ("speed=1,2", "no , or :")],
)
def test_an_override_that_would_be_lost_is_refused(sketch, setting, cause):
    with pytest.raises(InputError, match=cause):
        read_overrides([setting], find_stories([str(sketch)]))


def test_a_file_is_played_once_and_its_namesake_is_refused(sketch, tmp_path):
    assert len(find_stories([str(sketch), str(tmp_path)])) == 1
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / sketch.name).write_text(STORY)
    with pytest.raises(InputError, match="has the same name as"):
        find_stories([str(sketch), str(tmp_path / "other")])


def test_the_counts_of_a_story_cover_every_part_of_its_log():
    keys = ("ticks", "fallback_ticks", "relaxed_ticks", "lateral_error_rms", "step_ms_median")
    first, second, both = (
        dict(zip(keys, values, strict=True))
        for values in ((100, 1, 2, 0.2, 9.0), (300, 10, 20, 0.0, 1.0), (400, 11, 22, 0.1, 1.0))
    )
    assert joint_summary([first, second]) == both
    assert joint_summary([first]) == first


def test_a_missing_checkout_is_told_in_a_line(cli, sketch, monkeypatch):
    monkeypatch.delenv("SCENARIO_RUNNER_ROOT", raising=False)
    done = cli("scenario", sketch)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
    assert "SCENARIO_RUNNER_ROOT is not set: git clone -b master" in done.stderr


def test_a_file_that_its_schema_refuses_is_told_why(cli, examples, sketch):
    done = cli("scenario", sketch, "--out", "run")
    assert done.returncode == 2 and "ScenarioRunner cannot play it" in done.stdout + done.stderr


def test_seeds_workers_and_an_override_give_the_usual_files(cli, examples, tmp_path):
    file = examples / "FollowLeadingVehicle.xosc"
    before = file.read_bytes()
    done = cli("scenario", file, "--set", "leadingSpeed=8", "--seeds", 2, "--workers", 2, "--out", "run")
    assert done.returncode == 1, done.stdout + done.stderr
    assert len(ElementTree.parse(tmp_path / "run" / "junit.xml").findall(".//testcase")) == 2
    for record in records(tmp_path / "run"):
        assert failed(record) == {BEYOND_REACH}
        assert record["meta"]["route_length"] == pytest.approx(64, abs=3)
        assert record["meta"]["duration_game"] < 20  # at the file's own speed the leader takes 24 s
    assert cli("replay", "run/FollowLeadingVehicle_seed1", "--verify").returncode == 0
    assert (tmp_path / "run" / "report.html").exists() and file.read_bytes() == before


def test_a_story_is_played_on_the_map_beside_it(cli, examples, town, tmp_path):
    (tmp_path / "mine.xodr").write_text(load_opendrive(town("Town01")))
    text = (examples / "FollowLeadingVehicle.xosc").read_text()
    (tmp_path / "own.xosc").write_text(text.replace('filepath="Town01"', 'filepath="mine.xodr"'))
    done = cli("scenario", "own.xosc", "--set", "leadingSpeed=8", "--out", "run")
    assert done.returncode == 1, done.stdout + done.stderr
    assert failed(records(tmp_path / "run")[0]) == {BEYOND_REACH}


def test_a_users_server_is_left_as_it_was_found(cli, examples, server, client, tmp_path):
    found = client.get_world().get_settings()
    done = cli("scenario", examples / "CatalogExample.xosc", "--host", server, "--out", "run")
    assert done.returncode == 0, done.stdout + done.stderr
    world = client.get_world()
    assert world.get_settings() == found and not world.get_actors().filter("vehicle.*")


def test_a_story_without_an_end_is_cut_off_and_fails(cli, examples, tmp_path):
    done = cli("scenario", examples / "ChangingWeather.xosc", "--game-limit", 5, "--out", "run")
    assert done.returncode == 1
    assert records(tmp_path / "run")[0]["scenario"]["failures"] == ["The story had not ended after 5 s"]


def test_a_story_without_criteria_gets_ours(cli, examples, tmp_path):
    story = ElementTree.parse(examples / "FollowLeadingVehicle.xosc")
    story.find("Storyboard/StopTrigger").clear()
    story.write(tmp_path / "bare.xosc")
    (tmp_path / "blind.py").write_text(BLIND)
    done = cli("scenario", "bare.xosc", "--agent", "blind.py", "--game-limit", 20, "--out", "run")
    (record,) = records(tmp_path / "run")
    assert done.returncode == 1 and record["scenario"]["checks"] == []
    assert record["infractions"]["collisions_vehicle"] and record["meta"]["collisions"][0]["fault"] == "ego"
    assert "the ego's fault" in record["scenario"]["failures"][0]
    assert "outside_route_lanes" in record["meta"]["not_judged"]


def test_the_controller_module_drives_under_scenario_runner_itself(cli, examples, runner, tmp_path):
    text = (examples / "FollowLeadingVehicle.xosc").read_text()
    module = cli("paths", "control").stdout.strip()
    (tmp_path / "ours.xosc").write_text(re.sub("external_control", module, text))
    verdict = runner("Town01", "--openscenario=ours.xosc", "--openscenarioparams=leadingSpeed:8")
    assert {each["name"] for each in verdict["criteria"] if not each["success"]} == {BEYOND_REACH}
    assert read_log(tmp_path / "drive" / "route-000" / "run.mcap").ego[:, 4].max() > 6


def test_the_agent_file_drives_a_route_of_scenario_runner(runner, tmp_path):
    (tmp_path / "corner.xml").write_text(ROUTE)
    verdict = runner("Town02", "--route=corner.xml", f"--agent={AGENT_FILE}")
    passed = {each["name"] for each in verdict["criteria"] if each["success"]}
    assert {"RouteCompletionTest", "CollisionTest"} <= passed


def test_attach_drives_a_python_scenario(runner):
    assert runner("Town01", "--scenario=FollowLeadingVehicle_1", attach=True)["success"]
