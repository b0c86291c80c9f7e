"""One of our own scenario files as a family of runs."""

import msgspec

from bridges.observing.blueprints import blueprint_ids
from harness.jobs import Job, Pool
from harness.scenario.files import SHIPPED, ScenarioFile
from harness.scenario.places import blame, require_models
from harness.scenario.suite import Entrant, Family
from ssc.inputs.text import read_toml

_NOT_PLAYED = ("title", "planner", "config")


class ScenarioFamily(Family):
    """Refuses what needs no world to tell."""

    function = "harness.scenario.job:play"

    def __init__(self, file: ScenarioFile, entrant: Entrant, pool: Pool) -> None:
        # This one was built without error when the file was read, and has all that no parameter changes.
        scenario = file.build({key: least for key, (least, _) in file.ranges.items()})
        if not pool.hosts:  # a user's server may have more blueprints, and is asked as each run is staged
            with blame(file.source):
                require_models(scenario, blueprint_ids())
        super().__init__(file.name, entrant, pool, scenario.planner, scenario.config)
        self.file, self.town, self.ranges = file, scenario.town, file.ranges
        self.text = read_toml(file.path)  # its tables as they were when the run began
        self.source = file.name if file.path.parent == SHIPPED else file.source
        self.contents = file.ranges, file.body
        self.plays = file.ranges, {key: value for key, value in file.body.items() if key not in _NOT_PLAYED}

    def draw(self, seed: int) -> Job:
        return self.job(f"seed{seed}", seed, self.file.parameters(seed))

    def job(self, label: str, seed: int, values: dict[str, float]) -> Job:
        """The run with these parameters. `seed` is that of the noise and the Traffic Manager."""
        scenario = msgspec.to_builtins(self.file.build(values))
        return self._job(
            label, seed, self.town, scenario=scenario, source=self.file.source, parameters=values
        )
