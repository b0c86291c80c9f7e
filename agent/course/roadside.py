"""What lies beside a chain of lanes: neighbours, markings and the edges of the road."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from agent.course.chain import Chain
from agent.course.pavement import Pavement
from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import CURVATURE, STEP
from ssc.road import LEFT_SIDE, RIGHT_SIDE, Beside, Road
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

NARROWEST = 2.2  # m: a lane that is opening or closing is of no use below this width
STRAIGHT = 0.02  # 1/m: the sharpest junction lane on which one may still change lane
_WIDE_TURN = 3.5  # m more of pavement outside a right turn, so that it can end in the second lane
PARALLEL = 0.2  # rad


def nearest_points(chain: Chain) -> Ints:
    """For each station of the line, the index of the chain's nearest lane point."""
    stations = np.arange(len(chain.line)) * STEP
    return np.searchsorted((chain.s[1:] + chain.s[:-1]) / 2, stations)


class Roadside:
    """Describes chains of one map as roads."""

    def __init__(self, semantic_map: SemanticMap) -> None:
        lanes, self._table = semantic_map.lanes, semantic_map.table
        self._neighbours = np.array([(lane.right, lane.left) for lane in lanes])
        self._oncoming = np.array([lane.oncoming for lane in lanes])
        self._pavement = Pavement(semantic_map)
        self._may_change = np.concatenate([lane.may_change for lane in lanes])
        self._limits = np.concatenate([lane.speed_limits for lane in lanes], dtype=float)

    def road(self, chain: Chain) -> Road:
        """The road at the stations of the chain's line."""
        table, at = self._table, nearest_points(chain)
        rows, stations = chain.rows[at], np.arange(len(chain.line)) * STEP
        junctions = table.in_junction[table.lane[rows]]
        real = (stations > chain.s[0] - STEP) & (stations < chain.s[-1] + STEP)
        centre = np.interp(stations, chain.s, chain.offsets)
        beside = np.zeros((len(rows), 2), dtype=np.int64)
        centres, edges = np.zeros((len(rows), 2)), np.zeros((len(rows), 2))
        for side, sign in ((RIGHT_SIDE, -1), (LEFT_SIDE, 1)):
            kinds, apart, edge = self._side(chain.rows, side)
            beside[:, side] = kinds[at] * real
            centres[:, side] = (centre + sign * np.interp(stations, chain.s, apart)) * (beside[:, side] > 0)
            # Next to a point with no neighbour, interpolation would pull the centre in.
            jump = np.abs(np.interp(stations, chain.s, apart) - apart[at]) > 0.2
            centres[jump, side] = ((centre + sign * apart[at]) * (beside[:, side] > 0))[jump]
            edges[:, side] = centre + sign * edge[at]
        may_change = self._may_change[rows]
        # Junctions have no markings: the one on the way in holds, where the lanes run straight.
        entrance = np.maximum.accumulate(np.where(junctions, 0, np.arange(len(rows))))
        through = (beside == Beside.LANE) & (np.abs(chain.line[:, CURVATURE, None]) < STRAIGHT)
        may_change[junctions] = (may_change[entrance] & through)[junctions]
        half_widths = np.maximum(table.widths[rows], NARROWEST) / 2
        # A junction's lanes are separate roads, so only geometry tells that one lies beside another.
        own = centre[:, None] + half_widths[:, None] * [-1.0, 1.0]
        paved = self._pavement.widened(chain.line[junctions], own[junctions])
        edges[junctions, RIGHT_SIDE] = np.minimum(edges[junctions, RIGHT_SIDE], paved[:, RIGHT_SIDE])
        edges[junctions, LEFT_SIDE] = np.maximum(edges[junctions, LEFT_SIDE], paved[:, LEFT_SIDE])
        turning = junctions & (maximum_filter1d(-chain.line[:, CURVATURE], 25) > STRAIGHT)
        edges[turning] = self._pavement.widened(chain.line[turning], edges[turning], (0.0, _WIDE_TURN))
        return Road(
            chain.line, half_widths, beside, centres, may_change, edges, self._limits[rows], junctions & real
        )

    def _side(self, rows: Ints, side: int) -> tuple[Ints, Floats, Floats]:
        """For each row: what lies on this side, and the distances to its centre and to the road's edge."""
        table, sign = self._table, 1 if side == LEFT_SIDE else -1
        first = self._next_to(rows, np.full(len(rows), side))
        opposed = np.cos(table.headings[first] - table.headings[rows]) < 0
        outward = np.where(opposed & (first >= 0), 1 - side, side)
        second = np.where(first >= 0, self._next_to(np.where(first >= 0, first, rows), outward), -1)
        outermost = np.where(second >= 0, second, np.where(first >= 0, first, rows))
        outward = np.where(np.cos(table.headings[outermost] - table.headings[rows]) < 0, 1 - side, side)
        edge = sign * table.offsets(rows, table.points[outermost])[1] + table.widths[outermost] / 2
        edge += self._pavement.verges[outermost, outward]
        least = np.maximum(table.widths[rows], NARROWEST) / 2
        usable = (first >= 0) & (table.widths[first] >= NARROWEST)
        kinds = np.where(opposed, Beside.ONCOMING, Beside.LANE) * usable
        return kinds, sign * table.offsets(rows, table.points[first])[1] * usable, np.maximum(edge, least)

    def _next_to(self, rows: Ints, sides: Ints) -> Ints:
        """The row of the driving lane that touches each row on the given side, or -1."""
        table, lanes = self._table, self._table.lane[rows]
        same, oncoming = (
            self._neighbours[lanes, sides],
            np.where(sides == LEFT_SIDE, self._oncoming[lanes], -1),
        )
        found = np.where(oncoming >= 0, table.abreast(rows, oncoming, opposed=True), -1)
        found = np.where(same >= 0, table.abreast(rows, same), found)
        unlinked = (found < 0) & table.in_junction[lanes]
        if unlinked.any():
            found[unlinked] = self._parallel(rows[unlinked], sides[unlinked])
        return found

    def _parallel(self, rows: Ints, sides: Ints) -> Ints:
        """Like `_next_to`, by geometry: the lanes of a junction are separate roads."""
        table, signs = self._table, np.where(sides == LEFT_SIDE, 1.0, -1.0)
        normals = np.stack([-np.sin(table.headings[rows]), np.cos(table.headings[rows])], axis=1)
        expected = table.points[rows, :2] + normals * (signs * table.widths[rows])[:, None]
        _, near = table.tree.query(expected, k=min(12, len(table.points)))
        own = rows[:, None]
        ahead, left = table.offsets(own, table.points[near])
        gap = np.abs(signs[:, None] * left - (table.widths[own] + table.widths[near]) / 2)
        skew = np.abs(turn(2 * table.headings[own], 2 * table.headings[near])) / 2  # either way round
        level = np.abs(table.points[near, 2] - table.points[own, 2]) < 1.0
        fits = level & (gap < 0.6) & (np.abs(ahead) < 1.5) & (skew < PARALLEL)
        best = np.where(fits, gap + 5 * skew + 0.05 * np.abs(ahead), np.inf).argmin(axis=1)
        found = fits.any(axis=1)
        return np.where(found & _mostly(found, table.lane[rows]), near[np.arange(len(rows)), best], -1)


def _mostly(found: Bools, lanes: Ints) -> Bools:
    """Whether most of each lane's points found a neighbour; a lane that only brushes past is none."""
    _, group = np.unique(lanes, return_inverse=True)
    share = np.bincount(group, found) / np.bincount(group)
    return (share[group] > 0.7) | (np.bincount(group, found)[group] > 25)
