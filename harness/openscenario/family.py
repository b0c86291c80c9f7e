"""An OpenSCENARIO file as a family of runs."""

from pathlib import Path
from typing import NamedTuple

from harness.agents.choice import OURS, OWN_PARTS
from harness.jobs import Job, Pool
from harness.leaderboard.checkouts import find_runner
from harness.openscenario.files import Story
from harness.openscenario.trust import catalog_files, require_harmless
from harness.scenario.suite import Entrant, Family
from ssc.errors import InputError

GAME_LIMIT = 600.0  # s; a story may wait for ever for what our ego never does


class StoryOptions(NamedTuple):
    """Those of the command line that are for these files alone."""

    overrides: dict[str, str]
    game_limit: float | None
    trusted: bool  # the files may run commands and import modules


class StoryFamily(Family):
    """Refuses a file that would run code, unless it is trusted."""

    function = "harness.openscenario.job:play"

    def __init__(self, story: Story, options: StoryOptions, entrant: Entrant, pool: Pool) -> None:
        if not options.trusted:
            require_harmless(story.path)
        if (agent := entrant.agent).kind not in (OURS, OWN_PARTS):
            raise InputError(f"--agent {agent.name}: an OpenSCENARIO file takes only a file with make_driver")
        super().__init__(story.path.stem, entrant, pool)
        self.flags["--game-limit"], self.facts["overrides"] = options.game_limit, options.overrides
        self.source, self.ranges, self._town = str(story.path), {}, story.town
        text = b"".join(Path(file).read_bytes() for file in [self.source, *catalog_files(story.path)])
        game_limit = options.game_limit or GAME_LIMIT
        self.contents = self.plays = text, options.overrides, game_limit
        self._arguments = {
            "file": str(story.path.absolute()),
            "overrides": {
                name: value for name, value in options.overrides.items() if name in story.parameters
            },
            "game_limit": game_limit,
            "trusted": options.trusted,
            "runner": find_runner(),
        }

    def draw(self, seed: int) -> Job:
        return self._job(f"seed{seed}", seed, self._town, **self._arguments)
