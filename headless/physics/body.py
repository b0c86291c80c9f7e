"""The record that every kernel works on. CARLA's frame and units: metres, seconds and degrees."""

import numpy as np

GRAVITY = 9.81
OTHER, VEHICLE, WALKER, PROP = range(4)
THROTTLE, STEER, BRAKE, HAND_BRAKE, REVERSE, MANUAL, GEAR = range(7)  # columns of a control
WALK_SPEED = 3  # a walker's control is its direction (3), speed and jump
PITCH, YAW, ROLL = range(3)
RED, YELLOW, GREEN, OFF, UNKNOWN = range(5)
CURVE_POINTS = 12
GEARS = 10

MOTION = [
    ("location", "f8", 3),
    ("rotation", "f8", 3),
    ("velocity", "f8", 3),
    ("spin", "f8", 3),  # deg/s about x, y, z
    ("acceleration", "f8", 3),
    ("start", "f8", 2),  # x and y when the step began
    ("start_velocity", "f8", 3),
    ("carrier", "i8"),  # the row of the body that it is attached to, or -1
]
SHAPE = [
    ("kind", "i8"),
    ("centre", "f8", 3),  # of the box, in the body's frame
    ("extent", "f8", 3),
    ("mass", "f8"),
    ("stand_height", "f8"),  # of the origin above the ground
    ("simulated", "?"),
    ("solid", "?"),
    ("falls", "?"),
    ("airborne", "?"),
    ("doors", "u1"),  # a bit for each open door
]
DRIVING = [
    ("control", "f8", 7),  # as last sent
    ("applied", "f8", 7),  # as it acts: checked, and delayed where the server is asked to
    ("throttle", "f8"),  # these three follow `applied` at Unreal's rates
    ("steer", "f8"),
    ("brake", "f8"),
    ("holds_velocity", "?"),
    ("held_velocity", "f8", 3),  # in the body's frame
    ("engine_speed", "f8"),  # rad/s
    ("gear", "i8"),
    ("next_gear", "i8"),
    ("shift_left", "f8"),  # s until `next_gear` engages
    ("shift_wait", "f8"),  # s until the gearbox may shift again
    ("wheel_speed", "f8", 2),  # rad/s, front and rear
    ("patch_friction", "f8"),  # of the friction trigger under the vehicle; negative outside one
    ("speed_limit", "f8"),  # km/h
    ("light_id", "i8"),
    ("light_state", "i8"),
    ("in_stop_for", "f8"),  # s for which it has touched a stop sign's zone
    ("told_to_stop", "?"),
]
MECHANICS = [
    ("torque_curve", "f8", (CURVE_POINTS, 2)),  # rpm, Nm; padded with its last point
    ("steering_curve", "f8", (CURVE_POINTS, 2)),  # km/h, share of the lock
    ("gears", "f8", (GEARS, 3)),  # ratio, and the shares of max_rpm at which to shift down and up
    ("gear_count", "i8"),
    ("max_rpm", "f8"),
    ("engine_inertia", "f8"),
    ("damping", "f8", 3),  # at full throttle, at none, and at none in neutral
    ("shift_time", "f8"),
    ("clutch", "f8"),
    ("final_ratio", "f8"),
    ("drag", "f8"),
    ("friction", "f8"),
    ("max_steer", "f8"),
    ("wheel_radius", "f8"),
    ("brake_torque", "f8"),  # of all wheels together
    ("hand_brake_torque", "f8"),
    ("wheelbase", "f8"),
    ("rear_axle", "f8"),  # distance behind the origin
    ("track", "f8"),
    ("mass_centre", "f8"),  # distance ahead of the origin
    ("cornering_stiffness", "f8"),  # a tyre's side force for each radian of slip, over its load
]
BODY = np.dtype([("id", "i8"), *MOTION, *SHAPE, *DRIVING, *MECHANICS], align=True)
