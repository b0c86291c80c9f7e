"""What logging and reporting cost: `python -m benchmarks.logs RUN.mcap`, on a drive of today's driver.

The drive is repeated until it lasts ten minutes. Times are CPU times, unless they say otherwise.
"""

import argparse
import itertools
import runpy
import shutil
import tempfile
import time
from pathlib import Path

from agent.config import config_from_dict
from agent.driver import Driver, warm_up
from harness.log import RunLog, read_log
from harness.report import write_player

MINUTES, RATE = 10, 20
BROWSER = Path(__file__).parent.parent / "tests" / "logs" / "browser.py"


def measure(source: Path, folder: Path) -> None:
    """Print the figures."""
    run, ticks = read_log(source), MINUTES * 60 * RATE
    setting = (config_from_dict(run.config), run.semantic_map, run.route, run.body)
    warm_up()
    driver = Driver(*setting)
    steps = [(tick.scene, driver.step(tick.scene)) for tick in run.ticks]
    print(f"neighbours: {len(run.sightings[0]) / len(steps):.1f} on average")
    started = time.process_time()
    with RunLog(folder / "run.mcap", *setting, run.about) as log:
        for index, (scene, decision) in zip(range(ticks), itertools.cycle(steps)):
            log.tick(scene._replace(time=index / RATE), decision)
    print(f"logging: {1e3 * (time.process_time() - started) / ticks:.2f} ms a tick")
    print(f"log: {(folder / 'run.mcap').stat().st_size / 1e6 / MINUTES:.2f} MB a minute")
    started = time.process_time()
    page = write_player(read_log(folder / "run.mcap"), folder / "player.html")
    print(f"page: {page.stat().st_size / 1e6:.1f} MB, written in {time.process_time() - started:.1f} s")
    if program := shutil.which("chromium"):
        browser = runpy.run_path(str(BROWSER))["Browser"](program, folder / "profile")
        try:
            browser.call("Performance.enable")
            browser.open(page, "document.getElementById('clock')?.textContent")
            waited = browser.value("performance.now()") / 1e3
            metrics = {row["name"]: row["value"] for row in browser.call("Performance.getMetrics")["metrics"]}
            print(
                f"first frame: {waited:.1f} s on the clock, {metrics['ProcessTime']:.1f} s of the tab's CPU"
            )
        finally:
            browser.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", type=Path)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        measure(parser.parse_args().log, Path(scratch))
