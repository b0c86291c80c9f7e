"""`ssc-agent replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    log: Annotated[Path, Argument(help="A run.mcap, or its folder.")],
    at: Annotated[
        str, Option(metavar="SECONDS", help="Explain these moments: 3,4.5 or 10-12 or 10-12:0.25.")
    ],
    span: Annotated[float, Option(min=10, max=1000, help="Metres across a bird's-eye frame.")] = 90.0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. Default: beside the log.")
    ] = None,
) -> None:
    """Explain a recorded drive. No server is needed."""
    from harness.canvas import save_png
    from harness.log import LOG_NAME, read_log
    from harness.replay.moments import describe_tick, ticks_at
    from harness.replay.sheet import contact_sheet

    run = read_log(log / LOG_NAME if log.is_dir() else log)
    folder = out or run.path.parent
    folder.mkdir(parents=True, exist_ok=True)
    indices = ticks_at(run, at)
    print("\n".join(describe_tick(run, index) for index in indices))
    save_png(contact_sheet(run, indices, span), folder / "moments.png")
    print(f"Frames: {folder / 'moments.png'}")
