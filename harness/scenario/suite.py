"""Turns scenario files and seeds into a sweep of jobs."""

import hashlib
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from agent.config import config_to_dict, load_config
from harness.jobs import Job, Pool
from harness.scenario.files import ScenarioFile
from harness.sweep import run_sweep
from ssc.errors import InputError

__all__ = ["run_suite"]


def run_suite(
    files: Sequence[ScenarioFile],
    seeds: range,
    planner: str,
    config: Path | None,
    pool: Pool,
    out: Path,
    resume: bool = False,
) -> dict[str, Any]:
    """Run each file with each seed, and return the results. `config` replaces the files' own."""
    if planner == "werling" and not pool.ray and find_spec("fiss_planner") is None:
        raise InputError("--planner werling: needs fiss-planner; install the extra, ssc-agent[baseline]")
    jobs, contents = [], []
    for file in files:
        configuration = config_to_dict(load_config(config or file.draw(seeds[0]).config or None))
        contents.append((file.name, file.ranges, file.body, configuration))
        for seed in seeds:
            scenario = file.draw(seed)
            arguments = {
                "scenario": msgspec.to_builtins(scenario),
                "configuration": configuration,
                "planner": planner,
                "source": str(file.path),
                "seed": seed,
                "parameters": file.parameters(seed),
            }
            jobs.append(Job(f"{file.name}_seed{seed}", scenario.town, arguments))
    fingerprint = hashlib.sha256(repr(contents).encode()).hexdigest()[:16]
    settings = {"planner": planner, "scenarios or configuration": fingerprint}
    about = {"command": "scenario", "planner": planner, "settings": settings}
    return run_sweep("harness.scenario.job:play", jobs, pool, out, about, resume)
