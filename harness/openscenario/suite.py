"""Turns OpenSCENARIO files and seeds into a sweep of jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agent.config import config_to_dict, load_config
from harness.agents.choice import OWN_PARTS, Agent
from harness.jobs import Job, Pool
from harness.leaderboard.checkouts import find_runner
from harness.openscenario.files import Story
from harness.openscenario.trust import catalog_files, require_harmless
from harness.run.sweep import run_sweep
from harness.scenario.description import Subject, describe_run
from ssc.errors import InputError

GAME_LIMIT = 600.0  # s; a story may wait for ever for what our ego never does


class Staging(NamedTuple):
    """What all runs of a sweep share."""

    overrides: dict[str, str]
    planner: str | None
    config: Path | None
    agent: Agent | None
    game_limit: float | None
    trusted: bool = False  # the files may run commands and import modules


def run_stories(
    stories: Sequence[Story], seeds: range, staging: Staging, pool: Pool, out: Path, resume: bool
) -> dict[str, Any]:
    """Run each file with each seed, and return the results."""
    for story in () if staging.trusted else stories:
        require_harmless(story.path)
    agent = staging.agent
    if agent and agent.kind != OWN_PARTS:
        raise InputError(f"--agent {agent.name}: an OpenSCENARIO file takes only a file with make_driver")
    shared = {
        "planner": staging.planner or "ssc",
        "configuration": config_to_dict(load_config(staging.config)),
        "game_limit": GAME_LIMIT if staging.game_limit is None else staging.game_limit,
    }
    places = {"runner": find_runner(), "agent": agent, "trusted": staging.trusted}
    jobs = [
        Job(
            f"{story.path.stem}_seed{seed}",
            story.town,
            shared | places | {"file": str(story.path.absolute()), "seed": seed, "overrides": own},
        )
        for story in stories
        for own in [{name: value for name, value in staging.overrides.items() if name in story.parameters}]
        for seed in seeds
    ]
    about = _describe(stories, staging, shared, pool)
    return run_sweep("harness.openscenario.job:play", jobs, pool, out, about, resume)


def _describe(
    stories: Sequence[Story], staging: Staging, shared: dict[str, Any], pool: Pool
) -> dict[str, Any]:
    subjects = [
        Subject(
            name=story.path.stem,
            source=str(story.path),
            ranges={},
            contents=(_with_catalogs(story.path), staging.overrides, shared["game_limit"]),
            planner=shared["planner"],
            configuration=shared["configuration"],
        )
        for story in stories
    ]
    flags = {"--planner": staging.planner, "--config": staging.config, "--game-limit": staging.game_limit}
    return describe_run(subjects, flags, staging.agent, pool) | {"overrides": staging.overrides}


def _with_catalogs(path: Path) -> bytes:
    return b"".join(Path(file).read_bytes() for file in [str(path), *catalog_files(path)])
