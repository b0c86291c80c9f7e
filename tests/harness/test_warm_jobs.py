"""Jobs that are forked from a warm template: what they share, what they do not, and how they fail."""

import os
import signal
import subprocess
import sys

import pytest

from bridges.maps.cache import cache_path
from harness.bundled import AGENT_FILE
from harness.jobs import Job, Pool, run_jobs
from ssc.errors import InputError

WITNESS = "tests.harness.warm_jobs:witness"


def job(name, town="", **arguments):
    return Job(name, town, arguments)


def results(news):
    return {job.name: message.value for job, message in news if message.kind == "done"}


def test_a_job_has_what_was_warmed_and_nothing_of_the_job_before(tmp_path):
    first, second = results(run_jobs(WITNESS, [job("a"), job("b")], Pool(), tmp_path)).values()
    assert first["template"] == second["template"]
    assert second["warmed"][-2:] == ["a", "b"]
    assert (first["worked"], second["worked"]) == (["a"], ["b"])


def test_a_worker_finishes_a_town_before_it_turns_to_the_next(tmp_path):
    jobs = [job("a", "Town01"), job("b", "Town02"), job("c", "Town01"), job("d", "Town02")]
    assert list(results(run_jobs(WITNESS, jobs, Pool(), tmp_path))) == ["a", "c", "b", "d"]


def test_a_template_that_dies_costs_one_retry(tmp_path):
    jobs = [job("a", kill_template_once=str(tmp_path / "struck")), job("b")]
    news = list(run_jobs(WITNESS, jobs, Pool(), tmp_path))
    assert [message.kind for _, message in news] == ["started", "note", "started", "done", "started", "done"]


def test_a_template_that_died_between_runs_is_replaced(tmp_path):
    first = results(run_jobs(WITNESS, [job("a")], Pool(), tmp_path))["a"]
    os.kill(first["template"], signal.SIGKILL)
    assert results(run_jobs(WITNESS, [job("b")], Pool(), tmp_path))["b"]["warmed"] == ["b"]


def test_a_missing_module_stops_the_run_at_once(tmp_path):
    jobs, started = [job(name, needs="no_such_module") for name in "abc"], []
    with pytest.raises(InputError, match="No module named 'no_such_module'"):
        started += run_jobs(WITNESS, jobs, Pool(), tmp_path)
    assert [(job.name, message.kind) for job, message in started] == [("a", "started")]


def test_a_read_only_cache_is_used_as_it_is(cli, tmp_path):
    read_only = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount --bind -o ro "$0" "$0" && exec "$@"',
    ]
    read_only.append(cache_path(""))
    arguments = ["scenario", "end-of-route"]
    cli(*arguments, "--out", "warming")
    if subprocess.run(["env", *read_only, "true"], capture_output=True).returncode:
        pytest.skip("no folder can be mounted read-only here")
    (scratch := tmp_path / "scratch").mkdir()
    line = [*read_only, sys.executable, AGENT_FILE, *arguments, "--out", "run"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    done = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    said = done.stdout + "".join(log.read_text() for log in tmp_path.glob("run/*/worker.log"))
    assert (tmp_path / "run" / "end-of-route_seed0" / "trace.csv").exists(), done.stderr
    assert "compiling" not in said.lower()
    assert not list(scratch.iterdir())
