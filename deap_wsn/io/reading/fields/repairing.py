"""Making one valid field from polygons that may overlap, touch, or be slightly invalid."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_VERTICES

MAX_AREA_CHANGE = 0.01  # A repair that changes a larger share of the area would be a guess.
_SAMPLE = 128  # The number of edges from which the number of crossings is estimated.
_MAX_NEIGHBOURS = 10**9  # Pairs of edges whose bounding boxes overlap. GEOS tests every such pair.


class Repaired(NamedTuple):
    """A valid field, and what was wrong with its polygons, if anything."""

    polygon: Any
    fault: str | None = None  # the first fault, with its coordinates
    change: float = 0.0  # the change in area that the repair made, as a share of the area


def repair(polygons: Any) -> Repaired:
    """Return the union of some polygons, after making each one valid."""
    _check_crossings(polygons)
    parts = np.array(polygons, object)
    invalid = np.flatnonzero(~shapely.is_valid(parts))
    if not len(invalid):
        return Repaired(unite(parts))
    fault, _, place = shapely.is_valid_reason(parts[invalid[0]]).rstrip("]").partition("[")
    fault += " at ({:.10g}, {:.10g})".format(*map(float, place.split()[:2])) if place else ""
    before = shapely.area(parts[invalid])
    parts[invalid] = made_valid(parts[invalid])
    changes = shapely.area(parts[invalid]) - before
    whole = unite(shapely.get_parts(parts[~shapely.is_empty(parts)]))
    if not np.abs(changes).sum() < MAX_AREA_CHANGE * whole.area:
        raise InputError(
            f"not a valid polygon: {fault}. Repairing would change its area by over "
            f"{MAX_AREA_CHANGE:.0%}: list the corners in their order around it, or repair it in "
            "a GIS"
        )
    return Repaired(whole, fault, changes.sum() / whole.area)


def made_valid(polygons: Any) -> Any:
    """Return each polygon as its shell minus its holes, without spikes and parts of zero area."""
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def unite(polygons: Any) -> Any:
    """Return the union of valid polygons. If they are all disjoint, they stay unchanged."""
    whole = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(list(polygons))
    return whole if whole.is_valid else shapely.union_all(polygons)


def _check_crossings(polygons: Any) -> None:
    """Raise InputError if the edges cross too often for the union to be computed quickly.

    A few thousand edges can cross in millions of points, so the number is estimated from a sample.
    """
    xy, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    is_edge = ring[:-1] == ring[1:]
    start, end = xy[:-1][is_edge], xy[1:][is_edge]
    (x0, y0), (x1, y1) = np.minimum(start, end).T.copy(), np.maximum(start, end).T.copy()
    pairs = len(start) / _SAMPLE / 2  # Each pair in the sample represents this many pairs.
    neighbours = crossings = 0.0
    for e in np.random.default_rng(0).integers(len(start), size=_SAMPLE):
        near = np.flatnonzero((x0 <= x1[e]) & (x0[e] <= x1) & (y0 <= y1[e]) & (y0[e] <= y1))
        a, b, c, d = start[e], end[e], start[near], end[near]
        neighbours += pairs * len(near)
        crossings += pairs * np.sum(
            (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
        )
        if crossings > MAX_VERTICES or neighbours > _MAX_NEIGHBOURS:
            raise InputError("the polygons overlap in too many places: unite and simplify them")


def _side(start: Any, end: Any, point: Any) -> Any:
    """Return 1 for a point to the left of a line, −1 for one to its right, and 0 for one on it."""
    along, off = end - start, point - start
    return np.sign(along[..., 0] * off[..., 1] - along[..., 1] * off[..., 0])
