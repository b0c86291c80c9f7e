"""The tutorial's files and commands, run as they are written, give what the page says."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from agent.config import Config
from harness.log import read_log

ROOT = Path(__file__).resolve().parent.parent
SETUP, _, STEPS = (ROOT / "docs/tutorial.md").read_text().partition("\n## ")
BLOCK = re.compile(r"(.*?)^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CLOCK = "document.getElementById('clock')?.textContent"


def run_command(line, folder):
    program, *arguments = shlex.split(line)
    assert program == "ssc-agent"
    line = [sys.executable, ROOT / "run_agent.py", *arguments]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=900)


def pattern_of(shown):
    """Matches the shown lines in their order, with any spacing, and anything in a line for `...`."""
    lines = (r"[ ]+".join(map(re.escape, line.split())) for line in shown.splitlines())
    return r".*\n(?:.*\n)*?.*".join(line.replace(re.escape("..."), ".*") for line in lines)


def check_step(command, shown, folder):
    done = run_command(command, folder)
    assert done.returncode == ("FAIL" in shown), done.stderr
    assert re.search(pattern_of(shown), done.stdout), f"{command}printed\n{done.stdout}and not\n{shown}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The reader's folder at the page's end. Each command has printed what is shown after it."""
    folder, blocks = tmp_path_factory.mktemp("tutorial"), iter(BLOCK.findall(STEPS))
    for prose, language, text in blocks:
        if language == "toml":
            (folder / re.search(r"Save this as `(.*?)`", prose)[1]).write_text(text)
        else:
            _, following, shown = next(blocks)
            assert (language, following) == ("sh", "text")
            check_step(text, shown, folder)
    return folder


def check_the_wait(before):
    waiting = before.ticks[before.index_at(6)]
    assert [(option.behavior, option.rejection) for option in waiting.options] == [("keep/go", "")]
    assert waiting.scene.ego.speed < 2
    assert f"`blockage_wait`, {Config().behavior.blockage_wait:g} s" in STEPS
    assert before.record["scores"]["score_composed"] == pytest.approx(50, abs=15)
    assert {event.kind for event in before.events} == {"route_timeout"}


def check_the_pass(after):
    passing = after.ticks[after.index_at(2.5)]
    assert passing.behavior == "borrow/go"
    assert np.hypot(*passing.scene.actors.velocities.T).max() > 1
    assert after.times[-1] < 11, "the pass has little time to spare"


def check_the_reports(browser, folder):
    browser.open(folder / "before/report.html", CLOCK)
    for second in range(1, 7):
        browser.press("ArrowRight", shift=True)
        browser.until(f"{CLOCK}.startsWith('{second}.00 /')")
    assert f"`{browser.text('#doing b')}`, which keeps its lane, `{browser.text('#doing small')}`" in STEPS
    assert browser.value("document.querySelectorAll('#options tr').length") == 1
    browser.open(folder / "both/report.html", "document.querySelector('#scores td')")
    browser.click("#scores td:last-child a")
    browser.until(f"{CLOCK} && location.pathname.endsWith('/after/report.html')")


def test_the_tutorial_from_start_to_end(folder, tmp_path):
    """One test, since parallel workers would each repeat the drives."""
    before, after = (read_log(folder / name / "stalled_seed0/run.mcap") for name in ("before", "after"))
    check_the_wait(before)
    check_the_pass(after)
    if chromium := shutil.which("chromium"):
        browser = runpy.run_path(ROOT / "tests/logs/browser.py")["Browser"](chromium, tmp_path / "profile")
        try:
            check_the_reports(browser, folder)
        finally:
            browser.close()


def test_it_starts_as_the_readme_does():
    ((_, _, commands),) = BLOCK.findall(SETUP)
    install, activate, _ = commands.splitlines()
    readme = (ROOT / "README.md").read_text()
    assert next(text for _, kind, text in BLOCK.findall(readme) if kind == "sh").count(install)
    assert activate in readme
