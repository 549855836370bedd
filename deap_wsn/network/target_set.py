"""A scenario's targets as the models use them: weighted points, lines or polygons.

The weight of a line or a polygon is its total, spread evenly along or over it. Where two of them
overlap, both count.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn.network.geometry.edge_index import index_edges
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, MAX_OUTSIDE, TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles
from deap_wsn.network.geometry.polylines import Pieces, Polylines
from deap_wsn.network.geometry.walls import Line
from deap_wsn.network.geometry.zones import SLIVER, Importance

POINTS, LINES, POLYGONS = "points", "lines", "polygons"
Shapes = tuple[tuple[Any, float], ...]  # Shapely lines or polygons, each with its weight.
# the total number of points from which polygons' covered shares are estimated
SAMPLE_POINTS = 1_000_000
MIN_POLYGON_POINTS, MAX_POLYGON_POINTS = 16, 4096  # the limits on the points in one polygon
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class PointTargets:
    """Weighted target points, at their positions after any `snap_to_walls`."""

    xy: Floats
    weights: Floats
    kind = POINTS

    @property
    def shapes(self) -> Any:
        """The targets as Shapely points."""
        return shapely.points(self.xy)


@dataclass(frozen=True, eq=False)
class ShapeTargets:
    """Weighted target lines or polygons. They may reach beyond the field."""

    shapes: Any  # an array of Shapely geometries
    weights: Floats
    field: Field
    has_shadows: bool  # whether sensing needs a line of sight, so that only the field is seen

    @cached_property
    def kind(self) -> str:
        """The kind of the shapes: LINES or POLYGONS."""
        return LINES if shapely.get_dimensions(self.shapes[0]) == 1 else POLYGONS

    @cached_property
    def xy(self) -> Floats:
        """The vertices of all shapes."""
        return shapely.get_coordinates(self.shapes)

    @cached_property
    def sizes(self) -> Floats:
        """The length of each line, or the area of each polygon."""
        return sizes_of(self.shapes)

    @cached_property
    def densities(self) -> Floats:
        """The share of the whole weight that lies on a metre, or a square metre, of each target."""
        return self.weights / self.weights.sum() / self.sizes

    @cached_property
    def in_field(self) -> Any:
        """The part of each target that lies in the field."""
        shapely.prepare(self.field.polygon)
        parts, crosses = self.shapes.copy(), ~shapely.covers(self.field.polygon, self.shapes)
        parts[crosses] = shapely.intersection(parts[crosses], self.field.polygon)
        return _of_dimension(parts, self.shapes)

    @cached_property
    def share_in_field(self) -> float:
        """The share of the whole weight that lies in the field, or on its boundary."""
        if self.kind == POLYGONS:
            share = float(self.densities @ shapely.area(self.in_field))
        else:
            pieces = self.polylines.pieces(self.edge_cuts)
            is_inside = self.field.contains(self.polylines.middles(pieces), EDGE_TOLERANCE)
            share = float(self.weights_of(pieces)[is_inside].sum())
        return 1.0 if share > 1 - SLIVER else share

    @cached_property
    def polylines(self) -> Polylines:
        """The segments of the lines."""
        return Polylines(self.shapes)

    @cached_property
    def edge_cuts(self) -> Floats:
        """The chainages (distances along the lines) at which they meet the field's boundary."""
        edges = self.field.edges.edges[:, [0, 1, 5, 6]] + np.tile(self.field.middle, 2)
        return self.polylines.line_cuts(edges, MAX_OUTSIDE)

    def weights_of(self, pieces: Pieces) -> Floats:
        """Return the share of the whole weight that lies on each of these pieces of the lines."""
        return pieces.lengths * self.densities[self.polylines.lines[pieces.segments]]

    @cached_property
    def weighted_region(self) -> Any:
        """The union of the polygons whose weight is above 0, without parts that walls hide."""
        return shapely.union_all(self._sensed[self.weights > 0])

    @cached_property
    def importance(self) -> Importance:
        """The polygons' weights, in the form that the models of area coverage take.

        Where walls hide some of the weight, the weighted area of `edges` is less than `area`.
        """
        counts = (self.weights > 0) & ~shapely.is_empty(self._sensed)
        if not counts.any():
            raise InputError(
                "all targets lie outside the field or in obstacles, where no node can see them: "
                "check their coordinates, or leave out `line_of_sight`"
            )
        polygons, area = self._sensed[counts], self.weighted_region.area
        scaled = self.densities[counts] * area
        overlap = shapely.area(polygons).sum() > (1 + SLIVER) * area
        # The peak is used in upper bounds, so it may be too high but never too low.
        peak = scaled.sum() if overlap else scaled.max()
        return Importance(index_edges(polygons, self.field.middle, scaled), area, float(peak))

    @cached_property
    def sample(self) -> tuple[Floats, Ints]:
        """Evenly spread points, equally many in each polygon, and each point's polygon index."""
        count = int(
            np.clip(SAMPLE_POINTS // len(self.shapes), MIN_POLYGON_POINTS, MAX_POLYGON_POINTS)
        )
        meshes = shapely.constrained_delaunay_triangles(self.shapes)
        triangles, polygon = shapely.get_parts(meshes, return_index=True)
        areas = shapely.area(triangles)
        shares = areas / np.bincount(polygon, areas)[polygon]
        # Point i takes the triangle in which the running sum of those shares passes i / count.
        numbers = np.arange(count * len(self.shapes))
        ends, steps = np.cumsum(shares), (numbers + 0.5) / count
        chosen = np.searchsorted(ends, steps)
        outward = np.sqrt(np.clip((ends[chosen] - steps) / shares[chosen], 0, 1))[:, None]
        across = ((numbers + 0.5) * GOLDEN_RATIO % 1)[:, None]
        a, b, c, _ = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[chosen].swapaxes(0, 1)
        return a + outward * (b - a + across * (c - b)), numbers // count

    @property
    def _sensed(self) -> Any:
        return self.in_field if self.has_shadows else self.shapes


TargetSet = PointTargets | ShapeTargets


def sizes_of(shapes: Any) -> Floats:
    """Return the length of each line, or the area of each polygon."""
    is_line = shapely.get_dimensions(shapes) == 1
    return np.where(is_line, shapely.length(shapes), shapely.area(shapes))


@lru_cache(4)  # Copies of a scenario then share the cached properties of their targets.
def shape_targets(
    given: Shapes, field: Field, avoided: Obstacles | None, *, has_shadows: bool
) -> ShapeTargets:
    """Return checked shapes as targets, each with its weight on its part outside `avoided`."""
    shapes, weights = (np.array(column) for column in zip(*given, strict=True))
    if avoided is not None:
        buildings = shapely.get_parts(avoided)
        if isinstance(shapes[0], Line):  # A line that runs along a wall is not inside it.
            buildings = shapely.get_parts(shapely.buffer(buildings, -TOLERANCE, join_style="mitre"))
        tree = shapely.STRtree(buildings)
        near = [shapely.MultiPolygon(buildings[tree.query(one)].tolist()) for one in shapes]
        outside = _of_dimension(shapely.difference(shapes, near), shapes)
        shapes = np.where(sizes_of(outside) > SLIVER * sizes_of(shapes), outside, shapes)
    return ShapeTargets(shapes, weights, field, has_shadows)


def _of_dimension(overlays: Any, shapes: Any) -> Any:
    """Drop the points and lines that an overlay leaves where a shape only touches another."""
    dimension = shapely.get_dimensions(shapes[0])
    members, owners = shapely.get_parts(overlays, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    is_kept = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    collect = shapely.multilinestrings if dimension == 1 else shapely.multipolygons
    kept = np.full(len(shapes), collect([None]))
    if is_kept.any():
        collect(parts[is_kept], indices=owners[member[is_kept]], out=kept)
    return kept
