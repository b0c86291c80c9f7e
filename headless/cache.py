"""Where the server keeps what it has worked out."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """The server's folder in the user's cache. It may be read-only, or not exist yet."""
    root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root) / "ssc-agent" / "headless"
