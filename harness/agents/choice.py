"""Reads `--agent`, without running the file that it names."""

import ast
import os
import re
from pathlib import Path
from typing import NamedTuple

from agent.identity import driver_digest
from harness.agents.digests import files_digest, modules_digest
from harness.bundled import AGENT_FILE
from harness.leaderboard.checkouts import find_checkouts, require_packages
from harness.run.likeness import AGENT_CODE, AGENT_FILES, AGENT_MODULES, DRIVER, digest
from ssc.errors import InputError

OURS, AUTOPILOT, OWN_PARTS, LEADERBOARD = "our driver", "autopilot", "own parts", "leaderboard"
_KINDS = {"make_driver": OWN_PARTS, "get_entry_point": LEADERBOARD}
_OUR_IMPORT = re.compile(rb"^\s*(from|import) +(ssc|agent|bridges|harness|run_agent)\b", re.MULTILINE)


class Agent(NamedTuple):
    """Our driver, or another."""

    kind: str = OURS
    file: str = ""
    config: str = ""  # what a leaderboard agent's `setup` is given

    @property
    def name(self) -> str:
        """What results and logs call it."""
        return Path(self.file).name or self.kind

    def with_config(self, text: str) -> "Agent":
        """A text that names a file becomes a path that holds in any folder."""
        return self._replace(config=str(Path(text).absolute()) if os.path.exists(text) else text)

    def settings(self) -> dict[str, str]:
        """What has to be the same in runs that are resumed or merged."""
        if self.kind == OURS:
            return {DRIVER: driver_digest()}
        source = Path(self.file).read_bytes() if self.file else b""
        text = b"" if os.path.exists(self.config) else self.config.encode()  # a file counts by its contents
        return {
            "agent": self.name,
            AGENT_CODE: digest(source + text),
            AGENT_FILES: files_digest(self.config),
            AGENT_MODULES: self.file and modules_digest(Path(self.file)),
            DRIVER: driver_digest() if self.kind == OWN_PARTS or _OUR_IMPORT.search(source) else "",
        }

    def options(self) -> dict[str, str]:
        """The flags that choose it."""
        return {} if self.kind == OURS else {"--agent": self.file or self.kind, "--agent-config": self.config}

    def meta(self) -> dict[str, str]:
        """What a record and a log say of it."""
        return {} if self.kind == OURS else {"agent": self.name}


def find_agent(name: str | None, config: str | None = None) -> Agent:
    """The one that `--agent` and `--agent-config` choose."""
    agent = Agent() if name is None else Agent(AUTOPILOT) if name == AUTOPILOT else _from_file(Path(name))
    if config is None:
        return agent
    if agent.kind != LEADERBOARD:
        raise InputError("--agent-config: is for a leaderboard agent's file; our driver takes --config")
    return agent.with_config(config)


def _from_file(path: Path) -> Agent:
    if not path.is_file():
        raise InputError(f"--agent {path}: no such file; give a Python file, or {AUTOPILOT}")
    source = path.read_bytes()
    if source == AGENT_FILE.read_bytes():
        return Agent()
    defined = _defined(source, path)
    kind = next((kind for name, kind in _KINDS.items() if name in defined), None)
    if kind is None:
        raise InputError(
            f"--agent {path}: defines neither make_driver(config, semantic_map, route, body) "
            "nor a leaderboard agent's get_entry_point()"
        )
    if kind == LEADERBOARD:
        require_packages()
        if find_checkouts().flavor == "1.0":
            raise InputError(f"--agent {path}: run an agent of leaderboard 1.0 with `ssc-agent leaderboard`")
    return Agent(kind, str(path.absolute()))


def _defined(source: bytes, path: Path) -> set[str]:
    """The names that a file defines, assigns or imports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"--agent {path}: is not Python: {error}") from None
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    return names | {node.id for node in nodes if isinstance(node, ast.Name) and type(node.ctx) is ast.Store}
