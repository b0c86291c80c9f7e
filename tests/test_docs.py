"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from harness.cli import COMMANDS, app
from ssc.errors import InputError
from tests.logs.conftest import write_made_up_log

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def flags_of(name):
    command = typer.main.get_command(app(name)).commands[name]
    return {flag for option in command.params for flag in option.opts + option.secondary_opts} | {"--help"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_that_a_page_shows_exist_with_their_flags(page):
    text = page.read_text().replace("\\\n", " ")
    for name, rest in re.findall(r"(?m)(?:^ *|`|\()ssc-agent (?!runs )([a-z]+)\b([^`\n#)]*)", text):
        assert name in COMMANDS, name
        if name not in ("leaderboard", "serve"):  # these hand on what they do not know
            assert set(re.findall(r"--[a-z-]+", rest)) <= flags_of(name), f"{name}{rest}"


def test_the_options_in_the_manuals_tables_exist():
    server = subprocess.run(
        [sys.executable, "-m", "headless", "--help"], cwd=ROOT, capture_output=True, text=True
    )
    known = set(re.findall(r"--[a-z-]+", server.stdout)).union(*map(flags_of, COMMANDS))
    for page in PAGES:
        for table in re.findall(r"^\| Option \|.*?\n\n", page.read_text(), re.MULTILINE | re.DOTALL):
            first_cells = " ".join(re.findall(r"^\| (.*?) \| ", table, re.MULTILINE))
            assert set(re.findall(r"--[a-z-]+", first_cells)) <= known, page.name


def test_every_python_example_is_run_by_a_test():
    assert {page.name: len(found) for page in PAGES if (found := blocks(page, "python"))} == {
        "README.md": 1,  # by hosting/test_pilot.py
        "other-agents.md": 1,  # by hosting/test_other_agents.py
        "library.md": 1,  # by planner/test_corridor.py
        "architecture.md": 1,  # and the rest below
        "parts.md": 5,
        "replay.md": 1,
    }, "have a test run the new example, and count it here"


def test_the_example_of_reading_a_log(tmp_path, monkeypatch, capsys):
    write_made_up_log(tmp_path / "run.mcap", seconds=13)
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs/replay.md", "python")[0], {})
    assert "Option(behavior='keep/go'" in capsys.readouterr().out


def test_the_example_of_a_semantic_element_bounds_the_corridor():
    names = {"__name__": __name__.partition(".")[0]}
    exec(blocks(ROOT / "docs/architecture.md", "python")[0], names)
    assert names["outcome"].trajectory.sample([4.0])[0, 4] <= 3.0


@pytest.fixture(scope="module")
def parts():
    names = {"__name__": __name__.partition(".")[0]}
    for block in blocks(ROOT / "docs/parts.md", "python"):
        exec(block, names)
    return names


def test_the_example_of_a_predictor_is_what_the_driver_avoids(parts):
    decision = parts["predicted"]
    assert decision.forecast.poses[0, -1, :2] == pytest.approx((35 + 6 * 4, 0))
    assert decision.candidates[0].bound_by == "actor 1"


def test_the_example_of_a_behaviour_planner_is_driven(parts):
    decision = parts["cruising"]
    assert (decision.behavior, decision.fallback) == ("cruise", "")
    assert decision.trajectory.motion(6.0)[1] == pytest.approx(3.0, abs=0.2)


def test_the_example_of_a_controller_gives_the_command(parts):
    command = parts["pursuing"].command
    assert command.steer == pytest.approx(0, abs=1e-3) and command.gear == 0
    assert (
        parts["PurePursuit"]()
        .update(parts["scene"].ego._replace(y=-1), parts["pursuing"].trajectory, 0.05, 0)[0]
        .steer
        > 0
    )


def test_the_example_of_a_policy_gets_a_cost_and_a_trajectory(parts):
    candidate = next(one for one in parts["offered"].candidates if one.behavior == "kerb/go")
    assert candidate.costs["switching"] == 2
    assert candidate.trajectory.sample([6.0])[0, 7] == pytest.approx(-0.4, abs=0.05)


def test_a_part_that_returns_the_wrong_shape_is_refused(parts):
    class Short(parts["ConstantVelocity"]):
        def predict(self, scene, dt):
            prediction = super().predict(scene, dt)
            return prediction._replace(
                futures=prediction.futures._replace(poses=prediction.futures.poses[:, :9])
            )

    class Trackless(parts["Cruise"]):
        def propose(self, *arguments):
            (one,) = super().propose(*arguments)
            return [one._replace(seeds=one.seeds._replace(track=one.seeds.track[:9]))]

    with pytest.raises(InputError, match=r"futures\.poses: must have the shape \(1, 41, 4\)"):
        parts["first_decision"](predictor=Short())
    with pytest.raises(InputError, match="must reach 13 m past the last seed"):
        parts["first_decision"](behavior=Trackless())


def test_a_prediction_that_is_not_finite_is_refused(parts):
    class Lost(parts["ConstantVelocity"]):
        def predict(self, scene, dt):
            prediction = super().predict(scene, dt)
            prediction.futures.poses[0, -1, 0] = float("nan")
            return prediction

    with pytest.raises(InputError, match=r"futures\.poses: every value must be finite"):
        parts["first_decision"](predictor=Lost())


def test_the_three_uses_in_the_readme(cli, tmp_path):
    lines = next(block for block in blocks(PAGES[0], "sh") if "replay" in block).splitlines()
    assert [line.split()[1] for line in lines] == ["evaluate", "scenario", "replay"]
    for line in lines:
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("runs/*/report.html"))) >= 2
