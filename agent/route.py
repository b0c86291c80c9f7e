"""A route through a semantic map."""

from dataclasses import dataclass

from ssc.arrays import Floats, Ints


@dataclass(frozen=True)
class Route:
    """Lane-centre points about 1 m apart. A lane change is a step onto the neighbouring lane."""

    points: Floats  # (n, 3)
    lanes: Ints  # (n,) indices into `SemanticMap.lanes`
