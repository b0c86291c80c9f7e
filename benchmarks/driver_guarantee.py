"""Looks for plans of the driver that break the guarantee and do not say so.

python -m benchmarks.driver_guarantee [--scenes 20000] [--out FILE]    # random first steps
python -m benchmarks.driver_guarantee RUN [RUN ...] [--out FILE]       # every tick of these runs' logs

Logs are run through today's driver. Each scene or log adds a line to FILE, so the same command resumes.
The exit status is 1 if a plan with no fall-back breaks a promise that is not among its relaxations.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from agent.config import Config, config_from_dict
from agent.driver import Driver, warm_up
from agent.route import Route
from benchmarks.driver_oracle import DriverOracle
from benchmarks.random_scenes import random_scene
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


def summarise(verdicts: dict[str, Verdict]) -> None:
    """Print the totals, and every case with an undeclared violation."""
    ticks, fallbacks, declared, _ = zip(*verdicts.values(), strict=True)
    print(f"{len(verdicts)} cases, {sum(ticks)} plans, {sum(fallbacks)} with a fall-back")
    print("declared violations in the others:", dict(sum(map(Counter, declared), Counter()).most_common()))
    print("undeclared violations:", sum(len(verdict.undeclared) for verdict in verdicts.values()))
    for case, (*_, found) in verdicts.items():
        if found:
            print(f"  {case}: from {found[0][0]:.2f} s, {dict(Counter(name for _, name in found))}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN")
    parser.add_argument("--scenes", type=int, default=20_000)
    parser.add_argument("--minutes", type=float, default=30.0)
    parser.add_argument("--out", type=Path, default=Path("runs/driver-guarantee.jsonl"))
    options = parser.parse_args()
    logs = [str(log) for run in options.runs for log in sorted(run.glob(f"*/{LOG_NAME}"))]
    cases = logs if options.runs else list(map(str, range(options.scenes)))
    if not cases:
        parser.error(f"nothing to judge: no scenes, or no {LOG_NAME} in those folders")
    options.out.parent.mkdir(parents=True, exist_ok=True)
    lines = options.out.read_text().splitlines() if options.out.exists() else []
    done = {case: Verdict(*verdict) for case, verdict in map(json.loads, lines)}
    warm_up()
    deadline = time.monotonic() + 60 * options.minutes
    with options.out.open("a", buffering=1) as file:
        for case in (case for case in cases if case not in done):
            done[case] = judge_log(Path(case)) if logs else judge_scene(int(case))
            file.write(json.dumps([case, done[case]]) + "\n")
            if time.monotonic() > deadline:
                break
    verdicts = {case: done[case] for case in cases if case in done}
    summarise(verdicts)
    return int(any(verdict.undeclared for verdict in verdicts.values()))


if __name__ == "__main__":
    raise SystemExit(main())
