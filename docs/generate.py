"""Rewrites configs/default.toml and docs/configuration.md from the configuration's type, and docs/api.md.

python -m docs.generate
"""

import json
from pathlib import Path

from agent.config import FORMAT_VERSION, Config, config_to_toml, describe
from docs.api_page import api_page

INTRODUCTION = f"""# Configuration

<!-- Written by `python -m docs.generate`. -->

`--config` takes a TOML file, or the name of a bundled one: `default`, `paper` or `leaderboard`.
Keys that a file leaves out keep their defaults. An unknown key, or a value of the wrong type or out of range,
is refused with its place.

```toml
version = {FORMAT_VERSION}    # of the format; may be left out

[limits]
speed = 12.0
```
"""


def configuration_page() -> str:
    """The manual's page, with a table for each section."""
    lines = [INTRODUCTION]
    for name, section in Config()._asdict().items():
        about = "The wider bounds of the second fall-back." if name == "emergency" else section.__doc__
        lines += [
            f"## [{name}]\n",
            about.splitlines()[0],
            "",
            "| Key | Default | Unit | Meaning |",
            "|---|---|---|---|",
        ]
        for key, (_, doc) in describe(type(section)).items():
            value = json.dumps(getattr(section, key))
            default = value if len(value) < 40 else "see `default.toml`"
            lines.append(f"| `{key}` | {default} | {doc.unit} | {doc.meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    root = Path(__file__).resolve().parent.parent
    (root / "configs/default.toml").write_text(config_to_toml(Config()))
    (root / "docs/configuration.md").write_text(configuration_page())
    (root / "docs/api.md").write_text(api_page(), encoding="utf-8")
