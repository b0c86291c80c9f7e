"""Puts data, script and styles together into single HTML files."""

import html
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec

from harness.log import LOG_NAME, Run, read_log
from harness.report.drive_data import drive_data
from harness.report.scores import Scores, compare, read_scores
from harness.run_folder import RESULTS
from harness.shapes import COLORS, KIND_COLORS, LIGHT_COLORS
from ssc.errors import InputError

REPORT, PLAYER = "report.html", "player.html"
ASSETS = Path(__file__).parent / "assets"
SCRIPTS = ("data.js", "dom.js", "scores.js", "scene.js", "plots.js", "player.js", "main.js")
MOST_EMBEDDED = 12 << 20  # bytes of logs; beyond this each route gets a page of its own


def write_report(run_dir: str | Path, out: Path | None = None) -> Path:
    """Write the report of a run's folder, or of a result file, into `out` or else beside the results."""
    scores = read_scores(Path(run_dir))
    page = (out or scores.path.parent) / REPORT
    logs = {log.parent.name: log for log in scores.path.parent.glob(f"*/{LOG_NAME}")}
    logged = [(row, logs[row["id"]]) for row in scores.rows if row["id"] in logs]
    embed = sum(log.stat().st_size for _, log in logged) <= MOST_EMBEDDED
    drives = []
    for row, log in logged:
        try:
            if embed:
                drives.append(drive_data(_read(log)))
                row["drive"] = len(drives) - 1
            else:
                row["link"] = _link(_own_page(log, page.parent / log.parent.name / PLAYER), page)
        except InputError as error:  # one bad log must not cost a sweep its report
            row["notes"].append(str(error))
    return _write(page, scores.name, {"run": scores.plain(), "rows": scores.rows}, drives)


def write_player(run: Run, page: Path, back: str | None = None) -> Path:
    """Write a page with one drive's player. `back` is a link to its score table."""
    name = str(run.about.get("name", run.path.parent.name))
    return _write(
        page, name, {"name": name, "server": run.about.get("server"), "back": back}, [drive_data(run)]
    )


def write_comparison(runs: list[Scores], out: Path) -> Path:
    """Write a page that compares runs route by route, and links to their reports where they have one."""
    page = out / REPORT
    columns = []
    for run in runs:
        report = run.path.parent / REPORT
        if run.path.name == RESULTS and report.resolve() == page.resolve():
            raise InputError(f"--out {out}: the comparison would replace that run's own report")
        columns.append(
            {
                **run.plain(),
                "link": _link(report, page) if run.path.name == RESULTS and report.exists() else None,
            }
        )
    return _write(page, "Comparison", {"runs": columns, "routes": list(compare(runs).items())}, [])


def _read(log: Path) -> Run:
    run = read_log(log)
    if not run.ticks:
        raise InputError(f"{log}: holds no tick")
    return run


def _own_page(log: Path, page: Path) -> Path:
    """A page that is newer than its log and than this program stays, which keeps a resumed sweep quick."""
    newest = max(path.stat().st_mtime for path in (log, *ASSETS.iterdir()))
    if not page.exists() or page.stat().st_mtime < newest:
        write_player(_read(log), page, back=f"../{REPORT}")
    return page


def _link(target: Path, page: Path) -> str:
    return quote(os.fsencode(os.path.relpath(target.resolve(), page.resolve().parent)))


def _data_element(name: str, value: Any) -> str:
    # With no "<" in it, no text can end the element.
    text = msgspec.json.encode(value).decode().replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def _write(page: Path, title: str, content: dict[str, Any], drives: list[dict[str, Any]]) -> Path:
    palette = {**COLORS, "kinds": list(KIND_COLORS.values()), "lights": list(LIGHT_COLORS.values())}
    elements = {
        "content": content,
        "palette": palette,
        **{f"drive-{i}": drive for i, drive in enumerate(drives)},
    }
    parts = {
        "title": html.escape(title),
        "style": (ASSETS / "report.css").read_text("utf-8"),
        "data": "\n".join(_data_element(name, value) for name, value in elements.items()),
        "script": "\n".join((ASSETS / name).read_text("utf-8") for name in SCRIPTS),
    }
    text = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (ASSETS / "page.html").read_text("utf-8"))
    page.parent.mkdir(parents=True, exist_ok=True)
    draft = page.with_name(f".{page.name}.part")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(page)
    finally:
        draft.unlink(missing_ok=True)
    return page
