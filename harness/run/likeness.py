"""Whether the results of two runs may be mixed, and if not, the true reason."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from harness.run.results import Record, is_crash
from ssc.errors import InputError

About = dict[str, Any]  # the `ssc_agent` of a result file
# The settings that say who drove. Each is empty where it does not apply, and absent in runs from before it.
DRIVER = "driver"
AGENT_CODE = "agent's file or configuration"
AGENT_FILES = "agent's configuration files"
AGENT_MODULES = "agent's modules"
_ADDED_LATER = {
    DRIVER: "which version of our driver drove, nor do its logs",
    AGENT_FILES: "what the files of --agent-config held",
    AGENT_CODE: "what the agent's file held",
    AGENT_MODULES: "what the modules beside the agent's file held",
    "configuration": "what its configuration was",
}
_FIRST_RELEASE = "release 0.1.0"  # the only one whose logs do not name their driver


def digest(data: bytes) -> str:
    """What stands in a run's settings for something that is too long to keep there."""
    return hashlib.sha256(data).hexdigest()[:16]


def obstacle(run: About, other: About, name: str, other_name: str) -> str:
    """Why two runs, which go by these names, must not be mixed; or nothing."""
    setting = differing_setting(run, other)
    ours, theirs = (settings_of(about).get(setting) for about in (run, other))
    if setting in _ADDED_LATER and None in (ours, theirs):
        older = name if ours is None else other_name
        return f"{older} is of an earlier release, and does not say {_ADDED_LATER[setting]}"
    if setting == DRIVER:
        return f"{name} has another version of our driver ({ours}) than {other_name} ({theirs})"
    return setting and f"{name} differs in its {setting} from {other_name}"


def differing_setting(one: About, other: About) -> str:
    """The first setting in which two runs differ, or nothing if their results may be mixed.

    Those that were added later come first: a run that lacks one worked out its other digests in another way.
    """
    ours, theirs = settings_of(one), settings_of(other)
    keys = ("agent", *_ADDED_LATER, *ours, *theirs)
    differing = (key for key in keys if not _are_alike(key, ours.get(key), theirs.get(key)))
    edited = (f"map {name}" for name, own in maps(one).items() if maps(other).get(name, own) != own)
    return next(itertools.chain(differing, edited), "")


def maps(about: About) -> dict[str, str]:
    """The digests of a run's own maps. Release 0.1.0 kept none."""
    return dict(about["maps"]) if isinstance(about.get("maps"), dict) else {}


def with_driver(about: About, folder: Path, records: Sequence[Record]) -> About:
    """`about`, with the driver that the run's logs name if it names none itself."""
    if DRIVER in (settings := settings_of(about)) or "command" not in about:
        return about
    drivers = {_driver_in(folder / record["route_id"]) for record in records} - {""}
    if not drivers and not all(map(is_crash, records)):
        return about  # somebody drove, and the logs are gone
    return {**about, "settings": {**settings, DRIVER: " and ".join(sorted(drivers))}}


def _driver_in(folder: Path) -> str:
    from harness.log import LOG_NAME  # slow to import
    from harness.log.reader import LogStream

    with suppress(InputError), closing(LogStream(folder / LOG_NAME)) as log:
        return log.run.driver or _FIRST_RELEASE
    return ""


def settings_of(about: About) -> dict[str, Any]:
    """As they are once saved."""
    settings = about.get("settings")
    return dict(json.loads(json.dumps(settings))) if isinstance(settings, dict) else {}


def _are_alike(setting: str, one: Any, other: Any) -> bool:
    if one == other:
        return True
    if setting == DRIVER:
        return "" in (one, other)  # the log of another agent's drive names our driver too
    if setting in (AGENT_FILES, AGENT_MODULES):
        return not (one or other)
    if setting == "configuration":
        from agent.config import Config, config_to_dict  # slow to import

        defaults = json.loads(json.dumps(config_to_dict(Config())))
        return bool(_completed(one, defaults) == _completed(other, defaults))
    return False


def _completed(stored: Any, defaults: Any) -> Any:
    """A key that a run lacks has its default: the run gave no configuration, or is older than the key."""
    if not isinstance(defaults, dict):
        return stored
    if isinstance(stored, list):  # scenarios may each have their own
        return [_completed(each, defaults) for each in stored]
    if isinstance(stored, dict):
        return defaults | {key: _completed(value, defaults.get(key)) for key, value in stored.items()}
    return stored
