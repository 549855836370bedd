"""Weighted zones: how much each part of the field contributes to the coverage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_OVERLAY_WORK
from deap_wsn.network.geometry.edge_index import EdgeIndex, index_edges
from deap_wsn.network.geometry.field import Field

Zone = tuple[shapely.Polygon | shapely.MultiPolygon, float]  # A polygon and its weight.
SLIVER = 1e-9  # A smaller fraction of an area is rounding error.
EMPTY = shapely.MultiPolygon()
RING_WORK = 15  # Overlay work is counted in vertices, and a ring costs as much as this many.
# Each zone and each vertex raises the work limit, so work that is linear in the input is allowed.
WORK_PER_ZONE, WORK_PER_VERTEX = 400, 8


class OutsideZoneError(InputError):
    """The error for zones that lie entirely outside the field."""

    index = 0  # The index of the first such zone.
    count = 0  # The number of such zones.


class Importance(NamedTuple):
    """The weights across the field. In `edges` they are scaled so that their integral is `area`."""

    edges: EdgeIndex
    area: float  # The area in m² whose weight is above 0.
    peak: float = 1.0  # The highest weight after scaling.
    zones: tuple[Zone, ...] = ()  # The zones, clipped to the field and without overlaps.


def importance_of(field: Field, zones: Sequence[Zone], background: float) -> Importance:
    """Return the field's weights: the highest where zones overlap, `background` outside them."""
    polygons, weights = (np.array(column) for column in zip(*zones, strict=True))
    _check_not_outside(field, polygons)
    # The field's holes are cut out last, since they would slow down every other overlay.
    polygons = _without_overlaps(_clipped_to(field.polygon.envelope, polygons), weights)
    if not field.is_rectangle:
        polygons = _clipped_to(field.polygon, polygons)
    areas = shapely.area(polygons)
    rest = field.area - areas.sum()
    # The background is appended as the last area and weight.
    areas = np.append(areas, rest if rest > SLIVER * field.area else 0.0)
    weights = np.append(weights, background)
    if not (has_weight := (areas > 0) & (weights > 0)).any():
        raise InputError(
            "all weights are 0 within the field, so nothing counts: give a zone a weight above 0"
            + ("" if background else ", or raise `background_weight`")
        )
    area = float(areas[has_weight].sum())
    scaled = weights * has_weight / weights[has_weight].max()
    scaled *= area / (areas @ scaled)
    # The whole field has the background's weight, and each zone adds its difference from that.
    steps = np.append(scaled[:-1] - scaled[-1], scaled[-1])
    shapes = np.append(polygons, field.polygon)
    edges = index_edges(shapes[steps != 0], field.middle, steps[steps != 0])
    parts = zip(polygons, weights.tolist(), strict=False)
    return Importance(edges, area, scaled.max(), tuple(part for part in parts if part[0].area))


def weighted_region(field: Field, importance: Importance, background: float) -> Any:
    """Return the part of the field whose weight is above 0."""
    if not importance.zones:
        return field.polygon
    if background == 0:
        return shapely.union_all([polygon for polygon, weight in importance.zones if weight])
    weightless = [polygon for polygon, weight in importance.zones if not weight]
    return field.polygon.difference(shapely.union_all(weightless)) if weightless else field.polygon


def _clipped_to(outline: Any, polygons: Any) -> Any:
    """Return the polygons clipped to `outline`."""
    shapely.prepare(outline)
    clipped = polygons.copy()
    crosses = ~shapely.contains_properly(outline, polygons) & ~shapely.is_empty(polygons)
    clipped[crosses] = list(map(polygonal_parts, shapely.intersection(polygons[crosses], outline)))
    return clipped


def _check_not_outside(field: Field, polygons: Any) -> None:
    shapely.prepare(field.polygon)
    is_outside = ~shapely.contains_properly(field.polygon, shapely.point_on_surface(polygons))
    doubtful = polygons[is_outside]
    slivers = SLIVER * np.minimum(shapely.area(doubtful), field.area)
    is_outside[is_outside] = shapely.area(_clipped_to(field.polygon, doubtful)) <= slivers
    if is_outside.any():
        first = int(is_outside.argmax())
        error = OutsideZoneError(f"zones[{first}] lies wholly outside the field, which is {field}")
        error.index, error.count = first, int(is_outside.sum())
        raise error


def _without_overlaps(polygons: Any, weights: Floats) -> Any:
    """Subtract from each polygon those with a higher weight, and earlier ones of equal weight.

    The polygons are processed from the highest weight down. Those of similar size and position
    share one growing union of the polygons above them. A completely hidden polygon joins no union.
    """
    tree, cells, sizes = shapely.STRtree(polygons), _cells(polygons), _overlay_costs(polygons)
    remainders, is_visible = np.full(len(polygons), EMPTY), np.zeros(len(polygons), bool)
    unions: dict[tuple[float, ...], _Union] = {}
    # The other half of the budget is granted zone by zone, so a hopeless input fails early.
    budget = MAX_OVERLAY_WORK / 2
    shapely.prepare(polygons)
    for i in np.argsort(-weights, kind="stable"):
        polygon, union = polygons[i], unions.get(cells[i], _Union())
        budget += MAX_OVERLAY_WORK / 2 / len(polygons) + WORK_PER_ZONE + WORK_PER_VERTEX * sizes[i]
        if union.shape.covers(polygon):
            continue
        near = tree.query(polygon)
        above = near[is_visible[near]]
        if union.size > 2 * sizes[above].sum():  # Then a new union is cheaper.
            union = _Union()
        new = above[~np.isin(above, union.members)]
        budget -= len(near) / 100 + len(new)  # A predicate costs far less than an overlay.
        new = new[shapely.intersects(polygons[new], polygon)]
        if shapely.covers(polygons[new], polygon).any():
            continue
        if len(new := new[~shapely.touches(polygons[new], polygon)]):
            unions[cells[i]] = union = union.joined(new, polygons[new])
            budget -= 2 * (sizes[new].sum() + union.size) if len(union.members) > 1 else 0
        remainders[i] = polygon
        if len(union.members):
            remainders[i] = polygonal_parts(polygon.difference(union.shape))
            budget -= union.size / 10 + 2 * _overlay_costs(remainders[i : i + 1])[0]
        is_visible[i] = not remainders[i].is_empty
        if budget < 0:
            raise InputError(
                f"the {len(polygons):,} zones cross each other too often to work out which weight "
                "counts where: give fewer or simpler zones, or remove their overlaps in a GIS"
            )
    return remainders


class _Union(NamedTuple):
    """The union of some of the polygons."""

    shape: Any = EMPTY
    members: Ints = np.zeros(0, np.int64)  # The indices of the united polygons.
    size: int = 0  # The cost of `shape` in an overlay.

    def joined(self, indices: Ints, polygons: Any) -> "_Union":
        """Return this union extended by `polygons`, whose indices are `indices`."""
        shape = shapely.union_all(polygons) if len(polygons) > 1 else polygons[0]
        if len(self.members):
            shape = shape.union(self.shape)
        shapely.prepare(shape)
        return _Union(shape, np.append(self.members, indices), _overlay_costs([shape])[0])


def _cells(polygons: Any) -> list[tuple[float, ...]]:
    """Return for each polygon the size and position of a grid cell about as large as its box."""
    low, high = np.split(shapely.bounds(polygons), 2, axis=1)
    sides = 2 ** np.ceil(np.log2(high - low))
    return list(map(tuple, np.hstack([sides, low // sides]).tolist()))


def _overlay_costs(shapes: Any) -> Ints:
    """Return the cost of each shape in an overlay, counted in vertices."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    rings = np.bincount(owners, 1 + shapely.get_num_interior_rings(parts), len(shapes))
    return shapely.get_num_coordinates(shapes) + RING_WORK * rings.astype(np.int64)


def polygonal_parts(shape: Any) -> shapely.MultiPolygon:
    """Return a shape's polygons, without the lines and points that an overlay can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
