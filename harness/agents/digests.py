"""Digests of what `--agent-config` names, so that a run is not completed with an edited one."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from harness.run.results import RESULTS


def files_digest(config: str) -> str:
    """Of the files and folders in that argument, wherever they lie; nothing if it names none.

    Bench2Drive's agents take several, joined by "+".
    """
    parts = [config] if os.path.exists(config) else config.split("+")
    roots = [Path(part) for part in parts if os.path.exists(part)]
    digest = hashlib.sha256()
    for root in roots:
        for path in filter(Path.is_file, _inputs(root)):
            digest.update(ascii((str(path.relative_to(root)), path.stat().st_size)).encode())
            with open(path, "rb") as file:
                while block := file.read(1 << 20):
                    digest.update(block)
    return digest.hexdigest()[:16] if roots else ""


def _inputs(root: Path) -> Iterator[Path]:
    """Without what merely running leaves in a folder: runs, byte code and hidden files."""
    yield root
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_output(Path(folder, name)))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _is_output(folder: Path) -> bool:
    return folder.name.startswith((".", "__pycache__")) or (folder / RESULTS).exists()
