"""Shows what each way of handling uncertainty buys, on the scenarios in which someone does the unexpected.

python -m benchmarks.ablation [--seeds 3] [--out runs/ablation]

Each variant is a run of `ssc-agent scenario`, so the same command resumes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from agent.config import config_from_dict, config_to_toml
from harness.bundled import AGENT_FILE
from harness.run.results import read_results
from harness.run.run_folder import RESULTS

SCENARIOS = (
    "cyclist-crosses", "highway-cut-in", "oncoming-turns-across", "parking-cut-in",
    "red-light-runner", "town-left-turn", "walker-steps-out",
)  # fmt: skip
NOISE = {"position_noise": 0.1, "yaw_noise": 0.02, "velocity_noise": 0.2, "dropout": 0.2}
VARIANTS = {
    "default": {},
    "no-way-out": {"prediction": {"plausible": 1.0}},
    "one-hypothesis": {"prediction": {"plausible": 1.0, "likely": 1.0}},
    "no-growth": {"prediction": {"side_growth": 0.0, "length_growth": 0.0}},
    "noise": {"sensing": NOISE},
    "noise-no-memory": {"sensing": NOISE, "prediction": {"memory": 0.0}},
}


def row(name: str, records: list[dict]) -> str:
    """One variant's line of the table."""
    passed = sum(record["scenario"]["passed"] for record in records)
    crashes = sum(
        len(texts) for r in records for kind, texts in r["infractions"].items() if "collision" in kind
    )
    gaps = [c["value"] for r in records for c in r["scenario"]["checks"] if c["name"] == "least_gap"]
    ticks, fallbacks = (sum(record["meta"][key] for record in records) for key in ("ticks", "fallback_ticks"))
    gap = sum(gaps) / len(gaps)
    return f"| {name} | {passed}/{len(records)} | {crashes} | {gap:.2f} | {fallbacks} | {ticks / 20:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", default="3")
    parser.add_argument("--out", type=Path, default=Path("runs/ablation"))
    options, others = parser.parse_known_args()
    options.out.mkdir(parents=True, exist_ok=True)
    print("| Variant | Passed | Collisions | Mean least gap (m) | Fall-back ticks | Driven (s) |")
    for name, changes in VARIANTS.items():
        config, out = options.out / f"{name}.toml", options.out / name
        config.write_text(config_to_toml(config_from_dict(changes), only_changes=True))
        line = [
            AGENT_FILE,
            "scenario",
            *SCENARIOS,
            "--seeds",
            options.seeds,
            "--config",
            config,
            "--out",
            out,
        ]
        subprocess.run([sys.executable, *line, "--resume", *others], stdout=subprocess.DEVNULL, check=False)
        print(row(name, read_results(out / RESULTS)["_checkpoint"]["records"]), flush=True)


if __name__ == "__main__":
    main()
