"""Writes the OpenDRIVE tracks beside this file: `python routes/tracks/generate.py [FOLDER]`.

Every track starts along +x with its centre line on y = 0 and lanes of 3.5 m, so the first lane of the
direction of travel is at y = 1.75 in CARLA's frame. The crossroads have their centre at the origin.
"""

import itertools
import math
import sys
from pathlib import Path
from xml.etree import ElementTree

from scenariogeneration import xodr

LANE = 3.5  # m
ARM = 130.0  # m from the edge of a crossroads to the end of each road
JUNCTION = 99  # the id of a track's one junction; CARLA needs it to differ from every road's
LIGHT, STOP, LIMIT = "1000001", "206", "274"
PAVEMENT = ((xodr.LaneType.shoulder, 0.3), (xodr.LaneType.sidewalk, 3.0))
PARKING = ((xodr.LaneType.parking, 2.6), (xodr.LaneType.sidewalk, 3.0))
SHOULDER = ((xodr.LaneType.shoulder, 0.5),)
SIGNAL_IDS = itertools.count(1000)

Verge = tuple[tuple[xodr.LaneType, float], ...]


def marking(broken: bool) -> xodr.RoadMark:
    kind = xodr.RoadMarkType.broken if broken else xodr.RoadMarkType.solid
    return xodr.RoadMark(kind, 0.15, laneChange=xodr.LaneChange.both if broken else xodr.LaneChange.none)


def side(count: int, verge: Verge) -> list[xodr.Lane]:
    """The lanes on one side of the centre line, from the inside out."""
    lanes = [xodr.Lane(a=LANE).add_roadmark(marking(broken=i < count - 1)) for i in range(count)]
    return lanes + [xodr.Lane(kind, a=width) for kind, width in verge]


def road(number: int, shape: list, forward: int, back: int, verge: Verge, km_h: int) -> xodr.Road:
    """A road whose limit is both a record and a sign, since readers of OpenDRIVE differ in which they use."""
    plan = xodr.PlanView()
    for piece in shape:
        plan.add_geometry(piece)
    section = xodr.LaneSection(0, xodr.Lane().add_roadmark(marking(broken=forward == back == 1)))
    for lane in side(forward, verge):
        section.add_right_lane(lane)
    for lane in side(back, verge):
        section.add_left_lane(lane)
    result = xodr.Road(number, plan, xodr.Lanes().add_lanesection(section), name=f"Road {number}")
    result.add_type(xodr.RoadType.town, speed=km_h, speed_unit="kph")
    add_signal(result, LIMIT, 3.0, -forward, km_h)
    if back:
        add_signal(result, LIMIT, sum(piece.length for piece in shape) - 3.0, back, km_h)
    return result


def add_signal(to: xodr.Road, kind: str, s: float, outer_lane: int, km_h: int | None = None) -> None:
    """A light or sign for the lanes from the centre line out to `outer_lane`."""
    sign = 1 if outer_lane > 0 else -1
    signal = xodr.Signal(
        s,
        outer_lane * LANE + sign * 3.2,
        "OpenDRIVE",
        kind,
        subtype=str(km_h or -1),
        id=str(next(SIGNAL_IDS)),
        name={LIGHT: "Signal_3Light_Post01", STOP: "Sign_Stop", LIMIT: f"Speed_{km_h}"}[kind],
        dynamic=xodr.Dynamic.yes if kind == LIGHT else xodr.Dynamic.no,
        value=km_h,
        unit="km/h" if km_h else None,
        zOffset=0.0,
        orientation=xodr.Orientation.negative if sign > 0 else xodr.Orientation.positive,
    )
    signal.add_validity(*sorted((sign, outer_lane)))
    to.add_signal(signal)


def bend(curvature: float, length: float) -> list:
    """An arc with 15 m of transition at each end."""
    return [xodr.Spiral(1e-9, curvature, 15), xodr.Arc(curvature, length), xodr.Spiral(curvature, 1e-9, 15)]


def document(
    name: str, roads: list, junction: xodr.CommonJunctionCreator | None = None
) -> ElementTree.Element:
    drive = xodr.OpenDrive(name, revMinor="4")
    for each in roads:
        drive.add_road(each)
    if junction:
        drive.add_junction_creator(junction)
    drive.adjust_roads_and_lanes()
    root = drive.get_element()
    del root.find("header").attrib["date"]  # so that the same script writes the same bytes
    ElementTree.SubElement(root.find("header"), "geoReference").text = "+proj=tmerc +lat_0=0 +lon_0=0"
    for speed in root.iter("speed"):
        speed.set("unit", "km/h")  # the standard's spelling
    replace_flat_spirals(root)
    add_controllers(root)
    return root


def replace_flat_spirals(root: ElementTree.Element) -> None:
    """CARLA misplaces a spiral whose curvature does not change, so write it as the arc or line that it is."""
    for spiral in root.findall(".//spiral"):
        start, end = float(spiral.get("curvStart")), float(spiral.get("curvEnd"))
        if abs(end - start) < 1e-6:
            straight = abs(start) < 1e-6
            spiral.tag, spiral.attrib = ("line", {}) if straight else ("arc", {"curvature": str(start)})


def add_controllers(root: ElementTree.Element) -> None:
    """Give each light a controller in the junction, so that they take turns as in CARLA's towns."""
    junction = root.find("junction")
    for turn, light in enumerate(root.findall(f".//signal[@type='{LIGHT}']")):
        controller = ElementTree.Element(
            "controller", id=str(turn + 1), name=f"ctrl{turn}", sequence=str(turn)
        )
        ElementTree.SubElement(controller, "control", signalId=light.get("id"), type="")
        root.insert(list(root).index(junction), controller)
        ElementTree.SubElement(junction, "controller", id=str(turn + 1), type="0", sequence=str(turn))


def crossroads(name: str, signal: str | None, km_h: int = 50) -> ElementTree.Element:
    """Four two-way roads that each run towards the junction."""
    junction = xodr.CommonJunctionCreator(JUNCTION, name)
    roads = [road(number, [xodr.Line(ARM)], 1, 1, PAVEMENT, km_h) for number in range(4)]
    roads[0].planview.set_start_point(-ARM - 12, 0, 0)
    for each in roads:
        junction.add_incoming_road_circular_geometry(each, 12, each.id * math.pi / 2, "successor")
        if signal:
            add_signal(each, signal, ARM - 0.1, -1)
        for earlier in range(each.id):
            junction.add_connection(earlier, each.id, -1, 1)
            junction.add_connection(each.id, earlier, -1, 1)
    return document(name, roads, junction)


def benchmark_track() -> ElementTree.Element:
    """Two winding lanes: 333 m to a light, then 130 m more."""
    winding = [xodr.Line(50), *bend(1 / 150, 50), *bend(-1 / 150, 50), xodr.Line(123)]
    first = road(0, winding, 2, 0, SHOULDER, 60)
    second = road(1, [xodr.Line(30), *bend(-1 / 80, 30), xodr.Line(40)], 2, 0, SHOULDER, 60)
    add_signal(first, LIGHT, 332.9, -2)
    junction = xodr.CommonJunctionCreator(JUNCTION, "checkpoint")
    junction.add_incoming_road_cartesian_geometry(first, 0, 0, 0, "successor")
    junction.add_incoming_road_cartesian_geometry(second, 10, 0, math.pi, "predecessor")
    junction.add_connection(0, 1, [-1, -2], [-1, -2])
    return document("benchmark-track", [first, second], junction)


def tracks() -> list[ElementTree.Element]:
    sweeping = [xodr.Line(200), *bend(1 / 600, 200), xodr.Line(270)]
    return [
        document("two-way", [road(0, [xodr.Line(500)], 1, 1, PAVEMENT, 50)]),
        document("avenue", [road(0, [xodr.Line(500)], 2, 2, PARKING, 50)]),
        document("expressway", [road(0, sweeping, 3, 0, SHOULDER, 80)]),
        crossroads("crossroads", None),
        crossroads("crossroads-lights", LIGHT),
        crossroads("crossroads-stops", STOP),
        benchmark_track(),
        document("two-way-fast", [road(0, [xodr.Line(500)], 1, 1, PAVEMENT, 80)]),
        crossroads("crossroads-fast", None, 80),
    ]


def main(folder: Path) -> None:
    for root in tracks():
        ElementTree.indent(root, " ")
        path = folder / f"{root.find('header').get('name')}.xodr"
        path.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
