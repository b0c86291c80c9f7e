"""CommonRoad files, from reading them to the real-drivers benchmark's command line."""

import gzip

import pytest

from benchmarks.real_drivers.__main__ import main
from benchmarks.real_drivers.commonroad_file import read_recording
from benchmarks.real_drivers.results import read_results
from harness.log import read_log
from ssc.scene import Light
from ssc.semantic_map import StopKind, StopLine

pytest.importorskip("commonroad", reason="needs the real-drivers extra")


def point(x, y):
    return f"<point><x>{x}</x><y>{y}</y></point>"


def lanelet(id, left, right, more="", marking="dashed"):
    return (
        f'<lanelet id="{id}"><leftBound>{point(*left[:2])}{point(*left[2:])}'
        f"<lineMarking>{marking}</lineMarking></leftBound>"
        f"<rightBound>{point(*right[:2])}{point(*right[2:])}</rightBound>"
        f"{more}<laneletType>urban</laneletType></lanelet>"
    )


def car(id, x, y, speed, first=0, late=0.0):
    """Recorded up to 6 s. Its first position is `late` m too far on."""

    def state(step):
        along = x + speed * 0.2 * (step - first) + late * (step == first)
        return (
            f"<position>{point(along, y)}</position><orientation><exact>0.03</exact></orientation>"
            f"<time><exact>{step}</exact></time><velocity><exact>{speed}</exact></velocity>"
        )

    later = "".join(f"<state>{state(step)}</state>" for step in range(first + 1, 31))
    return (
        f'<dynamicObstacle id="{id}"><type>car</type>'
        "<shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>"
        f"<initialState>{state(first)}</initialState><trajectory>{later}</trajectory></dynamicObstacle>"
    )


# Two lanes along x; the right one has a limit and a light, and then crosses a road along y.
APPROACH = (
    f'<successor ref="3"/><adjacentLeft ref="2" drivingDir="same"/><stopLine>{point(48, -2)}{point(48, 2)}'
    '<lineMarking>solid</lineMarking><trafficLightRef ref="20"/></stopLine>'
)
SCENARIO = f"""<?xml version="1.0" encoding="UTF-8"?>
<commonRoad commonRoadVersion="2020a" benchmarkID="ZAM_Crossing-1_1_T-1" timeStepSize="0.2"
 author="" affiliation="" source="" date="2020-01-01">
<location><geoNameId>-999</geoNameId><gpsLatitude>999</gpsLatitude><gpsLongitude>999</gpsLongitude></location>
<scenarioTags><urban/></scenarioTags>
{lanelet(1, (0, 2, 50, 2), (0, -2, 50, -2), APPROACH + '<trafficSignRef ref="10"/><trafficLightRef ref="20"/>', "solid")}
{lanelet(2, (0, 5, 50, 5), (0, 2, 50, 2), '<adjacentRight ref="1" drivingDir="same"/>')}
{lanelet(3, (50, 2, 70, 2), (50, -2, 70, -2), '<predecessor ref="1"/>')}
{lanelet(4, (58, -9, 58, 9), (62, -9, 62, 9))}
<trafficSign id="10"><trafficSignElement><trafficSignID>274</trafficSignID>
<additionalValue>9.0</additionalValue></trafficSignElement><position>{point(0, -3)}</position></trafficSign>
<trafficLight id="20"><cycle><cycleElement><duration>2</duration><color>yellow</color></cycleElement>
<cycleElement><duration>99</duration><color>red</color></cycleElement></cycle>
<position>{point(50, -3)}</position><direction>all</direction><active>true</active></trafficLight>
{car(31, 15, 0, 9)}{car(32, 5, 3.5, 6, first=10, late=1.0)}{car(33, 5, 0, 5)}
</commonRoad>"""  # noqa: E501


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "crossing.xml.gz").write_bytes(gzip.compress(SCENARIO.encode()))
    return tmp_path / "in"


def test_lanelets_become_lanes(folder):
    semantic_map = read_recording(folder / "crossing.xml.gz").semantic_map
    right, left, onward, across, *run_outs = semantic_map.lanes
    assert (right.left, left.right, right.successors) == (1, 0, (2,))
    assert right.widths == pytest.approx(4) and left.widths == pytest.approx(3)
    assert right.may_change[0].tolist() == [False, False] and left.may_change[0].tolist() == [True, False]
    assert right.speed_limits == pytest.approx(9) and left.speed_limits == pytest.approx(50 / 3.6)
    assert [lane.junction >= 0 for lane in (right, left, onward, across)] == [False, False, True, True]
    assert semantic_map.stop_lines == (StopLine(0, 48.0, StopKind.LIGHT, 20),)
    # The left lane really ends; the map is only cut off after the other two.
    assert (left.successors, onward.successors, across.successors) == ((), (4,), (5,))
    assert [lane.points[-1].tolist() for lane in run_outs] == [[370, 0, 0], [60, 309, 0]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tracks_and_lights_are_given_at_every_tick(tmp_path, encoding):
    (tmp_path / "crossing.xml").write_text(SCENARIO.replace("UTF-8", encoding.removesuffix("-sig")), encoding)
    recording = read_recording(tmp_path / "crossing.xml")
    present, entering, _ = recording.tracks
    assert (recording.name, recording.data_set) == ("crossing", "Crossing")
    assert present.states[1] == pytest.approx((15.45, 0, 0, 9))
    assert (entering.first, entering.states[0, 0]) == (44, pytest.approx(6.2))
    assert recording.lights[7:9].tolist() == [[[20, Light.YELLOW]], [[20, Light.RED]]]


def test_workers_change_nothing_and_one_seat_can_be_looked_into(folder, tmp_path, capsys):
    for name, flags in {"one": [], "two": ["--workers", "2"], "look": ["--seat", "crossing:31"]}.items():
        assert main([str(folder), "--out", str(tmp_path / name), *flags]) == 0
    assert "Left out, recorded for less than 5 s: 1 (Crossing 1)" in capsys.readouterr().out
    one, two, look = (read_results(tmp_path / name) for name in ("one", "two", "look"))
    assert one == two and look.drives == one.drives[:1]
    run = read_log(tmp_path / "look" / "crossing-31" / "run.mcap")
    assert 44 < run.ego[-1, 0] + run.body.front < 48  # we stop at the red light that the human ran
    assert (tmp_path / "look" / "crossing-31" / "drive.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (None, [], "has no CommonRoad file"),
        (SCENARIO[:900], [], "crossing.xml: not a readable CommonRoad scenario"),
        (SCENARIO.replace("<x>16.8</x>", "<x>nan</x>"), [], "obstacle 31 needs a size, finite states"),
        (SCENARIO.replace(">9.0</add", ">9,0</add"), [], "lanelet 1 has a speed limit that is no number"),
        (SCENARIO, ["--seat", "31"], "no such seat: 31; a seat is named like crossing:31"),
        (SCENARIO, ["--seat", "crossing:32"], "left out (recorded for less than 5 s)"),
        (SCENARIO, ["--every", "0"], "at least 1"),
        (SCENARIO, [], "has results already"),
    ],
    ids=["empty", "cut off", "nan", "comma", "no seat", "short seat", "every", "used folder"],
)
def test_bad_input_names_its_cause_and_keeps_earlier_results(tmp_path, capsys, text, flags, message):
    (tmp_path / "results.json").write_text("earlier")
    if text:
        (tmp_path / "crossing.xml").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        main([str(tmp_path), "--out", str(tmp_path), *flags])
    assert message in capsys.readouterr().err
    assert (tmp_path / "results.json").read_text() == "earlier"


def test_monas_slanted_lanelets_keep_their_width(shared_data):
    recording = read_recording(shared_data / "real-traffic" / "C-DEU_MONAEast-2_1040_T-1119.xml.gz")
    slanted = recording.semantic_map.lanes[12]  # its paired vertices are up to 52 m apart
    assert slanted.widths == pytest.approx(3.3, abs=0.25)
