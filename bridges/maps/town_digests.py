"""Knows CARLA's own towns by their content, since a user's map may have any name."""

import hashlib
from contextlib import suppress
from pathlib import Path

from bridges.maps.opendrive import opendrive_text
from bridges.maps.towns import installed_files
from ssc.errors import InputError

_DIGESTS = {  # of the towns in `towns.WHEEL`
    "4458b3fd92d67d91b78880c81762e6c0",  # Town01
    "f9f7762095f3b1b23bd725981042c50b",  # Town02
    "aee606afa14aaf0d15678190577de15d",  # Town03
    "1d25c9b406da7bc7c4216c6ffdbadf06",  # Town04
    "f8a2d331c68f074b9af751bb41b56f94",  # Town05
    "9b07fa4af76997e6f5599dda0d703f68",  # Town06
    "008305c23e5097149c235552aac65bfc",  # Town07
    "a86f8da07d826f362e37b60e45ca4226",  # Town10HD
    "3c4284229428adcd891820a82b273b0e",  # Town11
    "acf355510a1bfdae5b1ba67589bf26a2",  # Town12
    "be19891d481d7544806ed7cff1f238d3",  # Town13
    "888b5b0c9000ec2955ff867b221acfd0",  # Town15
}


def is_carla_town(text: str, name: str | Path) -> bool:
    """Whether this is a town that we fetch, or the one of that name in the release under `$CARLA_ROOT`."""
    digest = _digest(text)
    if digest in _DIGESTS:
        return True
    with suppress(InputError):  # an unreadable file is not this one
        return any(digest == _digest(opendrive_text(file)) for file in installed_files(name))
    return False


def _digest(text: str) -> str:
    # A server may rewrite the XML declaration, and a checkout the ends of lines.
    body = text[max(text.find("<OpenDRIVE"), 0) :].replace("\r\n", "\n").rstrip()
    return hashlib.sha256(body.encode(errors="surrogatepass")).hexdigest()[:32]
