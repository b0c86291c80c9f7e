"""The agent file under the evaluators' three orders of calls, on a real world and with no checkout."""

import csv
import sys
from enum import Enum
from types import ModuleType, SimpleNamespace

import carla
import pytest

import run_agent
from agent.driver import Driver
from harness.bundled import CONFIGS
from harness.leaderboard import recording
from harness.log import read_log
from ssc.errors import InputError

CONFIG = str(CONFIGS / "leaderboard.toml")
RUN_NAME = "+RouteScenario_7_rep0_Town02_ControlLoss_1_3_01_01_00_00_00"
Track = Enum("Track", {name: name for name in ("SENSORS", "MAP")})


class FirstEditionBase:
    def __init__(self, config):
        self.track = Track.SENSORS
        self.setup(config)


class SecondEditionBase:
    def __init__(self, host, port, debug):
        self.track = Track.SENSORS


class Evaluator:
    """Does to an agent what the official ones do."""

    def __init__(self, session, monkeypatch):
        self.session, self.monkeypatch, self.hero = session, monkeypatch, None
        provider = SimpleNamespace(get_world=lambda: session.world, get_hero_actor=lambda: self.hero)
        self.provide("srunner.scenariomanager.carla_data_provider", CarlaDataProvider=provider)

    def provide(self, name, **members):
        self.monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        vars(module).update(members)

    def agent(self, base, *arguments):
        self.provide("leaderboard.autoagents.autonomous_agent", AutonomousAgent=base)
        return getattr(run_agent, run_agent.get_entry_point())(*arguments)

    def stage(self):
        """Spawn the hero, and return its plan: 90 m through a bend and a junction."""
        if self.hero:
            self.hero.destroy()
            self.session.tick()
        waypoints = [self.session.world.get_map().get_waypoint(carla.Location(169.2, 306.5))]
        while len(waypoints) < 90:
            waypoints.append(waypoints[-1].next(1.0)[0])
        plan = [(waypoint.transform, None) for waypoint in waypoints]
        plan[0][0].location.z += 0.5
        self.hero = self.session.spawn("vehicle.lincoln.mkz_2020", plan[0][0], role_name="hero")
        return plan

    def start(self, edition, config=CONFIG):
        if edition == "1.0":
            agent = self.agent(FirstEditionBase, config)
            agent.set_global_plan([], self.stage())
        else:
            plan = self.stage()
            agent = self.agent(SecondEditionBase, "localhost", 2000, False)
            agent.set_global_plan([], plan)
            agent.setup(config + (2 * RUN_NAME if edition == "Bench2Drive" else ""))
        return agent

    def run(self, agent, ticks):
        for _ in range(ticks):
            control = agent.run_step({}, self.session.tick().timestamp.elapsed_seconds)
            self.hero.apply_control(control)
        return control


@pytest.fixture
def evaluator(session, monkeypatch, tmp_path):
    monkeypatch.setenv("SSC_AGENT_OUT", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["leaderboard_evaluator.py"])
    recording._own_run.cache_clear()
    return Evaluator(session, monkeypatch)


@pytest.mark.parametrize("edition", ["1.0", "2.x", "Bench2Drive"])
def test_it_drives_two_routes_in_one_process(evaluator, tmp_path, edition):
    for folder in (tmp_path / "route-000", tmp_path / "route-001"):
        agent = evaluator.start(edition)
        evaluator.run(agent, 70)
        agent.destroy()
        place = evaluator.hero.get_location()
        assert place.x > 172 and abs(place.y - 306.5) < 1.0
        log = read_log(folder / "run.mcap")
        assert len(log.ticks) == 70 and not log.events
        assert len(log.route.points) > 80  # the base class would have kept three
        with open(folder / "trace.csv") as file:
            *_, last = csv.DictReader(file)
        assert (float(last["x"]), float(last["y"])) == pytest.approx((place.x, place.y), abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "track"),
    [([], "SENSORS"), (["--track=MAP"], "MAP"), (["--traffic-manager-port", "1", "--track", "MAP"], "MAP")],
)
def test_it_enters_the_track_that_the_evaluator_was_asked_for(evaluator, arguments, track):
    sys.argv += arguments
    agent = evaluator.agent(FirstEditionBase, "")
    assert agent.track is Track(track)
    assert agent.sensors()  # 2.x calls results without a sensor invalid


def test_an_error_brakes_the_car_and_is_logged_with_its_scene(evaluator, monkeypatch, tmp_path):
    agent = evaluator.start("2.x")
    evaluator.run(agent, 30)
    with monkeypatch.context() as broken:
        broken.setattr(Driver, "step", lambda self, scene: 1 / 0)
        control = evaluator.run(agent, 5)
    assert (control.throttle, control.brake) == (0, 1)
    evaluator.run(agent, 60)
    assert evaluator.hero.get_velocity().length() > 1
    agent.destroy()
    log = read_log(tmp_path / "route-000" / "run.mcap")
    (event,) = log.events
    assert event.kind == "error" and "ZeroDivisionError" in event.message
    assert len(log.ticks) == 95 and event.time == log.ticks[30].scene.time


def test_without_a_route_it_brakes_and_says_so_once(evaluator, capsys):
    evaluator.stage()
    agent = evaluator.agent(FirstEditionBase, CONFIG)
    assert evaluator.run(agent, 3).brake == 1
    agent.destroy()
    assert capsys.readouterr().err.count("RuntimeError: the evaluator gave no route") == 1


def test_it_drives_when_it_cannot_log(evaluator, monkeypatch, tmp_path, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SSC_AGENT_OUT", str(tmp_path / "file" / "run"))
    evaluator.run(evaluator.start("2.x"), 60)
    assert evaluator.hero.get_velocity().length() > 1
    assert "this route is not logged" in capsys.readouterr().err


def test_a_bad_configuration_is_refused_at_set_up(evaluator, tmp_path):
    (tmp_path / "a+b.toml").write_text("[sensng]")
    with pytest.raises(InputError, match=r"a\+b.toml: sensng: unknown key"):
        evaluator.start("Bench2Drive", str(tmp_path / "a+b.toml"))
