"""`ssc-agent calibrate`."""

import os
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.commands.options import ConfigName, Host, Port
from ssc.errors import InputError

OUT = Path("calibrated.toml")


def command(
    host: Host = None,
    port: Port = 2000,
    vehicle: Annotated[str, Option(metavar="BLUEPRINT", help="The car to fit.")] = "vehicle.lincoln.mkz_2020",
    config: ConfigName = None,
    out: Annotated[Path, Option(metavar="FILE", help="The configuration to write; a new file.")] = OUT,
) -> None:
    """Drive a short manoeuvre, fit the throttle, brake and steering maps, and write a configuration.

    The server's world is replaced by a paved plain. All other settings are taken from --config.
    """
    from agent.config import config_from_dict, config_to_dict, config_to_toml, load_config
    from agent.control.calibration import drive_manoeuvre, fit_maps
    from bridges.acting.proving_ground import ProvingCar, write_proving_ground
    from bridges.session import STEP, Address
    from harness.bundled import find_config
    from harness.system.namespace import isolate
    from harness.system.server import open_world

    base = load_config(find_config(config))
    _require_new_file(out)
    if host is None:
        isolate()
    with tempfile.TemporaryDirectory() as folder:
        ground = str(write_proving_ground(Path(folder)))
        with open_world(ground, None if host is None else Address.parse(host, port)) as session:
            car = ProvingCar(session, vehicle)
            recording = drive_manoeuvre(car.step, car.body, base.control, STEP)
    result = fit_maps(recording, car.body, base.control)
    # Read back, so that a fit outside the settings' ranges is refused here and not on the next run.
    fitted = config_from_dict(config_to_dict(base._replace(control=result.settings)), f"the fit of {vehicle}")
    server = "the headless server" if host is None else "a running server"
    with out.open("x", encoding="utf-8") as file:
        file.write(f"# Calibrated for {vehicle} on {server}.\n{config_to_toml(fitted, only_changes=True)}")

    control, top = fitted.control, max(state.speed for state in recording.states)
    print(f"{vehicle}: drove {len(recording.commands) * STEP:.0f} s, up to {top:.1f} m/s")
    print(
        f"delay {control.delay:g} s, steering lag {control.steer_lag:g} s, pedal lag {control.pedal_lag:g} s"
    )
    print(f"tyre slip {control.tyre_slip:g} rad for each m/s2")
    print(f"median error of the fit: {result.acceleration_error:.2f} m/s2, {result.yaw_rate_error:.4f} rad/s")
    print(f"wrote {out}; use it with --config {out}")


def _require_new_file(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; remove it, or name another file with --out")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: cannot write in the folder {path.parent}")
