"""An OpenSCENARIO file gets no code of its own run, unless the user trusts it."""

import json
import subprocess
import sys

import pytest

from harness.bundled import ROOT
from harness.leaderboard.checkouts import find_runner
from harness.openscenario.trust import require_harmless
from ssc.errors import InputError
from tests.hosting.test_openscenario import examples  # noqa: F401  a fixture

STORY = """<OpenSCENARIO><RoadNetwork><LogicFile filepath="Town02"/></RoadNetwork>
<CatalogLocations><ManeuverCatalog><Directory path="all"/></ManeuverCatalog>
<ControllerCatalog><Directory path="all"/></ControllerCatalog></CatalogLocations><Storyboard>
{}
</Storyboard></OpenSCENARIO>"""
CATALOGS = {
    "Maneuver": """<OpenSCENARIO><Catalog name="moves"><Maneuver name="calm"/>
<Maneuver name="shell"><CustomCommandAction type="touch touched"/></Maneuver>
<Maneuver name="hand over"><CatalogReference catalogName="seats" entryName="$seat"/></Maneuver>
</Catalog></OpenSCENARIO>""",
    "Controller": """<OpenSCENARIO><Catalog name="seats"><Controller name="any"><ParameterDeclarations>
<ParameterDeclaration name="key" value="ule"/><ParameterDeclaration name="which" value="external_control"/>
</ParameterDeclarations><Property name="mod$key" value="$which"/></Controller>
<Controller name="own"><Property name="module" value="mine"/></Controller></Catalog></OpenSCENARIO>""",
}
COMMAND = '<CustomCommandAction type="touch touched"/>'
TOUCH = "import pathlib; pathlib.Path(__file__).with_name('touched').touch()\n"


def module(name):
    return f'<Property name="module" value="{name}"/>'


def reference(catalog, entry, **values):
    given = "".join(f'<ParameterAssignment parameterRef="{k}" value="{v}"/>' for k, v in values.items())
    inner = f"<ParameterAssignments>{given}</ParameterAssignments>"
    return f'<CatalogReference catalogName="{catalog}" entryName="{entry}">{inner}</CatalogReference>'


@pytest.fixture
def story(tmp_path):
    """story(content) is a file with that on its line 4."""
    (tmp_path / "all").mkdir()
    for kind, text in CATALOGS.items():
        (tmp_path / "all" / f"{kind}Catalog.xosc").write_text(text)

    def write(content, before=""):
        (tmp_path / "story.xosc").write_text(before + STORY.format(content))
        return tmp_path / "story.xosc"

    return write


@pytest.mark.parametrize(
    ("content", "refusal"),
    [
        (COMMAND, "story.xosc: line 4: runs the command 'touch touched'"),
        (module("mine"), "story.xosc: line 4: imports the module 'mine'"),
        (module("$any"), "story.xosc: line 4: imports"),
        (module("elsewhere/external_control.py"), "story.xosc: line 4: imports"),
        (module("ssc_control.py"), "story.xosc: line 4: imports"),
        ('<Condition name="criteria_RunScript"/>', "story.xosc: line 4: names the runner of commands"),
        (reference("moves", "shell"), "ManeuverCatalog.xosc: line 2: runs the command"),
        (reference("seats", "$settable"), "ControllerCatalog.xosc: line 4: imports"),
        (
            reference("seats", "any", which="mine"),
            "ControllerCatalog.xosc: line 3: imports the module 'mine'",
        ),
        (reference("moves", "hand over", seat="own"), "ControllerCatalog.xosc: line 4: imports"),
    ],
)
def test_each_way_to_code_is_refused_with_its_line(story, content, refusal):
    with pytest.raises(InputError, match=f"{refusal}.*--trust"):
        require_harmless(story(content))


@pytest.mark.parametrize(
    "content",
    [
        f"<!-- {COMMAND} -->",
        module("npc_vehicle_control"),
        module("srunner.scenariomanager.actorcontrols.simple_vehicle_control"),
        module(ROOT / "harness" / "openscenario" / "ssc_control.py"),
        reference("moves", "calm"),
        reference("moves", "hand over", seat="any"),
    ],
)
def test_known_controllers_and_unused_entries_are_let_be(story, content):
    assert require_harmless(story(content)) is None


def test_an_entity_hides_nothing(story):
    with pytest.raises(InputError, match="runs the command"):
        require_harmless(story("&it;", f"<!DOCTYPE OpenSCENARIO [<!ENTITY it '{COMMAND}'>]>"))


def test_a_file_beside_the_story_cannot_pass_for_a_known_module(story, tmp_path):
    (tmp_path / "external_control.py").write_text(TOUCH)
    with pytest.raises(InputError, match=r"line 4: imports .*external_control\.py in place of"):
        require_harmless(story(module("external_control")))


def test_catalogs_without_an_end_are_refused(story, tmp_path):
    text = CATALOGS["Maneuver"].replace('"seats" entryName="$seat"', '"moves" entryName="hand over"')
    (tmp_path / "all" / "ManeuverCatalog.xosc").write_text(text)
    with pytest.raises(InputError, match="refer to each other"):
        require_harmless(story(reference("moves", "hand over")))


def test_a_run_and_check_refuse_alike(story, cli, tmp_path):
    run, check = (cli(command, story(COMMAND).name) for command in ("scenario", "check"))
    refusal = "story.xosc: line 4: runs the command 'touch touched'; if you trust the file, add --trust"
    assert run.returncode == check.returncode == 2 and not (tmp_path / "runs").exists()
    assert refusal in run.stderr and refusal in check.stdout + check.stderr


def test_scenario_runners_examples_need_no_trust(examples):  # noqa: F811
    assert [require_harmless(file) for file in examples.glob("*.xosc")] == [None] * 16


def test_a_trusted_file_gets_its_module(examples, cli, tmp_path):  # noqa: F811
    base = "from srunner.scenariomanager.actorcontrols.npc_vehicle_control import NpcVehicleControl as Mine\n"
    (tmp_path / "mine.py").write_text(TOUCH + base)
    text = (examples / "OscControllerExample.xosc").read_text()
    (tmp_path / "own.xosc").write_text(text.replace("npc_vehicle_control", "mine"))
    assert cli("scenario", "own.xosc").returncode == 2 and not (tmp_path / "touched").exists()
    cli("scenario", "own.xosc", "--trust", "--game-limit", 1, "--out", "run")
    (record,) = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
    assert record["meta"]["ticks"] > 10 and (tmp_path / "touched").exists()


def test_scenario_runner_itself_is_held_to_it(examples, tmp_path):  # noqa: F811
    """For a file that is edited after its check."""
    (tmp_path / "mine.py").write_text(TOUCH)
    code = f"""
import sys, pytest
sys.path += {list(find_runner())}
from harness.openscenario.trust import forbid_code
from srunner.tools.openscenario_parser import ChangeActorControl, RunScript
forbid_code()
pytest.raises(Exception, RunScript, "touch touched").match("--trust")
pytest.raises(Exception, ChangeActorControl, None, "mine", {{}}, {str(tmp_path)!r}).match("--trust")
ChangeActorControl(None, "external_control", {{}}, {str(tmp_path)!r})
assert {str(tmp_path)!r} not in sys.path
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and not (tmp_path / "touched").exists(), done.stderr
