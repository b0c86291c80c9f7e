"""The one typed configuration, and its TOML form."""

import difflib
import json
import math
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from agent.control.settings import ControlSettings
from agent.disturbance import DisturbanceSettings
from agent.rules import RuleSettings
from agent.sensing import SensingSettings
from ssc.errors import InputError
from ssc.inputs.text import read_toml
from ssc.settings import (
    EMERGENCY_LIMITS,
    BehaviorSettings,
    CorridorSettings,
    Doc,
    Limits,
    PlannerSettings,
    PredictionSettings,
)

FORMAT_VERSION = 1


class Config(NamedTuple):
    """Every tunable, in sections that are named as in the TOML file."""

    sensing: SensingSettings = SensingSettings()
    planner: PlannerSettings = PlannerSettings()
    limits: Limits = Limits()
    emergency: Limits = EMERGENCY_LIMITS
    prediction: PredictionSettings = PredictionSettings()
    behavior: BehaviorSettings = BehaviorSettings()
    corridor: CorridorSettings = CorridorSettings()
    rules: RuleSettings = RuleSettings()
    control: ControlSettings = ControlSettings()
    disturbance: DisturbanceSettings = DisturbanceSettings()


def load_config(path: str | Path | None = None) -> Config:
    """Read a configuration file. Keys that it leaves out, or all with no file, keep their defaults."""
    return Config() if path is None else config_from_dict(read_toml(path), str(path))


def config_from_dict(data: dict[str, Any], source: str = "configuration") -> Config:
    """Validate nested plain values; `source` stands for them in errors."""
    data = dict(data)
    version = data.pop("version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{source}: version: this release reads format {FORMAT_VERSION}, not {version!r}")
    sections = {}
    for name, values in data.items():
        _require_known(name, Config._fields, f"{source}: {name}")
        if not isinstance(values, dict):
            raise InputError(f"{source}: {name}: must be a table, as in [{name}]")
        sections[name] = _section(Config._field_defaults[name], values, f"{source}: {name}")
    return Config(**sections)


def config_to_dict(config: Config) -> dict[str, Any]:
    """Nested plain values that `config_from_dict` reads back."""
    sections = {name: section._asdict() for name, section in config._asdict().items()}
    return {"version": FORMAT_VERSION, **sections}


def config_to_toml(config: Config, only_changes: bool = False) -> str:
    """TOML text that `load_config` reads back, with each key's unit and meaning as a comment."""
    lines = [f"version = {FORMAT_VERSION}"]
    for name, section in config._asdict().items():
        rows = [
            f"{key} = {json.dumps(getattr(section, key))}  # " + ": ".join(filter(None, doc[:2]))
            for key, (_, doc) in describe(type(section)).items()
            if not only_changes or getattr(section, key) != getattr(Config._field_defaults[name], key)
        ]
        lines += ["", f"[{name}]", *rows] if rows else []
    return "\n".join(lines) + "\n"


def describe(section: type) -> dict[str, tuple[Any, Doc]]:
    """The type and description of each key of a section."""
    return {key: get_args(hint)[:2] for key, hint in get_type_hints(section, include_extras=True).items()}  # type: ignore[misc]


def _require_known(key: str, known: Any, place: str) -> None:
    if key not in known:
        close = difflib.get_close_matches(key.lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"known keys are {', '.join(known)}"
        raise InputError(f"{place}: unknown key; {hint}")


def _section(defaults: Any, values: dict[str, Any], place: str) -> Any:
    known = describe(type(defaults))
    for key in values:
        _require_known(key, known, f"{place}.{key}")
    section = defaults._replace(**{k: _value(v, *known[k], f"{place}.{k}") for k, v in values.items()})
    # A section may have rules that span its keys.
    problem = section.problem() if hasattr(section, "problem") else ""
    if problem:
        raise InputError(f"{place}: {problem}")
    return section


def _value(value: Any, kind: Any, doc: Doc, place: str) -> Any:
    if get_origin(kind) is tuple:
        if not isinstance(value, list | tuple):
            raise InputError(f"{place}: must be a list, not {value!r}")
        return tuple(_value(item, get_args(kind)[0], doc, place) for item in value)
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise InputError(f"{place}: must be one of {', '.join(get_args(kind))}, not {value!r}")
        return value
    if kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{place}: must be true or false, not {value!r}")
        return value
    if isinstance(value, bool) or not isinstance(value, int | kind) or not math.isfinite(value):
        raise InputError(f"{place}: must be a {'whole ' if kind is int else ''}number, not {value!r}")
    if not doc.least <= value <= doc.most:
        raise InputError(f"{place}: must lie between {doc.least:g} and {doc.most:g}, not {value!r}")
    return kind(value)
