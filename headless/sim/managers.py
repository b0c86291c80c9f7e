"""The Traffic Managers that run in clients. The server only lists them and waits for them."""

from collections.abc import Callable
from typing import NamedTuple

from headless.net.loop import Loop
from headless.net.rpc import RpcConnection

REBUILD_TIMEOUT = 3.0  # s for a Traffic Manager to notice a new world
UNKNOWN_PORT = 0  # what a manager registers when it cannot find its own address


class Manager(NamedTuple):
    host: str
    port: int
    owner: RpcConnection


class Managers:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._managers: list[Manager] = []
        self._held: dict[RpcConnection, Callable[[], None]] = {}

    def at(self, port: int) -> Manager | None:
        return next((each for each in self._managers if each.port == port and each.owner.open), None)

    def runs_in(self, client: RpcConnection) -> bool:
        return any(each.owner is client for each in self._managers)

    def add(self, manager: Manager) -> bool:
        if manager.port != UNKNOWN_PORT and self.at(manager.port):
            return False
        self._managers = [each for each in self._managers if each.owner.open and each != manager] + [manager]
        return True

    def remove(self, port: int, client: RpcConnection) -> bool:
        gone = [each for each in self._managers if each.owner is client and each.port in (port, UNKNOWN_PORT)]
        self._managers = [each for each in self._managers if each not in gone]
        return bool(gone)

    def hold(self, client: RpcConnection, reply: Callable[[], None]) -> None:
        """Keep back `reply` until the client's manager starts to rebuild its map."""
        self.release(client)
        self._held[client] = reply
        self._loop.after(
            REBUILD_TIMEOUT, lambda: self.release(client) if self._held.get(client) is reply else None
        )

    def release(self, client: RpcConnection) -> None:
        if reply := self._held.pop(client, None):
            reply()
