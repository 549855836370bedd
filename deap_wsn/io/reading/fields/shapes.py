"""The polygons in WKT, GeoJSON, GIS layers or a table of corners, as the file has them."""

import itertools
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_FEATURES, MAX_NESTING, MAX_NODES, MAX_VERTICES
from deap_wsn.io.coordinates import check_crs, stated_system
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.systems import CrsHints
from deap_wsn.io.reading.files import TooLargeError
from deap_wsn.io.reading.json_text import features_of, is_json, parse_json
from deap_wsn.io.reading.nodes.columns import find_axes
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table, text_or_blank
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import NoPositionsError

MAX_PARTS_VERTICES = 2 * MAX_VERTICES  # Before the union, in which shared borders vanish.

_RING = re.compile(r"(?:vertex_(?:part_)?)?(?:ring|part|polygon|hole)(?:[ _]?id)?", re.IGNORECASE)
_WKT_START = re.compile(
    r"\s*(?:SRID=([0-9]+);\s*)?"
    r"(?=(?:(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*[ZM]*\s*(?:\(|EMPTY))",
    re.IGNORECASE,
)


class Shapes(NamedTuple):
    """Polygons, and what their file tells of their coordinates."""

    polygons: list[shapely.Polygon]
    hints: CrsHints
    lines: int = 0  # those that are left out
    layers: tuple[gis.Layer, ...] = ()  # all that have polygons


def read_shapes(path: Path, data: bytes, layer: str | None, what: str) -> Shapes:
    """Those of the file with this path and content. Messages call their union `what`."""
    if gis.is_gis(data):
        return _from_layers(gis.read_layers(path, data), layer, what)
    text = text_or_blank(data)
    if start := _WKT_START.match(text):
        shapes = [_from_wkt(text[start.end() :])]
        hints = CrsHints(start[1] and check_crs(f"EPSG:{start[1]}"))
        return Shapes(_enclosed(shapes), hints, _lines_left(shapes))
    if is_json(text) and (features := features_of(document := parse_json(text))) is not None:
        polygons = polygons_of(features)
        rings = [] if polygons else polygons_of(features, "LineString")
        lines = sum(len(_coordinates(feature, "LineString")) for feature in features)
        return Shapes(polygons or rings, CrsHints.of_geojson(document), lines - len(rings))
    return _from_corners(path, data)


def checked_corners(polygons: list[shapely.Polygon]) -> Floats:
    """The vertices of a file's polygons, if they are usable."""
    xy = shapely.get_coordinates(polygons)
    if not len(xy):
        raise InputError("there is no polygon in it")
    _check_parts(len(polygons), len(xy))
    if not (np.abs(xy) <= MAX_COORDINATE).all():
        raise InputError(f"a coordinate is not a number within ±{MAX_COORDINATE:g}")
    return xy


def _check_parts(polygons: int, vertices: int) -> None:
    """Refuse what would take too long to unite."""
    if polygons > MAX_FEATURES:
        raise InputError(f"it has more than the limit of {MAX_FEATURES:,} polygons")
    if vertices > MAX_PARTS_VERTICES:
        raise InputError(
            f"its polygons have more than the limit of {MAX_PARTS_VERTICES:,} vertices: unite them"
        )


def parts_of(shapes: Any, kind: str) -> list[Any]:
    """The single geometries of one kind, also from within collections."""
    shapes = [shape for shape in shapes if shape is not None]
    while any(hasattr(shape, "geoms") for shape in shapes):
        shapes = list(shapely.get_parts(shapes))
    return [
        shapely.force_2d(shape)
        for shape in shapes
        if shape.geom_type == kind and not shape.is_empty
    ]


def _enclosed(shapes: Any) -> list[shapely.Polygon]:
    """The polygons; without any, what closed lines enclose."""
    return parts_of(shapes, "Polygon") or [
        shapely.Polygon(line.coords)
        for line in parts_of(shapes, "LineString")
        if line.is_closed and len(line.coords) > 3
    ]


def _lines_left(shapes: Any) -> int:
    """Those that `_enclosed` leaves out."""
    rings = 0 if parts_of(shapes, "Polygon") else len(_enclosed(shapes))
    return len(parts_of(shapes, "LineString")) - rings


def _from_wkt(text: str) -> Any:
    _check_parts(text.count("(") // 4, text.count(","))  # Roughly, before parsing.
    # GEOS parses by recursion, and crashes when the stack is full.
    depths = itertools.accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
    if text.count(")") > text.count("(") or max(depths, default=0) > MAX_NESTING:
        raise InputError(f"the WKT's brackets do not match, or nest over {MAX_NESTING} deep")
    try:  # The fix closes an open ring. Where it fails, the second try gives the reason.
        return shapely.from_wkt(text, on_invalid="fix") or shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"not valid WKT: {str(error).strip()[:200]}") from error


def polygons_of(features: list[Any], kind: str = "Polygon") -> list[shapely.Polygon]:
    """Those of GeoJSON's features; or with the kind "LineString", what closed lines enclose."""
    try:
        outlines = [rings for feature in features for rings in _coordinates(feature, kind)]
        if kind != "Polygon":
            outlines = [[line] for line in outlines if line[:1] == line[-1:]]
        _check_parts(len(outlines), sum(len(ring) for rings in outlines for ring in rings))
        return [polygon for rings in outlines if rings and (polygon := _polygon(rings))]
    except InputError:
        raise
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(
            "a polygon's coordinates must be a list of rings, each a list of [x, y] around an area"
        ) from error


def _coordinates(item: Any, kind: str) -> list[Any]:
    """Those of each geometry of one kind, in a feature or geometry."""
    match item:
        case {"geometry": geometry}:
            return _coordinates(geometry, kind)
        case {"geometries": list(geometries)}:
            return [found for geometry in geometries for found in _coordinates(geometry, kind)]
        case {"type": name, "coordinates": list(parts)} if name == f"Multi{kind}":
            return parts
        case {"type": name} if name in (kind, f"Multi{kind}"):
            return [item.get("coordinates")]
    return []


def _polygon(rings: Any) -> shapely.Polygon | None:
    """A ring of under three points encloses nothing, and is dropped."""
    shell, *holes = ([_position(point) for point in ring] for ring in rings)
    if len(shell) < 3:
        return None
    holes = [hole for hole in holes if len(hole) >= 3]
    if not np.isfinite(np.vstack([shell, *holes])).all():
        raise ValueError("a point that is not finite")
    return shapely.Polygon(shell, holes)


def _position(point: Any) -> tuple[float, float]:
    match point:
        case [str(x), str(y), *_]:
            return float(x), float(y)
    raise ValueError("not a position")


def _from_layers(layers: list[gis.Layer], names: str | None, what: str) -> Shapes:
    areas = [layer for layer in layers if parts_of(layer.shapes, "Polygon")]
    areas = areas or [layer for layer in layers if _enclosed(layer.shapes)]
    if not areas:
        outlines = _gpx_outlines(layers, what)
        lines = 0 if outlines else sum(_lines_left(layer.shapes) for layer in layers)
        return Shapes(outlines, CrsHints(stated_system(layers[0].crs) if layers else None), lines)
    chosen = gis.named_layers(areas, names) or areas
    listed = gis.quoted_names(chosen)
    advice = "to use only some, add their names to --layer, with commas between"
    if len({layer.crs for layer in chosen}) > 1:
        raise InputError(f"the layers {listed} differ in their coordinate systems: {advice}")
    if len(chosen) > 1 and not gis.named_layers(areas, names):
        warnings.warn(f"{what} is the union of the layers {listed}: {advice}", stacklevel=2)
    _check_parts(sum(layer.least_features for layer in chosen), 0)
    polygons = [polygon for layer in chosen for polygon in _enclosed(layer.shapes)]
    lines = sum(_lines_left(layer.shapes) for layer in gis.named_layers(layers, names) or layers)
    return Shapes(polygons, CrsHints(stated_system(chosen[0].crs)), lines, tuple(areas))


def _gpx_outlines(layers: list[gis.Layer], what: str) -> list[shapely.Polygon]:
    """GPX has no polygons. Its outline is a track or route, or else its waypoints, in order."""
    for layer in reversed(layers):
        lines = parts_of(layer.shapes, "LineString")
        paths = [
            xy for part in lines or [layer.shapes] if len(xy := shapely.get_coordinates(part)) > 2
        ]
        if layer.is_gpx and paths:
            warnings.warn(
                f"{what} is what the {layer.name} enclose, with each end joined to its start",
                stacklevel=2,
            )
            return list(map(shapely.Polygon, paths))
    return []


def _from_corners(path: Path, data: bytes) -> Shapes:
    try:
        table, _ = read_table(path, data, {})
        roles = find_axes(table, {}, prefer_degrees=False)
    except TooLargeError as error:
        raise InputError(
            f"a table of corners is held to a node file's limits, such as {MAX_NODES:,} rows: "
            "save a longer outline as WKT or GeoJSON"
        ) from error
    except NoPositionsError as error:
        raise InputError(  # Its advice, --columns, is for the node file.
            "a field file holds a POLYGON as WKT, GeoJSON or a GIS layer, or else a table of "
            "corners under the header x,y or longitude,latitude"
        ) from error
    check_computed(table, roles)
    corners = Positions.of(table, roles, read_quantities(table, roles, None))
    xy = corners.xy
    if len(np.unique(xy, axis=0)) < 3:
        raise InputError("a table of corners needs at least three")
    at_start = (xy == xy[0]).all(axis=1)
    again = (np.flatnonzero(at_start[1:-1] & ~at_start[:-2] & ~at_start[2:]) + 1).tolist()
    rings = [table.column(i) for i, name in enumerate(table.names) if _RING.fullmatch(name)]
    again += [i for ring in rings for i in range(1, len(ring)) if ring[i] != ring[0]]
    if again:
        raise InputError(
            f"{table.rows[min(again)].place}: one outline ends here, but more corners follow: "
            "save a field with holes or several parts as GeoJSON or WKT"
        )
    return Shapes([shapely.Polygon(xy)], CrsHints(named_degrees=corners.named_degrees))
