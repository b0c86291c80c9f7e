"""What the criteria ask about a drive, answered from a recorder file."""

import math
from collections import deque
from collections.abc import Sequence

import carla

from bridges.maps.stop_lines import STOP_KINDS, TriggerVolume
from bridges.observing.ground_truth import Contact, Sign, Truth
from bridges.recorder.packets import RecorderFile
from bridges.recorder.roads import triggers_of
from bridges.recorder.scenes import HEROES, Drive
from ssc.scene import Light
from ssc.semantic_map import StopKind


class RecordedTruth(Truth):
    """Set `scene` to the index of each of the drive's scenes in turn. `text` is the map's, if known."""

    def __init__(self, recording: RecorderFile, drive: Drive, text: str | None) -> None:
        self._drive, self.scene = drive, 0
        self.half_length = (drive.body.front + drive.body.rear) / 2
        self._contacts = deque(Contact(at, max(other, 0), type_id) for at, other, type_id in drive.collisions)
        triggers = triggers_of(recording, text) if text else []
        self.lights = _signs(recording, triggers, StopKind.LIGHT)
        self.stops = _signs(recording, triggers, StopKind.SIGN)
        if text:
            self._map = carla.Map("recording", text)
        kinds = {STOP_KINDS.get(actor.type_id) for actor in recording.actors.values()}
        self.knows_lights = bool(text) and (bool(self.lights) or StopKind.LIGHT not in kinds)
        self.knows_stops = bool(text and recording.triggers)
        # CARLA records only the contacts that a collision sensor feels, and evaluators give the hero one.
        has_sensor = any(actor.type_id == "sensor.other.collision" for actor in recording.actors.values())
        is_hero = recording.actors[drive.ego_id].attributes.get("role_name") in HEROES
        self.knows_contacts = has_sensor and is_hero

    def contacts(self) -> list[Contact]:
        due = sum(contact.frame <= self.scene for contact in self._contacts)
        return [self._contacts.popleft() for _ in range(due)]

    def await_contacts(self) -> None:
        """A file is never late."""

    def is_red(self, light: Sign) -> bool:
        return [light.id, Light.RED] in self._drive.scenes[self.scene].lights.tolist()


def _signs(recording: RecorderFile, triggers: Sequence[TriggerVolume], kind: StopKind) -> list[Sign]:
    signs = []
    for _, signal, (x, y, z), yaw, half_x, half_y in (each for each in triggers if each.kind == kind):
        pole_x, pole_y, pole_z = (centimetres / 100 for centimetres in recording.actors[signal].location)
        pole = pole_x, pole_y, pole_z
        signs.append(Sign(signal, pole, (x, -y, z), (half_x, half_y, 1.0), -math.degrees(yaw)))
    return signs
