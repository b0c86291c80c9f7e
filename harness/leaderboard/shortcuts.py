"""Gives the evaluator the same answers for less work, where a profile showed that it matters."""

import importlib
from collections.abc import Callable
from typing import Any

__all__ = ["take_shortcuts"]


def take_shortcuts(provider: Any) -> None:
    """Speed up ScenarioRunner's `CarlaDataProvider`, and CARLA's client under it."""
    for quantity in ("location", "transform", "velocity"):
        search = getattr(provider, f"get_{quantity}")
        setattr(
            provider, f"get_{quantity}", staticmethod(_indexed(provider, f"_actor_{quantity}_map", search))
        )
    _remember_boxes(importlib.import_module("carla"))


def _indexed(provider: Any, table_name: str, search: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The provider finds an actor by comparing its id with that of every actor there has ever been."""
    keys: dict[int, Any] = {}

    def look_up(actor: Any) -> Any:
        table = getattr(provider, table_name)
        key = keys.get(actor.id)
        if key not in table:
            key = keys[actor.id] = next((one for one in list(table) if one.id == actor.id), None)
        return search(actor) if key is None else table[key]

    return look_up


def _remember_boxes(carla: Any) -> None:
    """Each use of `bounding_box` is a round trip to the server, for a value that is fixed at the spawn."""
    boxes: dict[int, Any] = {}

    def remembered(ask: Callable[[Any], Any]) -> property:
        def bounding_box(actor: Any) -> Any:
            box = boxes.get(actor.id)
            if box is None:
                box = ask(actor)
                if box.extent.x == 0:  # the actor is gone, or not there yet
                    return box
                boxes[actor.id] = box
            copy = carla.BoundingBox(box.location, box.extent)  # callers write to it
            copy.rotation = box.rotation
            return copy

        return property(bounding_box)

    for kind in (carla.Actor, carla.Vehicle, carla.Walker):
        if "bounding_box" in vars(kind):
            kind.bounding_box = remembered(kind.bounding_box.fget)
