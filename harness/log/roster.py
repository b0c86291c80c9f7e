"""Writes each entry of a roster to the log once, before the first tick that needs it, and reads them back."""

from bridges.observing.roster import Hero, Member, Roster, Signal
from harness.log.codec import decode, encode
from ssc.scene import Scene
from ssc.semantic_map import SemanticMap


class RosterNews:
    """Remembers what one log has been told."""

    def __init__(self, roster: Roster, semantic_map: SemanticMap) -> None:
        self._roster, self._hero = roster, roster.hero
        self._met: set[int] = set()
        self._awaited = {stop.signal for stop in semantic_map.stop_lines}
        self._signal_count = 0

    def pack(self, scene: Scene) -> bytes | None:
        """The message to write before this scene, if there is anything new."""
        roster, signals = self._roster, []
        new = set(scene.actors.ids.tolist()) - self._met
        self._met |= new
        members = [(i, roster.members[i]) for i in sorted(new) if i in roster.members]
        if len(roster.signals) != self._signal_count:  # a large map loads them as the car comes near
            self._signal_count, found = len(roster.signals), self._awaited & roster.signals.keys()
            self._awaited -= found
            signals = [(signal, roster.signals[signal]) for signal in sorted(found)]
        hero, self._hero = self._hero, None
        return (
            encode({"hero": hero, "members": members, "signals": signals})
            if hero or members or signals
            else None
        )


def add_news(roster: Roster, data: bytes) -> None:
    """Take in one message."""
    message = decode(data)
    if message["hero"]:
        id_, anchor, extents = message["hero"]
        roster.hero = Hero(id_, tuple(anchor), tuple(extents))
    for id_, (type_id, anchor, mesh_path, scale) in message["members"]:
        roster.members[id_] = Member(type_id, tuple(anchor), mesh_path, scale)
    for signal, (id_, centre, yaw, pole) in message["signals"]:
        roster.signals[signal] = Signal(id_, tuple(centre), yaw, tuple(pole))
