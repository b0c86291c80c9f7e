"""Finds the lanes that turn back more tightly than a car can."""

import math

import numpy as np

from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

# A car's nose swings out to 5 m from the middle of its tightest turn, whose radius is 2.2 m. Between two
# lanes that is room enough if their centres are this far apart.
NARROWEST = 5.5  # m
TURNED_BACK = math.radians(115)
_LONGEST = 12  # points of a lane within which such a turn is made


def find_hairpins(semantic_map: SemanticMap) -> dict[int, int]:
    """For each such lane, the table's row at which it is halfway round."""
    table, found = semantic_map.table, {}
    # A short lane's own points miss part of its turn, so the headings at its ends are its neighbours'.
    entering, leaving = table.headings.copy(), table.headings.copy()
    for index, lane in enumerate(semantic_map.lanes):
        if len(before := table.predecessors[index]) == 1:
            entering[table.first[index]] = table.headings[table.last[before[0]]]
        if len(lane.successors) == 1:
            leaving[table.last[index]] = table.headings[table.first[lane.successors[0]]]
    bends = np.abs(turn(entering[:-1], leaving[1:])) * (table.lane[:-1] == table.lane[1:])
    starts = np.flatnonzero(bends > TURNED_BACK / (2 * _LONGEST))
    for span in range(1, _LONGEST + 1):
        ends = np.minimum(starts + span, table.last[table.lane[starts]])
        turned = np.abs(turn(entering[starts], leaving[ends])) > TURNED_BACK
        close = np.hypot(*(table.points[ends, :2] - table.points[starts, :2]).T) < NARROWEST
        for row in ((starts + ends) // 2)[turned & close].tolist():
            found[int(table.lane[row])] = row
    return found
