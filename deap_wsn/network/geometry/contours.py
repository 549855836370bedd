"""The polygons of a region that is known only through a test of single points.

Marching squares finds the edges of a square lattice that the region's boundary crosses. Bisection
then locates the crossing on each of those edges. Unlike interpolation, that stays accurate where
the tested quantity jumps, as it does at the edge of a shadow.
"""

from collections.abc import Callable
from typing import Any

import contourpy
import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats

BISECTIONS = 6  # Each halves the error of a vertex, which starts at half a cell.


def traced_polygons(
    contains: Callable[[Floats], Bools], corner: Floats, cells: int
) -> list[shapely.Polygon]:
    """Return the part of a region within a square, on a lattice whose cells have a side of 1.

    The square has its lower left `corner` at whole numbers, and is `cells` wide. Two adjacent
    squares get exactly the same vertices on their common side, so their union has no seam.
    """
    xs, ys = corner[:, None] + np.arange(cells + 1.0)
    is_inside = contains(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
    values = is_inside.reshape(len(ys), len(xs)).astype(float)
    generator = contourpy.contour_generator(xs, ys, values, fill_type="OuterOffset")
    filled: Any = generator.filled(0.5, 2.0)
    outlines, ring_starts = filled
    if not outlines:
        return []
    # Each vertex is a point of the lattice, or the middle of an edge that the boundary crosses.
    vertices = np.vstack(outlines)
    crosses = (vertices % 1).any(axis=1)
    vertices[crosses] = _crossings(contains, vertices[crosses])
    polygons = np.split(vertices, np.cumsum([len(outline) for outline in outlines[:-1]], dtype=int))
    rings = (np.split(xy, starts[1:-1]) for xy, starts in zip(polygons, ring_starts, strict=True))
    return [shapely.Polygon(shell, holes) for shell, *holes in rings]


def _crossings(contains: Callable[[Floats], Bools], middles: Floats) -> Floats:
    """Return the point where the boundary crosses each lattice edge, given the edges' middles."""
    if len(middles) == 0:
        return middles
    low, high = np.floor(middles), np.ceil(middles)
    is_low_inside = contains(low)
    for _ in range(BISECTIONS):
        is_like_low = (contains(middles) == is_low_inside)[:, None]
        low, high = np.where(is_like_low, middles, low), np.where(is_like_low, high, middles)
        middles = (low + high) / 2
    return middles
