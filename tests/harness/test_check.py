"""`ssc-agent check`, and what the other commands say of a user's slips."""

import gzip
import os
import re

import cv2
import pytest

from agent.config import Config, config_from_dict, config_to_dict
from harness.bundled import CONFIGS, ROUTES
from harness.inputs.file_kinds import FileKind, kind_of
from harness.inputs.town_files import prepare_town
from harness.jobs import Pool
from harness.report.scores import read_scores
from harness.run import screen
from harness.run.likeness import differing_setting
from harness.run.result_writer import write_results
from harness.run.results import route_record
from harness.scenario.family import ScenarioFamily
from harness.scenario.files import SHIPPED, read_scenario
from harness.scenario.suite import Entrant, describe_suite
from ssc.errors import InputError

TRACK = ROUTES / "tracks" / "two-way.xodr"
SCENARIO = 'version = 1\ntown = "two-way.xodr"\nroute = [[10, 1.75], [40, 1.75]]\nduration = 1\n'


def routes(*goals, town="mine.xodr"):
    one = (
        '<route id="{}" town="{}"><waypoint x="10" y="1.75" z="0"/><waypoint x="{}" y="1.75" z="0"/></route>'
    )
    return f"<routes>{''.join(one.format(i, town, goal) for i, goal in enumerate(goals))}</routes>"


@pytest.fixture
def write(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    save("mine.xodr", TRACK.read_text())
    return save


def test_check_gives_lengths_refusals_and_a_picture(cli, write, tmp_path):
    write("routes.xml", routes(250, 9000))
    write("bad.toml", "[limits]\nsped = 3")
    write("idle.toml", f"{SCENARIO}[expect]\nwaits = 0")
    done = cli("check", "routes.xml", "bad.toml", "idle.toml", CONFIGS / "paper.toml", "--draw", "pictures")
    assert done.returncode == 2 and done.stdout.endswith("Refusals: 2. Warnings: 1.\n"), done.stderr
    for said in (
        "route 0: 240 m",
        "route 1: keypoint 1",
        "did you mean speed",
        "idle.toml: route: 30 m",
        "1.0 km of lanes at 50 km/h",
    ):
        assert said in done.stdout
    picture = cv2.imread(str(tmp_path / "pictures" / "mine.png"))
    white = (picture[60:] > 220).all(axis=2).any(axis=0)
    assert white.mean() == pytest.approx(240 / 530, abs=0.02)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_kind_of_file_is_known(tmp_path, encoding, line_end):
    samples = {
        TRACK: FileKind.MAP,
        ROUTES / "demo.xml": FileKind.ROUTES,
        SHIPPED / "hard-brake.toml": FileKind.SCENARIO,
    }
    for source, kind in (samples | dict.fromkeys(CONFIGS.glob("*.toml"), FileKind.CONFIGURATION)).items():
        (tmp_path / "file").write_text(source.read_text("utf-8"), encoding=encoding, newline=line_end)
        assert kind_of(tmp_path / "file") is kind


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["evaluate", "mine.xodr"], "is an OpenDRIVE map, where a route file is needed"),
        (["scenario", ROUTES / "demo.xml"], "is a route file, where a scenario is needed"),
        (["evaluate", "."], "is a folder"),
        (["evaluate", "demo", "--town", "other.xodr"], "other.xodr: no such map file"),
    ],
)
def test_a_file_of_the_wrong_kind_is_named_as_such(cli, write, arguments, cause):
    done = cli(*arguments)
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (f"{SCENARIO}title = 'a' # as <route id=3> of mine", FileKind.SCENARIO),
        ('version = 1\n"town" = "Town01"', FileKind.SCENARIO),
        ("version = 1\n[expect]\narrives_by = 3", FileKind.SCENARIO),
        ("limits.speed = 5", FileKind.CONFIGURATION),
        ("[planner]\nduration = 5", FileKind.CONFIGURATION),
    ],
)
def test_a_toml_file_is_known_by_its_keys(write, text, kind):
    assert kind_of(write("file.toml", text)) is kind


def test_check_refuses_and_warns_as_a_run_does(cli, write, tmp_path):
    (tmp_path / "mine").mkdir()
    write("mine/taken.toml", f"{SCENARIO}actors = [{{ at = {{ s = 9 }} }}, {{ at = {{ s = 11 }} }}]")
    write("mine/far.toml", f"# saved on an old Mac\n{SCENARIO}expect.arrives_by = 1".replace("\n", "\r"))
    write("typo.toml", f"{SCENARIO}actors = [{{ at = {{ s = 9 }}, model = 'vehicle.audi.ttt' }}]")
    checked = cli("check", "mine", "typo.toml", write("empty.toml", "\n").name)
    assert checked.returncode == 2 and checked.stdout.endswith("Refusals: 3. Warnings: 1.\n"), checked.stdout
    assert "refused: empty.toml: is empty" in checked.stdout
    ran, stopped = cli("scenario", "mine", "--out", "run"), cli("scenario", "typo.toml", "--out", "never")
    assert (ran.returncode, stopped.returncode) == (2, 2) and not (tmp_path / "never").exists()
    for said, output in (
        ("mine/taken.toml: actors[1].at: the place is taken", ran.stdout),
        ("expect.arrives_by: the goal is 30 m away, too far for 1 s", ran.stdout),
        ("typo.toml: actors[0].model: the server has no blueprint vehicle.audi.ttt; did you", stopped.stderr),
    ):
        assert said in checked.stdout and said in output


def test_a_damaged_copy_of_a_repaired_map_is_made_again(write, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    faulty = write("faulty.xodr", TRACK.read_text().replace('"RHT" id="0"', '"RHT" id="Main Street"'))
    copy = prepare_town(faulty).path
    whole = copy.read_bytes()
    copy.write_bytes(whole[:100])
    os.utime(faulty, ns=(1, 1))  # as a new process would, look again
    assert copy != faulty and prepare_town(faulty).path.read_bytes() == whole


def test_a_run_is_cut_at_its_limit_and_not_resumed_on_an_edited_map(cli, write, tmp_path):
    line = ("evaluate", write("routes.xml", routes(250)), "--game-limit", 2, "--out", "run")
    assert "Failed - Stopped after 2 s" in cli(*line).stdout
    assert "Resuming: 1 of 1" in cli(*line, "--resume", "--config", "default").stdout
    write("mine.xodr", TRACK.read_text().replace('max="50"', 'max="30"'))
    assert "differs in its map mine" in cli(*line, "--resume").stderr


def test_a_run_without_digests_of_its_maps_resumes():
    old, new = {"settings": {"configuration": {}}}, {"settings": {"configuration": config_to_dict(Config())}}
    assert differing_setting(new | {"maps": {"mine": "0123"}}, old) == ""


def test_a_key_that_an_older_run_lacks_counts_as_its_default():
    def run(configuration):
        return {"settings": {"configuration": configuration}}

    old, new = (config_to_dict(config_from_dict({"limits": {"speed": 12}})) for _ in range(2))
    del old["rules"]["stop_at_goal"], old["sensing"]
    assert differing_setting(run(new), run(old)) == differing_setting(run(old), run(new)) == ""
    assert differing_setting(run({}), run(old)) == "configuration"
    assert differing_setting(run(new), run("another agent's text")) == "configuration"
    new["rules"]["stop_at_goal"] = True
    assert differing_setting(run(new), run(old)) == "configuration"


@pytest.mark.parametrize("command", ["evaluate", "scenario"])
def test_a_run_from_before_a_key_resumes_unless_that_key_is_set(cli, write, tmp_path, command):
    work = {
        "evaluate": (write("r.xml", routes(40)), "--game-limit", 1),
        "scenario": (write("s.toml", SCENARIO),),
    }
    line = (command, *work[command], "--config", write("slow.toml", "limits.speed = 5"), "--out", "run")
    cli(*line)
    results = tmp_path / "run" / "results.json"
    older, count = re.subn(r'"sign_wait": [\d.]+,', "", results.read_text())
    assert count == 1
    results.write_text(older)
    write("slow.toml", "limits.speed = 5\nrules.sign_wait = 3")
    assert "differs in its configuration" in cli(*line, "--resume").stderr
    write("slow.toml", "limits.speed = 5")
    assert "Resuming: 1 of 1" in cli(*line, "--resume").stdout


def test_scenarios_that_swap_their_configurations_are_another_run(write):
    def run(*speeds):
        families = []
        for index, speed in enumerate(speeds):
            entrant = Entrant(config=write("limits.toml", f"limits.speed = {speed}"))
            families.append(ScenarioFamily(read_scenario(write(f"{index}.toml", SCENARIO)), entrant, Pool()))
        return describe_suite(families, Pool())

    assert differing_setting(run(5, 6, 5), run(5, 6, 5)) == ""
    assert differing_setting(run(5, 6, 5), run(5, 6, 6)) == "scenarios or configuration"
    assert differing_setting(run(5, 6, 5), run(6, 5, 6)) == "configuration"


def test_odd_names_are_run_and_printed_as_they_are(cli, write):
    names = [
        write(name, f'title = "$5 toll road"\n{SCENARIO}').name
        for name in (os.fsdecode(b"caf\xe9.toml"), "a:100:b.toml")
    ]
    done = cli("scenario", *names, "--out", "run")
    assert re.search(r"^ café_seed0 .*pass", done.stdout, re.M) and " a:100:b_seed0 " in done.stdout, (
        done.stderr
    )
    assert "2 logs; name one of its folders: a:100:b_seed0, café_seed0" in cli("replay", "run").stderr


def test_a_scenario_finds_a_packed_map_and_a_bundled_configuration(write, tmp_path):
    (tmp_path / "packed.xodr.gz").write_bytes(gzip.compress(TRACK.read_bytes()))
    text = 'config = "paper"\n' + SCENARIO.replace("two-way.xodr", "packed.xodr.gz")
    scenario = read_scenario(write("mine.toml", text)).draw(0)
    assert (scenario.town, scenario.config) == (str(tmp_path / "packed.xodr.gz"), str(CONFIGS / "paper.toml"))


def test_a_stretch_to_keep_clear_must_be_one_of_the_route(cli, write):
    with pytest.raises(InputError, match=r"keeps_clear is \[from, to\]"):
        read_scenario(write("reversed.toml", f"{SCENARIO}[expect]\nkeeps_clear = [30, -10]"))
    done = cli("scenario", write("far.toml", f"{SCENARIO}[expect]\nkeeps_clear = [300, 310]"), "--out", "run")
    assert done.returncode == 1 and "not judged: keeps_clear" in done.stdout


@pytest.mark.parametrize(
    ("count", "note"), [(0, "no records"), (110, "others as 0, and is 50.0"), (220, None)]
)
def test_a_report_says_what_its_mean_leaves_out(tmp_path, count, note):
    records = [route_record(str(i), "", 100.0) for i in range(count)]
    write_results(tmp_path / "results.json", records, 220, {"settings": {"rules": "Bench2Drive"}})
    assert [note in line for line in read_scores(tmp_path).notes] == [True] * bool(note)


def test_the_closing_table_is_whole_at_80_columns(monkeypatch, capsys):
    ending, found = "Agent deviated from the route", [("outside_route_lanes", "")]
    record = route_record("RouteScenario_12_rep0", ending, 40, 0.5, found, durations=(9.0, 1.0))
    monkeypatch.setattr(screen, "PIPE_WIDTH", 80)
    screen.show(screen._table([record], narrow=True))
    words = capsys.readouterr().out.split()
    assert {"12_rep0", "deviated", "route", "outside_route_lanes"} <= set(words)


def test_version_and_help(cli):
    assert re.fullmatch(r"ssc-agent \d+\.\d+\S*\n", cli("--version").stdout)
    assert "list[" not in cli("scenario", "--help").stdout


def test_a_job_that_is_lost_points_to_its_log(cli, write, tmp_path):
    write("dies.py", "import os\n\ndef make_driver(*_):\n    os.write(2, b'farewell')\n    os._exit(3)\n")
    done = cli("evaluate", write("routes.xml", routes(250)), "--agent", "dies.py", "--out", "run")
    assert "Agent crashed" in done.stdout
    assert "farewell" in (tmp_path / re.search(r"See (\S+)", done.stdout)[1]).read_text()
