"""Puts data, script and styles together into single HTML files."""

import html
import math
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec

from bridges.whole_files import write_atomically
from harness.log import LOG_NAME, Run, read_log
from harness.report.drive_data import drive_data
from harness.report.parameters import family_plots, run_points
from harness.report.scores import read_scores
from harness.views.shapes import COLORS, KIND_COLORS, LIGHT_COLORS
from ssc.errors import InputError

Row = dict[str, Any]
REPORT, PLAYER = "report.html", "player.html"
ASSETS = Path(__file__).parent / "assets"
STYLES = ("report", "parameters")
SCRIPTS = ("data", "dom", "scores", "comparison", "parameters", "scene", "plots", "player", "main")
MOST_EMBEDDED = 12 << 20  # bytes of logs; beyond this each route gets a page of its own
MOST_READ = 12 << 20  # bytes of logs that are made into such pages at the end of a run, in some seconds


def write_report(run_dir: str | Path, out: Path | None = None) -> Path:
    """Write the report of a run's folder, or of a result file, into `out` or else beside the results.

    With `out`, every drive gets a player. Without, as at the end of a run, a long sweep's worst drives do.
    """
    scores = read_scores(Path(run_dir))
    points = run_points(scores.records)
    page = (out or scores.path.parent) / REPORT
    logs = {log.parent.name: log for log in scores.path.parent.glob(f"*/{LOG_NAME}")}
    logged = [(row, logs[row["id"]]) for row in scores.rows if row["id"] in logs]
    drives = []
    if sum(log.stat().st_size for _, log in logged) <= MOST_EMBEDDED:
        for row, log in logged:
            with _noting_errors(row):
                drives.append(drive_data(_read(log)))
                row["drive"] = len(drives) - 1
    else:
        ranked = [(row, logs[row["id"]]) for row in _worst_first(scores.rows, points) if row["id"] in logs]
        if left_out := _link_players(ranked, page, math.inf if out else MOST_READ):
            command = shlex.join(["ssc-agent", "report", str(run_dir)])
            scores.facts.append((f"{left_out} drives have no player yet; for all, run", command))
    families = family_plots(points, scores.about) if points else []
    content = {"run": scores.plain(), "rows": scores.rows, "families": families}
    return write_page(page, scores.name, content, drives)


def write_player(run: Run, page: Path, back: str | None = None) -> Path:
    """Write a page with one drive's player. `back` is a link to its score table."""
    name = str(run.about.get("name", run.path.parent.name))
    content = {"name": name, "server": run.about.get("server"), "back": back}
    return write_page(page, name, content, [drive_data(run)])


def _read(log: Path) -> Run:
    run = read_log(log)
    if not run.ticks:
        raise InputError(f"{log}: holds no tick")
    return run


@contextmanager
def _noting_errors(row: Row) -> Iterator[None]:
    """One bad log must not cost a sweep its report."""
    try:
        yield
    except InputError as error:
        row["notes"].append(str(error))


def _worst_first(rows: list[Row], points: dict[int, dict[str, Any]]) -> list[Row]:
    """Routes by their score. Of scenarios, each one's first failure comes before any one's second."""
    failures: Counter[str] = Counter()

    def rank(index: int) -> tuple[float, float]:
        if (point := points.get(index)) is None:
            return 0, rows[index]["score"]
        if point["outcome"] == "passed":
            return math.inf, point["margin"]
        failures[point["family"]] += 1
        return failures[point["family"]], point["margin"] or 0.0

    return [rows[index] for index in sorted(range(len(rows)), key=rank)]


def _link_players(logged: list[tuple[Row, Path]], report: Path, allowance: float) -> int:
    """Give drives their own pages until `allowance` bytes of logs are read. Returns how many got none.

    A page that is newer than its log and than this program stays, which keeps a resumed sweep quick.
    """
    changed, left_out = max(path.stat().st_mtime for path in ASSETS.iterdir()), 0
    for row, log in logged:
        page = report.parent / log.parent.name / PLAYER
        is_current = page.exists() and page.stat().st_mtime >= max(changed, log.stat().st_mtime)
        if not is_current and allowance <= 0:
            left_out += 1
            continue
        with _noting_errors(row):
            if not is_current:
                allowance -= log.stat().st_size
                write_player(_read(log), page, back=f"../{REPORT}")
            row["link"] = link(page, report)
    return left_out


def link(target: Path, page: Path) -> str:
    """The address by which `page` finds `target`."""
    return quote(os.fsencode(os.path.relpath(target.resolve(), page.resolve().parent)))


def _data_element(name: str, value: Any) -> str:
    # With no "<" in it, no text can end the element.
    text = msgspec.json.encode(value).decode().replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def write_page(page: Path, title: str, content: dict[str, Any], drives: list[dict[str, Any]]) -> Path:
    """`content` is what `assets/main.js` shows, and `drives` are from `drive_data`."""
    palette = {**COLORS, "kinds": list(KIND_COLORS.values()), "lights": list(LIGHT_COLORS.values())}
    elements = {"content": content, "palette": palette} | {f"drive-{i}": one for i, one in enumerate(drives)}
    parts = {
        "title": html.escape(title),
        "style": "\n".join((ASSETS / f"{name}.css").read_text("utf-8") for name in STYLES),
        "data": "\n".join(_data_element(name, value) for name, value in elements.items()),
        "script": "\n".join((ASSETS / f"{name}.js").read_text("utf-8") for name in SCRIPTS),
    }
    text = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (ASSETS / "page.html").read_text("utf-8"))
    write_atomically(page, text.encode())
    return page
