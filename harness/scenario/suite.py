"""Turns scenario files and seeds into a sweep of jobs."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from agent.config import config_to_dict, load_config
from bridges.observing.blueprints import blueprint_ids
from harness.agents.choice import Agent
from harness.jobs import Job, Pool
from harness.run.sweep import run_sweep
from harness.scenario.description import Subject, describe_run
from harness.scenario.files import SHIPPED, ScenarioFile
from harness.scenario.places import blame, require_models
from harness.scenario.schema import Scenario
from ssc.errors import InputError
from ssc.inputs.text import read_toml

PLAY = "harness.scenario.job:play"
BASELINE = "werling"


class Family(NamedTuple):
    """A scenario file, and who is to drive through it."""

    file: ScenarioFile
    text: dict[str, Any]  # the file's tables as they were when the run began
    planner: str
    config: Path | None
    configuration: dict[str, Any]
    agent: Agent | None = None

    def job(self, label: str, seed: int, values: dict[str, float]) -> Job:
        """The run with these parameters. `seed` is that of the noise and the Traffic Manager."""
        scenario = self.file.build(values)
        arguments = {
            "scenario": msgspec.to_builtins(scenario),
            "configuration": self.configuration,
            "planner": self.planner,
            "agent": self.agent,
            "source": self.file.source,
            "seed": seed,
            "parameters": values,
        }
        return Job(f"{self.file.name}_{label}", scenario.town, arguments)


def run_suite(
    files: Sequence[ScenarioFile],
    seeds: range,
    planner: str | None,
    config: Path | None,
    pool: Pool,
    out: Path,
    resume: bool = False,
    agent: Agent | None = None,
) -> dict[str, Any]:
    """Run each file with each seed, and return the results. `planner` and `config` replace the files' own."""
    families = [family_of(file, planner, config, pool, agent) for file in files]
    jobs = [each.job(f"seed{seed}", seed, each.file.parameters(seed)) for each in families for seed in seeds]
    return run_sweep(PLAY, jobs, pool, out, describe(families, planner, config, pool), resume)


def family_of(
    file: ScenarioFile, planner: str | None, config: Path | None, pool: Pool, agent: Agent | None = None
) -> Family:
    """Refuses what needs no world to tell. `planner` and `config` replace the file's own."""
    if not pool.hosts:  # a user's server may have more blueprints, and is asked as each run is staged
        with blame(file.source):
            require_models(checked_scenario(file), blueprint_ids())
    planner = planner or checked_scenario(file).planner
    if planner == BASELINE and not pool.ray and find_spec("fiss_planner") is None:
        raise InputError("--planner werling: needs fiss-planner; install the extra, ssc-agent[baseline]")
    if config is None and (own := checked_scenario(file).config):
        config = Path(own)
    return Family(file, read_toml(file.path), planner, config, config_to_dict(load_config(config)), agent)


def checked_scenario(file: ScenarioFile) -> Scenario:
    """One that was built without error when the file was read, for what no parameter changes."""
    return file.build({key: least for key, (least, _) in file.ranges.items()})


def describe(
    families: Sequence[Family], planner: str | None, config: Path | None, pool: Pool
) -> dict[str, Any]:
    """What the result file says of a run: see `open_run`."""
    agent = next((each.agent for each in families), None)
    flags = {"--planner": planner, "--config": config}
    return describe_run([_subject(each) for each in families], flags, agent, pool)


def _subject(family: Family) -> Subject:
    file = family.file
    source = file.name if file.path.parent == SHIPPED else file.source
    contents = file.ranges, file.body
    played = {key: value for key, value in file.body.items() if key not in ("title", "planner", "config")}
    driver = family.planner, family.configuration
    return Subject(file.name, source, file.ranges, contents, *driver, plays=(file.ranges, played))
