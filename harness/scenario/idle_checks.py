"""Finds the expectations of a scenario that no drive could miss."""

from collections.abc import Iterator

from harness.scenario.files import ScenarioFile
from harness.scenario.schema import Scenario

_LOWER_BOUNDS = ("least_gap", "speed_over", "reaches_speed", "waits")
_TICKS_A_SECOND = 20


def idle_expectations(file: ScenarioFile) -> list[str]:
    """A warning for each that is idle at both ends of the file's ranges."""
    ends = (file.build({key: ends[end] for key, ends in file.ranges.items()}) for end in (0, 1))
    low, high = (dict(_idle(scenario)) for scenario in ends)
    return [f"{file.path}: expect.{key} cannot fail: {cause}" for key, cause in low.items() if key in high]


def _idle(scenario: Scenario) -> Iterator[tuple[str, str]]:
    expect = scenario.expect
    yielding = [actor.yields for actor in scenario.actors] + [flow.yields for flow in scenario.flows]
    yield from ((key, "it is 0") for key in _LOWER_BOUNDS if getattr(expect, key) == 0)
    if expect.least_gap and not yielding:
        yield "least_gap", "there is no other actor"
    if expect.reaches_speed and expect.reaches_speed <= scenario.ego.speed:
        yield "reaches_speed", "the ego starts that fast"
    if expect.others_brake_under is not None and not any(yielding):
        yield "others_brake_under", "no actor yields"
    if expect.fallbacks is not None and expect.fallbacks >= _TICKS_A_SECOND * scenario.duration:
        yield "fallbacks", "the run has no more ticks than that"
