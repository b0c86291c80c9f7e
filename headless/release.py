"""The server speaks the protocol of the installed `carla` client. This is where the two releases differ."""

import re
from importlib.metadata import version

from headless.errors import Refused

_INSTALLED = version("carla")
VERSION = "0.9.15" if _INSTALLED.startswith("0.9.15") else "0.9.16"
# The sensor type of snapshots; any other crashes the client.
EPISODE_STATE = 16 if VERSION == "0.9.15" else 17
FIRST_ATTRIBUTE_TYPE = 0 if VERSION == "0.9.15" else 1
TURNS_PROP_BOXES = VERSION == "0.9.15"


def require_known_protocol() -> None:
    if [int(number) for number in re.findall(r"\d+", _INSTALLED)[:2]] >= [0, 10]:
        raise Refused(
            f"the installed `carla` package is CARLA {_INSTALLED}, but 0.10 (Unreal Engine 5) and later "
            "are not supported; use 0.9.16 or 0.9.15"
        )
