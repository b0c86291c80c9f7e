"""The lane graph, and the shortest way between two rows of the lane table."""

import math
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from agent.routing.hairpins import find_hairpins
from ssc.arrays import Ints
from ssc.semantic_map import SemanticMap

# As in the leaderboard's planner a lane change is almost free, so that both choose the same roads.
CHANGE_COST = 0.5  # m
FORBIDDEN_COST = 1e5  # m: cross a solid line only if there is no other way
HAIRPIN_COST = 1e7  # m: a way through one is found only to name the place
CHANGE_POINTS = 6  # points that the route keeps on a lane between two changes
_START = -1


class LanePath(NamedTuple):
    """A sequence of lanes, each a successor or neighbour of the last, between two rows."""

    cost: float
    lanes: list[int]
    start: int
    goal: int


class LaneGraph:
    """Nodes are lanes, at their start. An edge to a successor costs the lane's length."""

    def __init__(
        self, semantic_map: SemanticMap, forbidden_cost: float = FORBIDDEN_COST, avoid_hairpins: bool = True
    ) -> None:
        self._lanes, self._table = semantic_map.lanes, semantic_map.table
        self._hairpins = find_hairpins(semantic_map) if avoid_hairpins else {}
        table = self._table
        # One length for a whole carriageway, or the route would change to the inside of every bend.
        lengths = table.lengths.tolist()
        groups = [table.carriageway(i) for i in range(len(self._lanes))]
        self._lengths = [sum(lengths[i] for i in sorted(group)) / len(group) for group in groups]
        self._sideways = nx.DiGraph()
        self._sideways.add_nodes_from(range(len(self._lanes)))
        for i, lane in enumerate(self._lanes):
            for side, other in enumerate((lane.right, lane.left)):
                if other >= 0 and lane.junction < 0:
                    room = int(lane.may_change[:, side].sum())
                    cost = CHANGE_COST * (1 + 10 / (10 + room)) if room else forbidden_cost
                    self._sideways.add_edge(i, other, weight=cost)
        self.graph = self._sideways.copy()
        self.graph.add_weighted_edges_from(
            (i, successor, self._lengths[i] + HAIRPIN_COST * (successor in self._hairpins))
            for i, lane in enumerate(self._lanes)
            for successor in lane.successors
        )

    def _progress(self, row: int) -> float:
        lane = self._table.lane[row]
        return float(self._table.s[row] / self._table.lengths[lane] * self._lengths[lane])

    def way(self, start: int, goal: int, slack: float = 0.0) -> LanePath | None:
        """The shortest way, if any. A goal up to `slack` m behind on the same road counts as reached."""
        first, last = int(self._table.lane[start]), int(self._table.lane[goal])
        costs, paths = nx.single_source_dijkstra(self._sideways, first)
        ahead = self._progress(goal) - self._progress(start)
        direct = (
            LanePath(costs[last] + abs(ahead), paths[last], start, goal)
            if last in costs and ahead >= -slack
            else None
        )
        if direct and direct.cost < FORBIDDEN_COST:
            return direct
        # From a node of its own, so that the way may come round to the road that it starts on.
        exits = {
            s: lane
            for lane in sorted(costs, key=costs.get, reverse=True)
            for s in self._lanes[lane].successors
        }
        self.graph.add_node(_START)
        self.graph.add_weighted_edges_from(
            (_START, successor, costs[lane] + HAIRPIN_COST * (successor in self._hairpins))
            for successor, lane in exits.items()
        )
        try:
            cost, path = nx.bidirectional_dijkstra(self.graph, _START, last)
        except nx.NetworkXNoPath:
            return direct
        finally:
            self.graph.remove_node(_START)
        around = LanePath(cost + self._lengths[first] + ahead, paths[exits[path[1]]] + path[1:], start, goal)
        return direct if direct and direct.cost < around.cost else around

    def hairpin_among(self, rows: Ints) -> int | None:
        """The first of the rows that is in the middle of a turn which no car can make."""
        found = rows[np.isin(rows, list(self._hairpins.values()))]
        return int(found[0]) if len(found) else None

    def rows(self, way: LanePath) -> Ints:
        """The rows along a way. Like the leaderboard's routes, it changes lane as early as it may."""
        table = self._table
        roads = [[way.lanes[0]]]  # the lanes used on each stretch of road
        for lane, following in pairwise(way.lanes):
            if following in self._lanes[lane].successors:
                roads.append([])
            roads[-1].append(following)
        pieces = []
        for road in roads:
            row = way.start if road is roads[0] else int(table.first[road[0]])
            end = way.goal if road is roads[-1] else int(table.last[road[-1]])
            for done, (lane, other) in enumerate(pairwise(road)):
                leave = self._change_row(row, int(table.abreast(end, lane)), other, len(road) - 1 - done)
                pieces.append(np.arange(row, leave + 1))
                row = min(int(table.abreast(leave, other)) + 1, int(table.last[other]))
            pieces.append(np.arange(row, max(row, end) + 1))
        return np.concatenate(pieces)

    def _change_row(self, row: int, end: int, other: int, changes_left: int) -> int:
        table = self._table
        lane = int(table.lane[row])
        spacing = min(CHANGE_POINTS, math.floor(max(end - row, 0) / (changes_left + 1)))
        rows = np.arange(row + spacing, max(row, end - spacing * changes_left) + 1)
        allowed = self._lanes[lane].may_change[rows - table.first[lane], int(other == self._lanes[lane].left)]
        wide = table.widths[table.abreast(rows, other)] > 2.5
        return int(rows[np.argmax(2 * wide + allowed)])
