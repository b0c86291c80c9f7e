"""Distance and time to contact between pairs of rectangles, each given as corners (n, 4, 2)."""

import numpy as np
import shapely

from ssc.arrays import Floats


def box_gaps(first: Floats, second: Floats) -> Floats:
    """(n,) m between the boxes of each pair; 0 where they overlap."""
    return np.asarray(shapely.distance(shapely.polygons(first), shapely.polygons(second)))


def times_to_contact(first: Floats, second: Floats, velocities: Floats) -> Floats:
    """(n,) s until they touch at the second's velocity (n, 2) relative to the first; infinite if never."""
    low, high, axes = _separations(first, second)
    rates = np.einsum("nad,nd->na", axes, velocities)
    rates = np.where(np.abs(rates) < 1e-12, 1e-12, rates)
    enter = np.maximum(np.minimum(low / rates, high / rates).max(axis=1), 0.0)
    leave = np.maximum(low / rates, high / rates).min(axis=1)
    return np.where((enter <= leave) & (enter < 1e6), enter, np.inf)


def _separations(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """Along each box's two axes: the least and greatest shift of the second at which their shadows meet."""
    axes = np.concatenate((np.diff(first[:, :3], axis=1), np.diff(second[:, :3], axis=1)), axis=1)
    ours, theirs = axes @ first.transpose(0, 2, 1), axes @ second.transpose(0, 2, 1)
    return ours.min(axis=2) - theirs.max(axis=2), ours.max(axis=2) - theirs.min(axis=2), axes
