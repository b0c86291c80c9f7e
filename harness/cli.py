"""The command line. A command's module is imported only when that command is asked for."""

import importlib
import io
import os
import re
import signal
import sys
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from harness.run.fresh import remove_unused
from ssc.errors import InputError

# Each name is a module of `harness.commands` with a function `command`, and perhaps `CONTEXT_SETTINGS`.
COMMANDS = {
    "demo": "Drive a short route through town traffic.",
    "evaluate": "Drive the routes of a leaderboard route file, and score them.",
    "scenario": "Stage scenarios, and check each drive against its expectations.",
    "leaderboard": "Run the official leaderboard evaluator, from your checkouts.",
    "attach": "Drive a vehicle that another program has spawned.",
    "check": "Check routes, maps, scenarios and configurations, without driving.",
    "replay": "Analyse, verify or film a recorded drive.",
    "export": "Write drives as training data for imitation learning.",
    "report": "Write a run's report, or compare runs and result files.",
    "merge": "Join the runs of several machines into one.",
    "paths": "Print where the agent's files and the bundled routes and configurations are.",
    "towns": "List the towns on this machine, or download them.",
    "serve": "Run the headless server.",
    "calibrate": "Fit the controller's maps to a server's car, and write a configuration.",
}
DEFAULT_COMMAND = "demo"
NEED_A_SERVER = ("demo", "evaluate", "scenario", "leaderboard", "attach", "check", "serve", "calibrate")
HOLD_A_CLIENT = ("attach", "check")  # in this very process, where its threads can abort Python's shutdown
SUMMARY = "A CARLA driving agent. With no arguments it drives the demo."
FAILED, BAD_INPUT = 1, 2


class _Command(TyperCommand):
    """Leaves the Python types of arguments out of the help."""

    def get_help(self, context: Any) -> str:
        argument = r"(?m)^(  [^-\s]\S*)( <[\w\[\]]+>)"
        return re.sub(argument, lambda found: found[1] + " " * len(found[2]), super().get_help(context))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata  # slow to import, and no other command needs it

        print(f"ssc-agent {metadata.version('ssc-agent')}")
        raise typer.Exit


def _common_options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Those before the command."""


def app(chosen: str = "") -> typer.Typer:
    """The application, in which only the `chosen` command is more than a line of help."""
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback(help=SUMMARY)(_common_options)
    for name, summary in COMMANDS.items():
        module: Any = importlib.import_module(f"harness.commands.{name}") if name == chosen else None
        settings = getattr(module, "CONTEXT_SETTINGS", None)
        function = module.command if module else lambda: None
        application.command(name, cls=_Command, short_help=summary, context_settings=settings)(function)
    return application


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command. The exit status is 0 if done, 1 if something failed and 2 for bad input."""
    # The matrices are too small for threads, and only a process with one thread can change its namespace.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):  # names from users' files must not fail on an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = (sys.argv[1:] if arguments is None else arguments) or [DEFAULT_COMMAND]
    if arguments[0] in HOLD_A_CLIENT:
        from harness.system.forking import run_and_exit

        run_and_exit(lambda: _run(arguments))
    _run(arguments)


def _run(arguments: list[str]) -> NoReturn:
    try:
        if arguments[0] in NEED_A_SERVER:
            from bridges.hosts.releases import require_supported_package

            require_supported_package()
        app(arguments[0])(arguments, prog_name="ssc-agent")
    except InputError as error:
        _leave(str(error), BAD_INPUT)
    except UnicodeEncodeError as error:
        _leave(f"{error.object!a}: this name is not UTF-8; rename it", BAD_INPUT)
    except OSError as error:
        _leave(f"{error.filename}: {error.strerror}" if error.filename else str(error), FAILED)
    finally:
        remove_unused()  # those who hold a client skip Python's exit handlers
    sys.exit(0)


def _leave(message: str, status: int) -> NoReturn:
    print(f"ssc-agent: {message}", file=sys.stderr)
    sys.exit(status)
