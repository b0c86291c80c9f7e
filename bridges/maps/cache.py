"""The user's cache folder, which several runs may fill at once."""

from pathlib import Path

import platformdirs


def cache_path(name: str) -> Path:
    """A folder of ours in the user's cache. It may not exist yet."""
    return platformdirs.user_cache_path("ssc-agent") / name
