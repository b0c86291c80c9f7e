"""The Traffic Manager's deadlock is noticed and freed, and a slow server is not taken for it."""

import json
import signal
import threading

from bridges.session import open_session
from harness.system.server import start_server

# A wake-up is lost by chance, so the route lasts long enough for about five.
POINTS = '<waypoint x="70" y="306.5" z="0"/><waypoint x="170" y="306.5" z="0"/>'
ROUTE = f'<routes><route id="0" town="Town02">{POINTS}</route></routes>'


def test_a_route_with_forced_deadlocks_is_completed_and_notes_them(cli, forced_deadlocks, tmp_path):
    (tmp_path / "routes.xml").write_text(ROUTE)
    done = cli("evaluate", "routes.xml", "--traffic", 3, "--rules", "1.0", "--out", "run")
    (record,) = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
    assert record["scores"]["score_composed"] == 100
    assert record["meta"]["traffic_manager_rescues"] >= 1
    assert "Traffic Manager hangs that were freed" in done.stdout
    assert "retrying" not in done.stdout


def test_a_server_that_pauses_is_waited_for(town):
    with start_server(town("Town02")) as server, open_session(server.address) as session:
        session.traffic_manager()
        server.process.send_signal(signal.SIGSTOP)
        threading.Timer(4.0, server.process.send_signal, [signal.SIGCONT]).start()
        session.tick()
        assert session.rescues == 0
