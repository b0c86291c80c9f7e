"""`ssc-agent paths`."""

from typing import Annotated, Literal

import typer

from harness.bundled import AGENT_FILE, CONFIGS, ROOT, ROUTES

PATHS = {
    "agent": AGENT_FILE,
    "control": ROOT / "harness" / "openscenario" / "ssc_control.py",
    "configs": CONFIGS,
    "routes": ROUTES,
}
Name = Literal["agent", "control", "configs", "routes"]


def command(name: Annotated[Name | None, typer.Argument(help="Print this path alone.")] = None) -> None:
    """Print where the agent's files and the bundled routes and configurations are."""
    print(PATHS[name] if name else "\n".join(f"{key:8} {path}" for key, path in PATHS.items()))
