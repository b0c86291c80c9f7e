"""The episode state that every client gets on every tick: 119 bytes an actor."""

import struct

import numpy as np

from headless.physics.body import BRAKE, HAND_BRAKE, MANUAL, WALK_SPEED, WALKER

HEADER = struct.Struct("<Qdf3iI")  # episode, platform time, delta seconds, map origin, flags
ACTIVE = 1

# The fields from offset 65 on are a union: those of a vehicle, a walker or a signal.
_FIELDS = {
    "id": ("<u4", 0),
    "state": ("u1", 4),
    "location": ("3<f4", 5),
    "rotation": ("3<f4", 17),
    "velocity": ("3<f4", 29),
    "spin": ("3<f4", 41),
    "acceleration": ("3<f4", 53),
    "pedals": ("3<f4", 65),
    "switches": ("3?", 77),
    "gear": ("<i4", 80),
    "speed_limit": ("<f4", 84),
    "light_state": ("u1", 88),
    "at_light": ("?", 89),
    "light_id": ("<u4", 90),
    "walk": ("4<f4", 65),
    "opendrive_id": ("S32", 65),
    "times": ("3<f4", 97),
    "elapsed": ("<f4", 109),
    "pole": ("<u4", 113),
    "frozen": ("?", 117),
    "color": ("u1", 118),
}
STATE = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [kind for kind, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
    }
)


def body_states(bodies: np.ndarray) -> bytes:
    states = np.zeros(len(bodies), STATE)
    for name in ("id", "location", "rotation", "velocity", "spin", "acceleration", "gear", "speed_limit"):
        states[name] = bodies[name]
    states["state"] = ACTIVE
    applied = bodies["applied"]
    states["pedals"] = applied[:, : BRAKE + 1]
    states["switches"] = applied[:, HAND_BRAKE : MANUAL + 1]
    states["light_state"] = bodies["light_state"]
    states["at_light"] = states["light_id"] = bodies["light_id"]
    walkers = bodies["kind"] == WALKER
    if walkers.any():
        states["walk"][walkers] = applied[walkers, : WALK_SPEED + 1]
    return states.view(np.uint8).tobytes()
