"""`ssc-agent replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from harness.commands.options import ConfigName, Maps, RecordedEgo
from ssc.errors import InputError

if TYPE_CHECKING:
    from agent.config import Config
    from harness.log import Run

LISTED = 20  # logs that a message names


def command(
    log: Annotated[Path, Argument(help="A run.mcap or its folder, or a CARLA recorder file.")],
    at: Annotated[
        str | None, Option(metavar="SECONDS", help="Explain these moments: 3,4.5 or 10-12 or 10-12:0.25.")
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Fail unless today's driver gives the same commands.")
    ] = False,
    config: ConfigName = None,
    video: Annotated[
        Path | None, Option(metavar="FILE", help="Film the drive, or the range of --at: .mp4, .avi or .webp.")
    ] = None,
    span: Annotated[float, Option(min=10, max=1000, help="Metres across a bird's-eye frame.")] = 90.0,
    ego: RecordedEgo = None,
    town: Annotated[str | None, Option(help="A recorder file's map, if not the one that it names.")] = None,
    maps: Maps = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where to write. Default: beside a run.mcap, else a new folder under runs/."
        ),
    ] = None,
) -> None:
    """Analyse a recorded drive. With --config, list what that configuration would have decided otherwise."""
    from agent.config import load_config
    from harness.bundled import find_config
    from harness.log import LOG_NAME, read_log
    from harness.replay.video import check_video_name

    other = load_config(find_config(config)) if config else None
    if video:
        check_video_name(video)
    if log.is_dir():
        found = [log / LOG_NAME] if (log / LOG_NAME).exists() else sorted(log.glob(f"*/{LOG_NAME}"))
        if not found:
            raise InputError(f"{log}: holds no logs; name one route's {LOG_NAME}")
        if len(found) > 1:
            names = ", ".join(path.parent.name for path in found[:LISTED]) + ", ..." * (len(found) > LISTED)
            raise InputError(f"{log}: holds {len(found)} logs; name one of its folders: {names}")
        log = found[0]
    if _is_recording(log):
        if verify:
            raise InputError(f"{log}: a recorder file holds no decisions of ours to verify")
        log, other = _shadow(log, ego, town, maps, other or load_config(), out), None
    elif log.exists() and (ego is not None or town):
        raise InputError(f"{log}: --ego and --town are for CARLA recorder files")
    run = read_log(log)
    if not run.ticks:
        raise InputError(f"{log}: holds no tick")
    if not run.complete:
        _warn(f"{log}: cut off or damaged; read as far as {run.times[-1]:.2f} s")
    folder = out or log.parent
    if video:
        _film(run, video, at, span)
    elif at:
        _explain(run, at, span, folder)
    elif not (verify or other):
        _analyse(run, folder)
    if verify or other:
        _rerun(run, other, verify)


def _warn(text: str) -> None:
    print(f"ssc-agent: warning: {text}", file=sys.stderr)


def _is_recording(log: Path) -> bool:
    if log.suffix == ".mcap":  # spares loading CARLA's client
        return False
    from bridges.recorder import is_recording

    return is_recording(log)


def _shadow(
    log: Path, ego: int | None, town: str | None, maps: Path | None, config: "Config", out: Path | None
) -> Path:
    from bridges.maps.towns import find_town
    from bridges.recorder import read_recording
    from harness.replay.shadow import find_recorded_town, write_shadow_log
    from harness.run.fresh import fresh_path

    recording = read_recording(log)
    if recording.cut_off:
        _warn(f"{log}: cut off after {len(recording.frames)} frames")
    town_file = find_town(town, maps) if town else find_recorded_town(recording, maps, _warn)
    path = (out or fresh_path("replay")) / "shadow.mcap"
    write_shadow_log(recording, ego, town_file, config, path, _warn)
    print(f"Log: {path}")
    return path


def _analyse(run: "Run", folder: Path) -> None:
    import msgspec

    from harness.replay.analysis import analyse
    from harness.replay.summary import summary
    from harness.report import write_player
    from harness.views.canvas import save_png
    from harness.views.picture import drive_picture

    analysis = analyse(run)
    print(summary(analysis))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "analysis.json").write_bytes(msgspec.json.format(msgspec.json.encode(analysis)))
    save_png(drive_picture(run), folder / "drive.png")
    print(f"Analysis: {folder / 'analysis.json'}\nPicture: {folder / 'drive.png'}")
    print(f"Player: {write_player(run, folder / 'replay.html')}")


def _explain(run: "Run", at: str, span: float, folder: Path) -> None:
    from harness.replay.moments import describe_tick, ticks_at
    from harness.replay.sheet import contact_sheet
    from harness.views.canvas import save_png

    indices = ticks_at(run, at)
    print("\n".join(describe_tick(run, index) for index in indices))
    folder.mkdir(parents=True, exist_ok=True)
    save_png(contact_sheet(run, indices, span), folder / "moments.png")
    print(f"Frames: {folder / 'moments.png'}")


def _film(run: "Run", video: Path, at: str | None, span: float) -> None:
    from harness.replay.moments import ticks_at
    from harness.replay.video import write_video

    times = run.times[ticks_at(run, at)] if at else run.times
    write_video(run, video, times.min(), times.max(), span)
    print(f"Video: {video}")


def _rerun(run: "Run", config: "Config | None", verify: bool) -> None:
    from agent.identity import driver_digest
    from harness.driving.drive import load_kernels
    from harness.replay.rerun import describe_differences, first_difference

    load_kernels(print)
    if config and not verify:
        print("\n".join(describe_differences(run, config)))
    elif difference := first_difference(run, config):
        print(f"Not verified: {difference}")
        if run.driver != driver_digest():
            print("Another driver made this log. Only the version that made it is bound to repeat it.")
        raise Exit(1)
    else:
        print(f"Verified: all {sum(bool(tick.command) for tick in run.ticks)} commands are as recorded.")
