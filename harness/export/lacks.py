"""Names what one drive's file could not tell, beyond what none can."""

from harness.export.result import is_partly_judged, uncharged_contacts
from harness.log import Run
from harness.replay.sizes import sizes_line
from harness.run.results import Record

_ON_THE_BEAT = 0.005  # s

NO_ROSTER = (
    "the log names no actors, so vehicles have no type_id, props have one only if their size tells it, "
    "origins are taken to be under the middles of boxes, the ego has the id -1 and no height, "
    "and lights and signs have the map's numbers for ids and their lanes' yaws"
)
NO_TOWN = (
    "no map file of its town was found, so the rasters show no pavements and take a line for broken "
    "where it may be crossed; give --maps or --town"
)
NO_RECORD = "the drive was not judged, so there is no results.json.gz, and loaders that filter routes skip it"
_SKIPPED = "so the score is given as 0, and loaders that filter routes skip it"
PARTLY_JUDGED = f"some kinds of infraction were not judged, {_SKIPPED}"
CONTACT = f"there was a contact that the rules do not charge, {_SKIPPED}"
NO_BOXES = "the file lacks boxes, so sizes are the blueprints' or guessed, as `extent_source` says in each"
CUT_OFF = "the file is cut off or damaged, so the frames end early"
NO_ROUTE = "a recorder file has no route, so that is the lanes along which the car went"
TUGGED = "the steering was disturbed, so only the waypoints in plans/ are free of the tugs"


def is_tugged(run: Run) -> bool:
    """Whether the drive's configuration pushed the car off its path."""
    return bool(run.config.get("disturbance", {}).get("strength"))


def lacks_of(run: Run, has_town: bool, record: Record | None, lag: float) -> list[str]:
    """Of a drive that has been read to its end. `lag` is the most by which a frame is off the beat, in s."""
    lacks = {
        NO_ROSTER: run.roster.hero is None,
        NO_TOWN: not has_town,
        NO_RECORD: record is None,
        PARTLY_JUDGED: record and is_partly_judged(record),
        CONTACT: record and uncharged_contacts(record),
        NO_BOXES: sizes_line(run.about),
        TUGGED: is_tugged(run),
        CUT_OFF: not run.complete,
        NO_ROUTE: bool(run.about.get("recording")),
        f"its ticks do not fall on every 0.25 s, so frames are up to {lag:.2f} s off": lag > _ON_THE_BEAT,
    }
    return [lack for lack, holds in lacks.items() if holds]
