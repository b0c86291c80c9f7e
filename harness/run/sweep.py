"""Runs jobs that each yield a route's record, showing progress and saving results as they come."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

from harness.agents.choice import Agent
from harness.jobs import Job, Message, Pool, check_pool, run_jobs
from harness.run.likeness import About
from harness.run.results import AGENT_CRASHED, INFRACTIONS, REFUSED, SIMULATION_CRASHED, Record, route_record
from harness.run.run_folder import RunFolder, open_run
from harness.run.screen import console, say
from harness.scenario.verdicts import DriveVerdict, outcome

_FAILURES = {"refused": REFUSED, "crashed": AGENT_CRASHED, "lost": SIMULATION_CRASHED}


def describe_run(command: str, agent: Agent, settings: dict[str, Any], **facts: Any) -> About:
    """How a run comes about, for its result file. Only runs of equal `settings` are resumed or merged."""
    return {"command": command, **facts, "settings": settings | agent.settings()}


def run_sweep(
    function: str, jobs: Sequence[Job], about: About, pool: Pool, out: Path, resume: bool = False
) -> dict[str, Any]:
    """Run the jobs (see `run_jobs`), whose names are their records' route ids, and return the result file.

    A job that is lost twice, or refuses its input, gets a failed record.
    """
    with open_sweep(jobs, about, pool, out, resume) as run:
        run_batch(function, jobs, pool, run)
        return run.results


@contextmanager
def open_sweep(jobs: Sequence[Job], about: About, pool: Pool, out: Path, resume: bool) -> Iterator[RunFolder]:
    """As `open_run`, and tells the user how far an earlier sweep got, and how to go on with this one.

    Of the jobs it needs only the names and the towns.
    """
    names = [job.name for job in jobs]
    if maps := check_pool(pool, jobs):
        about = {**about, "maps": maps}
    with open_run(out, names, about, resume) as run:
        if done := sum(name in run.records for name in names):
            say(f"Resuming: {done} of {len(names)} are done.")
        try:
            yield run
        except (KeyboardInterrupt, SystemExit, OSError):
            say(f"Stopped with {len(run.records)} of {run.total} done. To go on, add: --out {out} --resume")
            raise


def run_batch(
    function: str,
    jobs: Sequence[Job],
    pool: Pool,
    run: RunFolder,
    on_record: Callable[[Record], str] | None = None,
) -> None:
    """Run those of the jobs that have no record yet. `on_record` gets each new one, and words its line."""
    pending = [job for job in jobs if job.name not in run.records]
    with closing(run_jobs(function, pending, pool, run.path)) as news:
        _follow(news, run, on_record or _outcome)


def _follow(news: Iterator[tuple[Job, Message]], run: RunFolder, on_record: Callable[[Record], str]) -> None:
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    text = TextColumn("{task.fields[text]}", markup=False)
    rows: dict[str, TaskID] = {}
    with Progress(*columns, text, console=console, transient=True, disable=not console.is_terminal) as bars:
        for job, message in news:
            if message.kind == "started":
                if job.name not in rows:
                    rows[job.name] = bars.add_task(job.name, total=1.0, text="starting")
            elif message.kind == "progress":
                bars.update(rows[job.name], completed=message.value, text=message.text)
            elif message.kind == "note":
                say(f"{job.name}: {message.text}")
            else:
                bars.remove_task(rows.pop(job.name))
                run.add(record := _record(job, message))
                say(f"[{len(run.records)}/{run.total}] {on_record(record)}")
                if any(crash in record["status"] for crash in (SIMULATION_CRASHED, AGENT_CRASHED)):
                    logs = sorted((run.path / job.name).glob("*.log"))
                    say(f"  See {', '.join(map(str, logs))}" if logs else "  It left no log.")


def _record(job: Job, ending: Message) -> Record:
    if ending.kind == "done":
        return dict(ending.value)
    record = route_record(job.name, _FAILURES[ending.kind])
    record["meta"].update(job.meta, town=job.town, error=ending.text, not_judged=list(INFRACTIONS))
    if "parameters" in job.arguments:  # by which a report plots it
        record["meta"]["parameters"] = job.arguments["parameters"]
    return record


def _outcome(record: Record) -> str:
    error = record["meta"].get("error")
    if "scenario" in record:
        result = outcome(record)
        verdict = "FAILED" if result is DriveVerdict.FAILED else result.value
        return f"{record['route_id']}: {verdict}" + (f": {record['status']}: {error}" if error else "")
    score = record["scores"]["score_composed"]
    return f"{record['route_id']}: {record['status']}" + (f": {error}" if error else f", score {score:.1f}")
