"""Maps as people save them, maps that are broken, and the cache of surveys."""

import gzip

import pytest

from headless import limits
from headless.errors import Refused
from headless.town.files import find_town, list_towns, read_map
from headless.town.loading import load_town

LAUGHS = '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><OpenDRIVE>&y;</OpenDRIVE>'


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_give_the_same_text(tmp_path, straight, encoding, zipped):
    text = straight.replace('name="Straight"', 'name="Straße"')
    path = tmp_path / "a é.xodr"
    data = text.replace("UTF-8", encoding.removesuffix("-sig")).encode(encoding)
    path.write_bytes(gzip.compress(data) if zipped else data)
    assert read_map(path) == text


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "cp1252"])
def test_an_encoding_that_is_not_the_declared_one_is_refused(tmp_path, straight, encoding):
    (tmp_path / "a.xodr").write_text(straight.replace('name="Straight"', 'name="Straße"'), encoding)
    with pytest.raises(Refused, match=r"a\.xodr: .*the encoding that it declares .*line \d"):
        read_map(tmp_path / "a.xodr")


def test_a_declared_code_page_is_followed(tmp_path, straight):
    text = straight.replace('name="Straight"', 'name="Улица"')
    (tmp_path / "a.xodr").write_bytes(text.replace("UTF-8", "windows-1251").encode("cp1251"))
    assert read_map(tmp_path / "a.xodr") == text


def test_a_cut_off_or_oversized_archive_is_refused(tmp_path, straight, monkeypatch):
    path = tmp_path / "a.xodr.gz"
    path.write_bytes(gzip.compress(straight.encode())[:-30])
    with pytest.raises(Refused, match=r"a\.xodr\.gz: Compressed file ended"):
        read_map(path)
    monkeypatch.setattr(limits, "MAP_BYTES", limits.MEGABYTE)
    path.write_bytes(gzip.compress(bytes(2 * limits.MEGABYTE)))
    with pytest.raises(Refused, match="limit of 1 MB"):
        read_map(path)


def test_towns_are_found_in_any_case_and_the_first_folder_wins(tmp_path):
    for path in (tmp_path / "a" / "TOWN01.XODR.GZ", tmp_path / "b" / "Town01.xodr"):
        path.parent.mkdir()
        path.touch()
    towns = list_towns([tmp_path / "a", tmp_path / "b", tmp_path / "missing"])
    assert find_town("town01_opt", towns) == ("TOWN01_Opt", tmp_path / "a" / "TOWN01.XODR.GZ")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "empty, cut off or not XML"),
        (lambda text: text[:900], r"line \d+: empty, cut off"),
        (lambda text: "<OpenDRIVE/>", "no roads"),
        (lambda text: "<routes/>", "not <OpenDRIVE>"),
        (lambda text: LAUGHS, "entities"),
        (
            lambda text: text.replace('length="1000"', 'length="1000,5"'),
            "line 7: length='1000,5' is not a number",
        ),
        (lambda text: text.replace('length="1000"', 'length="1e12"'), "km of lanes"),
        (lambda text: text.replace("geometry", "nothing"), "road 1 has no <geometry>"),
        (lambda text: text.replace("driving", "sidewalk"), "no driving lane"),
        (lambda text: text.replace('x="0"', 'x="nan"'), "is not a number|finite|crashed"),
    ],
)
def test_a_broken_map_is_refused_with_its_cause(straight, damage, cause):
    with pytest.raises(Refused, match=f"^a.xodr.*({cause})"):
        load_town("a", damage(straight), "a.xodr")


def test_a_damaged_or_unwritable_cache_changes_nothing(tmp_path, straight, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    survey = load_town("a", straight, "a.xodr").survey
    (entry,) = tmp_path.rglob("*.survey")
    assert load_town("a", straight, "a.xodr").survey == survey
    entry.write_bytes(entry.read_bytes()[:100])
    assert load_town("a", straight, "a.xodr").survey == survey
    monkeypatch.setenv("XDG_CACHE_HOME", str(entry))  # a file, so nothing can be made under it
    assert load_town("a", straight, "a.xodr").survey == survey


def test_the_maps_of_other_tools_load(shared_data):
    paths = sorted((shared_data / "other-maps").glob("*.xodr"))
    assert paths
    assert all(load_town("a", read_map(path), str(path)).survey.spawn_points for path in paths)
