"""Contacts, red lights and stop signs reach the log and the screen, however a drive was started."""

import json
import subprocess
import sys
from contextlib import closing

import carla
import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command
from agent.route import Route
from bridges.acting.traffic import spawn_ego
from bridges.pilot import Pilot
from bridges.session import open_session
from harness.agents.undisclosed import Undisclosed
from harness.bundled import AGENT_FILE, ROUTES
from harness.driving.recording import Parts
from harness.log import RunLog, read_log
from harness.replay.analysis import analyse
from harness.replay.summary import summary
from harness.system.server import start_server
from tests.referee.test_fault import BODY, Mover, lane, scenes, track

RAMMER = "vehicle.audi.tt"


class Reckless:
    def __init__(self, *_):
        pass

    def step(self, scene):
        return Undisclosed(Command(throttle=0.7))


def crossroads(name):
    return ROUTES / "tracks" / f"crossroads-{name}.xodr"


def hold_red(world):
    for light in world.get_actors().filter("*traffic_light*"):
        light.set_state(carla.TrafficLightState.Red)
    world.freeze_all_traffic_lights(True)


def counts(record):
    return {kind: len(texts) for kind, texts in record["infractions"].items() if texts}


@pytest.mark.parametrize(("name", "kind"), [("lights", "red_light"), ("stops", "stop_infraction")])
def test_a_loop_that_is_not_ours_is_judged_over_all_parts_of_its_log(open_town, tmp_path, name, kind):
    session = open_town(crossroads(name))
    car = spawn_ego(session, (-40.0, 1.75, 0.0), 0.0)
    session.spawn(RAMMER, carla.Transform(carla.Location(30, 1.75, 0.3)))
    hold_red(session.world)
    with closing(Parts(tmp_path, {}, car)) as parts:
        pilot = Pilot(car, make_driver=Reckless, open_recorder=parts)
        for _ in range(200):
            if car.get_location().x > 15 and len(parts.recordings) == 1:
                pilot.set_destination(carla.Location(100, 1.75))
            car.apply_control(pilot.run_step())
            session.tick()
    first, second = read_log(tmp_path / "run.mcap"), read_log(tmp_path / "part-2" / "run.mcap")
    assert [event.kind for event in first.events] == [kind] and analyse(first)["collisions"] == []
    assert counts(second.record).keys() == {kind, "collisions_vehicle"}
    assert second.record["status"] == "Not scored" and analyse(second)["scores"] is None
    contact = analyse(second)["collisions"][0]
    assert (contact["type"], contact["side"], contact["fault"]) == (RAMMER, "front", "ego")
    session.tick()
    assert not session.world.get_actors().filter("sensor.*")


def test_attach_tells_of_a_contact(cli, server, open_town, tmp_path):
    session = open_town(ROUTES / "tracks" / "two-way.xodr")
    spawn_ego(session, (100.0, 1.75, 0.0), 0.0)
    rammer = session.spawn(RAMMER, carla.Transform(carla.Location(80, 1.75, 0.3)))
    session.tick()
    rammer.set_target_velocity(carla.Vector3D(20, 0, 0))
    done = cli("attach", "--host", server, "--tick", "--game-limit", 2, "--out", "drive")
    assert "Contacts: 1" in done.stdout and "the other's fault: it came from behind" in done.stdout, (
        done.stderr
    )
    (contact,) = read_log(tmp_path / "drive" / "run.mcap").record["meta"]["collisions"]
    assert (contact["actor"], contact["side"]) == (rammer.id, "rear")


def test_two_attach_commands_of_one_second_keep_a_log_each(server, open_town, tmp_path):
    session = open_town(ROUTES / "tracks" / "two-way.xodr")
    for role, x in (("one", 100), ("two", 200)):
        session.spawn(RAMMER, carla.Transform(carla.Location(x, 1.75, 0.3)), role_name=role)
    line = [sys.executable, AGENT_FILE, "attach", "--host", str(server), "--game-limit", "1", "--role"]
    processes = [subprocess.Popen([*line, role], cwd=tmp_path) for role in ("one", "two")]
    while any(process.poll() is None for process in processes):
        session.tick()
    starts = sorted(read_log(log).ego[0, 0] for log in tmp_path.glob("runs/*/run.mcap"))
    assert starts == pytest.approx([99, 199], abs=1)


@pytest.mark.parametrize(("name", "kind"), [("lights", "red_light"), ("stops", "stop_infraction")])
def test_a_recorder_file_is_judged_too(cli, tmp_path, name, kind):
    with (
        start_server(crossroads(name), [], ["--recordings", str(tmp_path)]) as started,
        open_session(started.address) as session,
    ):
        car = spawn_ego(session, (-30.0, 1.75, 0.0), 0.0)
        session.spawn(RAMMER, carla.Transform(carla.Location(8, 1.75, 0.3)))
        hold_red(session.world)
        session.client.start_recorder("drive.log", True)
        car.apply_control(carla.VehicleControl(throttle=0.8))
        for _ in range(120):
            session.tick()
        session.client.stop_recorder()
    done = cli("replay", "drive.log", "--town", crossroads(name), "--out", "out")
    analysis = json.loads((tmp_path / "out" / "analysis.json").read_text())
    assert kind in [event["kind"] for event in analysis["events"]], done.stdout
    assert (analysis["collisions"][0]["fault"], analysis["contacts_from"]) == ("ego", "boxes")
    assert "collisions_layout" in analysis["not_judged"] and kind not in analysis["not_judged"]


def test_a_log_that_nobody_judged_shows_its_contacts_and_claims_nothing_else(tmp_path):
    roads = track("avenue")
    route = Route(roads.lanes[0].points, np.zeros(len(roads.lanes[0].points), np.int64))
    with RunLog(tmp_path / "run.mcap", Config(), roads, route, BODY, {}) as log:
        for scene in scenes(Mover(lane(150)), [Mover(lane(130), [(1.3, 12), (1.35, 0)])], seconds=3):
            log.tick(scene, None)
    told = summary(analyse(read_log(tmp_path / "run.mcap")))
    assert "Contacts, going by the logged boxes: 1" in told and "the other's fault" in told
    assert "Infractions and errors: not judged" in told
