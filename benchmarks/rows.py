"""What every benchmark gives: the rows of a table, on the screen and in a file for `benchmarks.figures`."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

Row = dict[str, str | int | float | None]  # by the titles of its columns


def command_line(description: str | None) -> argparse.ArgumentParser:
    """With the option `--json`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the rows there too")
    return parser


def markdown(rows: Sequence[Row]) -> str:
    """A table with every column that some row has."""
    titles = list(dict.fromkeys(title for row in rows for title in row))
    cells = [
        titles,
        *(["" if row.get(title) is None else str(row[title]) for title in titles] for row in rows),
    ]
    head, *body = ("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in cells)
    return "\n".join([head, "|---" * len(titles) + "|", *body])


def publish(rows: Sequence[Row], path: Path | None) -> None:
    """Print the rows, and write them to `--json`."""
    print(markdown(rows))
    if path:
        path.write_text(json.dumps(rows))
