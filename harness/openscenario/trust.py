"""Keeps an OpenSCENARIO file that the user does not trust from having code of its choice run.

ScenarioRunner runs a `CustomCommandAction` in a shell, and imports a controller's `module`, for which it also
looks beside the file. Either can stand in a catalog, where parameters replace any part of any attribute.
It evaluates no expressions, and a criterion's name only picks one of the classes that its parser knows.
"""

import importlib
import os
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from harness.openscenario.files import MAX_BYTES
from ssc.errors import InputError
from ssc.inputs.text import read_bytes

_ADVICE = "if you trust the file, add --trust"
_RUNNERS = "srunner.scenariomanager.actorcontrols"
_CONTROLLERS = (
    "carla_autopilot",
    "external_control",
    "npc_vehicle_control",
    "pedestrian_control",
    "simple_vehicle_control",
    "vehicle_longitudinal_control",
    "vehicle_teleport_control",
    "vehicle_velocity_control",
)
_OURS = "harness.openscenario.ssc_control"
_MAX_DEPTH = 100
_MAX_ELEMENTS = 200_000  # with catalogs expanded, which may refer to each other without end
_PLACE = "#place"  # an attribute with an element's file and line; no XML file can have one of this name


def require_harmless(path: Path) -> None:
    """Raise `InputError`, with the line, if playing this story would run a command or an unknown module."""
    for element in _played(path):
        if threat := _threat(element, path.absolute().parent):
            raise InputError(f"{element.get(_PLACE)}: {threat}; {_ADVICE}")


def forbid_code() -> None:
    """Hold ScenarioRunner to the same in this process, whatever it makes of the file, and however late."""
    atomics = importlib.import_module("srunner.scenariomanager.scenarioatomics.atomic_behaviors")
    build = atomics.ActorControl.__init__

    def refuse(*_: Any, **__: Any) -> None:
        raise InputError(f"it runs a command; {_ADVICE}")

    def known(control: Any, actor: Any, control_py_module: str | None, args: Any, **_: Any) -> None:
        module = control_py_module and _known_module(control_py_module)
        if control_py_module and not module:
            raise InputError(f"it imports the module {control_py_module!r}; {_ADVICE}")
        build(control, actor, module, args, None)  # the file's folder must not get onto the path

    atomics.RunScript.__init__, atomics.ActorControl.__init__ = refuse, known


def _threat(element: Element, folder: Path) -> str:
    name, value = (element.get(key, "") for key in ("name", "value"))
    if element.tag == "CustomCommandAction":
        return f"runs the command {element.get('type', '')!r}"
    if element.tag == "Condition" and name == "criteria_RunScript":
        return "names the runner of commands as a criterion"
    if element.tag != "Property" or name != "module" or not value:
        return ""
    if not (module := _known_module(value)):
        return f"imports the module {value!r}, which is neither ScenarioRunner's nor ours"
    stem = module.rpartition(".")[2]
    namesake = next((each for each in (folder / f"{stem}.py", folder / stem) if each.exists()), None)
    if namesake and value != module and not namesake.samefile(_file_of(module) or folder):
        return f"imports {namesake} in place of the known module of that name"
    return ""


def _known_module(value: str) -> str:
    """The full name of the module that a controller names, if it is ScenarioRunner's or ours; else ""."""
    for module in (_OURS, *(f"{_RUNNERS}.{name}" for name in _CONTROLLERS)):
        if value == module or f"{_RUNNERS}.{value}" == module:
            return module
        if value.endswith(".py") and Path(value).stem == module.rpartition(".")[2]:
            return module if Path(os.path.realpath(value)) == _file_of(module) else ""
    return ""


def _file_of(module: str) -> Path | None:
    root = Path(__file__).parents[2] if module == _OURS else os.environ.get("SCENARIO_RUNNER_ROOT")
    file = Path(root, *module.split(".")).expanduser().with_suffix(".py") if root else None
    return file.resolve() if file and file.exists() else None


def _played(path: Path) -> Iterator[Element]:
    """The story's elements, and those of each catalog entry that it may use, with parameters replaced."""
    catalogs = [catalog for file in catalog_files(path) for catalog in _read(file).findall("Catalog")]
    entries = [(catalog.get("name"), entry) for catalog in catalogs for entry in catalog]
    waiting, count = [_read(str(path))], 0
    while waiting:
        for element in waiting.pop().iter():
            yield element
            if element.tag == "CatalogReference":
                used = [
                    _assigned(entry, element) for name, entry in entries if _may_mean(element, name, entry)
                ]
                waiting += used
                count += sum(1 for entry in used for _ in entry.iter())
            if count > _MAX_ELEMENTS:
                raise InputError(
                    f"{path}: its catalogs refer to each other too often to be checked; {_ADVICE}"
                )


def _may_mean(reference: Element, catalog: str | None, entry: Element) -> bool:
    """A parameter may mean any entry, since `--set` and the story's actions change its value."""
    name = reference.get("entryName", "")
    is_named = name == entry.get("name") or name.startswith("$")
    return is_named and reference.get("catalogName") == catalog


def _assigned(entry: Element, reference: Element) -> Element:
    """A copy of the entry, in which the parameters are replaced as ScenarioRunner does it."""
    values = {each.get("name", ""): each.get("value", "") for each in entry.iter("ParameterDeclaration")}
    for each in reference.iter("ParameterAssignment"):
        values[each.get("parameterRef", "")] = each.get("value", "")

    def replaced(text: str) -> str:
        for name in sorted(values, key=len, reverse=True) if "$" in text else ():
            if len(text) + text.count(f"${name}") * len(values[name]) > 1 << 16:
                raise InputError(f"{entry.get(_PLACE)}: its parameters grow too long; {_ADVICE}")
            text = text.replace(f"${name}", values[name])
        return text

    copy = deepcopy(entry)
    for element in copy.iter():
        element.attrib.update({key: replaced(text) for key, text in element.items() if key != _PLACE})
    return copy


def catalog_files(path: Path) -> list[str]:
    """Those that ScenarioRunner reads for this story."""
    # ScenarioRunner looks beside the story only if its path has the suffix in lower case.
    folder = os.path.dirname(os.path.abspath(path)) if "xosc" in str(path.absolute()) else ""
    kinds = _read(str(path)).findall("CatalogLocations/*")
    files = [
        os.path.join(folder, f"{each.get('path', '')}/{kind.tag}.xosc") for kind in kinds for each in kind
    ]
    return [file for file in dict.fromkeys(files) if os.path.isfile(file)]


def _read(file: str) -> Element:
    """ElementTree's own parser does not keep the lines."""
    parser, opened = expat.ParserCreate(), [Element("")]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > _MAX_DEPTH:
            raise ValueError("it is nested too deeply")
        place = f"{file}: line {parser.CurrentLineNumber}"
        opened.append(SubElement(opened[-1], tag, {**attributes, _PLACE: place}))

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
    data = read_bytes(file, MAX_BYTES)
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{file}: cannot be read as XML: {error}") from None
    return opened[0][0]
