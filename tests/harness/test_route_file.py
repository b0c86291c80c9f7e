"""Route files, as people save them and as they get them wrong."""

import tracemalloc

import pytest

from harness.routes.route_file import MAX_BYTES, MAX_KEYPOINTS, read_routes, select_routes
from ssc.errors import InputError

FIRST = """<?xml version="1.0" encoding="UTF-8"?>
<routes>
  <!-- Café route -->
  <route id="7" town="Town01">
    <waypoint x="1.5" y="-2" z="0" yaw="90"/>
    <waypoint x="30" y="4e1" z="0.25" yaw="90"/>
  </route>
</routes>
"""
SECOND = """<routes><route id="7" town="Town01">
  <weathers><weather route_percentage="0"/></weathers>
  <waypoints><position x="1.5" y="-2" z="0"/><position x="30" y="40" z="0.25"/></waypoints>
  <scenarios>
    <scenario name="a"><trigger_point x="5" y="5" z="0"/><waypoint x="9" y="9" z="9"/></scenario>
    <scenario name="b"/>
  </scenarios>
</route></routes>"""
POINTS = [(1.5, -2.0, 0.0), (30.0, 40.0, 0.25)]
LAUGHS = '<!DOCTYPE routes [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><routes>&b;</routes>'


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "mes itinéraires.xml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_routes(path, **options)

    return read


@pytest.mark.parametrize(
    "data",
    [
        FIRST,
        FIRST.encode("utf-8-sig"),
        FIRST.replace("UTF-8", "UTF-16").encode("utf-16"),
        FIRST.replace("UTF-8", "UTF-16").encode("utf-16-be"),
        FIRST.replace("UTF-8", "windows-1252").encode("cp1252"),
        FIRST.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        FIRST.replace("\n", "\r\n"),
        "\n  " + FIRST,
        FIRST.replace('"1.5"', '" 1.5 "').replace('"7"', '" 07"').replace('"Town01"', '"Town01 "'),
        FIRST.replace("waypoint", "Waypoint").replace(" x=", " X="),
        FIRST.replace("<waypoint", "<weather><waypoint").replace('"90"/>', '"90"/></weather>\\n'),
        FIRST.replace("town=", "map="),
    ],
    ids=range(12),
)
def test_ways_of_saving_give_the_same_route(read, data):
    (route,) = read(data)
    assert (route.id, route.town, route.keypoints, route.scenarios) == ("7", "Town01", POINTS, 0)


@pytest.mark.parametrize(
    ("declared", "saved", "cause"),
    [
        ("UTF-8", "cp1252", "line 3: .* not in the declared encoding"),
        ("UTF-8", "utf-16", "line 1: not in the encoding that it declares"),
        ("UTF-16", "utf-8", "line 1: not in the encoding that it declares"),
        ("GBK", "gbk", "line 1: its encoding is not supported"),
        ("ANSI", "cp1252", "line 1: its encoding is not supported"),
    ],
)
def test_a_wrong_encoding_is_named_with_its_fix(read, declared, saved, cause):
    with pytest.raises(InputError, match=f"{cause}; save it as UTF-8"):
        read(FIRST.replace("UTF-8", declared).encode(saved))


def test_scenarios_are_counted_and_their_points_left_out(read):
    (route,) = read(SECOND)
    assert (route.keypoints, route.scenarios) == (POINTS, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "1,5", 'line 5: route 7: x="1,5" is not a number; write decimals with a point'),
        ("1.5", "nan", 'x="nan" is not a number'),
        ("1.5", "1e999", "beyond the limit"),
        (' z="0.25"', "", "line 6: route 7: <waypoint> has no z"),
        ('<waypoint x="30"', '<waypont x="30"', "line 6: route 7: <waypont> has coordinates"),
        (' town="Town01"', "", "line 4: route 7: names no town"),
        (' id="7"', "", "line 4: <route> needs an id"),
        ('id="7"', 'id="../7"', "needs an id of letters"),
        (
            "</routes>",
            '<route id="7" town="a"/></routes>',
            "line 8: the route id 7 was already used on line 4",
        ),
        ('x="30" y="4e1" z="0.25"', 'x="1.5" y="-2" z="0"', "needs at least two different points"),
        ("</routes>", "", "line 9: the file is cut off"),
        (FIRST, "", "the file is empty"),
        (FIRST, "<routes/>", "has no <route>"),
        (FIRST, LAUGHS, "XML entities are not allowed"),
        (FIRST, "<a>" * 1000, "nested deeper"),
        ("</route>", '<waypoint x="1" y="1" z="1"/>' * MAX_KEYPOINTS, "more points than the limit"),
    ],
    ids=range(16),
)
def test_a_mistake_gets_one_line_with_file_place_and_cause(read, old, new, message):
    with pytest.raises(InputError) as caught:
        read(FIRST.replace(old, new))
    assert message in str(caught.value)
    assert "itinéraires.xml: " in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_missing_town_may_be_given(read):
    assert read(FIRST.replace(' town="Town01"', ""), town="Town03")[0].town == "Town03"


def test_a_huge_file_is_refused_without_being_read(tmp_path):
    with open(tmp_path / "huge.xml", "wb") as file:
        file.truncate(30 * MAX_BYTES)
    tracemalloc.start()
    with pytest.raises(InputError, match="larger than the limit"):
        read_routes(tmp_path / "huge.xml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * MAX_BYTES


@pytest.mark.parametrize(
    ("subset", "expected"),
    [("3", "3"), ("0, 3-5", "3 9 5 0"), ("5,5", "5"), ("03", "3"), ("4", None), ("5-3", None), ("3,", None)],
)
def test_a_subset_follows_the_order_of_the_file(read, subset, expected):
    body = FIRST[FIRST.index("<route ") : FIRST.index("</routes>")]
    routes = read("<routes>" + "".join(body.replace('"7"', f'"{i}"') for i in (3, 9, 5, 0)) + "</routes>")
    if expected is None:
        with pytest.raises(InputError, match="--routes-subset"):
            select_routes(routes, subset, "routes.xml")
    else:
        assert [route.id for route in select_routes(routes, subset, "routes.xml")] == expected.split()


def test_other_peoples_files_keep_every_route_point_and_scenario(shared_data):
    from xml.etree import ElementTree

    paths = [*shared_data.glob("routes/*.xml"), *shared_data.glob("other-routes/*.xml")]
    assert paths
    for path in paths:
        expected = [
            (
                r.get("id"),
                len(r.findall(".//waypoint") + r.findall("waypoints/position")),
                len(r.findall("*/scenario")),
            )
            for r in ElementTree.parse(path).iter("route")
        ]
        assert [(r.id, len(r.keypoints), r.scenarios) for r in read_routes(path)] == expected, path
