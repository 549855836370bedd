"""Cutting obstacles out of a field."""

import reprlib
from functools import lru_cache
from typing import Any, TypeAlias

import shapely

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_FEATURES
from deap_wsn.network.geometry.field import ON_THE_EDGE, Field, check_vertices
from deap_wsn.network.geometry.zones import SLIVER, areas_of

Obstacles: TypeAlias = shapely.Polygon | shapely.MultiPolygon
FINEST = 1e-5  # Of a field's extent. In a small field, only narrower gaps than this are cracks.
SHARPEST = 1000.0  # A corner of under 2 / SHARPEST radians ends in a crack.
STUB = 10  # The longest, in widths of a crack.
WHAT = "the obstacles' outline"  # in messages


def united(given: Any) -> Obstacles:
    """One valid polygon or multipolygon of some that may touch and overlap."""
    try:
        listed = [given] if isinstance(given, shapely.Geometry) else list(given)
    except TypeError:
        listed = []
    if not 0 < len(listed) <= MAX_FEATURES:
        raise InputError(
            f"obstacles must be from 1 to {MAX_FEATURES:,} Shapely polygons, "
            f"not {reprlib.repr(given)}"
        )
    for i, one in enumerate(listed):
        if not isinstance(one, Obstacles) or one.is_empty:
            raise InputError(f"obstacles[{i}] must be a Shapely polygon, not {reprlib.repr(one)}")
        if not all(abs(bound) <= MAX_COORDINATE for bound in one.bounds):
            raise InputError(f"obstacles[{i}] reaches beyond {MAX_COORDINATE:g} m from the origin")
    if len(listed) == 1 and listed[0].is_valid:
        return shapely.force_2d(listed[0])
    for i, one in enumerate(listed):
        for part in shapely.get_parts(one):  # Those may overlap too.
            if not part.is_valid:
                reason = shapely.is_valid_reason(part)
                raise InputError(f"obstacles[{i}] is not a valid polygon: {reason}")
    return shapely.union_all(shapely.force_2d(shapely.get_parts(listed)))


def cut_out(outline: Field, obstacles: Obstacles | None) -> Field:
    """What is left of a field."""
    return outline if obstacles is None else _difference(outline, obstacles)


@lru_cache(4)  # Copies of a scenario then share what is worked out from their field.
def _difference(outline: Field, obstacles: Obstacles) -> Field:
    if not outline.polygon.relate_pattern(obstacles, "T********"):
        return outline
    check_vertices(obstacles, WHAT)
    crack = min(ON_THE_EDGE, FINEST * outline.extent)
    left = _without_cracks(outline.polygon.difference(obstacles), crack)
    if left.area <= SLIVER * outline.area:
        raise InputError(
            "the obstacles cover the whole field: check that they are not its outline. If both "
            "are layers of one file, name theirs with --set obstacle_layer=NAME"
        )
    return Field(left)


def _without_cracks(polygon: Any, width: float) -> Any:
    """Where obstacles touch, rounding leaves gaps through which a node could go, and see."""
    core = polygon.buffer(-width / 2, quad_segs=2)
    regrown = core.buffer(width, join_style="mitre", mitre_limit=SHARPEST)
    if regrown.covers(polygon):
        return polygon
    # Of each crack a stub is left, whose end now goes to the corner at its mouth.
    closed, corners = areas_of(polygon.intersection(regrown)), shapely.get_coordinates(polygon)
    xy = shapely.get_coordinates(closed)
    tree = shapely.STRtree(shapely.points(corners))
    ends, mouths = tree.query_nearest(shapely.points(xy), STUB * width, all_matches=False)
    xy[ends] = corners[mouths]
    restored = shapely.set_coordinates(closed, xy)
    return areas_of(shapely.make_valid(restored, method="structure", keep_collapsed=False))
