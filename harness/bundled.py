"""Finds the files that come with the package, in a checkout or in an installed wheel."""

from pathlib import Path

from harness.inputs.file_kinds import FileKind, require_kind
from ssc.errors import InputError

ROOT = Path(__file__).resolve().parent.parent  # holds the packages
# A wheel keeps the data inside this package, so as not to claim `routes` and `configs` in site-packages.
_DATA = ROOT / "harness" / "data" if (ROOT / "harness" / "data").is_dir() else ROOT
ROUTES = _DATA / "routes"
CONFIGS = _DATA / "configs"
AGENT_FILE = _DATA / "run_agent.py"


def find_config(name: str | Path | None) -> Path | None:
    """The file of that name, or else the bundled configuration, such as "paper" or "configs/paper.toml"."""
    return None if name is None else require_kind(_find(Path(name), CONFIGS, ".toml"), FileKind.CONFIGURATION)


def find_routes(name: str | Path) -> Path:
    """The file of that name, or else the bundled route file, such as "demo"."""
    return require_kind(_find(Path(name), ROUTES, ".xml"), FileKind.ROUTES)


def _find(path: Path, folder: Path, suffix: str) -> Path:
    if path.exists() and not path.is_dir():
        return path
    bundled = {file.stem: file for file in sorted(folder.glob(f"*{suffix}"))}
    if str(path.parent) in (".", folder.name) and path.suffix in ("", suffix) and path.stem in bundled:
        return bundled[path.stem]
    cause = "is a folder, not a file" if path.is_dir() else "no such file"
    raise InputError(f"{path}: {cause}; the bundled ones are {', '.join(bundled)}")
