"""Compares the command lines and configuration keys of two trees.

Both are put together at run time, so each tree lists its own, in a process that runs this file.
"""

import io
import json
import re
import runpy
import subprocess
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from enum import EnumMeta
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

Options = dict[str, bool]  # each thing that a user may write, and whether it must be written


class Listing(subprocess.Popen):
    """The process that lists a tree's options."""

    def __init__(self, tree: Path) -> None:
        command = [sys.executable, Path(__file__).resolve(), tree]
        super().__init__(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self._tree = tree

    def result(self) -> Options:
        listed, errors = self.communicate()
        if self.returncode:
            raise LookupError(f"the commands and the configuration in {self._tree} do not load:\n{errors}")
        return json.loads(listed.splitlines()[-1])


def broken_options(old: Options, new: Options) -> list[str]:
    """A line for each option that is gone, and for each that a released command now demands."""
    lines = [f"{option}: was removed" for option in old if option not in new]
    demanded = (option for option, required in new.items() if required and not old.get(option))
    return lines + [f"{option}: is now required" for option in demanded if option.partition(",")[0] in old]


def _command_line() -> Iterator[tuple[str, bool]]:
    from typer.main import get_command

    from harness.cli import app

    program: Any = get_command(app())
    yield from _parameters("ssc-agent", program)
    for name in program.commands:
        yield from _parameters(f"ssc-agent {name}", get_command(app(name)).commands[name])


def _parameters(name: str, command: Any) -> Iterator[tuple[str, bool]]:
    yield name, False
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            value = "" if parameter.is_flag else " VALUE"
            spellings = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
        yield from ((f"{name}, {each}", parameter.required and each == spellings[0]) for each in spellings)
        if parameter.multiple or parameter.nargs < 0:
            yield f"{name}, {spellings[0]} more than once", False
        for choice in _choices(get_type_hints(command.callback).get(parameter.name)):
            yield f"{name}, {spellings[0]} = {choice}", False


def _choices(kind: Any) -> list[Any]:
    if isinstance(kind, EnumMeta):
        return [member.value for member in kind]
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for inner in get_args(kind) for choice in _choices(inner)]


def _server_flags() -> Iterator[tuple[str, bool]]:
    """From its help, as its parser is built and used in one private function."""
    sys.argv[1:] = ["--help"]
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        runpy.run_module("headless", run_name="__main__")
    usage = printed.getvalue().partition("\n\n")[0]
    yield "python -m headless", False
    for flag in re.findall(r"--[\w-]+", usage):
        yield f"python -m headless, {flag}", not re.search(rf"(\[|\| ){flag}\b", usage)


def _configuration() -> Iterator[tuple[str, bool]]:
    from agent.config import Config

    for name, section in Config()._asdict().items():
        for key, kind in get_type_hints(type(section)).items():
            yield f"configuration key {name}.{key}", False
            for choice in _choices(kind):
                yield f"configuration key {name}.{key} = {choice}", False


if __name__ == "__main__":
    sys.path[0] = sys.argv[1]  # ahead of any installed copy
    print(json.dumps(dict([*_command_line(), *_server_flags(), *_configuration()])))
