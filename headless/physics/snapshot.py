"""The episode state that every client gets on every tick: 119 bytes an actor."""

import struct

import numpy as np

from headless.physics.body import HAND_BRAKE, WALK_SPEED, WALKER
from headless.physics.compiled import kernel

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
    "switches": ("3u1", 77),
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


def body_states(bodies: np.ndarray) -> bytearray:
    """The bodies' part of a snapshot."""
    data = bytearray(len(bodies) * STATE.itemsize)
    _describe(bodies, np.frombuffer(data, STATE))
    return data


@kernel
def _describe(bodies: np.ndarray, states: np.ndarray) -> None:
    for row in range(len(bodies)):
        body, state = bodies[row], states[row]
        state.id, state.state, state.gear, state.speed_limit = body.id, ACTIVE, body.gear, body.speed_limit
        state.light_state, state.light_id, state.at_light = (
            body.light_state,
            body.light_id,
            body.light_id != 0,
        )
        for axis in range(3):
            state.location[axis], state.rotation[axis] = body.location[axis], body.rotation[axis]
            state.velocity[axis], state.spin[axis] = body.velocity[axis], body.spin[axis]
            state.acceleration[axis] = body.acceleration[axis]
            state.pedals[axis], state.switches[axis] = (
                body.applied[axis],
                body.applied[HAND_BRAKE + axis] != 0,
            )
        if body.kind == WALKER:
            for column in range(WALK_SPEED + 1):
                state.walk[column] = body.applied[column]
