"""Reads of an OpenSCENARIO file only what is needed to start it. ScenarioRunner interprets the rest."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from bridges.session import is_opendrive_path
from harness.scenario.files import distinctly_named
from ssc.errors import InputError
from ssc.inputs.text import read_bytes

SUFFIX = ".xosc"
MAX_BYTES = 64 << 20


class Story(NamedTuple):
    """One file."""

    path: Path
    town: str  # a name, or an OpenDRIVE file's path
    title: str
    parameters: tuple[str, ...]  # those that it declares


def find_stories(names: Sequence[str]) -> list[Story]:
    """The files that `names` give, themselves or as folders; nothing if they are scenarios of our own."""
    found = [_stories_in(Path(name)) for name in names]
    if any(found) and not all(found):
        raise InputError(f"{names[found.index([])]}: run {SUFFIX} files and our own scenarios apart")
    return [read_story(path) for path in distinctly_named(path for some in found for path in some)]


def _stories_in(path: Path) -> list[Path]:
    if path.is_dir():
        return [] if any(path.glob("*.toml")) else sorted(path.glob(f"*{SUFFIX}"))
    if path.suffix.lower() == ".osc":
        raise InputError(f"{path}: start it with ScenarioRunner, and drive its ego with `ssc-agent attach`")
    return [path] if path.suffix.lower() == SUFFIX else []


def read_story(path: Path) -> Story:
    """Raises `InputError` for what is no scenario."""
    data = read_bytes(path, MAX_BYTES)
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not XML: {error}") from None
    towns = [logic.get("filepath", "") for logic in root.findall("RoadNetwork/LogicFile")]
    if root.find("Storyboard") is None or not towns or not towns[-1]:
        raise InputError(f"{path}: is no scenario: it needs a <Storyboard>, and a <LogicFile> with a town")
    town = str(path.absolute().parent / towns[-1]) if is_opendrive_path(towns[-1]) else towns[-1]
    title = "".join(header.get("description", "") for header in root.findall("FileHeader"))
    parameters = tuple(each.get("name", "") for each in root.findall("ParameterDeclarations/*"))
    return Story(path, town, title, parameters)


def read_overrides(settings: Iterable[str], stories: Sequence[Story]) -> dict[str, str]:
    """From each NAME=VALUE of `--set`."""
    declared, overrides = sorted({name for story in stories for name in story.parameters}), {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or set(value) & set(",:"):
            raise InputError(f"--set {setting}: write NAME=VALUE; ScenarioRunner allows no , or : in a value")
        if name not in declared:
            raise InputError(
                f"--set {name}: no such parameter; declared are: {', '.join(declared) or 'none'}"
            )
        overrides[name] = value
    return overrides
