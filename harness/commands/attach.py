"""`ssc-agent attach`."""

import math
from typing import Annotated

from typer import Option

from harness.commands.options import ConfigName, Out, Port, Watch
from ssc.errors import InputError


def command(
    role: Annotated[str, Option(help="The vehicle's role_name.")] = "hero",
    goal: Annotated[
        str | None,
        Option(metavar="X,Y[,Z]", help="Where to stop, in CARLA's frame. Default: follow the road."),
    ] = None,
    tick: Annotated[bool, Option("--tick", help="Tick a synchronous world that nobody else does.")] = False,
    game_limit: Annotated[float | None, Option(min=0, help="End after so many simulated seconds.")] = None,
    config: ConfigName = None,
    out: Out = None,
    host: Annotated[str, Option(metavar="HOST[:PORT]", help="The CARLA server.")] = "127.0.0.1",
    port: Port = 2000,
    timeout: Annotated[
        float, Option(min=0.1, max=86400, help="Seconds to wait for the vehicle, and for each frame.")
    ] = 60.0,
    watch: Watch = False,
) -> None:
    """Drive a vehicle that another program has spawned, until it arrives or is gone."""
    import carla

    from agent.config import load_config
    from bridges.session import Address
    from harness.bundled import find_config
    from harness.driving.attach import Attachment, attach
    from harness.driving.drive import load_kernels
    from harness.log import LOG_NAME, read_log
    from harness.report import write_player
    from harness.run.fresh import fresh_path
    from harness.run.run_folder import locked
    from harness.run.screen import say

    place = None if goal is None else carla.Location(*_coordinates(goal))
    seconds, settings = math.inf if game_limit is None else game_limit, load_config(find_config(config))
    wanted = Attachment(Address.parse(host, port), role, place, settings, tick, seconds, timeout, watch)
    out = out or fresh_path("attach")
    with locked(out):
        if (out / LOG_NAME).exists():
            raise InputError(f"{out}: already holds a drive; choose another --out")
        load_kernels(say)
        say(attach(wanted, out, say))
    for log in sorted(out.glob(f"**/{LOG_NAME}"), key=lambda path: (len(str(path)), path)):
        say(f"Player: {write_player(read_log(log), log.parent / 'replay.html')}")


def _coordinates(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(abs(number) < 1e7 for number in numbers):
        raise InputError(f"--goal {text}: write it as X,Y or X,Y,Z, in metres")
    return numbers
