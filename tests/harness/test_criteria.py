"""A deliberately bad driver fails each criterion, and a careful one does not."""

import csv
import math

import carla
import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command, Decision, Forecast
from bridges.acting.traffic import spawn_ego, spawn_traffic
from bridges.maps.routes import map_and_route
from harness.criteria import RULES, Infraction, Judge, Plan
from harness.driving.drive import Task, drive
from harness.driving.loop import ClosedLoop
from harness.log import read_log
from harness.replay.analysis import analyse
from ssc.qp.trajectory import Trajectory

STRAIGHT = [(70.0, 306.5, 0.2), (130.0, 306.5, 0.2)]  # in Town02, between junctions
NO_FORECAST = Forecast(np.zeros(0, int), np.zeros(0), np.zeros((0, 1, 3)), 0.1)
NO_TRAJECTORY = Trajectory(
    np.outer([0.0, 1.0], [1, 1, 0, 0, 0, 1, 0]), np.array([0.0, 1.0]), np.zeros((1, 6))
)


class Blind:
    """Follows the route `offset` m to its left at one speed, and sees nothing. It may stop once."""

    def __init__(self, route, speed=8.0, offset=0.0, stop_at=None):
        self.points, self.speed, self.offset, self.stop_at = route.points[:, :2], speed, offset, stop_at

    def step(self, scene):
        ego = scene.ego
        here = np.array([ego.x, ego.y])
        ahead = min(np.linalg.norm(self.points - here, axis=1).argmin() + 6, len(self.points) - 1)
        dx, dy = self.points[ahead] - self.points[ahead - 1]
        goal = self.points[ahead] + np.array([dx - self.offset * dy, dy + self.offset * dx]) - here
        steer = float(np.clip(math.sin(math.atan2(goal[1], goal[0]) - ego.yaw), -1, 1))
        command = Command(0.8 if ego.speed < self.speed else 0.2, steer, 0.0)
        if self.stop_at is not None and math.dist(here, self.stop_at[0]) < self.stop_at[1]:
            command = Command(0.0, steer, 1.0)
            self.stop_at = None if ego.speed < 0.01 else self.stop_at
        return Decision(command, "blind", "", NO_TRAJECTORY, (), NO_FORECAST, np.zeros((0, 7)), 0.25, {})


@pytest.fixture
def run(tmp_path):
    """Drives keypoints blindly, and returns the record."""

    def run(session, keypoints, rules="2.1", hooks=(), traffic=0, time_limit=40, prepare=None, **style):
        semantic_map, route = map_and_route(session.world, keypoints)
        plan = Plan.from_route(route)
        ego = spawn_ego(session, plan.points[0], plan.start_yaw)
        spawn_traffic(session, traffic, 0, np.array(plan.points))
        judge = Judge(session.world, ego, plan, rules, time_limit)
        if prepare:
            prepare(ego, judge)
        task = Task("test", Config(), semantic_map, route, lambda *_: Blind(route, **style), {})
        return drive(session, ego, judge, task, tmp_path, hooks)

    return run


def counts(record):
    return {kind: len(messages) for kind, messages in record["infractions"].items() if messages}


def through(world, sign, before=20, after=22):
    """Keypoints that pass through a light's or a sign's trigger volume, and its centre in our frame."""
    centre = sign.get_transform().transform(sign.trigger_volume.location)
    waypoint = world.get_map().get_waypoint(carla.Location(centre))
    ends = [waypoint.previous(before)[0].transform.location, waypoint.next(after)[0].transform.location]
    return [(end.x, end.y, end.z) for end in ends], (centre.x, -centre.y)


def nearest(world, pattern, x, y):
    actors = world.get_actors().filter(pattern)
    return min(actors, key=lambda actor: actor.get_location().distance(carla.Location(x, y, 0)))


def test_the_loop_can_be_stepped_from_outside(session, tmp_path):
    semantic_map, route = map_and_route(session.world, STRAIGHT)
    plan = Plan.from_route(route)
    ego = spawn_ego(session, plan.points[0], plan.start_yaw)
    task, driver = Task("stepped", Config(), semantic_map, route, None, {}), Blind(route)
    with ClosedLoop(session, ego, Judge(session.world, ego, plan), task, tmp_path) as loop:
        loop.start()
        for _ in range(40):
            assert loop.observe() is loop.observe()
            loop.step(driver.step(loop.observe()))
        assert not loop.done and loop.observe().time == 2.0
        record = loop.finish()
    assert record["meta"]["ticks"] == len(read_log(tmp_path / "run.mcap").ticks) == 40
    assert 0 < record["scores"]["score_route"] < 20


def test_a_clean_drive_is_perfect_and_its_trace_is_in_carlas_frame(session, run, tmp_path):
    record = run(session, STRAIGHT)
    assert (record["status"], record["scores"]["score_composed"]) == ("Perfect", 100)
    assert record["meta"]["route_length"] == pytest.approx(60, abs=1.5)
    assert record["meta"]["lateral_error_rms"] == 0.25
    with open(tmp_path / "trace.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["t"] for row in rows[:3]] == ["0.00", "0.05", "0.10"]
    assert len(rows) == record["meta"]["ticks"] == len(read_log(tmp_path / "run.mcap").ticks)
    last = {key: float(rows[-1][key]) for key in ("x", "y", "yaw", "speed", "lateral_error")}
    assert last == pytest.approx(
        {"x": 130, "y": 306.5, "yaw": 0, "speed": 8, "lateral_error": -0.25}, abs=1.5
    )
    assert last["lateral_error"] < 0


@pytest.mark.parametrize(
    ("blueprint", "kind", "penalty"),
    [
        ("vehicle.tesla.model3", "collisions_vehicle", 1 / 1.7),
        ("walker.pedestrian.0001", "collisions_pedestrian", 1 / 2.0),
        ("static.prop.streetbarrier", "collisions_layout", 1 / 1.6),
    ],
)
def test_a_collision_counts_once(session, run, blueprint, kind, penalty):
    session.spawn(
        blueprint, carla.Transform(carla.Location(82, 306.5, 1.2 if "walker" in blueprint else 0.4))
    )
    record = run(session, STRAIGHT, time_limit=3.5, speed=4)
    assert counts(record) == {kind: 1, "route_timeout": 1}
    assert record["scores"]["score_penalty"] == pytest.approx(penalty, abs=1e-6)
    assert record["status"] == "Failed - Agent timed out"


@pytest.mark.parametrize(("rules", "expected"), [("2.1", {}), ("1.0", {"collisions_vehicle": 1})])
def test_being_hit_at_a_standstill_counts_only_in_the_first_edition(session, rules, expected):
    ego = spawn_ego(session, STRAIGHT[0], 0.0)
    other = session.spawn("vehicle.tesla.model3", carla.Transform(carla.Location(63, 306.5, 0.4)))
    judge = Judge(session.world, ego, Plan(np.array(STRAIGHT), np.eye(3)[[0, 0]]), rules)
    other.apply_control(carla.VehicleControl(throttle=0.5))
    for _ in range(100):
        judge.update(session.tick())
        if ego.get_velocity().length() > 0.01:
            break
    else:
        pytest.fail("the ego was not hit")
    judge.finish()
    judge.truth.close()
    assert counts(judge.record("test")) == expected


@pytest.mark.parametrize(
    ("state", "rules", "score"), [("Red", "1.0", 70), ("Red", "2.1", 100 / 1.4), ("Yellow", "2.1", 100)]
)
def test_a_red_light(session, run, state, rules, score):
    light = nearest(session.world, "traffic.traffic_light", 35, 310)
    light.freeze(True)
    light.set_state(getattr(carla.TrafficLightState, state))
    record = run(session, through(session.world, light)[0], rules)
    assert counts(record) == ({"red_light": 1} if state == "Red" else {})
    assert record["scores"]["score_composed"] == pytest.approx(score)


@pytest.mark.parametrize(
    ("stop_within", "expected"), [(None, {"stop_infraction": 1}), (12.0, {"stop_infraction": 1}), (4.5, {})]
)
def test_a_stop_counts_only_at_the_sign(open_town, run, stop_within, expected):
    session = open_town("Town10HD")
    keypoints, centre = through(session.world, nearest(session.world, "traffic.stop", 40, 60))
    record = run(session, keypoints, speed=4, stop_at=stop_within and (centre, stop_within))
    assert counts(record) == expected


@pytest.mark.parametrize(
    ("offset", "rules", "allowed", "outside"),
    [
        (-3.0, "2.1", True, True),
        (-3.0, "1.0", False, False),
        (4.0, "2.1", False, True),
        (4.0, "2.1", True, False),
    ],
    ids=["pavement", "pavement within 1.0's margin", "oncoming lane", "oncoming lane allowed"],
)
def test_leaving_the_lane(session, run, offset, rules, allowed, outside):
    keypoints = [(70.0, 306.5, 0.2), (120.0, 306.5, 0.2)]
    prepare = lambda _, judge: setattr(judge, "allow_oncoming", allowed)  # noqa: E731
    record = run(session, keypoints, rules, offset=offset, speed=5, prepare=prepare)
    assert counts(record) == ({"outside_route_lanes": 1} if outside else {})
    if outside:
        metres = float(record["infractions"]["outside_route_lanes"][0].split(" ")[8])
        assert metres > 35
        assert record["scores"]["score_penalty"] == pytest.approx(1 - metres / 50, abs=0.03)


def test_deviation_ends_the_route(session, run):
    record = run(
        session, STRAIGHT, hooks=[lambda tick: Command(1.0, 0.5 if tick.scene.time < 2 else 0.0, 0.0)]
    )
    assert record["status"] == "Failed - Agent deviated from the route"
    assert counts(record)["route_dev"] == 1
    assert record["scores"]["score_route"] < 60


@pytest.mark.parametrize(
    ("rules", "kind", "seconds"), [("2.1", "vehicle_blocked", 180), ("1.0", "route_timeout", 53)]
)
def test_standing_still_ends_the_route(session, rules, kind, seconds):
    settings = session.world.get_settings()
    settings.fixed_delta_seconds = 0.1
    session.world.apply_settings(settings)
    ego = spawn_ego(session, STRAIGHT[0], 0.0)
    judge = Judge(session.world, ego, Plan(np.array(STRAIGHT), np.eye(3)[[0, 0]]), rules)
    while not judge.done:
        judge.update(session.tick())
    judge.truth.close()
    assert counts(judge.record("test")) == {kind: 1}
    assert judge.time == pytest.approx(seconds, abs=1)


def test_dawdling_counts_only_among_background_traffic(session, run):
    record = run(session, [(70.0, 306.5, 0.2), (90.0, 306.5, 0.2)], traffic=20, speed=1.5)
    assert counts(record)["min_speed_infractions"] >= 3
    assert 0.4 < record["scores"]["score_penalty"] < 0.8


@pytest.mark.parametrize(("far_speed", "near_speed", "slow"), [(9, None, False), (9, 1, False), (0, 9, True)])
def test_only_the_traffic_around_the_ego_sets_the_pace(session, run, far_speed, near_speed, slow):
    cars = []

    def add_traffic(*_):
        for x, y, yaw, speed in ((-7.4, 120.0, 90, far_speed), (130.0, 302.5, 180, near_speed)):
            if speed is not None:
                pose = carla.Transform(carla.Location(x, y, 0.5), carla.Rotation(yaw=yaw))
                car = session.spawn("vehicle.tesla.model3", pose, role_name="background")
                cars.append((car, pose.get_forward_vector() * speed))

    def push(_):
        for car, velocity in cars:
            car.set_target_velocity(velocity)

    record = run(session, [STRAIGHT[0], (90.0, 306.5, 0.2)], prepare=add_traffic, hooks=[push], speed=5.0)
    assert record["scores"]["score_route"] == 100
    # Together with the far car's, the mean speed of the last case would be below the ego's.
    assert counts(record) == ({"min_speed_infractions": 5} if slow else {})


def test_the_record_has_the_ride_that_its_log_gives(session, run, tmp_path):
    record = run(session, STRAIGHT, speed=12.0)
    log = read_log(tmp_path / "run.mcap")
    assert record["meta"]["ride"] == analyse(log)["ride"]
    assert record["meta"]["ride"]["moving_seconds"] >= 6


def test_a_destroyed_ego_is_a_crash_that_keeps_what_was_driven(session, run):
    egos = []
    hooks = [lambda tick: egos.pop().destroy() and None if egos and tick.scene.time >= 3 else None]
    record = run(
        session, STRAIGHT, hooks=hooks, prepare=lambda ego, _: egos.append(session.world.get_actor(ego.id))
    )
    assert record["status"] == "Failed - Simulation crashed"
    assert record["meta"]["error"] == "the ego vehicle was destroyed"
    assert record["scores"]["score_route"] > 5


def test_a_driver_that_raises_is_a_crash_with_its_scene_in_the_log(session, run, tmp_path):
    record = run(session, STRAIGHT, speed="fast")
    assert record["status"] == "Failed - Agent crashed"
    assert record["meta"]["error"].startswith("TypeError")
    assert read_log(tmp_path / "run.mcap").record["status"] == record["status"]


@pytest.mark.parametrize(
    ("rules", "expected"), [("2.0", 0.9 * 0.6 * 0.7 * 0.85), ("2.1", 0.9 / (1 + 0.7 + 0.4 + 0.2))]
)
def test_penalties_combine(rules, expected):
    shares = {
        "collisions_vehicle": 1,
        "red_light": 1,
        "outside_route_lanes": 0.1,
        "min_speed_infractions": 0.5,
    }
    infractions = [Infraction(kind, "", 0.0, (0, 0, 0), share) for kind, share in shares.items()]
    assert RULES[rules].penalty(infractions) == pytest.approx(expected)
