"""What the result file says of a run of scenarios, be they our own or OpenSCENARIO files."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.agents.choice import Agent, own_settings
from harness.jobs import Pool


class Subject(NamedTuple):
    """One file of a run."""

    name: str
    source: str
    ranges: dict[str, Any]
    contents: Any  # whose `repr` changes whenever what is played does
    planner: str
    configuration: dict[str, Any]
    plays: Any = None  # `contents`, if that says nothing of who drives; or else the part that does not

    @property
    def digest(self) -> str:
        """Equal for files that play the same, whoever drives and in whatever order their keys are."""
        text = json.dumps(self.contents if self.plays is None else self.plays, sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def describe_run(
    subjects: Sequence[Subject], flags: dict[str, Any], agent: Agent | None, pool: Pool
) -> dict[str, Any]:
    """The `about` of `open_run`. Its "options", among them `flags`, are those needed to repeat a part."""
    planners = ", ".join(sorted({each.planner for each in subjects}))
    # In a digest, a key that the program has gained since could not be told from a changed value.
    used = [each.configuration for each in subjects]
    configurations = [each for index, each in enumerate(used) if used.index(each) == index]
    contents = [(each.name, each.contents, configurations.index(each.configuration)) for each in subjects]
    settings = {
        "planner": planners,
        "scenarios or configuration": hashlib.sha256(repr(contents).encode()).hexdigest()[:16],
        "configuration": configurations,
        **(agent.settings() if agent else own_settings()),
    }
    options = {**flags, "--maps": pool.maps, "--host": ",".join(map(str, pool.hosts))}
    if agent:
        options |= agent.options()
    return {
        "command": "scenario",
        "planner": planners,
        "settings": settings,
        "families": {
            each.name: {"source": each.source, "ranges": each.ranges, "digest": each.digest}
            for each in subjects
        },
        "options": {flag: str(value) for flag, value in options.items() if value},
    }
