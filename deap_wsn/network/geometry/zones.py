"""How much each part of the field counts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network.geometry.edge_index import EdgeIndex, index_edges
from deap_wsn.network.geometry.field import Field

Zone = tuple[shapely.Polygon | shapely.MultiPolygon, float]  # with its weight
SLIVER = 1e-9  # A smaller share of an area is rounding.


class OutsideZoneError(InputError):
    """A zone has no part in the field."""

    index = 0  # the first such
    count = 0


class Importance(NamedTuple):
    """The field's weights. In `edges` they are scaled, so that they add up to `area`."""

    edges: EdgeIndex
    area: float  # The m² whose weight is above 0.
    peak: float = 1.0  # The highest weight, as scaled.
    zones: tuple[Zone, ...] = ()  # Within the field, and without overlaps.


def importance_of(field: Field, zones: Sequence[Zone], background: float) -> Importance:
    """Where zones overlap, the highest weight counts. Outside all of them, `background` does."""
    polygons, weights = (np.array(column) for column in zip(*zones, strict=True))
    polygons = _without_overlaps(_within(field, polygons), weights)
    areas = shapely.area(polygons)
    rest = field.area - areas.sum()
    # The background is the last of these.
    areas = np.append(areas, rest if rest > SLIVER * field.area else 0.0)
    weights = np.append(weights, background)
    if not (counts := (areas > 0) & (weights > 0)).any():
        raise InputError(
            "all weights are 0 within the field, so nothing counts: give a zone a weight above 0"
            + ("" if background else ", or raise background_weight")
        )
    area = float(areas[counts].sum())
    scaled = weights * counts / weights[counts].max()
    scaled *= area / (areas @ scaled)
    # The whole field has the background's weight, and each zone adds its difference from that.
    steps = np.append(scaled[:-1] - scaled[-1], scaled[-1])
    shapes = np.append(polygons, field.polygon)
    edges = index_edges(shapes[steps != 0], field.middle, steps[steps != 0])
    parts = zip(polygons, weights.tolist(), strict=False)
    return Importance(edges, area, scaled.max(), tuple(part for part in parts if part[0].area))


def counting_part(field: Field, importance: Importance, background: float) -> Any:
    """The part of the field whose weight is above 0."""
    if not importance.zones:
        return field.polygon
    if background == 0:
        return shapely.union_all([polygon for polygon, weight in importance.zones if weight])
    unwanted = [polygon for polygon, weight in importance.zones if not weight]
    return field.polygon.difference(shapely.union_all(unwanted)) if unwanted else field.polygon


def _within(field: Field, polygons: Any) -> Any:
    shapely.prepare(field.polygon)
    clipped, crosses = polygons.copy(), ~shapely.contains_properly(field.polygon, polygons)
    clipped[crosses] = list(map(areas_of, shapely.intersection(polygons[crosses], field.polygon)))
    is_outside = shapely.area(clipped) <= SLIVER * np.minimum(shapely.area(polygons), field.area)
    if is_outside.any():
        first = int(is_outside.argmax())
        error = OutsideZoneError(f"zones[{first}] lies wholly outside the field, which is {field}")
        error.index, error.count = first, int(is_outside.sum())
        raise error
    return clipped


def _without_overlaps(polygons: Any, weights: Floats) -> Any:
    """Each polygon less those with a higher weight, and the earlier ones with the same."""
    ranks = np.argsort(np.argsort(-weights, kind="stable"))
    tree, left = shapely.STRtree(polygons), polygons.copy()
    for i, polygon in enumerate(polygons):
        near = tree.query(polygon, "intersects")
        above = polygons[near[ranks[near] < ranks[i]]]
        if len(above := above[~shapely.touches(above, polygon)]):
            left[i] = areas_of(polygon.difference(shapely.union_all(above)))
    return left


def areas_of(shape: Any) -> shapely.MultiPolygon:
    """Without the lines and points that an overlay leaves where edges touch."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
