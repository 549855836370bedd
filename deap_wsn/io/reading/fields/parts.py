"""The single points, lines and polygons within shapes, and the limits on their number."""

from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_FEATURES, MAX_VERTICES

MAX_PARTS_VERTICES = 2 * MAX_VERTICES  # The limit before the union removes shared borders.
POINT, LINE, POLYGON = "point", "line", "polygon"
_TYPES = {
    POINT: shapely.GeometryType.POINT,
    LINE: shapely.GeometryType.LINESTRING,
    POLYGON: shapely.GeometryType.POLYGON,
}


def parts_of(shapes: Any, kind: str) -> list[Any]:
    """Return the single geometries of one kind, including those inside collections."""
    return indexed_parts(shapes, kind)[0].tolist()


def indexed_parts(shapes: Any, kind: str) -> tuple[Any, Any]:
    """Return an array of the single geometries of one kind, and the index of each one's shape.

    Empty geometries and lines of zero length are dropped.
    """
    parts = np.array(shapes, object)
    owners = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    is_kept = (shapely.get_type_id(parts) == _TYPES[kind]) & ~shapely.is_empty(parts)
    if kind == LINE:
        is_kept &= shapely.length(parts) != 0
    return shapely.force_2d(parts[is_kept]), owners[is_kept]


def checked_vertices(shapes: Any, kind: str = POLYGON) -> Floats:
    """Return the shapes' vertices. Raise InputError if there are none, too many or invalid ones."""
    xy = shapely.get_coordinates(shapes)
    if not len(xy):
        raise InputError(f"there is no {kind} in it")
    check_counts(len(shapes), len(xy))
    if not (np.abs(xy) <= MAX_COORDINATE).all():
        raise InputError(f"a coordinate is not a number within ±{MAX_COORDINATE:g}")
    return xy


def check_counts(shapes: int, vertices: int) -> None:
    """Raise InputError if uniting this number of shapes or vertices would take too long."""
    if shapes > MAX_FEATURES:
        raise InputError(f"it has more than the limit of {MAX_FEATURES:,} polygons or lines")
    if vertices > MAX_PARTS_VERTICES:
        raise InputError(
            f"its shapes have more than the limit of {MAX_PARTS_VERTICES:,} vertices: unite or "
            "simplify them"
        )
