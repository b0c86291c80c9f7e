"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_example_of_a_semantic_element_bounds_the_corridor():
    names = {"__name__": __name__.partition(".")[0]}
    exec(blocks(ROOT / "docs/architecture.md", "python")[0], names)
    assert names["outcome"].trajectory.sample([4.0])[0, 4] <= 3.0


def test_the_three_uses_in_the_readme(cli, tmp_path):
    lines = next(block for block in blocks(PAGES[0], "sh") if "replay" in block).splitlines()
    assert [line.split()[1] for line in lines] == ["evaluate", "scenario", "replay"]
    for line in lines:
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("runs/*/report.html"))) >= 2
