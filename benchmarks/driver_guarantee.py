"""Looks for plans of the driver that break the guarantee and do not say so.

python -m benchmarks.driver_guarantee [--scenes 5000]    # random first steps
python -m benchmarks.driver_guarantee RUN [RUN ...]      # every tick of these runs' logs, by today's driver

The exit status is 1 if a plan with no fall-back breaks a promise that is not among its relaxations.
"""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from agent.config import Config, config_from_dict
from agent.driver import Driver, warm_up
from agent.route import Route
from benchmarks.driver_oracle import DriverOracle
from benchmarks.random_scenes import random_scene
from benchmarks.rows import Row, command_line, publish
from harness.log import LOG_NAME, read_log
from harness.replay.analysis import relaxation_kind
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap


class Verdict(NamedTuple):
    """Of one scene or one drive."""

    ticks: int
    fallbacks: int
    declared: dict[str, int]  # of the other ticks: how many break each kind of promise, and say so
    undeclared: list[tuple[float, str]]  # time and name


def judge(
    config: Config, semantic_map: SemanticMap, route: Route, body: Body, scenes: Iterable[Scene]
) -> Verdict:
    """Run a new driver through some scenes."""
    driver, oracle = (
        Driver(config, semantic_map, route, body),
        DriverOracle(config, semantic_map, route, body),
    )
    ticks, fallbacks, declared, undeclared = 0, 0, Counter[str](), []
    for scene in scenes:
        decision = driver.step(scene)
        broken = oracle.violations(scene, decision)
        ticks, fallbacks = ticks + 1, fallbacks + bool(decision.fallback)
        if not decision.fallback:
            declared.update(set(map(relaxation_kind, broken.intersection(decision.relaxations))))
            undeclared += [(scene.time, name) for name in sorted(broken.difference(decision.relaxations))]
    return Verdict(ticks, fallbacks, dict(declared), undeclared)


def judge_scene(number: int) -> Verdict:
    """The default driver in a random scene."""
    semantic_map, route, scene = random_scene(number)
    return judge(Config(), semantic_map, route, Body(), [scene])


def judge_log(path: Path) -> Verdict:
    """The driver of a log's configuration, in its scenes."""
    run = read_log(path)
    scenes = (tick.scene for tick in run.ticks if tick.command)
    return judge(config_from_dict(run.config, str(path)), run.semantic_map, run.route, run.body, scenes)


def totals(verdicts: Iterable[Verdict]) -> Row:
    """Of plans, and of the promises that they broke."""
    ticks, fallbacks, declared, undeclared = zip(*verdicts, strict=True)
    by_kind = sum(map(Counter, declared), Counter()).most_common()
    row: Row = {"Plans": sum(ticks), "With a fall-back": sum(fallbacks)}
    row |= {f"Declared: `{kind}`": count for kind, count in by_kind}
    return row | {"Undeclared": sum(map(len, undeclared))}


def main() -> int:
    parser = command_line(__doc__)
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN")
    parser.add_argument("--scenes", type=int, default=5000)
    options = parser.parse_args()
    logs = [log for run in options.runs for log in sorted(run.glob(f"*/{LOG_NAME}"))]
    cases, judge_case = (logs, judge_log) if options.runs else (range(options.scenes), judge_scene)
    if not cases:
        parser.error(f"nothing to judge: no scenes, or no {LOG_NAME} in those folders")
    warm_up()
    verdicts = {case: judge_case(case) for case in cases}
    publish([totals(verdicts.values())], options.json)
    broken = {case: verdict.undeclared for case, verdict in verdicts.items() if verdict.undeclared}
    for case, found in broken.items():
        print(f"{case}: from {found[0][0]:.2f} s, {dict(Counter(name for _, name in found))}")
    return int(bool(broken))


if __name__ == "__main__":
    raise SystemExit(main())
