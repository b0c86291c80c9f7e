"""Turns scenario files of either format, and seeds, into a sweep of jobs."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from agent.config import config_to_dict, load_config
from harness.agents.choice import Agent
from harness.jobs import Job, Pool
from harness.run.likeness import About, digest
from harness.run.sweep import describe_run, run_sweep
from ssc.errors import InputError


class Entrant(NamedTuple):
    """Who is to drive, as the command line says it. `planner` and `config` replace a file's own."""

    agent: Agent = Agent()
    planner: str | None = None
    config: Path | None = None


class Family(ABC):
    """One file of a run, and who is to drive through it. `planner` and `config` are the file's own."""

    function: str  # that plays its jobs
    source: str  # what to call it on the command line
    ranges: dict[str, tuple[float, float]]
    contents: Any  # whose `repr` changes whenever the file does
    plays: Any  # the part of that which says nothing of who drives

    def __init__(
        self, name: str, entrant: Entrant, pool: Pool, planner: str = "ssc", config: str = ""
    ) -> None:
        self.name, self.agent, self.planner = name, entrant.agent, entrant.planner or planner
        if self.planner == "werling" and not pool.ray and find_spec("fiss_planner") is None:
            raise InputError("--planner werling: needs fiss-planner; install the extra, ssc-agent[baseline]")
        self.config = entrant.config or (Path(config) if config else None)
        self.configuration = config_to_dict(load_config(self.config))
        # What is needed to repeat one of its runs, the same for all families of a sweep.
        self.flags: dict[str, Any] = {"--planner": entrant.planner, "--config": entrant.config}
        self.facts: dict[str, Any] = {}

    @abstractmethod
    def draw(self, seed: int) -> Job:
        """The run with that seed."""

    def describe(self) -> dict[str, Any]:
        """Its digest is equal for files that play the same, whoever drives, in any order of keys."""
        plays = json.dumps(self.plays, sort_keys=True, default=repr)
        return {"source": self.source, "ranges": self.ranges, "digest": digest(plays.encode())}

    def _job(self, label: str, seed: int, town: str, **arguments: Any) -> Job:
        arguments.update(seed=seed, agent=self.agent, planner=self.planner, configuration=self.configuration)
        meta = {"seed": seed, "planner": self.planner, **self.agent.meta()}
        return Job(f"{self.name}_{label}", town, arguments, meta)


def run_suite(
    families: Sequence[Family], seeds: range, pool: Pool, out: Path, resume: bool = False
) -> dict[str, Any]:
    """Run each family with each seed, and return the results."""
    jobs = [family.draw(seed) for family in families for seed in seeds]
    return run_sweep(families[0].function, jobs, describe_suite(families, pool), pool, out, resume)


def describe_suite(families: Sequence[Family], pool: Pool) -> About:
    """As `describe_run`. Its "options" are those needed to repeat a part."""
    first, planners = families[0], ", ".join(sorted({each.planner for each in families}))
    # In a digest, a key that the program has gained since could not be told from a changed value.
    used = [each.configuration for each in families]
    configurations = [each for index, each in enumerate(used) if used.index(each) == index]
    contents = [(each.name, each.contents, configurations.index(each.configuration)) for each in families]
    settings = {
        "planner": planners,
        "scenarios or configuration": digest(repr(contents).encode()),
        "configuration": configurations,
    }
    flags = first.flags | {"--maps": pool.maps, "--host": ",".join(map(str, pool.hosts))}
    facts = {
        "planner": planners,
        "families": {each.name: each.describe() for each in families},
        "options": {flag: str(value) for flag, value in (flags | first.agent.options()).items() if value},
    }
    return describe_run("scenario", first.agent, settings, **facts, **first.facts)
