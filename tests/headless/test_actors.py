"""Blueprints, spawning, batches and sensors."""

import math

import carla
import pytest

command = carla.command
PARKED = "/Game/Carla/Static/Car/4Wheeled/ParkedVehicles/TeslaM3/SM_TeslaM3_parked.SM_TeslaM3_parked"


def at(x, y=1.75, z=0.0):
    return carla.Transform(carla.Location(x, y, z))


def test_every_vehicle_walker_and_prop_spawns_with_a_size(rig):
    library = rig.world.get_blueprint_library()
    kinds = ("vehicle.", "walker.", "static.prop.")
    blueprints = [each for each in library if each.id.startswith(kinds) and each.id != "static.prop.mesh"]
    spawned = rig.client.apply_batch_sync(
        [command.SpawnActor(b, at(12 * i)) for i, b in enumerate(blueprints)]
    )
    assert [response.error for response in spawned if response.error] == []
    actors = rig.world.get_actors([response.actor_id for response in spawned])
    assert len(actors) > 150
    assert all(actor.bounding_box.extent.x > 0 for actor in actors)


@pytest.mark.parametrize(
    "wanted",
    [
        {"base_type": "car", "has_dynamic_doors": True},
        {"base_type": "car", "generation": 2, "special_type": ""},
        {"base_type": "car", "has_lights": True, "special_type": "emergency"},
        {"base_type": "bicycle"},
    ],
)
def test_the_filters_of_scenario_runner_find_vehicles(rig, wanted):
    vehicles = rig.world.get_blueprint_library().filter("vehicle.*")
    assert any(
        all(
            getattr(each.get_attribute(name), f"as_{type(value).__name__}")() == value
            for name, value in wanted.items()
        )
        for each in vehicles
    )


def test_a_parked_mesh_has_its_scaled_size_and_an_unknown_one_is_refused(rig):
    assert rig.spawn("static.prop.mesh", mesh_path=PARKED, scale=0.9).bounding_box.extent.x == pytest.approx(
        2.156, 1e-3
    )
    with pytest.raises(RuntimeError, match="size of the mesh"):
        rig.spawn("static.prop.mesh", mesh_path="/Game/Tree")


def test_a_taken_place_is_refused_but_not_the_one_far_below(rig):
    rig.spawn()
    with pytest.raises(RuntimeError, match="collision at spawn position"):
        rig.spawn(x=22)
    parked = rig.spawn(z=-200)
    rig.run(0.5)
    assert parked.get_location().z == -200


def test_destroying_one_actor_leaves_the_others_in_place(rig):
    cars = [rig.spawn(x=x) for x in (10, 20, 30)]
    rig.run(0.05)  # a client destroys only what it has seen
    assert cars[0].destroy()
    cars[2].set_location(carla.Location(50, 1.75, 0))
    rig.run(0.05)
    assert [car.get_location().x for car in cars[1:]] == [20, 50]
    with rig.wire() as wire:
        assert wire.call("get_actor_bounding_box", cars[0].id)[1][0][1][1] == [0, 0, 0]


def test_a_batch_runs_follow_up_commands_and_reports_each_failure(rig):
    blueprint = rig.world.get_blueprint_library().find("vehicle.audi.tt")
    lit = command.SetVehicleLightState(command.FutureActor, carla.VehicleLightState.Brake)
    throttle = command.ApplyVehicleControl(command.FutureActor, carla.VehicleControl(throttle=0.5))
    batch = [command.SpawnActor(blueprint, at(10)).then(lit).then(throttle), command.DestroyActor(10**6)]
    good, missing, unsupported = rig.client.apply_batch_sync(
        [*batch, command.ApplyTorque(1, carla.Vector3D())], True
    )
    rig.run(0.05)
    car = rig.world.get_actor(good.actor_id)
    assert (car.get_light_state(), car.get_control().throttle) == (carla.VehicleLightState.Brake, 0.5)
    assert "not found" in missing.error
    assert "does not support" in unsupported.error


def test_a_walker_lands_and_walks(rig):
    walker = rig.spawn("walker.pedestrian.0001", z=2.0)
    walker.apply_control(carla.WalkerControl(carla.Vector3D(0, -1, 0), 1.5))
    rig.run(2)
    assert walker.get_location().distance(carla.Location(20, -1.25, 0.93)) < 0.05
    assert (walker.get_transform().rotation.yaw, walker.get_control().speed) == (-90, 1.5)


def test_wheels_are_reported_in_the_world_in_centimetres(rig):
    front_left, _, rear_left, _ = rig.spawn(yaw=90).get_physics_control().wheels
    assert front_left.position.y - rear_left.position.y == pytest.approx(286.05, abs=0.2)
    assert front_left.position.x == pytest.approx(2000 + 79.6, abs=0.2)


def test_sensors_do_not_lose_their_first_frame(rig):
    car = rig.spawn()
    for _ in range(10):
        data = rig.listen("sensor.other.gnss", car)
        assert rig.world.tick() == data.get(timeout=60).frame


@pytest.mark.parametrize(("convention", "sign"), [("0.9.15", -1), ("0.9.16", 1)])
def test_gnss_latitude(rig, start, convention, sign):
    rig = rig if convention == "0.9.15" else start("--gnss", convention)
    data = rig.listen("sensor.other.gnss", rig.spawn(x=100, y=9, yaw=90), x=1)
    rig.run(0.05)
    fix, metre = data.get(timeout=60), math.degrees(1 / 6378137)
    assert (fix.latitude, fix.longitude) == pytest.approx((sign * 10 * metre, 100 * metre))


def test_the_imu_feels_gravity_and_a_right_turn(rig):
    car = rig.spawn()
    car.enable_constant_velocity(carla.Vector3D(5, 0, 0))
    car.apply_control(carla.VehicleControl(steer=0.2))
    rig.run(1)
    data = rig.listen("sensor.other.imu", car)
    rig.run(0.05)
    imu = data.get(timeout=60)
    assert imu.gyroscope.z == pytest.approx(math.radians(car.get_angular_velocity().z), rel=1e-3)
    assert (imu.accelerometer.y, imu.accelerometer.z) == pytest.approx((5 * imu.gyroscope.z, 9.81), rel=0.01)
    assert imu.compass == pytest.approx(math.radians(car.get_transform().rotation.yaw + 90), rel=1e-4)


def test_a_camera_is_black_and_a_lidar_is_refused(rig):
    car = rig.spawn()
    data = rig.listen("sensor.camera.rgb", car, image_size_x=8, image_size_y=4)
    rig.run(0.05)
    image = data.get(timeout=60)
    assert (image.width, image.height, any(bytes(image.raw_data)[:3])) == (8, 4, False)
    with pytest.raises(RuntimeError, match=r"does not model sensor\.lidar"):
        rig.spawn("sensor.lidar.ray_cast", on=car)
    with pytest.raises(RuntimeError, match="all together"):
        rig.spawn("sensor.camera.rgb", on=car, image_size_x=10**5, image_size_y=10**5)


def test_an_attached_actor_keeps_to_its_parent_while_others_come_and_go(rig):
    first, doomed = rig.spawn(x=10.0), rig.spawn(x=30.0)
    orphan = rig.spawn("sensor.other.imu", 0.0, 0.0, on=doomed)
    car = rig.spawn(x=50.0)
    centred, ahead = (rig.spawn("sensor.other.imu", x, 0.0, on=car) for x in (0.0, 2.0))
    on_that = rig.spawn("sensor.other.imu", 0.0, 0.0, on=ahead)
    rig.run(0.1)
    for gone in (first, doomed, rig.spawn(x=70.0)):
        rig.client.apply_batch_sync([carla.command.DestroyActor(gone.id)])
    car.apply_control(carla.VehicleControl(throttle=1.0))
    rig.run(2)
    x = car.get_location().x
    assert x > 52
    places = [each.get_location().x for each in (orphan, centred, ahead, on_that)]
    assert places == pytest.approx([30.0, x, x + 2, x + 2], abs=1e-3)
