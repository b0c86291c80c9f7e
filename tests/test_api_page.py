"""The Python reference is up to date, true to the objects, and covers what the manual's examples use."""

import ast
import importlib
import re

import pytest

import ssc
from docs.api_page import TOPICS, api_page, names_of
from docs.interfaces import ROOT, Source, entry

NAMES = [found for topic in TOPICS for found in names_of(topic)]
PATHS = {path for _, _, path in NAMES}
# What the manual of release 0.1.0 showed, by module. It has to import, listed or not.
PROMISED = {
    "agent.config": "Config load_config",
    "agent.control": "Controller",
    "agent.decision": "Candidate Command Decision Forecast",
    "agent.driver": "Driver Tracks warm_up",
    "agent.practice": "straight_road",
    "agent.route": "Route",
    "bridges.leaderboard": "Recorder RouteSetup",
    "bridges.map_reader": "read_map read_opendrive",
    "bridges.pilot": "Pilot",
    "bridges.scenic_ego": "SscBehavior",
    "bridges.session": "open_session",
    "harness.criteria": "Infraction Judge Plan",
    "harness.driving.drive": "Task drive",
    "harness.log": "Event Option Outline Plan Run Tick read_log",
    "ssc.behavior": "Behavior BehaviorPlanner Task",
    "ssc.elements": "Element",
    "ssc.frenet": "STEP",
    "ssc.ground": "Ground",
    "ssc.map_edits": "with_speed_zone",
    "ssc.mpdm.lanes": "Lanes",
    "ssc.mpdm.lattice": "Guide",
    "ssc.mpdm.policies": "Offer Policy",
    "ssc.mpdm.situation": "Goals Situation Way Traffic FreeRun",
    "ssc.optimizer": "Optimizer Request",
    "ssc.planner": "Predicts",
    "ssc.prediction.predictor": "Futures Prediction",
    "ssc.road": "Beside Road",
    "ssc.scene": "Actors Ego Kind Light Scene",
    "ssc.semantic_map": "Lane SemanticMap StopKind StopLine",
    "ssc.space": "Space",
    "ssc.state": "Seeds",
    "ssc": "Body CorridorSettings InputError LaneChange Limits Obstacle Outcome PlannerSettings "
    "RedLight SolidLine SpeedLimit Start StopSign Trajectory plan",
}
SAMPLE = '''
@dataclass
class Gate:
    """Lets some through."""

    # Of the opening,
    width: float | None = None  # in m
    seen: list = field(default_factory=list)  # noqa: RUF012
    _secret: int = 0

    @property
    def shut(self) -> bool:
        """Whether nobody
        gets through."""

    @classmethod
    def of(cls, a: int, /, b: int = 2, *, c: str, d: str = "x", **rest: int) -> "Gate": ...

    def _hidden(self) -> None: ...
'''


def test_the_page_is_up_to_date():
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == api_page(), "run `python -m docs.generate`"


@pytest.mark.parametrize(("name", "module", "path"), NAMES, ids=[path for _, _, path in NAMES])
def test_a_path_imports_what_is_described(name, module, path):
    exported = getattr(importlib.import_module(path.rpartition(".")[0]), name)
    assert exported is getattr(importlib.import_module(module), name)


@pytest.mark.parametrize("module", PROMISED)
def test_what_a_released_manual_showed_still_imports(module):
    if module == "bridges.scenic_ego":
        pytest.importorskip("scenic")
    imported = importlib.import_module(module)
    assert [name for name in PROMISED[module].split() if not hasattr(imported, name)] == []


def test_no_two_sections_share_an_anchor():
    anchors = re.findall(r"\]\(#(\w+)\)", api_page())
    assert len(set(anchors)) == len(anchors) == len(NAMES)


def test_it_has_the_library_and_all_that_the_examples_import():
    used = {f"ssc.{name}" for name in ssc.__all__}
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for block in re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
            for node in ast.walk(ast.parse(block)):
                if isinstance(node, ast.ImportFrom) and (ROOT / node.module.partition(".")[0]).is_dir():
                    used |= {f"{node.module}.{alias.name}" for alias in node.names}
    described = PATHS | {f"{module}.{name}" for name, module, _ in NAMES}
    assert "bridges.pilot.Pilot" in used
    assert not used - described, "add these to TOPICS in docs/api_page.py"


def test_a_class_is_described_by_its_public_members_and_comments():
    assert entry(Source(SAMPLE), "Gate", "town.Gate").splitlines() == [
        "### town.Gate",
        "",
        "*Dataclass.* Lets some through.",
        "",
        "| Field | Meaning |",
        "|---|---|",
        r"| `width: float \| None = None` | Of the opening, in m |",
        "| `seen: list = ...` |  |",
        "",
        "- `shut: bool` — Whether nobody gets through.",
        '- `Gate.of(a: int, /, b: int = 2, *, c: str, d: str = "x", **rest: int) -> Gate`',
    ]
