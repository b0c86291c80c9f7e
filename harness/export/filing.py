"""A route's result and its names, as the loaders know them."""

import re
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bridges.maps.towns import town_name
from harness.log import Run
from harness.run.likeness import maps
from harness.run.results import RESULTS, Record, read_results
from ssc.errors import InputError

NO_SCENARIO = "noScenarios"
_ROUTE_NAME = re.compile(r"RouteScenario_(?P<id>.+)_rep(?P<repetition>\d+)")


class Filing(NamedTuple):
    """How a drive ended, and what it is filed under."""

    record: Record | None
    scenario_type: str
    town: str
    repetition: str
    route: str  # the route file's stem and the route's id

    def timestamp(self, seconds: float) -> str:
        """The record's, for a drive that ended at that time of the epoch."""
        return f"{self.route}_{time.strftime('%m_%d_%H_%M_%S', time.gmtime(seconds))}"

    def folder(self, timestamp: str) -> Path:
        """Within `data`."""
        return Path(self.scenario_type, f"{self.town}_Rep{self.repetition}_{timestamp}")


class _RunResults(NamedTuple):
    """Those of the run that a log belongs to."""

    stem: str  # of its route file
    records: dict[str, Record]  # by name
    maps: dict[str, str]


def filing_of(run: Run) -> Filing:
    """Of a log that has been read to its end. One with no record has that in its run's results, if any."""
    name = str(run.about.get("name") or run.path.stem)
    stem, records, _ = _results_of(run)
    record = run.record or (None if run.about.get("recording") else records.get(name))
    found = _ROUTE_NAME.fullmatch(name)
    id_, repetition = found.groups() if found else (name, "0")
    route = f"{_safe(stem if name in records else 'drive')}_route{_safe(id_)}"
    town = town_name(str(run.about.get("town") or run.semantic_map.name))
    kind = _scenario_type(record or {}, records.get(name, {}))
    return Filing(record, _safe(kind), _safe(town).replace("_", "-"), repetition, route)


def job_log_name(timestamp: str) -> str:
    """The SLURM log in which PlanT 2.0 looks for scenarios that were skipped."""
    return f"qsub_out{'_'.join(timestamp.split('_')[: 3 if timestamp.startswith('Town') else 2])}.log"


def is_on_own_map(run: Run, town: str) -> bool:
    """Whether the run's results say that this town was a user's map, which may be named like CARLA's."""
    return town_name(town) in _results_of(run).maps


def _results_of(run: Run) -> _RunResults:
    return _read(run.path.resolve().parent.parent / RESULTS)


@lru_cache(maxsize=1)
def _read(path: Path) -> _RunResults:
    with suppress(InputError):
        results = read_results(path)
        about = results.get("ssc_agent", {})
        stem = Path(str(about.get("route_file") or about.get("command") or "routes")).stem
        records = {record["route_id"]: record for record in results["_checkpoint"]["records"]}
        return _RunResults(stem, records, maps(about))
    return _RunResults("", {}, {})


def _scenario_type(own: Record, listed: Record) -> str:
    """That of the first scenario that was met. The run's record says more than the log's."""
    record = own | listed
    meta, scenario = record.get("meta", {}), record.get("scenario") or {}
    first = re.sub(r"_\d+$", "", next(iter(meta.get("scenarios_triggered") or ()), ""))
    stated = (meta.get("bench2drive") or {}).get("scenario_type")
    return str(stated or first or scenario.get("name") or NO_SCENARIO)


def _safe(name: str) -> str:
    """A log's words become folders' names, so they must not lead elsewhere."""
    return re.sub(r"[^A-Za-z0-9_-]", "-", name)[:60] or "-"
