"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Host = Annotated[str | None, Option(help="A running CARLA server. Without it, a headless one is started.")]
Hosts = Annotated[
    str | None,
    Option(
        metavar="HOST[:PORT],...",
        help="Running CARLA servers, one worker each. Without it, headless ones are started.",
    ),
]
Port = Annotated[int, Option(min=1, max=65534, help="The port of --host.")]
TrafficManagerPort = Annotated[int, Option(min=0, max=65535, help="0 picks a free port.")]
Maps = Annotated[Path | None, Option(metavar="DIR", help="A folder of .xodr files to look in first.")]
ConfigName = Annotated[
    str | None,
    Option(metavar="FILE", help="A configuration file, or a bundled one: default, paper, leaderboard."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where to write. Default: a new folder under runs/.")]
Workers = Annotated[int, Option(min=1, max=1024, help="Jobs to run at once, each with its own server.")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Run the jobs on this Ray cluster.")]
Resume = Annotated[bool, Option("--resume", help="Complete the run in --out.")]
AgentName = Annotated[
    str | None,
    Option(
        metavar="autopilot|FILE",
        help="The Traffic Manager, a leaderboard agent, or a file with make_driver. Default: ours.",
    ),
]
AgentConfig = Annotated[str | None, Option(metavar="TEXT", help="For a leaderboard agent's setup.")]
Watch = Annotated[bool, Option("--watch", help="Have the spectator of --host follow the car.")]
Timeout = Annotated[
    float, Option(min=0.1, max=86400, help="Seconds for a server's answer, and for an agent's step.")
]
RoutesSubset = Annotated[str, Option(metavar="IDS", help="Route ids and ranges, such as 0,3-5.")]
RecordedEgo = Annotated[
    int | None, Option(metavar="ID", help="A recorder file's vehicle. Default: the hero.")
]
