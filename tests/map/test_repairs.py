"""Valid OpenDRIVE that CARLA's client misreads, and faulty OpenDRIVE that it takes silently."""

import subprocess
import sys

import carla
import numpy as np
import pytest

from agent.routing import plan_route
from bridges.map_reader import read_map, read_opendrive
from bridges.maps.opendrive import load_opendrive
from bridges.maps.repairs import may_need_repair, repair_opendrive
from harness.bundled import ROOT
from harness.inputs.town_files import prepare_town
from harness.jobs import Job, Pool, check_pool
from ssc.errors import InputError
from ssc.semantic_map.table import distances_along

WIDTH = '<width sOffset="0" a="3.5" b="0" c="0" d="0"/>'


def road(name, x=0, heading=0, length=100, shape="<line/>", links="", inside=WIDTH, extra="", junction=-1):
    """With a lane each way, which keep their ids at both ends."""

    def lane(number):
        link = f'<link><predecessor id="{number}"/><successor id="{number}"/></link>'
        return f'<lane id="{number}" type="driving">{link}{inside}</lane>'

    return f"""<road id="{name}" junction="{junction}" length="{length}"><link>{links}</link>
<planView><geometry s="0" x="{x}" y="0" hdg="{heading}" length="{length}">{shape}</geometry></planView>
<lanes><laneSection s="0"><left>{lane(1)}</left><center><lane id="0" type="none"/></center>
<right>{lane(-1)}</right></laneSection></lanes>{extra}</road>"""


def link(tag, name, end=""):
    kind = f'"road" contactPoint="{end}"' if end else '"junction"'
    return f'<{tag} elementId="{name}" elementType={kind}/>'


def opendrive(*parts):
    header = "<header><geoReference>+lat_0=0 +lon_0=0</geoReference></header>"
    return f"<OpenDRIVE>{header}{''.join(parts)}</OpenDRIVE>"


def through_junction(first="1", junction="9", extra=""):
    lanes = '<laneLink from="-1" to="-1"/>'
    ends = link("predecessor", first, "end") + link("successor", 3, "start")
    return opendrive(
        road(first, links=link("successor", junction), extra=extra),
        road(2, 100, length=20, links=ends, junction=junction),
        road(3, 120, links=link("predecessor", junction)),
        f'<junction id="{junction}"><connection id="0" incomingRoad="{first}" connectingRoad="2"',
        f' contactPoint="start">{lanes}</connection></junction>',
    )


def metres(text, start, goal):
    route = plan_route(read_opendrive(text, "test"), [(*start, 0), (*goal, 0)])
    return distances_along(route.points)[-1]


def limits(text):
    return [
        np.round(3.6 * lane.speed_limits[[0, -1]]).tolist() for lane in read_opendrive(text, "test").lanes
    ]


def test_a_sound_map_comes_back_as_it_is():
    assert repair_opendrive(through_junction()) == (through_junction(), (), ())


@pytest.mark.parametrize("names", [("1", "1"), ("1", "3"), ("Main Street", "the square")])
def test_a_junction_is_crossed_whatever_the_ids(names):
    assert metres(through_junction(*names), (50, -1.75), (150, -1.75)) == pytest.approx(100, abs=1)


def test_a_map_with_a_namespace_is_repaired_too():
    text = through_junction(junction="1").replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:x" tool:note="a">')
    assert metres(text, (50, -1.75), (150, -1.75)) == pytest.approx(100, abs=1)


@pytest.mark.parametrize("reversed_road", [False, True])
def test_a_direct_junction_is_crossed_both_ways(reversed_road):
    sign, end, tag = (-1, "end", "successor") if reversed_road else (1, "start", "predecessor")
    lanes = "".join(f'<laneLink from="{i}" to="{sign * i}"/>' for i in (-1, 1))
    text = opendrive(
        road(1, links=link("successor", 9)),
        road(2, *((200, np.pi) if reversed_road else (100, 0)), links=link(tag, 9)),
        '<junction id="9" type="direct"><connection id="0" incomingRoad="1" linkedRoad="2"',
        f' contactPoint="{end}">{lanes}</connection></junction>',
    )
    assert metres(text, (50, -1.75), (150, -1.75)) == pytest.approx(100, abs=1)
    assert metres(text, (150, 1.75), (50, 1.75)) == pytest.approx(100, abs=1)
    (beyond,) = carla.Map("test", repair_opendrive(text).text).get_waypoint(carla.Location(99, 1.75)).next(2)
    assert (beyond.transform.location.x, beyond.transform.location.y) == pytest.approx((101, 1.75), abs=0.1)


def test_a_ring_is_driven_over_its_seam_and_keeps_its_widths():
    links = link("predecessor", 1, "end") + link("successor", 1, "start")
    bulge = '<width sOffset="0" a="3.5" b="0.01" c="-0.0000318" d="0"/>'
    text = opendrive(road(1, length=100 * np.pi, shape='<arc curvature="0.02"/>', links=links, inside=bulge))
    assert metres(text, (-10, -0.8), (10, -0.8)) == pytest.approx(20, abs=1.5)
    before, after = carla.Map("a", text), carla.Map("b", repair_opendrive(text).text)
    for s in (10, 170, 300):
        assert after.get_waypoint_xodr(1, -1, s).lane_width == pytest.approx(
            before.get_waypoint_xodr(1, -1, s).lane_width
        )
    assert after.get_waypoint_xodr(1, -1, 313).next(5)[0].s == pytest.approx(3.84, abs=0.1)


@pytest.mark.parametrize(
    ("shape", "like"),
    [
        ('<spiral curvStart="0.002" curvEnd="0.002"/>', '<arc curvature="0.002"/>'),
        ('<spiral curvStart="0" curvEnd="0"/>', "<line/>"),
        ('<arc curvature="0"/>', "<line/>"),
    ],
)
def test_a_flat_curve_lies_where_the_simpler_one_does(shape, like):
    one, other = (read_opendrive(opendrive(road(1, shape=each)), "test") for each in (shape, like))
    assert one.table.points == pytest.approx(other.table.points)


@pytest.mark.parametrize("sign", [1, -1])
def test_borders_give_widths(sign):
    inner = road(1, inside='<width sOffset="0" a="3" b="0.01" c="0" d="0"/>')
    outer = f'<lane id="-2" type="driving"><border sOffset="0" a="{7 * sign}" b="0" c="0" d="0"/></lane>'
    lane = read_opendrive(opendrive(inner.replace("</right>", f"{outer}</right>")), "test").lanes[0]
    assert (lane.source[2], *lane.widths[[0, -1]]) == pytest.approx((-2, 4, 3), abs=0.01)


def test_a_link_to_a_missing_lane_is_dropped():
    text = opendrive(
        road(1, links=link("successor", 2, "start")).replace('successor id="-1"', 'successor id="-4"'),
        road(2, 100),
    )
    assert repair_opendrive(text).faults == ("links to what does not exist (road 1)",)
    assert len(read_opendrive(text, "test").lanes) == 4


@pytest.mark.parametrize(
    ("orientation", "validity", "is_doubtful"),
    [("+", "", False), ("-", "", True), ("+", '<validity fromLane="1" toLane="1"/>', True)],
)
def test_a_light_is_for_the_lane_that_enters_the_junction(orientation, validity, is_doubtful):
    light = f'<signal id="7" s="99" t="-5" type="1000001" orientation="{orientation}">{validity}</signal>'
    repaired = repair_opendrive(through_junction(extra=f"<signals>{light}</signals>"))
    (landmark,) = carla.Map("test", repaired.text).get_all_landmarks()
    assert landmark.get_lane_validities() == [(-1, -1)]
    assert any("doubtful" in fault for fault in repaired.faults) == is_doubtful


def test_a_light_on_the_far_side_is_only_for_the_lanes_that_refer_to_it():
    light = '<signals><signal id="7" s="1" t="-5" type="1000001" orientation="-"/></signals>'
    reference = '<signals><signalReference id="7" s="0" t="0" orientation="+"/></signals>'
    first, connecting, last, rest = through_junction().split("</road>")
    text = "</road>".join([first, connecting + reference, last + light, rest])
    marks = carla.Map("test", repair_opendrive(text).text).get_all_landmarks()
    lanes = {(mark.road_id, *span) for mark in marks for span in mark.get_lane_validities()}
    assert lanes - {(3, 0, 0)} == {(2, -1, -1)}


def test_signals_that_share_an_id_are_all_kept():
    signs = "".join(
        f'<signal id="0" s="{s}" t="-5" type="274" value="{s}" unit="km/h" orientation="+"/>' for s in (1, 70)
    )
    marks = carla.Map(
        "test", repair_opendrive(opendrive(road(1, extra=f"<signals>{signs}</signals>"))).text
    ).get_all_landmarks()
    assert sorted(mark.value for mark in marks) == [1, 70]


@pytest.mark.parametrize(("unit", "expected"), [("KM/H", 40), (" Mph", 64), ("m/s", 144)])
def test_a_unit_is_read_in_any_case(unit, expected):
    text = opendrive(road(1, extra=f'<type s="0" type="rural"><speed max="40" unit="{unit}"/></type>'))
    assert limits(text) == [[expected, expected]] * 2


def test_a_lanes_own_limit_holds_from_its_offset():
    text = opendrive(road(1, inside=f'{WIDTH}<speed sOffset="50" max="20" unit="km/h"/>'))
    assert limits(text) == [[50, 20], [20, 50]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"inside": WIDTH.replace('b="0"', 'b="0,002"')}, "line 3: <width> needs a number for b.* a point"),
        ({"shape": '<arc curvature="0,002"/>'}, "line 2: <arc> needs a number for curvature"),
        (
            {"extra": '<elevationProfile><elevation s="0" b="0,05"/></elevationProfile>'},
            "line 4: <elevation>",
        ),
        ({"shape": ""}, r"line 2: .* has no shape.*\(road 1\)"),
        (
            {"extra": '<type s="0"><speed max="50" unit="knots"/></type>'},
            "line 4: <speed> has the unit 'knots'",
        ),
    ],
)
def test_a_bad_map_is_refused_with_its_place(tmp_path, change, cause):
    (tmp_path / "bad.xodr").write_text(opendrive(road(1, **change)))
    with pytest.raises(InputError, match=f"bad.xodr: {cause}"):
        prepare_town(tmp_path / "bad.xodr")


def test_a_map_that_crashes_the_client_is_refused(tmp_path):
    (tmp_path / "bad.xodr").write_text(opendrive(road(1).replace('geometry s="0"', 'geometry s="50"')))
    with pytest.raises(InputError, match="CARLA's client cannot read this map"):
        prepare_town(tmp_path / "bad.xodr")


def test_a_map_that_a_server_has_loaded_by_itself_has_its_faults_named(client, caplog):
    world = client.generate_opendrive_world(through_junction(junction="1"))
    assert len(read_map(world).lanes) == 6
    assert "which we cannot repair: junctions that share a road's id (junction 1)" in caplog.text


@pytest.mark.parametrize("has_cache", [True, False])
def test_the_users_file_stays_as_it_is(tmp_path, monkeypatch, has_cache):
    (path := tmp_path / "mine.xodr").write_text(text := through_junction(junction="1"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache" if has_cache else path))
    town = prepare_town(path)
    assert town.notes == (
        "mine.xodr: repaired for CARLA's client: junctions that share a road's id (junction 1)",
    )
    assert path.read_text() == text and town.path.read_text() == repair_opendrive(text).text


@pytest.mark.parametrize(("junction", "is_faulty"), [("1", True), ("77", False)])
def test_a_prepared_map_is_not_searched_for_faults_again(client, tmp_path, monkeypatch, junction, is_faulty):
    (path := tmp_path / "mine.xodr").write_text(text := through_junction(junction=junction))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert may_need_repair(text, "mine")
    prepared = load_opendrive(prepare_town(path).path)
    assert not may_need_repair(prepared, "mine")
    assert not may_need_repair(client.generate_opendrive_world(prepared).get_map().to_opendrive(), "mine")
    assert may_need_repair(text, "mine") == is_faulty
    assert may_need_repair(prepared.replace('a="3.5"', 'a="3.6"'), "mine")


def test_a_map_that_is_named_like_a_town_is_repaired_and_has_its_own_digest(tmp_path):
    (path := tmp_path / "Town01.xodr").write_text(text := through_junction(junction="1"))
    assert prepare_town(path).path.read_text() == repair_opendrive(text).text != text
    assert len(read_opendrive(text, "Town01").lanes) == len(read_opendrive(text, "mine").lanes)
    mine, carlas = Job("a", str(path), {}), Job("b", "Town01", {})
    alone, both = check_pool(Pool(), [mine]), check_pool(Pool(), [mine, carlas])
    assert check_pool(Pool(), [carlas]) == {} and alone.keys() == both.keys() == {"Town01"} and alone != both


def test_carlas_town_is_left_alone_under_any_name(town, tmp_path):
    text = load_opendrive(town("Town02"))
    (path := tmp_path / "mine.xodr").write_bytes(text.replace("\n", "\r\n").encode())
    assert prepare_town(path) == (path, (), "")
    assert may_need_repair(text.replace("Road 0", "Main Street"), "Town02")


def test_so_is_the_town_of_the_installed_release(tmp_path, monkeypatch):
    (folder := tmp_path / "CarlaUE4/Content/Carla/Maps/OpenDrive").mkdir(parents=True)
    monkeypatch.setenv("CARLA_ROOT", str(tmp_path))
    for name in ("Town01", "Imported"):
        (folder / f"{name}.xodr").write_text(through_junction(junction="1"))
    assert not prepare_town(folder / "Town01.xodr").notes and prepare_town(folder / "Imported.xodr").notes


def test_serve_gives_clients_the_maps_of_its_folder_repaired(tmp_path):
    (tmp_path / "Town01.xodr").write_text(text := through_junction(junction="1"))
    (tmp_path / "sound.xodr").write_text(through_junction())
    (tmp_path / "empty.xodr").touch()
    line = [sys.executable, ROOT / "run_agent.py", "serve", "--port=0", "--town=sound", "--maps", tmp_path]
    load = "import carla, os, sys; c = carla.Client('127.0.0.1', int(sys.argv[1])); c.set_timeout(60); "
    load += "print(c.load_world('Town01').get_map().to_opendrive(), flush=True); os._exit(0)"
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline().split()[1]
            served = subprocess.run([sys.executable, "-c", load, port], capture_output=True, text=True).stdout
        finally:
            server.kill()
        said = server.stderr.read()
    assert repair_opendrive(text).text in served
    assert "Town01.xodr: repaired for CARLA's client" in said and "empty.xodr" in said


@pytest.mark.parametrize(("radius", "is_drivable"), [(0.01, False), (4.0, True)])
def test_a_hairpin_that_is_the_only_way_is_refused_with_its_place(radius, is_drivable):
    ends = link("predecessor", 1, "end") + link("successor", 3, "start")
    text = opendrive(
        road(1, links=link("successor", 2, "start")),
        road(
            2,
            100,
            length=np.pi * (radius + 0.7),
            shape=f'<arc curvature="{1 / (radius + 0.7)}"/>',
            links=ends,
        ),
        road(3, 100, np.pi, links=link("predecessor", 2, "end")).replace('y="0"', f'y="{2 * radius + 1.4}"'),
    )
    way = (text, (80, -1.75), (80, 2 * radius + 3.15))
    if is_drivable:
        assert metres(*way) == pytest.approx(60, abs=1.5)
    else:
        with pytest.raises(InputError, match=r"hairpin at x=10[12]\.\d"):
            metres(*way)


def test_no_lane_steps_back_on_the_inside_of_a_kink():
    second = '</geometry><geometry s="10" x="10" y="0" hdg="-1.0" length="10"><line/></geometry>'
    text = opendrive(
        road(1, length=20).replace('length="20"><line/></geometry>', f'length="10"><line/>{second}')
    )
    for lane in read_opendrive(text, "test").lanes:
        steps = np.diff(lane.points[:, :2], axis=0)
        assert (steps[1:] * steps[:-1]).sum(axis=1).min() > 0
