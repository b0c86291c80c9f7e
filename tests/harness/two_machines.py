"""Run in a new network namespace: joins it to a second one, and tries Traffic Managers' ports from both.

The two have one link and no route out. Its addresses are those by which a manager finds its own.
"""

import json
import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from bridges.hosts.raw_rpc import is_answered, request

HERE, THERE = "1.0.0.1", "1.0.0.127"
PORTS = {"unguarded": 8101, "session": 8102, "get_trafficmanager": 8103, "set_autopilot": 8000}
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
HEALTH_CHECK = request("health_check_remote_TM")


def program(function, *arguments):
    return [sys.executable, "-m", __spec__.name, function.__name__, *map(str, arguments)]


def say(value):
    print(f"\n={json.dumps(value)}", flush=True)  # CARLA's client prints too


def hear(process):
    return json.loads(next(line for line in process.stdout if line.startswith("="))[1:])


def start(line):
    return subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def other_machine():
    """Keeps connecting while the managers start, and then tries all those connections, and new ones."""
    say("up")
    early, started = {port: [] for port in PORTS.values()}, threading.Event()

    def connect_early(port):
        while not started.wait(0.001) and len(early[port]) < 3:
            with suppress(OSError):
                early[port].append(socket.create_connection((HERE, port), 0.2))

    def is_obeyed(connection):
        with suppress(OSError):
            connection.sendall(HEALTH_CHECK)
            return bool(connection.recv(1024))
        return False

    for port in early:
        threading.Thread(target=connect_early, args=(port,), daemon=True).start()
    input()
    started.set()
    say(
        {
            name: is_answered(HERE, port, HEALTH_CHECK, 2 if name == "unguarded" else 0.3)
            or any(map(is_obeyed, early[port]))
            for name, port in PORTS.items()
        }
    )


def managers(server_port):
    from bridges.hosts.manager_port import keep_managers_local
    from bridges.session import Address, open_session

    with open_session(Address("127.0.0.1", int(server_port)), None, PORTS["session"]) as session:
        car = session.spawn("vehicle.tesla.model3", session.world.get_map().get_spawn_points()[0])
        session.traffic_manager()
        session.client.get_trafficmanager(PORTS["unguarded"])
        keep_managers_local()
        session.client.get_trafficmanager(PORTS["get_trafficmanager"])
        car.set_autopilot(enabled=True)
        say("started")
        time.sleep(600)


def second_client(server_port):
    """Were a manager out of reach at its registered address, this would try to start one on its port."""
    import carla

    client = carla.Client("127.0.0.1", int(server_port), worker_threads=1)
    client.set_timeout(60)
    say({name: client.get_trafficmanager(port).get_port() == port for name, port in PORTS.items()})
    time.sleep(600)


def late_acceptor():
    """Like a manager on a busy machine: a stranger connects first, and is accepted after the closing."""
    from bridges.hosts import manager_port

    subprocess.run(["ip", "-batch", "-"], input="link set lo up\naddress add 9.0.0.9/32 dev lo\n", text=True)
    manager_port._POLL = 0.1  # the stranger wins the race
    with manager_port.kept_local(8104):
        time.sleep(0.02)
        listener = socket.create_server(("", 8104))
        stranger = socket.create_connection(("127.0.0.1", 8104), 1, ("9.0.0.9", 0))
        time.sleep(0.5)
        accepted, _ = listener.accept()
    stranger.send(b"obey")
    say(bool(select.select([accepted], [], [], 0.3)[0]))


def main():
    from harness.system.server import start_server

    children = [other := start(["unshare", "--net", *program(other_machine)])]
    try:
        hear(other)
        here = f"link set lo up\nlink add here type veth peer name there netns {other.pid}\n"
        for enter, first, name, address in (
            ([], here, "here", HERE),
            (["nsenter", "--net", "--target", str(other.pid)], "", "there", THERE),
        ):
            commands = f"{first}address add {address}/24 dev {name}\nlink set {name} up\n"
            subprocess.run([*enter, "ip", "-batch", "-"], input=commands, text=True, check=True)
        with start_server() as server:
            children.append(start([*UNPRIVILEGED, *program(managers, server.address.port)]))
            hear(children[-1])
            children.append(start([*UNPRIVILEGED, *program(second_client, server.address.port)]))
            joined = hear(children[-1])
            print(file=other.stdin, flush=True)
            loopback = {name: is_answered("127.0.0.1", port, HEALTH_CHECK, 5) for name, port in PORTS.items()}
            say({"other machine": hear(other), "second client": joined, "loopback": loopback})
    finally:
        for child in children:
            child.kill()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
