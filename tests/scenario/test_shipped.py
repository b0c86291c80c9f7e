"""Every shipped scenario, driven by the agent. `ssc-agent scenario --seeds 10` runs the other seeds too."""

import csv
import zlib

import pytest

from agent.config import load_config
from benchmarks import known_failures
from benchmarks.known_failures import NONE, SEEDS, Failure
from harness.agents.seating import driver_for
from harness.scenario import verdicts
from harness.scenario.files import SHIPPED, find_scenarios
from harness.scenario.run import ScenarioRun, run_scenario
from ssc.errors import InputError

FAMILIES = sorted(path.stem for path in SHIPPED.glob("*.toml"))
KNOWN = known_failures.read()


def runs_of(name):
    """The first seed that passes and the first that fails, counting on from one that the name gives."""
    failing = KNOWN.get(name, NONE).kinds
    seeds = sorted(SEEDS, key=lambda seed: (seed - zlib.crc32(name.encode())) % len(SEEDS))
    passes = [pytest.param(name, seed) for seed in seeds if seed not in failing]
    # A kind of failure that shows on several seeds is the least likely to hang on a processor's rounding.
    seeds.sort(key=lambda seed: -list(failing.values()).count(failing.get(seed)))
    fails = [pytest.param(name, seed) for seed in seeds if seed in failing]
    return passes[:1] + fails[:1]


RUNS = [run for name in FAMILIES for run in runs_of(name)]


@pytest.fixture
def play(open_town, tmp_path):
    def run(name, seed, planner="ssc"):
        scenario = find_scenarios([name])[0].draw(seed)
        run = ScenarioRun(name, scenario, seed, load_config(scenario.config or None), driver_for(planner), {})
        record = run_scenario(open_town(scenario.town), run, tmp_path)
        if "error" in record["meta"]:
            pytest.fail(record["meta"]["error"])  # a crash is never the failure that was expected
        return record

    return run


def hold_to(known, seed, kinds):
    """A known failure is expected only in its known kinds, and must not go away unnoticed."""
    pinned = known.kinds.get(seed, [])
    assert set(kinds) <= set(pinned) and bool(kinds) == bool(pinned), f"{kinds}, where {pinned} is known"
    if kinds:
        pytest.xfail(known.cause)


@pytest.mark.parametrize(("name", "seed"), RUNS)
def test_the_agent_passes(play, name, seed):
    record = play(name, seed)
    hold_to(KNOWN.get(name, NONE), seed, verdicts.kinds(record))
    assert not record["scenario"]["crashed"]  # a crash among the others would open a gap for the ego


@pytest.mark.parametrize("kinds", [["collision, the ego's fault"], ["did not arrive", "gap"], []])
def test_a_known_time_out_excuses_nothing_else(kinds):
    known = Failure("it waits", {3: ["did not arrive"]})
    with pytest.raises(AssertionError):
        hold_to(known, 3, kinds)
    with pytest.raises(pytest.xfail.Exception):
        hold_to(known, 3, ["did not arrive"])


def test_every_shipped_scenario_is_driven_and_every_seed_is_used():
    assert {run.values[0] for run in RUNS} == {file.name for file in find_scenarios([])} >= KNOWN.keys()
    assert {run.values[1] for run in RUNS} == set(SEEDS)
    assert all(cause and seeds and set(seeds) <= set(SEEDS) for cause, seeds in KNOWN.values())


def test_renewing_the_known_failures_changes_only_the_seeds_that_ran(tmp_path):
    def record(run, *hits):
        verdict = {"checks": [], "failures": hits}
        return {
            "route_id": run,
            "status": "",
            "infractions": {"collisions_vehicle": hits},
            "scenario": verdict,
        }

    known = {
        "boxed-in": Failure('it "waits"', {1: ["gap"], 2: ["gap"]}),
        "open-door": Failure("a door", {3: ["gap"]}),
    }
    runs = [record("boxed-in_seed1"), record("boxed-in_seed0", "hit"), record("open-door_seed3")]
    runs += [record(run, "hit") for run in ("stop-sign_seed4", "stop-sign_seed10", "mine_seed0")]
    known_failures.write(known_failures.renewed(known, runs), tmp_path / "known.toml")
    assert known_failures.read(tmp_path / "known.toml") == {
        "boxed-in": ('it "waits"', {0: ["collision"], 2: ["gap"]}),
        "stop-sign": ("collision", {4: ["collision"]}),
    }
    with pytest.raises(InputError, match="boxed-in_seed1: simulation crashed"):
        known_failures.renewed(known, [{"route_id": "boxed-in_seed1", "status": "Failed"}])


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="at full power out of the turn no speed profile fits for 0.4 s, and the last trajectory is kept",
)
def test_every_start_before_racing_traffic_has_a_trajectory(play, tmp_path):
    if failures := play("town-blind-turn", 0)["scenario"]["failures"]:
        pytest.fail(str(failures))  # not the failure that is expected
    with next(tmp_path.rglob("trace.csv")).open() as trace:
        assert not {row["fallback"] for row in csv.DictReader(trace)} & {"last-trajectory", "full-stop"}


def test_the_baseline_steers_round_an_obstacle_on_its_own_trajectories(play):
    pytest.importorskip("fiss_planner")
    record = play("angled-leader", 0, "werling")
    assert record["status"] == "Perfect"
    assert record["meta"]["fallback_ticks"] < 0.1 * record["meta"]["ticks"]
    assert record["meta"]["lateral_error_rms"] < 0.15


def test_the_baseline_finishes_the_benchmark_track_in_time_and_on_the_road(play):
    pytest.importorskip("fiss_planner")
    record = play("benchmark-track", 0, "werling")
    assert record["status"] == "Perfect"
    assert next(each["value"] for each in record["scenario"]["checks"] if each["name"] == "arrives_by") < 85
