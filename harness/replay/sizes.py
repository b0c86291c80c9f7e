"""Which sizes in a drive were not measured, as a log's `about` has it under "sizes"."""

from collections.abc import Mapping
from typing import Any

from bridges.recorder.sizes import BLUEPRINT, GUESSED, RECORDED

_WORDS = {GUESSED: "guessed", BLUEPRINT: "taken from the blueprint's name"}


def size_source(about: Mapping[str, Any], *actors: int) -> str:
    """The least certain source of these actors' sizes: GUESSED, BLUEPRINT or RECORDED."""
    sizes = about.get("sizes", {})
    return next((each for each in _WORDS if any(i in sizes.get(each, ()) for i in actors)), RECORDED)


def gap_remark(about: Mapping[str, Any], actor: int) -> str:
    """What to add to a distance between the ego and an actor; nothing if both sizes were recorded."""
    source = size_source(about, about.get("ego", -1), actor)
    return f" (size {_WORDS[source]})" if source in _WORDS else ""


def sizes_line(about: Mapping[str, Any]) -> str:
    """How many sizes were not recorded; nothing if all were."""
    sizes = about.get("sizes", {})
    return ", ".join(f"{len(sizes[each])} {words}" for each, words in _WORDS.items() if sizes.get(each))
