"""One changed byte in a cached map is noticed, on the client's side and on the server's."""

import pytest

from bridges.whole_files import read_sealed, write_sealed
from headless.cache import load, sealed, store


@pytest.mark.parametrize(
    ("write", "read"), [(write_sealed, read_sealed), (lambda path, data: store(path, sealed(data)), load)]
)
def test_any_damage_counts_as_a_missing_file(tmp_path, write, read):
    write(path := tmp_path / "town.map", data := bytes(range(100)))
    assert read(path) == data
    whole = path.read_bytes()
    for damaged in (b"", whole[:-1], bytes(len(whole)), whole[:60] + b"\xff" + whole[61:]):
        path.write_bytes(damaged)
        with pytest.raises(OSError, match="is damaged"):
            read(path)
