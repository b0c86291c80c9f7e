"""Refuses CARLA 0.10 and later, whose vehicles, physics controls and towns are not those of 0.9."""

import re
import sys
import traceback
from importlib import metadata

from ssc.errors import InputError

FIRST_UNSUPPORTED = (0, 10)


def require_supported(version: str, what: str) -> None:
    """A build from source may report a commit in place of a release, which says nothing and so passes."""
    release = re.match(r"(\d+)\.(\d+)", version)
    if release and tuple(map(int, release.groups())) >= FIRST_UNSUPPORTED:
        raise InputError(
            f"{what} is CARLA {version}, but 0.10 (Unreal Engine 5) and later are not supported; "
            "use 0.9.16 or 0.9.15"
        )


def require_supported_package() -> None:
    """Check the installed client without loading it."""
    for package in list(metadata.distributions(name="carla"))[:1]:  # an egg on the path may have no record
        require_supported(package.version, "the installed `carla` package")


def require_supported_evaluator() -> None:
    """Check the client and the server of the evaluator that is importing the agent file.

    It loads its first town after that import, and shows an agent no client until then. Its command line
    would not do, as Bench2Drive picks another port than the one given, so look among the callers.
    """
    import carla

    require_supported_package()
    for frame, _ in traceback.walk_stack(sys._getframe()):
        client = getattr(frame.f_locals.get("self"), "__dict__", {}).get("client")
        if isinstance(client, carla.Client):
            require_supported(client.get_client_version(), "the evaluator's client")
            require_supported(client.get_server_version(), "the evaluator's server")
            return
