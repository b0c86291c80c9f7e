"""A folder of exported routes: one writer at a time, one layout, and no drive twice."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from bridges.whole_files import write_atomically
from harness.export.layouts import FORMAT_VERSION, DataLayout
from harness.export.route_folder import DATA, DRAFTS, MANIFEST, Manifest, discard
from harness.run.run_folder import locked
from ssc.errors import InputError
from ssc.inputs.text import read_text

_MAX_BYTES = 1 << 20


class Dataset:
    """The routes that were there when it was opened."""

    def __init__(self, out: Path) -> None:
        self._out = out
        paths = sorted(out.glob(f"{DATA}/*/*/{MANIFEST}"))
        self._routes = {path.parent: _read_manifest(path) for path in paths}
        self.folders = {manifest.digest: folder for folder, manifest in self._routes.items()}

    def manifest_of(self, digest: str) -> Manifest | None:
        """That of a drive that is there."""
        return self._routes[self.folders[digest]] if digest in self.folders else None

    def drop_outgrown(self, new: Manifest) -> None:
        """Remove what was exported of a file while its drive was still going on."""
        for folder, old in list(self._routes.items()):
            is_same_drive = (old.source, old.labels) == (new.source, new.labels)
            if is_same_drive and not old.is_whole and old.frames < new.frames:
                discard(folder, self._out)
                del self._routes[folder]


@contextmanager
def open_dataset(out: Path, layout: DataLayout) -> Iterator[Dataset]:
    """Claim a folder, and clear away the drafts of an export that was killed."""
    with locked(out):
        if not (out / MANIFEST).exists():
            header = {"version": FORMAT_VERSION, "format": layout.name}
            write_atomically(out / MANIFEST, json.dumps(header).encode())
        elif (held := _read(out / MANIFEST).get("format")) != layout.name:
            raise InputError(f"{out}: holds an export in the format {held}; choose another --out")
        shutil.rmtree(out / DRAFTS, ignore_errors=True)
        try:
            yield Dataset(out)
        finally:
            shutil.rmtree(out / DRAFTS, ignore_errors=True)


def _read(path: Path) -> dict[str, object]:
    try:
        fields = msgspec.json.decode(read_text(path, _MAX_BYTES), type=dict[str, object])
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: not an export's manifest: {error}") from None
    if (version := fields.get("version")) != FORMAT_VERSION:
        raise InputError(f"{path}: version: this release reads format {FORMAT_VERSION}, not {version!r}")
    return fields


def _read_manifest(path: Path) -> Manifest:
    fields = _read(path)
    try:
        return msgspec.convert([fields.get(name) for name in Manifest._fields], Manifest)
    except msgspec.ValidationError:
        raise InputError(f"{path}: damaged; remove its folder, and that drive is exported again") from None
