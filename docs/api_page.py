"""Which interfaces docs/api.md presents, and in what order."""

from collections.abc import Iterator
from typing import NamedTuple

import ssc
from docs.interfaces import entry, source_of

INTRODUCTION = """# Python reference

<!-- Written by `python -m docs.generate`, from the source's signatures, docstrings and comments. -->

Values are in metres, seconds and radians, in a right-handed frame, so y, yaw and steering have the opposite
sign to CARLA's. Only `Pilot` and the criteria work in CARLA's frame. `s` runs along the reference line; `l`
is positive to its left. `Floats`, `Ints` and `Bools` are numpy arrays of `float64`, `int64` and `bool`, and
`(n, 3)` is an array's shape. [The glossary](glossary.md) explains the other words."""

# The fields of these are configuration keys, which have their own page.
SECTIONS_OF_CONFIG = {"Limits": "limits", "PlannerSettings": "planner", "CorridorSettings": "corridor"}

# Members that only our own code has a use for.
UNLISTED = frozenset(
    {
        "Plan.advance",
        "Prediction.name",
        "Run.sightings",
        "SemanticMap.table",
        "Space.add",
        "Space.copy",
        *(
            f"{element}.render"
            for element in ("LaneChange", "RedLight", "SolidLine", "SpeedLimit", "StopSign")
        ),
    }
)


class Topic(NamedTuple):
    """One part of the page."""

    title: str
    about: str
    names: dict[str, str]  # by the module that defines them, with spaces between


TOPICS = (
    Topic(
        "Planning one trajectory",
        "[The planner as a library](library.md) has an example.",
        {
            "ssc.library": "plan Obstacle",
            "ssc.state": "Start",
            "ssc.optimizer": "Outcome",
            "ssc.qp.trajectory": "Trajectory",
            "ssc.errors": "InputError",
        },
    ),
    Topic(
        "Semantic elements",
        "Each of these is an `Element`, and so is any class of yours with a `render` method.",
        {"ssc.elements": "SpeedLimit RedLight StopSign SolidLine LaneChange Element", "ssc.space": "Space"},
    ),
    Topic(
        "Scenes",
        "A scene is what the driver is given in each tick.",
        {"ssc.scene": "Scene Ego Actors Kind Light Body"},
    ),
    Topic(
        "Maps and routes",
        "The driver is given these once, when it is made.",
        {
            "ssc.semantic_map": "SemanticMap StopLine StopKind",
            "ssc.semantic_map.lane": "Lane",
            "agent.route": "Route",
            "agent.practice": "straight_road",
        },
    ),
    Topic(
        "Settings",
        "[Configuration](configuration.md) lists the keys of every section.",
        {"agent.config": "Config load_config", "ssc.settings": " ".join(SECTIONS_OF_CONFIG)},
    ),
    Topic(
        "Driving",
        "`Driver` needs no CARLA. `Pilot` connects one to a vehicle in a CARLA world.",
        {
            "agent.driver": "Driver warm_up",
            "agent.decision": "Decision Command Candidate Forecast",
            "bridges.pilot": "Pilot",
        },
    ),
    Topic(
        "Replacing the predictor",
        "Pass yours to `Driver` as `predictor`. [Your own parts](parts.md) has examples of the parts.",
        {
            "ssc.planner": "Predicts",
            "ssc.prediction.predictor": "Prediction",
            "ssc.prediction.futures": "Futures",
        },
    ),
    Topic(
        "Replacing the behaviour planner",
        "Pass yours to `Driver` as `behavior`. `ssc/road.py` describes the road in a `Task`.",
        {
            "ssc.behavior": "BehaviorPlanner Behavior Task",
            "ssc.state": "Seeds",
            "ssc.frenet": "STEP",
        },
    ),
    Topic(
        "Adding a policy",
        "Pass yours to `Driver` in `policies`. `ssc/mpdm` describes the `Situation` and the `Lanes`.",
        {
            "ssc.mpdm.policies": "Policy Offer",
            "ssc.mpdm.lattice": "Guide",
        },
    ),
    Topic(
        "Replacing the optimizer or the controller",
        "Pass `Driver` a class as `optimizer`, or an object as `controller`. `Controller` is the default.",
        {
            "ssc.optimizer": "Optimizer Request",
            "agent.driver": "Tracks",
            "agent.control.controller": "Controller",
        },
    ),
    Topic(
        "Judging a drive",
        "[Route evaluation](evaluation.md) lists the criteria.",
        {
            "harness.criteria.judge": "Judge",
            "harness.criteria.plan": "Plan",
            "harness.criteria.rules": "Infraction",
            "harness.driving.drive": "drive",
            "harness.driving.loop": "Task",
            "bridges.session": "open_session",
        },
    ),
    Topic(
        "Reading logs",
        "[Replay](replay.md) describes the file, `run.mcap`.",
        {"harness.log.reader": "read_log", "harness.log.records": "Run Tick Option Plan Outline Event"},
    ),
)
_EXPORTED_BY = {
    "agent.control.controller": "agent.control",
    "harness.criteria.judge": "harness.criteria",
    "harness.criteria.plan": "harness.criteria",
    "harness.criteria.rules": "harness.criteria",
    "harness.driving.loop": "harness.driving.drive",
    "harness.log.reader": "harness.log",
    "harness.log.records": "harness.log",
    "ssc.prediction.futures": "ssc.prediction.predictor",
    "ssc.semantic_map.lane": "ssc.semantic_map",
}


def names_of(topic: Topic) -> Iterator[tuple[str, str, str]]:
    """Each name, the module that defines it, and the dotted path by which users import it."""
    for module, names in topic.names.items():
        for name in names.split():
            home = "ssc" if name in ssc.__all__ else _EXPORTED_BY.get(module, module)
            yield name, module, f"{home}.{name}"


def api_page() -> str:
    """The manual's page: an index, and then a section for each name."""
    index, sections = ["| Topic | Names |", "|---|---|"], []
    for topic in TOPICS:
        links = (f"[{name}](#{path.lower().replace('.', '')})" for name, _, path in names_of(topic))
        index.append(f"| {topic.title} | {', '.join(links)} |")
        sections += [f"## {topic.title}", topic.about]
        for name, module, path in names_of(topic):
            keys = SECTIONS_OF_CONFIG.get(name)
            sections.append(entry(source_of(module), name, path, fields=not keys, unlisted=UNLISTED))
            sections += [f"Its fields are the keys of `[{keys}]`."] if keys else []
    return "\n\n".join([INTRODUCTION, "\n".join(index), *sections]) + "\n"
