"""Names what one drive's file could not tell, beyond what none can."""

from harness.log import Run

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
NO_RECORD = "the drive was not scored, so there is no results.json.gz, and loaders that filter routes skip it"
CUT_OFF = "the file is cut off or damaged, so the frames end early"
NO_ROUTE = "a recorder file has no route, so that is the lanes along which the car went"


def lacks_of(run: Run, has_town: bool, has_record: bool, lag: float) -> list[str]:
    """Of a drive that has been read to its end. `lag` is the most by which a frame is off the beat, in s."""
    lacks = {
        NO_ROSTER: run.roster.hero is None,
        NO_TOWN: not has_town,
        NO_RECORD: not has_record,
        CUT_OFF: not run.complete,
        NO_ROUTE: bool(run.about.get("recording")),
        f"its ticks do not fall on every 0.25 s, so frames are up to {lag:.2f} s off": lag > _ON_THE_BEAT,
    }
    return [lack for lack, holds in lacks.items() if holds]
