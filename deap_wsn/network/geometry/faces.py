"""The faces of the arrangement of the sensing circles and the field's edges.

All points of a face lie in the same discs. In the binary disc model a face is therefore equivalent
to a point target whose weight is the face's area. Green's theorem gives that area as an integral
along the arcs and edges around the face.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.geometry.edge_index import WEIGHT, EdgeIndex, has_valid_shapes
from deap_wsn.network.geometry.outline import weight_at

# Curves closer than this fraction of a radius count as intersecting. An extra split is harmless.
TANGENT_TOLERANCE = 1e-9


class Borders(NamedTuple):
    """Pieces of the faces' boundaries. A face's area is the sum of `areas` over its pieces."""

    middles: Floats  # The midpoint (x, y) of each piece.
    circles: Ints  # The circle on which each piece lies, or −1 for a piece of an edge.
    is_within: Ints  # 1 if the face is inside that circle, otherwise 0.
    areas: Floats  # Each piece's signed, weighted term of Green's integral, in m².


def borders(xy: Floats, radii: Floats, index: EdgeIndex) -> Borders:
    """Return the boundary pieces of all faces. Each arc occurs twice, once for each side.

    `xy` must be relative to the same origin as `index`.
    """
    edges = index.edges
    one, other, points = circle_crossings(xy, radii)
    circle, edge, along, on_edges = edge_crossings(xy, radii, edges)
    owners = np.concatenate([one, other, circle])
    dx, dy = (np.vstack([points, points, on_edges]) - xy[owners]).T
    angles = np.arctan2(dy, dx) % math.tau
    owners, begin, end = _split_curves(owners, angles, np.full(len(radii), math.tau))
    r, (x, y), middle = radii[owners], xy[owners].T, (begin + end) / 2
    middles = np.column_stack([x + r * np.cos(middle), y + r * np.sin(middle)])
    integrals = (
        r * (end - begin) + x * (np.sin(end) - np.sin(begin)) - y * (np.cos(end) - np.cos(begin))
    )
    areas = _weights_at(index, middles) * r * integrals / 2
    middles, owners, areas = middles[areas != 0], owners[areas != 0], areas[areas != 0]

    edge, begin, end = _split_curves(edge, along, edges[:, 4])
    x, y, ux, uy = edges[edge, :4].T
    on_edges = edges[edge, :2] + edges[edge, 2:4] * ((begin + end) / 2)[:, None]
    edge_areas = edges[edge, WEIGHT] * (x * uy - y * ux) * (end - begin) / 2
    return Borders(
        np.vstack([middles, middles, on_edges]),
        np.concatenate([owners, owners, np.full(len(edge), -1)]),
        np.repeat([1, 0], [len(owners), len(owners) + len(edge)]),
        np.concatenate([areas, -areas, edge_areas]),
    )


def circle_crossings(xy: Floats, radii: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the intersections of the circles, as (one circle, other circle, point).

    Each pair occurs twice: in the first half of the arrays with the point to the left of the line
    between its centres, and in the second half with the point to the right.
    """
    one, other = (
        KDTree(xy).query_pairs(2 * radii.max() * (1 + TANGENT_TOLERANCE), output_type="ndarray").T
    )
    steps, r, s = xy[other] - xy[one], radii[one], radii[other]
    distance = np.hypot(*steps.T)
    meet = (distance > 0) & (
        np.abs(distance - np.maximum(r, s)) <= np.minimum(r, s) * (1 + TANGENT_TOLERANCE)
    )
    one, other, steps, r, s, distance = (part[meet] for part in (one, other, steps, r, s, distance))
    ahead = (distance**2 + (r - s) * (r + s)) / (2 * distance)
    aside = np.sqrt(np.maximum(r**2 - ahead**2, 0.0))
    feet = xy[one] + steps * (ahead / distance)[:, None]
    left = steps[:, ::-1] * (-1, 1) * (aside / distance)[:, None]
    return np.tile(one, 2), np.tile(other, 2), np.vstack([feet + left, feet - left])


def edge_crossings(xy: Floats, radii: Floats, edges: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Return circle-edge intersections, as (circle, edge, distance along the edge, point)."""
    lines = shapely.STRtree(shapely.linestrings(edges[:, [0, 1, 5, 6]].reshape(-1, 2, 2)))
    circle, edge = lines.query(shapely.points(xy), "dwithin", radii * (1 + TANGENT_TOLERANCE))
    (dx, dy), (ux, uy) = (xy[circle] - edges[edge, :2]).T, edges[edge, 2:4].T
    foot, aside = dx * ux + dy * uy, dy * ux - dx * uy
    half = np.sqrt(np.maximum(radii[circle] ** 2 - aside**2, 0))
    circle, edge, along = np.tile(circle, 2), np.tile(edge, 2), np.r_[foot - half, foot + half]
    nearest = np.clip(along, 0, edges[edge, 4])
    kept = np.abs(along - nearest) <= TANGENT_TOLERANCE * radii[circle]
    circle, edge, along = circle[kept], edge[kept], nearest[kept]
    return circle, edge, along, edges[edge, :2] + edges[edge, 2:4] * along[:, None]


def _split_curves(owners: Ints, cuts: Floats, lengths: Floats) -> tuple[Ints, Floats, Floats]:
    """Split curves that run from 0 to `lengths` at `cuts`; return (curve, begin, end) by piece."""
    curves = np.arange(len(lengths))
    owners, cuts = np.r_[owners, curves, curves], np.r_[cuts, 0 * lengths, lengths]
    order = np.lexsort((cuts, owners))
    owners, cuts = owners[order], cuts[order]
    (first,) = np.nonzero((np.diff(owners) == 0) & (np.diff(cuts) > 0))
    return owners[first], cuts[first], cuts[first + 1]


@kernel
def _weights_at(index: EdgeIndex, xy: Floats) -> Floats:
    require(xy.shape[1] == 2 and has_valid_shapes(index))
    weights = np.zeros(len(xy))
    for i in range(len(xy)):
        weights[i] = weight_at(index, xy[i, 0], xy[i, 1])
    return weights
