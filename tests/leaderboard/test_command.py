"""The parts of `ssc-agent leaderboard` that need no checkout."""

import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from harness.agents.calls import CallWatch
from harness.leaderboard import evaluator
from harness.leaderboard.checkouts import find_checkouts
from harness.leaderboard.job import _setup_error, skipped_scenarios
from harness.leaderboard.route_check import check_route_file, route_digest, write_numbered
from harness.leaderboard.shortcuts import _indexed
from harness.routes.route_file import read_routes
from harness.run.results import read_results
from ssc.errors import InputError

FILES = {
    "LEADERBOARD_ROOT": "leaderboard/leaderboard_evaluator.py",
    "SCENARIO_RUNNER_ROOT": "srunner/scenariomanager/timer.py",
    "CARLA_ROOT": "PythonAPI/carla/agents/navigation/global_route_planner.py",
}


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """Empty files, laid out as in the three checkouts."""
    for variable, name in FILES.items():
        (tmp_path / variable / name).parent.mkdir(parents=True)
        (tmp_path / variable / name).touch()
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.setattr(sys, "path", [])
    return tmp_path


@pytest.mark.parametrize("variable", FILES)
@pytest.mark.parametrize("value", ["", "."])
def test_a_missing_checkout_says_how_to_get_it(folders, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    way = "fetch only that package as docs/installation.md shows" if variable == "CARLA_ROOT" else "git clone"
    with pytest.raises(InputError, match=way) as refusal:
        find_checkouts()
    assert variable in str(refusal.value)


def test_the_command_refuses_before_it_writes(cli, monkeypatch, tmp_path):
    monkeypatch.delenv("LEADERBOARD_ROOT", raising=False)
    done = cli("leaderboard", "--routes", "routes.xml", "--track", "MAP")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "LEADERBOARD_ROOT is not set" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("option", "scoring", "flavor"),
    [
        ("--trafficManagerPort", "", "1.0"),
        ("", "", "2.0"),
        ("", "infraction_value", "2.1"),
        ("--gpu-rank", "", "Bench2Drive"),
    ],
)
def test_the_evaluators_are_told_apart(folders, option, scoring, flavor):
    package = folders / "LEADERBOARD_ROOT" / "leaderboard"
    (package / "leaderboard_evaluator.py").write_text(option)
    (package / "utils").mkdir()
    (package / "utils" / "statistics_manager.py").write_text(scoring)
    assert find_checkouts().flavor == flavor


@pytest.mark.parametrize(
    ("flavor", "old", "new", "complaint"),
    [
        ("1.0", "", "", "line 1: route 7: the 1.0 evaluator needs a <waypoint>"),
        ("Bench2Drive", "", "", "needs a <scenario>"),
        ("2.1", "position", "waypoint", "needs a <position>"),
        ("2.1", "Town01", "town01", 'exactly <route id="7" town="Town01">'),
        ("2.1", '"7"', '"07"', 'exactly <route id="7"'),
        ("2.1", "<routes>", " <?xml version='1.0'?><routes>", "the evaluator cannot read it"),
    ],
)
def test_a_route_file_that_would_crash_the_evaluator_is_refused(tmp_path, flavor, old, new, complaint):
    path = tmp_path / "routes.xml"
    points = '<waypoints><position x="0" y="0" z="0"/><position x="9" y="0" z="0"/></waypoints>'
    path.write_text(f'<routes><route id="7" town="Town01">{points}<scenarios/></route></routes>')
    check_route_file(path, read_routes(path), "2.1")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        check_route_file(path, read_routes(path), flavor)


NAMED = """<routes><route id="{}" town="Town02">
    <waypoints><position x="{}" y="109.5" z="0"/><position x="50" y="109.4" z="0"/></waypoints><scenarios/>
</route></routes>"""


def test_a_route_keeps_its_digest_under_a_number(tmp_path):
    def digests(name):
        elements = check_route_file(tmp_path / name, read_routes(tmp_path / name), "2.1")
        return {key: route_digest(element) for key, element in elements.items()}

    for name, x in (("a.xml", "20"), ("saved.xml", "20.0"), ("moved.xml", "21")):
        (tmp_path / name).write_text(NAMED.format("to-the_shop", x))
    assert write_numbered(tmp_path / "a.xml", "to-the_shop", tmp_path / "copy.xml") == "0"
    assert digests("copy.xml") == {"0": digests("a.xml")["to-the_shop"]}
    assert digests("saved.xml") == digests("a.xml") != digests("moved.xml")


def test_a_route_with_a_name_is_driven(checkouts, cli, tmp_path):
    if checkouts.flavor not in ("2.0", "2.1"):
        pytest.skip("the route is for leaderboard 2")
    (tmp_path / "named.xml").write_text(NAMED.format("to-the_shop", 20))
    assert cli("leaderboard", "--routes", "named.xml", "--out", "run", timeout=900).returncode == 0
    (record,) = read_results(tmp_path / "run" / "results.json")["_checkpoint"]["records"]
    assert (record["route_id"], record["scores"]["score_route"]) == ("RouteScenario_to-the_shop_rep0", 100)


def test_skipped_scenarios_are_read_from_the_output():
    output = (
        "WARNING: Ignoring scenario 'Accident_2' as it is too far from the route\n"
        "\033[93mSkipping scenario 'ParkingExit_1' due to setup error: no parking lane\n\033[0m> Running\n"
    )
    expected = [("Accident_2", "too far from the route"), ("ParkingExit_1", "no parking lane")]
    assert skipped_scenarios(output) == expected


@pytest.mark.parametrize(
    ("beat", "server_code", "cause"),
    [
        ("", "input()", "the route did not start"),
        ("3.5 10", "input()", "no tick for 0.05 s"),
        ("", "", "the server died"),
    ],
)
def test_the_supervisor_notices_a_hang_or_a_dead_server(tmp_path, beat, server_code, cause):
    def python(code):
        return subprocess.Popen(
            [sys.executable, "-Sc", code], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
        )

    (tmp_path / "heartbeat").write_text(beat)
    calls = CallWatch(tmp_path / "heartbeat")  # no agent is called, so any file will do for its log
    with closing(calls), python("input()") as hanging, python(server_code) as server:
        limit = 0.05 if server_code else 60
        found = evaluator._supervise(
            hanging, evaluator.Server(None, 0, server), tmp_path / "heartbeat", limit, check_progress, calls
        )
    assert found == cause


def check_progress(share, text):
    assert 0 <= share <= 1


def test_the_indexed_look_up_follows_the_providers_table():
    class Actor:
        def __init__(self, number):
            self.id = number

    provider = SimpleNamespace(table={Actor(1): "a", Actor(2): "b", Actor(2): "a later one"})
    look_up = _indexed(provider, "table", lambda actor: "not found")
    assert [look_up(Actor(number)) for number in (2, 1, 2, 3)] == ["b", "a", "b", "not found"]
    provider.table = {Actor(2): "next route", Actor(3): "c"}
    assert [look_up(Actor(number)) for number in (1, 2, 3)] == ["not found", "next route", "c"]


def test_python_is_bridged_without_setuptools(tmp_path):
    (tmp_path / "a.xml").write_text("<a><b/><c/></a>")
    code = """if True:
        import sys
        sys.modules.update(distutils=None, pkg_resources=None)  # as on Python 3.12
        from harness.leaderboard.compatibility import ElementTree, bridge_python
        bridge_python()
        import pkg_resources
        from distutils.util import strtobool
        from distutils.version import LooseVersion
        assert LooseVersion(pkg_resources.get_distribution("carla").version) > LooseVersion("0.9.9")
        children = ElementTree.parse(sys.argv[1]).getroot().getchildren()
        print(strtobool("True"), strtobool("off"), len(children))
    """
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "a.xml"], cwd=evaluator.ROOT, capture_output=True
    )
    assert done.stdout.split() == [b"1", b"0", b"2"], done.stderr


def test_the_launcher_needs_none_of_our_dependencies_in_another_agents_environment():
    program = """if True:
        import sys
        before = set(sys.modules)
        import harness.leaderboard.launcher
        print(*{name.partition(".")[0] for name in sys.modules.keys() - before} - sys.stdlib_module_names)
    """
    done = subprocess.run([sys.executable, "-c", program], cwd=evaluator.ROOT, capture_output=True, text=True)
    assert {"harness"} <= set(done.stdout.split()) <= {"harness", "bridges", "ssc", "carla", "numpy"}, done


PREPARING = "========= Preparing RouteScenario_0 (repetition 0) =========\n"


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("ModuleNotFoundError: No module named 'ephem'", "ModuleNotFoundError: No module named 'ephem'"),
        ("KeyError: 'WEIGHTS'", "KeyError: 'WEIGHTS'"),
        (f"{PREPARING}FileNotFoundError: model.pth", "FileNotFoundError: model.pth"),
        (
            f"{PREPARING}The sensor's configuration used is invalid:\nToo many lidars\033[0m",
            "the agent's sensors are invalid: Too many lidars",
        ),
        ("RuntimeError: time-out of 600000ms while waiting for the simulator", ""),
        (f"{PREPARING}ValueError: Shutting down, couldn't spawn the ego vehicle", ""),
        (f"{PREPARING}> Running the route\nImportError: late", ""),
        ("", ""),
    ],
)
def test_a_fault_of_the_set_up_is_told_from_one_of_a_route(output, cause):
    assert _setup_error(output) == cause
