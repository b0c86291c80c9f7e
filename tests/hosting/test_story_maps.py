"""The map file that an OpenSCENARIO story names."""

import re

from bridges.maps.opendrive import load_opendrive
from tests.hosting.test_openscenario import examples  # noqa: F401  a fixture


def test_scenario_runner_keeps_the_repaired_map(examples, cli, town, tmp_path):  # noqa: F811
    faulty = re.sub(r"<line\s*/>", '<arc curvature="0"/>', load_opendrive(town("Town01")), count=1)
    (tmp_path / "Town01.xodr").write_text(faulty)
    text = (examples / "FollowLeadingVehicle.xosc").read_text()
    (tmp_path / "own.xosc").write_text(text.replace('filepath="Town01"', 'filepath="Town01.xodr"'))
    said = cli("scenario", "own.xosc", "--game-limit", 1, "--out", "run").stdout
    assert "Town01.xodr: repaired for CARLA's client" in said and "had not ended after 1 s" in said
    assert "misreads" not in said and "Forcing reload" not in said
