"""Reading the outlines of a field or of obstacles, in their file's coordinates."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.parts import LINE, POINT, POLYGON, check_counts, parts_of
from deap_wsn.io.reading.fields.shape_files import (
    ShapeFile,
    attribute_names,
    layers_with,
    read_shape_file,
)
from deap_wsn.io.reading.fields.systems import CrsHints
from deap_wsn.io.reading.file_report import ColumnUse, FileReport, counted
from deap_wsn.io.reading.files import TooLargeError
from deap_wsn.io.reading.nodes.columns import find_axes
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import NoPositionsError
from deap_wsn.io.reading.nodes.unused import column_use

_RING = re.compile(r"(?:vertex_(?:part_)?)?(?:ring|part|polygon|hole)(?:[ _]?id)?", re.IGNORECASE)
_LAYER_ADVICE = "to use only some, add their names to `layer`, separated by commas"


class Shapes(NamedTuple):
    """The polygons and lines of a file, and what it says about their coordinate system."""

    polygons: list[shapely.Polygon]
    hints: CrsHints
    report: FileReport  # The caller adds the role, and what became of the `lines`.
    lines: Sequence[shapely.LineString] = ()  # the lines that did not become polygons
    rings: Sequence[shapely.LineString] = ()  # the closed lines that became polygons
    layers: Sequence[gis.Layer] = ()  # all the layers that a layer option could select


def read_shapes(
    path: Path, data: bytes, layer: str | None, what: str, *, keeps_lines: bool = False
) -> Shapes:
    """Return the shapes of the file with this path and content. Messages call their union `what`.

    In a layer without polygons, closed lines become polygons, unless `keeps_lines` is set.
    """
    file = read_shape_file(path, data)
    if file is None:
        return _from_corners(path, data)
    if not keeps_lines:
        file = file._replace(layers=list(map(_with_tracks_joined, file.layers)))
    usable = layers_with(file.layers, *((POLYGON, LINE) if keeps_lines else (POLYGON,)))
    usable = usable or [one for one in file.layers if _split(one.shapes)[1]]
    if not usable and (outline := _from_gpx(path, file, layer, what)):
        return outline
    named = gis.named_layers(usable, layer) if file.named(layer) else []
    chosen = named or usable
    hints = file.hints(chosen or layers_with(file.layers, LINE)[:1], _LAYER_ADVICE)
    if len(chosen) > 1 and not named:
        listed = gis.quoted_names(chosen)
        warnings.warn(f"{what} is the union of the layers {listed}: {_LAYER_ADVICE}", stacklevel=2)
    check_counts(sum(one.min_features for one in chosen), 0)
    splits = [_split(one.shapes, keeps_lines=keeps_lines) for one in chosen]
    polygons, rings, lines = ([x for split in splits for x in split[i]] for i in range(3))
    # Count the lines of the other layers too, so that the advice on unused lines applies to them.
    others = [] if keeps_lines else layers_with(file.named(layer) or file.layers, LINE)
    others = [one for one in others if not any(one is used for used in chosen)]
    lines += [line for one in others for line in parts_of(one.shapes, LINE)]
    content = counted({POLYGON: len(polygons), "closed line": len(rings)})
    left_out = file.left_out(chosen + others, (POLYGON, LINE), layer)
    columns = ColumnUse(unused=attribute_names(chosen))
    report = FileReport("", path, " and ".join(content), columns, *left_out)
    polygons += [shapely.Polygon(ring.coords) for ring in rings]
    return Shapes(polygons, hints, report, lines, rings, () if file.file_hints else usable)


def _split(shapes: Any, *, keeps_lines: bool = False) -> tuple[list[Any], list[Any], list[Any]]:
    """Return the polygons, the closed lines that are to become polygons, and the other lines."""
    polygons, lines = parts_of(shapes, POLYGON), np.array(parts_of(shapes, LINE), object)
    is_ring = shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)
    is_ring &= not (polygons or keeps_lines)
    return polygons, lines[is_ring].tolist(), lines[~is_ring].tolist()


def _with_tracks_joined(layer: gis.Layer) -> gis.Layer:
    """Join the segments of each GPX track, since a pause in recording does not end an outline."""
    shapes = [
        shapely.LineString(shapely.get_coordinates(shape))
        if layer.is_gpx and shapely.get_num_geometries(shape) > 1
        else shape
        for shape in layer.shapes
    ]
    return layer._replace(shapes=shapes)


def _from_gpx(path: Path, file: ShapeFile, names: str | None, what: str) -> Shapes | None:
    """Return the outline in a GPX file: its tracks, or else its routes, or else its waypoints.

    GPX has no polygons, so the points are joined in order. Return None if there are too few.
    """
    for layer in reversed(file.layers):
        lines = parts_of(layer.shapes, LINE)
        paths = [
            xy for part in lines or [layer.shapes] if len(xy := shapely.get_coordinates(part)) > 2
        ]
        if layer.is_gpx and paths:
            warnings.warn(
                f"{what} is what the {layer.name} enclose, with each end joined to its start",
                stacklevel=2,
            )
            content = f"the outline of the {layer.name}"
            columns = ColumnUse(unused=attribute_names([layer]))
            report = FileReport(
                "", path, content, columns, *file.left_out([layer], (POINT, LINE), names)
            )
            return Shapes(list(map(shapely.Polygon, paths)), file.hints([layer], ""), report)
    return None


def _from_corners(path: Path, data: bytes) -> Shapes:
    try:
        table, _ = read_table(path, data, {})
        roles = find_axes(table, {}, prefer_degrees=False)
    except TooLargeError as error:
        raise InputError(
            f"a table of corners has the same limits as a node file, such as {MAX_NODES:,} rows: "
            "save a longer outline as WKT or GeoJSON"
        ) from error
    except NoPositionsError as error:
        raise InputError(  # The original advice, `columns`, applies only to the node file.
            "a field file holds a POLYGON as WKT, GeoJSON or a GIS layer, or else a table of "
            "corners under the header x,y or longitude,latitude"
        ) from error
    check_computed(table, roles)
    corners = Positions.of(table, roles, read_quantities(table, roles, None))
    xy = corners.xy
    if len(np.unique(xy, axis=0)) < 3:
        raise InputError("a table of corners needs at least three different points")
    at_start = (xy == xy[0]).all(axis=1)
    restarts = (np.flatnonzero(at_start[1:-1] & ~at_start[:-2] & ~at_start[2:]) + 1).tolist()
    rings = [table.column(i) for i, name in enumerate(table.names) if _RING.fullmatch(name)]
    restarts += [i for ring in rings for i in range(1, len(ring)) if ring[i] != ring[0]]
    if restarts:
        raise InputError(
            f"{table.rows[min(restarts)].place}: one outline ends here, but more corners follow: "
            "save a field with holes or several parts as GeoJSON or WKT"
        )
    columns = dataclasses.replace(column_use(table, roles, {}, ()), suspect={})
    report = FileReport("", path, f"an outline of {len(xy):,} corners", columns)
    return Shapes([shapely.Polygon(xy)], CrsHints(named_degrees=corners.named_degrees), report)
