"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from ssc.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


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
