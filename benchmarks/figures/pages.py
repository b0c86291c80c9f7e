"""Fills the figures into the page of benchmarks and into the README.

A page asks for a table with a comment, `<!-- figures: NAME ... [: COLUMN, ...] -->`, and the table stands
between that and `<!-- end -->`. With columns there is a row for each figure; without, the figure's own table.
"""

import re

from benchmarks.figures import store
from benchmarks.figures.catalogue import FIGURES
from benchmarks.figures.store import Measured
from benchmarks.rows import markdown
from harness.bundled import ROOT

PAGES = (ROOT / "docs" / "benchmarks.md", ROOT / "README.md")
_SLOT = re.compile(
    r"(<!-- figures: (?P<names>[\w -]+?)(?:: (?P<columns>[^\n]*))? -->\n).*?(<!-- end -->)", re.S
)
_UNMEASURED = "not measured"


def filled(text: str, figures: dict[str, Measured]) -> str:
    """The page with every table renewed."""

    def fill(slot: re.Match[str]) -> str:
        names = slot["names"].split()
        if names == ["commands"]:
            table = _commands(figures)
        elif slot["columns"]:
            table = _side_by_side(names, slot["columns"].split(", "), figures)
        else:
            table = markdown(figures[names[0]].rows) if names[0] in figures else _UNMEASURED
        return f"{slot[1]}\n{table}\n\n{slot[4]}"

    return _SLOT.sub(fill, text)


def write_pages() -> None:
    """From the committed file."""
    for page in PAGES:
        page.write_text(filled(page.read_text("utf-8"), store.load()), "utf-8")


def _side_by_side(names: list[str], columns: list[str], figures: dict[str, Measured]) -> str:
    rows = []
    for name in names:
        row = figures[name].rows[0] if name in figures else {columns[0]: _UNMEASURED}
        rows.append({"": FIGURES[name].title} | {column: row.get(column) for column in columns})
    return markdown(rows)


def _commands(figures: dict[str, Measured]) -> str:
    rows = [
        {
            "Name": f"`{name}`",
            "Commit": each.commit,
            "Minutes": each.minutes,
            "Command": f"`{each.command}`",
        }
        for name in FIGURES
        if (each := figures.get(name))
    ]
    return markdown(
        [*rows, {"Name": "all", "Minutes": round(sum(each.minutes for each in figures.values()))}]
    )
