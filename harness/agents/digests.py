"""Digests of the files that another agent reads, so that a run is not completed with edited ones."""

import ast
import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from harness.run.likeness import digest
from harness.run.results import RESULTS


def files_digest(config: str) -> str:
    """Of the files and folders in that argument, wherever they lie; nothing if it names none.

    Bench2Drive's agents take several, joined by "+".
    """
    parts = [config] if os.path.exists(config) else config.split("+")
    roots = [Path(part) for part in parts if os.path.exists(part)]
    hashed = hashlib.sha256()
    for root in roots:
        for path in filter(Path.is_file, _inputs(root)):
            hashed.update(ascii((str(path.relative_to(root)), path.stat().st_size)).encode())
            with open(path, "rb") as file:
                while block := file.read(1 << 20):
                    hashed.update(block)
    return hashed.hexdigest()[:16] if roots else ""


def _inputs(root: Path) -> Iterator[Path]:
    """Without what merely running leaves in a folder: runs, byte code and hidden files."""
    yield root
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_output(Path(folder, name)))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _is_output(folder: Path) -> bool:
    return folder.name.startswith((".", "__pycache__")) or (folder / RESULTS).exists()


def modules_digest(file: Path) -> str:
    """Of the modules in an agent's folder that it imports, however indirectly; nothing if there are none."""
    modules = [file := file.absolute()]
    for module in modules:
        found = (path for path in _imported(module, file.parent) if path.is_relative_to(file.parent))
        modules += [path for path in dict.fromkeys(found) if path not in modules and path.is_file()]
    texts = [module.read_bytes() for module in modules[1:]]
    return digest(b"\0".join(texts)) if texts else ""


def _imported(module: Path, folder: Path) -> Iterator[Path]:
    """Where its imports may lead. Agents name their folder's modules with or without that folder."""
    for level, dotted in _imports(module):
        for path in module.parents[level - 1 : level] if level else (folder, folder.parent):
            for part in filter(None, dotted.split(".")):
                path /= part
                yield from (path.with_suffix(".py"), path / "__init__.py")


def _imports(module: Path) -> Iterator[tuple[int, str]]:
    """The leading dots and the name of each."""
    with suppress(SyntaxError, ValueError, RecursionError):  # running the agent will tell
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.level, f"{node.module or ''}.{alias.name}") for alias in node.names)
