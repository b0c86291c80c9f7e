"""What an export holds, for a made-up drive whose figures are known."""

import math
from pathlib import Path

import carla
import numpy as np
import pytest

from bridges.observing.roster import Hero, Member, Roster, Signal
from harness.export import lacks
from harness.export.viewpoint import Viewpoint
from harness.log import read_log
from ssc.scene import Body, Ego, Kind, Light
from tests.export.conftest import column, frames, later_places, manifest, raster, read, routes_in

MEASUREMENTS = {
    *("pos_global", "theta", "ego_matrix", "speed", "target_speed", "speed_limit", "junction"),
    *("target_point", "target_point_next", "command", "next_command", "route", "route_original"),
    *("changed_route", "aim_wp", "angle", "steer", "throttle", "brake", "control_brake"),
    *("vehicle_hazard", "walker_hazard", "light_hazard", "stop_sign_hazard", "stop_sign_close"),
    *("walker_close", "vehicle_affecting_id", "walker_affecting_id", "walker_close_id"),
    *("speed_reduced_by_obj_type", "speed_reduced_by_obj_id", "speed_reduced_by_obj_distance"),
    *("augmentation_translation", "augmentation_rotation"),
}
AXLE = 1.4  # m behind the ego's origin
ROSTER = Roster(
    Hero(7, (-AXLE, 0.0, 0.0), (2.4, 0.9, 0.7)),
    {
        11: Member("vehicle.audi.tt", (0.25, 0.0, 0.0)),
        12: Member("static.prop.mesh", (0.0, 0.0, 0.0), "/Game/Carla/Static/Car/Mini", "0.9"),
        13: Member("walker.pedestrian.0001", (0.0, 0.0, -0.7)),
    },
    {4: Signal(44, (50.0, 0.0, 0.0), 0.5, (70.0, -3.0, 0.0))},
)


@pytest.fixture
def export(command, made_up, tmp_path):
    """export(layout) is the folder of a drive with a car ahead, and a prop and a walker on the left."""
    with made_up.open(tmp_path / "run.mcap", 4) as log:
        log.introduce(ROSTER)
        for index in range(80):
            scene, decision = made_up.step(index / 20)
            actors = scene.actors._replace(kinds=np.array([Kind.VEHICLE, Kind.PROP, Kind.WALKER]))
            log.tick(scene._replace(actors=actors, lights=np.array([[4, Light.RED]])), decision)

    def run(layout="plant2"):
        assert command("export", "run.mcap", "--format", layout, "--out", layout).returncode == 0
        return routes_in(tmp_path / layout)[0]

    return run


def test_the_roster_comes_back_from_the_log(export, tmp_path):
    assert read_log(tmp_path / "run.mcap").roster == ROSTER


def test_measurements_are_of_the_actors_origin_with_carlas_signs(export):
    route = export()
    first = frames(route, "measurements")[0]
    assert first.keys() == MEASUREMENTS and len(MEASUREMENTS) == 34
    assert column(route, "pos_global") == pytest.approx(np.c_[AXLE + 2.0 * np.arange(16), np.zeros(16)])
    assert (first["speed"], first["steer"], first["throttle"]) == (8.0, -0.1, 0.45)
    assert first["target_speed"] == pytest.approx(8.0, abs=0.05) and not first["brake"]
    for key in ("route", "route_original"):
        assert first[key] == pytest.approx(np.c_[2.5 + np.arange(20), np.zeros(20)], abs=0.05)
    assert first["vehicle_hazard"] and first["vehicle_affecting_id"] == 11
    assert first["speed_reduced_by_obj_distance"] == pytest.approx(60 - 0.25 - AXLE)


def test_the_loaders_waypoints_and_the_planned_ones_are_the_motion(export):
    route, motion = export(), np.c_[2.0 * np.arange(1, 9), np.zeros(8)]
    assert np.abs(later_places(route) - motion).max() < 1e-5
    assert np.abs(column(route, "waypoints", "plans") - motion).max() < 0.05


def test_boxes_are_in_the_egos_frame_with_y_to_the_right(export):
    ego, car, walker, parked, light = frames(export(), "boxes")[0]
    assert (ego["class"], ego["id"], ego["extent"], ego["distance"]) == ("ego_car", 7, [2.4, 0.9, 0.7], -1)
    assert (car["class"], car["type_id"], car["speed"]) == ("car", "vehicle.audi.tt", 6.0)
    assert car["position"] == pytest.approx([60 - 0.25 - AXLE, 0, 0]) and car["extent"] == [2.0, 1.0, 0.7]
    assert walker["class"] == "walker" and walker["position"] == pytest.approx([14 - AXLE, -3.5, 0.7])
    assert (parked["class"], parked["scale"]) == ("static_car", "0.9")
    assert (light["id"], light["state"], light["affects_ego"], light["yaw"]) == (44, "Red", True, -0.5)
    assert light["position"] == pytest.approx([50 - AXLE, 0, 0])


def test_what_a_log_cannot_know_is_not_made_up(export):
    car = frames(export(), "boxes")[0][1]
    assert all(math.isnan(car[key]) for key in ("brake", "steer", "throttle"))
    assert (car["role_name"], car["scenario"], car["num_points"]) == ("", "", -1)


def test_a_turned_ego_sees_a_place_where_carla_would_put_it():
    viewpoint = Viewpoint(Ego(10.0, 20.0, 1.0, 0.7, 0.0)._replace(pitch=0.1), (0.0, 0.0, 0.0))
    pose = carla.Transform(carla.Location(10, -20, 1), carla.Rotation(math.degrees(0.1), math.degrees(-0.7)))
    assert viewpoint.matrix == pytest.approx(np.array(pose.get_matrix()), abs=1e-5)
    seen = np.array(pose.get_inverse_matrix()) @ (15, -30, 2, 1)
    assert viewpoint.in_space(np.array([[15.0, 30.0, 2.0]]))[0] == pytest.approx(seen[:3], abs=1e-4)


def test_plant_gets_the_map_alone_and_a_limit_that_it_knows(export):
    route = export()
    picture = raster(route, "bev_no_car_semantics", 8)
    assert picture.shape == (256, 256) and picture.max() <= 4
    assert picture[128, 128] == picture[121, 160] == 1 and picture[136, 128] == picture[112, 128] == 0
    assert 4 in picture[123:127, 128]  # the line on the left may be crossed
    assert column(route, "speed_limit") == pytest.approx(50 / 3.6)
    assert column(route, "speed_limit", "plans") == pytest.approx(14.0)
    assert len(set(column(route, "augmentation_rotation"))) == 1


def test_garage_gets_the_actors_and_the_red_line_drawn(export):
    route = export("garage")
    picture = raster(route, "bev_semantics", 0)
    places = (60, 0), (14, -3.5), (50, 0)
    car, walker, line = (picture[round(128 + 2 * y), round(128 + 2 * (x - AXLE))] for x, y in places)
    assert (car, walker, line) == (9, 10, 8) and picture[128, 128] == 1
    assert column(route, "speed_limit") == pytest.approx(14.0)
    assert "scenario" not in frames(route, "boxes")[0][1]


def test_the_augmented_raster_is_seen_from_the_stated_pose(export):
    route = export("garage")
    for frame, measured in enumerate(frames(route, "measurements")):
        angle, shift = math.radians(measured["augmentation_rotation"]), measured["augmentation_translation"]
        x, y = 60 - AXLE - 0.5 * frame, -shift
        turned = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)
        rows, columns = np.nonzero(raster(route, "bev_semantics_augmented", frame) == 9)
        assert (columns.mean(), rows.mean()) == pytest.approx(127.5 + 2 * np.array(turned), abs=1.0)


def test_the_result_and_the_job_log_are_what_the_loader_opens(command, made_up_log, tmp_path):
    command("export", made_up_log, "--out", "out")
    (route,) = routes_in(tmp_path / "out")
    result = read(route / "results.json.gz")
    assert route.name == f"Straight_Rep0_{result['timestamp']}" and result["num_infractions"] == 1
    assert result["scores"]["score_composed"] == 70 and len(result["infractions"]) == 12
    job = "_".join(result["timestamp"].split("_")[:2])
    assert (tmp_path / "out" / "slurm" / "run_files" / "logs" / f"qsub_out{job}.log").exists()


def test_a_released_log_exports_with_its_lacks_named(command, tmp_path):
    log = Path(__file__).parents[1] / "logs" / "format-1.mcap"
    done, run = command("export", log, "--out", "out"), read_log(log)
    (route,) = routes_in(tmp_path / "out")
    assert lacks.NO_ROSTER in manifest(route)["lacks"] and "names no actors" in done.stdout
    ahead = (Body().front - Body().rear) / 2
    x, y, _, yaw = np.array([tick.scene.ego[:4] for tick in run.ticks[::5]]).T
    places = np.c_[x + ahead * np.cos(yaw), -y - ahead * np.sin(yaw)]
    assert column(route, "pos_global") == pytest.approx(places, abs=0.01)
    assert frames(route, "plans")[0]["relaxations"] is None
