"""The box of each actor in a recording, and where it comes from: only `additional_data` records them."""

from typing import Any

import carla
import numpy as np

from bridges.observing.blueprints import Box, boxes
from bridges.observing.props import Size, known_size, listed_size
from bridges.recorder.packets import AddedActor, RecorderFile

RECORDED, BLUEPRINT, GUESSED = "recorded", "blueprint", "guessed"
# Half sizes in metres, for blueprints that we do not know.
TYPICAL = {"vehicle": (2.4, 1.0, 0.75), "walker": (0.2, 0.2, 0.9), "static": (0.3, 0.3, 0.4)}
TYPICAL_BY_BASE_TYPE = {"van": (2.8, 1.05, 1.2), "truck": (3.5, 1.35, 1.5), "bus": (5.1, 1.5, 1.8)}
TYPICAL_TWO_WHEELER = (1.0, 0.4, 0.7)
_RENAMED = {  # since older releases of CARLA
    "vehicle.bmw.isetta": "vehicle.micro.microlino",
    "vehicle.charger2020.charger2020": "vehicle.dodge.charger_2020",
    "vehicle.chargercop2020.chargercop2020": "vehicle.dodge.charger_police_2020",
    "vehicle.dodge_charger.police": "vehicle.dodge.charger_police",
    "vehicle.lincoln.mkz2017": "vehicle.lincoln.mkz_2017",
    "vehicle.lincoln2020.mkz2020": "vehicle.lincoln.mkz_2020",
    "vehicle.mercedes-benz.coupe": "vehicle.mercedes.coupe",
    "vehicle.mercedesccc.mercedesccc": "vehicle.mercedes.coupe_2020",
    "vehicle.mini.cooperst": "vehicle.mini.cooper_s",
    "vehicle.mustang.mustang": "vehicle.ford.mustang",
}


def box_of(recording: RecorderFile, actor_id: int) -> tuple[Box, str]:
    """That of a solid actor, and whether it is RECORDED, its BLUEPRINT's or GUESSED."""
    actor = recording.actors[actor_id]
    if box := _recorded(actor, recording.boxes.get(actor_id)):
        return box, RECORDED
    if box := boxes().get(_RENAMED.get(actor.type_id, actor.type_id)):
        return box, BLUEPRINT
    listed = listed_size(actor.type_id, actor.attributes)
    extent = listed or _typical(actor)
    height = 0.0 if actor.type_id.startswith("walker.") else extent[2]
    return Box((0.0, 0.0, height), extent), BLUEPRINT if listed else GUESSED


def _recorded(actor: AddedActor, row: Any) -> Box | None:
    """Some releases record a box with no width, for two-wheelers and props."""
    if row is None or not (np.abs([row["origin"], row["extent"]]) < 1e4).all():
        return None
    centre, extent = (tuple((row[key] / 100).tolist()) for key in ("origin", "extent"))
    roll, pitch, yaw = actor.rotation  # a file has no rotation for the box itself
    extent = known_size(actor.type_id, actor.attributes, extent, carla.Rotation(pitch, yaw, roll)) or extent
    return Box(centre, extent) if min(map(abs, extent[:2])) > 1e-3 else None


def _typical(actor: AddedActor) -> Size:
    if actor.attributes.get("number_of_wheels") == "2":
        return TYPICAL_TWO_WHEELER
    family, base_type = actor.type_id.partition(".")[0], actor.attributes.get("base_type", "")
    return TYPICAL_BY_BASE_TYPE.get(base_type.lower(), TYPICAL[family])
