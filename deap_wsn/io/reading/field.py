"""A field's outline, from a WKT or GeoJSON file."""

import functools
import itertools
import re
import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_COORDINATE, MAX_NESTING, MAX_VERTICES
from deap_wsn.io import coordinates
from deap_wsn.io.reading.files import naming, read_text
from deap_wsn.io.reading.json_text import features_of, parse_json, stated_crs

if TYPE_CHECKING:
    from shapely import MultiPolygon, Polygon

MAX_POLYGONS = 1_000

_WKT_START = re.compile(r"(?:SRID=([0-9]+);\s*)?(?=(?:MULTI)?POLYGON|GEOMETRYCOLLECTION)", re.I)
_TOO_MANY_VERTICES = f"the field has more than the limit of {MAX_VERTICES:,} vertices: simplify it"


def read_field(
    path: PathLike, projection: coordinates.Projection | None
) -> "Polygon | MultiPolygon":
    """The union of the file's polygons, in the metres of the nodes that have `projection`."""
    import shapely

    text = read_text(path).strip()
    is_json = text.startswith(("{", "["))
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        polygons, stated = _from_geojson(text) if is_json else _from_wkt(text)
        _check_polygons(polygons)
        crs = _system_of(shapely.get_coordinates(polygons), stated, projection, is_json)
        if projection and crs != coordinates.METRES:
            to_metres = functools.partial(_to_metres, crs=crs, projection=projection)
            polygons = list(shapely.transform(polygons, to_metres))
        # Only now, since a polygon across the date line crosses itself in degrees.
        for polygon in polygons:
            if not polygon.is_valid:
                raise InputError(f"not a valid polygon: {shapely.is_valid_reason(polygon)}")
        return _unite(polygons)


def _from_wkt(text: str) -> tuple[list["Polygon"], str | None]:
    import shapely

    start = _WKT_START.match(text)
    if not start:
        raise InputError(
            "a field file holds a POLYGON or MULTIPOLYGON as WKT, or GeoJSON, "
            f"but this begins with {reprlib.repr(text[:40])}"
        )
    # A rough count, before parsing: a ring has a comma for each vertex, and a few marks more.
    if text.count(",") + text.count("(") > 3 * MAX_VERTICES:
        raise InputError(_TOO_MANY_VERTICES)
    # GEOS parses by recursion, and crashes when the stack is full.
    depths = itertools.accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
    if text.count(")") > text.count("(") or max(depths, default=0) > MAX_NESTING:
        raise InputError(f"the WKT's brackets do not match, or nest over {MAX_NESTING} deep")
    try:
        shapes = [shapely.from_wkt(text[start.end() :])]
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"not valid WKT: {str(error).strip()[:200]}") from error
    while any(hasattr(shape, "geoms") for shape in shapes):
        shapes = list(shapely.get_parts(shapes))
    polygons = [shapely.force_2d(shape) for shape in shapes if shape.geom_type == "Polygon"]
    return polygons, start[1] and f"EPSG:{start[1]}"


def _from_geojson(text: str) -> tuple[list["Polygon"], str | None]:
    document = parse_json(text)
    outlines = [rings for feature in features_of(document) or [] for rings in _outlines(feature)]
    try:
        _check_size(len(outlines), sum(max(len(r) - 1, 1) for rings in outlines for r in rings))
        polygons = [_polygon(rings) for rings in outlines if rings]
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            "a polygon's coordinates must be a list of rings, each a list of [x, y] around an area"
        ) from error
    return polygons, stated_crs(document)


def _outlines(item: Any) -> list[Any]:
    """The rings of each polygon in a feature or geometry. Points and lines enclose nothing."""
    match item:
        case {"geometry": geometry}:
            return _outlines(geometry)
        case {"geometries": list(geometries)}:
            return [rings for geometry in geometries for rings in _outlines(geometry)]
        case {"type": "MultiPolygon", "coordinates": list(polygons)}:
            return polygons
        case {"type": "Polygon" | "MultiPolygon"}:
            return [item.get("coordinates") or [[]]]
    return []


def _polygon(rings: Any) -> "Polygon":
    import shapely

    shell, *holes = ([_position(point) for point in ring] for ring in rings)
    if min(map(len, [shell, *holes])) < 3 or not np.isfinite(np.vstack([shell, *holes])).all():
        raise ValueError("too few points, or one that is not finite")
    return shapely.Polygon(shell, holes)


def _position(point: Any) -> tuple[float, float]:
    match point:
        case [str(x), str(y), *_]:
            return float(x), float(y)
    raise ValueError("not a position")


def _check_polygons(polygons: list["Polygon"]) -> None:
    import shapely

    xy = shapely.get_coordinates(polygons)
    if not len(xy):
        raise InputError("there is no polygon in it")
    _check_size(len(polygons), len(xy) - len(shapely.get_rings(polygons)))
    if not (np.abs(xy) <= MAX_COORDINATE).all():
        raise InputError(f"a coordinate is not a number within ±{MAX_COORDINATE:g}")


def _check_size(polygons: int, vertices: int) -> None:
    if polygons > MAX_POLYGONS:
        raise InputError(f"the field has more than the limit of {MAX_POLYGONS:,} polygons")
    if vertices > MAX_VERTICES:
        raise InputError(_TOO_MANY_VERTICES)


def _system_of(
    xy: Floats, stated: str | None, projection: coordinates.Projection | None, is_json: bool
) -> str:
    """The coordinate system that the outline is in."""
    crs = coordinates.check_crs(stated) if stated else None
    if projection is None:
        if coordinates.is_geographic(crs) if crs else coordinates.looks_like_degrees(xy):
            raise InputError(
                "the field is in degrees, but the nodes are in plain metres: give the field in "
                "metres, or name the nodes' coordinate system with --crs"
            )
        return coordinates.METRES
    if crs:
        return crs
    if coordinates.can_be_degrees(xy).all():
        return coordinates.DEGREES if is_json else projection.crs
    if projection.geographic:
        raise InputError(
            "the nodes are in degrees, but these coordinates cannot be longitude and latitude, "
            "in that order: give the field in degrees too"
        )
    return projection.crs


def _to_metres(points: Floats, crs: str, projection: coordinates.Projection) -> Floats:
    xy = coordinates.transform(points, crs, projection.description)
    is_centred = projection.description != projection.crs
    if not (np.abs(xy) <= (2 * coordinates.MAX_REACH if is_centred else MAX_COORDINATE)).all():
        raise InputError(
            "the field lies far from the nodes: check that it has their coordinate system, "
            "with longitude or easting first"
        )
    return xy


def _unite(polygons: list["Polygon"]) -> "Polygon | MultiPolygon":
    """The union. Crossings are counted first, since a few edges can make millions of them."""
    import shapely

    whole = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    if whole.is_valid:
        return whole
    edges = _edges(polygons)
    tree = shapely.STRtree(edges)
    meetings = itertools.accumulate(len(tree.query(edge, "intersects")) for edge in edges)
    # Each edge meets itself and its two neighbours, and three more along a shared border.
    if any(count > 8 * MAX_VERTICES for count in meetings):
        raise InputError("the polygons overlap in too many places: unite and simplify them")
    return shapely.union_all(polygons)


def _edges(polygons: list["Polygon"]) -> Any:
    import shapely

    xy, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    return shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]])
