"""Finds, for each drive of one run, the drive of another that drove the same."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from harness.report.briefs import Brief, differences, is_same_route

Key = Callable[[Brief], Hashable]  # equal for drives that may be a pair; None for one that gives no evidence


class Match(NamedTuple):
    """A drive's partner."""

    place: int  # among the other run's drives
    evidence: str  # what shows that the route is the same, if not its content


def pair(ours: Sequence[Brief], theirs: Sequence[Brief]) -> dict[int, Match]:
    """Partners by our drives' places. The best evidence goes first, and repetitions pair in their order."""
    trusted = _names_agree(ours, theirs)
    evidences: list[tuple[str, Key]] = [
        ("", lambda one: one.digest and (one.digest, one.label)),
        ("", lambda one: one.digest),
        ("", lambda one: one.source and (one.source, one.label)),
        ("", lambda one: one.source and (one.source, one.name)),
        ("name", lambda one: one.label if trusted else None),
        ("name", lambda one: one.name if trusted else None),
        ("length", _telling_length(ours, theirs)),
    ]
    seeded = all("seed" in one.conditions for one in (*ours, *theirs))
    matches: dict[int, Match] = {}
    for evidence, key in evidences:
        taken = {match.place for match in matches.values()}
        free = defaultdict(list)  # by the seed too, or a thousand seeds would each be tried on every other
        for index, other in enumerate(theirs):
            if index not in taken and key(other):
                free[key(other), seeded and other.conditions["seed"]].append(index)
        for place, one in enumerate(ours):
            candidates = [] if place in matches else free[key(one), seeded and one.conditions["seed"]]
            found = next((index for index in candidates if not differences(one, theirs[index])), None)
            if found is not None:
                candidates.remove(found)
                both = evidence == "name" and is_same_route(one, theirs[found])
                matches[place] = Match(found, "name and length" if both else evidence)
    return matches


def why_unpaired(brief: Brief, others: Sequence[Brief]) -> str:
    """How a drive differs from its likeliest partner. Nothing if the other run merely lacks it."""
    for key in (lambda one: one.label, lambda one: one.digest, lambda one: one.name):
        if key(brief) and (other := next((one for one in others if key(one) == key(brief)), None)):
            return ", ".join(differences(brief, other))
    return ""


def _names_agree(ours: Sequence[Brief], theirs: Sequence[Brief]) -> bool:
    """Every route file numbers from 0, so a name is evidence only if most names mean the same route."""
    named = {one.name: one for one in theirs if one.lengths}
    namesakes = {one.name: (one, named[one.name]) for one in ours if one.lengths and one.name in named}
    agreeing = sum(bool(is_same_route(*both)) for both in namesakes.values())
    return not namesakes or 2 * agreeing > len(namesakes)


def _telling_length(ours: Sequence[Brief], theirs: Sequence[Brief]) -> Key:
    """A renumbered route is known by its length to the millimetre, if no other of either run has that."""
    names: tuple[dict[float, set[str]], ...] = (defaultdict(set), defaultdict(set))
    for run, by_length in zip((ours, theirs), names, strict=True):
        for one in run:
            for metres in () if one.is_scenario else one.lengths:
                by_length[round(metres, 3)].add(one.name)
    telling = {metres for metres, some in names[0].items() if len(some) == len(names[1][metres]) == 1}
    return lambda one: next((round(metres, 3) for metres in one.lengths if round(metres, 3) in telling), None)
