"""Expectations that no drive could miss, and what else staging warns of."""

import pytest

from harness.scenario.files import find_scenarios, read_scenario
from harness.scenario.idle_checks import idle_expectations
from harness.scenario.staging import rehearse

ROAD = 'version = 1\ntown = "two-way.xodr"\nroute = [[100, 1.75], [200, 1.75]]\nduration = 20\n'
PARKED = "actors = [{ name = 'van', at = { s = %d } }]\n"
WALKER = "actors = [{ model = 'walker.pedestrian.0001', at = { s = 20, offset = -3 } }]\n"
DRIVING = "actors = [{ name = 'van', at = { s = -20 }, speed = 8 }]\n"


@pytest.fixture
def rehearsed(open_town, tmp_path):
    """rehearsed(text) stages a scenario, in a world that is loaded once."""
    sessions = {}

    def stage(text):
        (tmp_path / "s.toml").write_text(text)
        scenario = read_scenario(tmp_path / "s.toml").draw(0)
        if scenario.town not in sessions:
            sessions[scenario.town] = open_town(scenario.town)
        return rehearse(sessions[scenario.town].client, scenario)

    return stage


@pytest.mark.parametrize(
    ("cast", "idle", "live"),
    [
        ("", "least_gap = 1", "arrives_by = 3600"),
        (PARKED % 200, "least_gap = 1", "ahead_of = ['van']"),
        (PARKED % 50, "least_gap = 0", "least_gap = 0.1"),
        (PARKED % -20, "ahead_of = ['van']", "behind = ['van']"),
        (PARKED % 120, "behind = ['van']", "least_gap = 1"),
        (PARKED % 50, "others_brake_under = 3", "behind = ['van']"),
        (WALKER, "others_brake_under = 3", "least_gap = 1"),
        (DRIVING, "others_brake_under = 7", "others_brake_under = 6.9"),
        ("", "speed_over = 0", "speed_over = 0.1"),
        ("ego.at.s = 70\n", "speed_over = 3", "waits = 1"),
        ("ego.speed = 8\n", "reaches_speed = 8", "reaches_speed = 9"),
        ("", "speed_under = 40", "speed_under = 25"),
        ("limits = [{ s = [10, 50], speed = 10 }]\n", "limit_excess = 40", "limit_excess = 5"),
        ("", "braking_under = 40", "braking_under = 12"),
        ("", "offset_under = 30", "offset_under = 4"),
        ("", "fallbacks = 400", "fallbacks = 399"),
        ("", "planned_acceleration = [-50, 50]", "planned_acceleration = [-50, 2]"),
        ("", "keeps_clear = [110, 120]", "keeps_clear = [-10, -1]"),
        ("", "stop = { within = 1 }", "stops = 0"),
    ],
)
def test_an_idle_expectation_is_told_from_a_live_one(rehearsed, caplog, cast, idle, live):
    assert rehearsed(f"{ROAD}{cast}expect.{live}").idle == {}
    (name,) = rehearsed(f"{ROAD}{cast}expect.{idle}").idle
    assert name.split()[0] == idle.split()[0] and f"expect.{name} will not be judged" in caplog.text


def test_no_shipped_family_has_an_idle_expectation_or_a_doubt(open_town, caplog):
    town = None
    for file in sorted(find_scenarios([]), key=lambda file: file.draw(0).town):
        first = file.draw(0)
        if first.town != town:
            town, session = first.town, open_town(first.town)
        layout = rehearse(session.client, first).layout
        drawn = [file.build({key: ends[end] for key, ends in file.ranges.items()}) for end in (0, 1)]
        drawn += map(file.draw, range(10))
        assert not any(idle_expectations(scenario, layout) for scenario in drawn), file.name
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("actor", "doubt"),
    [
        ("at = { x = 150, y = 12 }", "actors[0].at: lies 10.2 m from the nearest driving lane"),
        ("at = { s = 20, offset = 20 }, speed = 5", "actors[0].at: is off the road"),
    ],
)
def test_an_actor_that_lands_elsewhere_gets_a_warning(rehearsed, caplog, actor, doubt):
    rehearsed(f"{ROAD}actors = [{{ {actor} }}]")
    assert [message.startswith(doubt) for message in caplog.messages] == [True]


def test_a_goal_that_snaps_under_a_bridge_gets_a_warning(rehearsed, caplog):
    ramp = 'version = 1\ntown = "Town04"\nduration = 25\nexpect.arrives_by = 25\nroute = [[125, -22], %s]'
    assert rehearsed(ramp % "[10, 6, 11]").layout.route.length < 200 and caplog.messages == []
    rehearsed(ramp % "[10, 6]")
    levels, deadline = caplog.messages
    assert "route[1]: has no z" in levels and "z = 11" in levels and "1343 m away" in deadline
