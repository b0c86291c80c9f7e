import itertools
import re
from pathlib import Path

import pytest

from harness.scenario.files import find_scenarios, read_scenario
from ssc.errors import InputError

HEAD = 'version = 1\ntown = "two-way.xodr"\nroute = [[100, 1.75], [150, 1.75]]\nduration = 10\n'
PAPER = {
    "construction-merge",
    "expressway-overtake",
    "unprotected-left",
    "sudden-obstacle",
    "benchmark-track",
}


def written(folder, text, encoding="utf-8"):
    path = folder / "mine.toml"
    path.write_text(text, encoding=encoding)
    return path


def test_every_shipped_file_is_valid_at_each_corner_and_fails_a_car_that_stands_still():
    files = find_scenarios([])
    assert {file.name for file in files} >= PAPER
    for file in files:
        assert file.ranges, file.name
        for corner in itertools.product(*file.ranges.values()):
            scenario = file.build(dict(zip(file.ranges, corner, strict=True)))
            assert scenario.title
            if file.name != "queue-holds-its-line":  # its queue never opens, so waiting is right
                assert scenario.expect.arrives_by <= scenario.duration, file.name


def test_every_shipped_range_comes_with_its_reason():
    for file in find_scenarios([]):
        paragraphs = file.path.read_text(encoding="utf-8").split("\n\n")
        assert "# " in next(text for text in paragraphs if "[parameters]" in text), file.name


def test_the_manual_names_every_shipped_scenario():
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    assert [file.name for file in find_scenarios([]) if f"`{file.name}`" not in manual] == []


def test_parameters_are_seeded_and_within_their_ranges(tmp_path):
    body = 'actors = [{ at = { s = "$a + 5", offset = "-$a" } }]\n[parameters]\na = [1, 2]\n'
    file = read_scenario(written(tmp_path, HEAD + body))
    places = [file.draw(seed).actors[0].at for seed in range(20)]
    assert len(set(places)) == 20
    assert all(6 <= at.s <= 7 and at.offset == pytest.approx(5 - at.s) for at in places)
    longer = read_scenario(written(tmp_path, HEAD + body.replace("a = [", "other = [0, 1]\na = [")))
    assert longer.draw(3).actors[0].at == places[3]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (" -$a - 05.5 ", -7.5),
        ("1 + $a * $in", 7),
        ("(1 + $a) * -$in", -9),
        ("12 / $a / $in - $1st", 2 - 1e-7),
    ],
)
def test_a_formula_stands_for_a_number(tmp_path, formula, value):
    body = f"title = 'For $5'\nego.at.s = '{formula}'\n"
    ranges = "parameters = { a = [2, 2], in = [3, 3], 1st = [1e-7, 1e-7] }"
    scenario = read_scenario(written(tmp_path, HEAD + body + ranges)).draw(0)
    assert (scenario.ego.at.s, scenario.title) == (pytest.approx(value, abs=1e-12), "For $5")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *((bad, "write numbers and $names") for bad in ("$a ** 2", "2 $a", "($a", "abs($a)", "$", "$a + ()")),
        ("1 / ($a - 1)", "divides by zero"),
        ("$a" + " * 999999999" * 2 + "*$a" * 40, "is not a finite number"),
        ("(" * 200 + "$a" + ")" * 200, "at most 300 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_formula_is_reported_with_its_key(tmp_path, formula, message):
    with pytest.raises(InputError, match=rf"ego\.at\.angle: .*{re.escape(message)}"):
        read_scenario(
            written(tmp_path, HEAD + f"ego.at = {{ s = 0, angle = '{formula}' }}\nparameters.a = [1, 1e8]")
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD.replace("version = 1", "version = 2"), "version: 2 is not a format"),
        (HEAD.replace("version = 1", ""), "version: missing"),
        (HEAD.replace("duration = 10", ""), "duration: missing"),
        (HEAD.replace("10\n", "nan\n"), "duration: must be a finite number"),
        (HEAD.replace("two-way", "nowhere"), "town: no file nowhere.xodr"),
        (HEAD.replace(", [150, 1.75]", ""), "route: expected a list of length >= 2"),
        (HEAD + "[expect]\narives_by = 3", "expect.arives_by: unknown key; did you mean arrives_by?"),
        (HEAD + "ego.speed = 'fast'", "ego.speed: expected a number, got text"),
        (HEAD + "actors = [{at = {s = 1}}, {at = {x = 1}}]", "actors[1].at: give either s, or x and y"),
        (
            HEAD + "actors = [{at = {s = 1}, do = [{action = 'fly'}]}]",
            "actors[0].do[0].action: invalid value 'fly'",
        ),
        (
            HEAD + "actors = [{at = {s = 1}, model = 'walker.x', do = [{action = 'brake'}]}]",
            "walker.x cannot brake",
        ),
        (
            HEAD + "ego.speed = '$sped'\n[parameters]\nspeed = [1, 2]",
            "ego.speed: no parameter sped; did you mean",
        ),
        (HEAD + "ego.speed = '$a'\n[parameters]\na = [-0.001, 9]", "ego.speed: expected a number >= 0"),
        (HEAD + "[parameters]\na = [2, 1]", "parameters.a: must be [least, greatest]"),
        (HEAD + "expect.ahead_of = ['bus']", "expect.ahead_of: no actor is named 'bus'"),
        (HEAD + "limits = [{s = [9, 1], speed = 3}]", "limits[0]: s must be [from, to]"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_is_reported_with_its_key(tmp_path, text, message):
    with pytest.raises(InputError) as raised:
        read_scenario(written(tmp_path, text))
    assert str(raised.value).startswith(f"{tmp_path / 'mine.toml'}: ")
    assert message in str(raised.value)


def test_a_file_saved_as_utf_16_reads_the_same(tmp_path):
    plain = read_scenario(written(tmp_path, HEAD)).draw(0)
    assert read_scenario(written(tmp_path, HEAD, "utf-16")).draw(0) == plain


def test_names_files_and_folders_are_found_once_each(tmp_path):
    path = written(tmp_path, HEAD)
    assert [file.name for file in find_scenarios(["stop-sign", str(path), str(tmp_path)])] == [
        "stop-sign",
        "mine",
    ]
    with pytest.raises(InputError, match="did you mean stop-sign"):
        find_scenarios(["stopsign"])
    with pytest.raises(InputError, match="has the same name"):
        find_scenarios(["stop-sign", str(path.rename(tmp_path / "stop-sign.toml"))])
