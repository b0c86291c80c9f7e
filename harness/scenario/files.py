"""Finds and reads scenario files, and draws their seeded parameters."""

import difflib
import math
import random
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from harness.bundled import CONFIGS, ROUTES
from harness.inputs.file_kinds import FileKind, require_kind
from harness.scenario import schema
from harness.scenario.formula import evaluate
from harness.scenario.schema import Scenario
from ssc.errors import InputError
from ssc.inputs.text import read_toml

FORMAT_VERSION = 1
SHIPPED = ROUTES / "scenarios"
_TEXT_KEY = re.compile(r"\b(title|town|config|name|models?|ahead_of|behind)(\[\d+\])?$")  # may hold a plain $
_TYPE_NAMES = {"float": "a number", "int": "a whole number", "str": "text", "bool": "true or false"}
_TYPE_NAMES |= {"array": "a list", "object": "a table"}


@dataclass(frozen=True)
class ScenarioFile:
    """A checked file. Each seed makes one scenario of it."""

    path: Path
    ranges: dict[str, tuple[float, float]]
    body: dict[str, Any]

    @property
    def name(self) -> str:
        """The file's name without its ending."""
        return _readable(self.path.stem)

    @property
    def source(self) -> str:
        """Its path, for messages."""
        return _readable(str(self.path))

    def parameters(self, seed: int) -> dict[str, float]:
        """The values for one seed. Each has its own generator, so adding one changes no other."""
        return {key: random.Random(f"{key} {seed}").uniform(*ends) for key, ends in self.ranges.items()}

    def draw(self, seed: int) -> Scenario:
        """The scenario for one seed."""
        return self.build(self.parameters(seed))

    def build(self, values: dict[str, float]) -> Scenario:
        """The scenario for given parameters, with the files that it names relative to this one."""
        try:
            scenario = msgspec.convert(_substitute(self.body, values, ""), Scenario)
            _check_references(scenario)
        except msgspec.ValidationError as error:
            raise InputError(f"{self.path}: {_explain(str(error))}") from None
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        is_file = scenario.town.lower().endswith((".xodr", ".xodr.gz"))
        return msgspec.structs.replace(
            scenario,
            town=self._beside("town", scenario.town) if is_file else scenario.town,
            config=scenario.config and self._beside("config", scenario.config),
        )

    def _beside(self, key: str, name: str) -> str:
        """A user's file may also name the shipped tracks and configurations, as the shipped scenarios do."""
        for folder in (self.path.parent, ROUTES / "tracks", CONFIGS):
            path = folder / name.replace("\\", "/")
            if path.is_file():
                return str(path.resolve())
        if key == "config" and (bundled := CONFIGS / f"{name}.toml").is_file():
            return str(bundled)
        raise InputError(f"{self.path}: {key}: no file {name} beside the scenario or among those shipped")


def find_scenarios(names: Iterable[str]) -> list[ScenarioFile]:
    """Read scenarios by shipped name, file or folder; with no names, all that are shipped."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}
    paths: list[Path] = []
    for name in names:
        if name in shipped:
            paths.append(shipped[name])
        elif Path(name).is_dir():
            if not (inside := sorted(Path(name).glob("*.toml"))):
                raise InputError(f"{name}: no .toml file in this folder")
            paths += inside
        elif Path(name).suffix or Path(name).exists():
            paths.append(Path(name))
        else:
            raise InputError(f"{name}: no such scenario; {_hint(name, shipped) or '--list shows them'}")
    return [read_scenario(path) for path in distinctly_named(paths or shipped.values())]


def distinctly_named(paths: Iterable[Path]) -> list[Path]:
    """Each file once. Results go by a file's name, so two files of one name are refused."""
    found: dict[str, Path] = {}
    for path in paths:
        if found.setdefault(path.stem, path).resolve() != path.resolve():
            raise InputError(f"{path}: has the same name as {found[path.stem]}, so their results would mix")
    return list(found.values())


def read_scenario(path: Path) -> ScenarioFile:
    """Read a file and check it at both ends of its ranges, where a mistake is likeliest to show."""
    body = read_toml(require_kind(path, FileKind.SCENARIO))
    version = body.pop("version", None)
    if version != FORMAT_VERSION:
        cause = "missing" if version is None else f"{version!r} is not a format that this release reads"
        raise InputError(f"{path}: version: {cause}; write version = {FORMAT_VERSION}")
    file = ScenarioFile(path, _ranges(body.pop("parameters", {}), path), body)
    for end in (0, 1):
        file.build({key: ends[end] for key, ends in file.ranges.items()})
    return file


def _readable(name: str) -> str:
    """A file's name that is not UTF-8 is taken for Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def _ranges(table: Any, path: Path) -> dict[str, tuple[float, float]]:
    if not isinstance(table, dict):
        raise InputError(f"{path}: parameters: must be a table, as in [parameters]")
    for key, ends in table.items():
        is_pair = isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)
        if not (is_pair and -1e9 < ends[0] <= ends[1] < 1e9):
            raise InputError(f"{path}: parameters.{key}: must be [least, greatest], not {ends!r}")
    return {key: (float(least), float(most)) for key, (least, most) in table.items()}


def _substitute(value: Any, values: dict[str, float], key: str) -> Any:
    if isinstance(value, dict):
        return {k: _substitute(v, values, f"{key}.{k}".lstrip(".")) for k, v in value.items()}
    if isinstance(value, list):
        return [_substitute(item, values, f"{key}[{i}]") for i, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value}")
    if not isinstance(value, str) or "$" not in value or _TEXT_KEY.search(key):
        return value

    def value_of(name: str) -> float:
        if name not in values:
            raise InputError(f"no parameter {name}; {_hint(name, values) or 'add it to [parameters]'}")
        return values[name]

    try:
        return evaluate(value, value_of)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_references(scenario: Scenario) -> None:
    names = [actor.name for actor in scenario.actors]
    for i, name in enumerate(names):
        if name and name in names[:i]:
            raise InputError(f"actors[{i}].name: {name} is taken")
    if scenario.expect.limit_excess is not None and not scenario.limits:
        raise InputError("expect.limit_excess: the scenario has no limits; use speed_under")
    for key in ("ahead_of", "behind"):
        for name in getattr(scenario.expect, key):
            if not name or name not in names:
                raise InputError(f"expect.{key}: no actor is named {name!r}")


def _hint(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), [each for each in known if each != word], n=1)
    return f"did you mean {close[0]}?" if close else ""


def _tables() -> list[type[schema.Table]]:
    return [
        kind for kind in vars(schema).values() if isinstance(kind, type) and issubclass(kind, schema.Table)
    ]


def _explain(message: str) -> str:
    """Reword one of msgspec's messages as "key: cause", in TOML's terms."""
    cause, _, place = message.partition(" - at `$")
    key = place.strip(".`")
    if field := re.fullmatch(r"Object (contains unknown|missing required) field `(.*)`", cause, re.DOTALL):
        hint = _hint(field[2], (name for table in _tables() for name in table.__struct_fields__))
        cause = "missing" if field[1] == "missing required" else f"unknown key; {hint}".rstrip("; ")
        key = f"{key}.{field[2]}".lstrip(".")
    elif key.endswith(".action"):
        cause += "; docs/scenarios.md lists the actions of actors and of the ego"

    cause = re.sub(r"`(\w+)(?: \| null)?`", lambda kind: _TYPE_NAMES.get(kind[1], kind[1]), cause)
    return f"{key}: {cause[0].lower()}{cause[1:]}"
