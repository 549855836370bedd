"""Choosing the coordinate system of a site that has no node file.

An anchor is a set of placeholder nodes from which the system is chosen, as it is from real nodes.
"""

import dataclasses
import numbers
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._limits import MAX_NODES
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import MIN_SITE_SPAN
from deap_wsn.io.reading.fields import CrsHints, checked_vertices, opened_field
from deap_wsn.io.reading.files import naming
from deap_wsn.io.reading.nodes import Nodes
from deap_wsn.io.reading.nodes.ids import numbered
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.point_files import TARGETS, PointFile
from deap_wsn.io.reading.target_files import (
    TargetShapes,
    target_file,
    target_points,
    unprojected_targets,
)
from deap_wsn.network.checks import checked_points, is_auto
from deap_wsn.network.geometry.field import Field

MAX_ANCHOR_VERTICES = 1000  # The vertices of a shape are thinned to this number.
# A sensing range above this multiple of a site's width is implausible, so the width is probably in
# degrees. A degree is 111 km, so the site may then still be up to 1,100 sensing ranges wide.
IMPLAUSIBLE_RANGE = 100


def anchor_of(parameters: Mapping[str, Any], sites: Any, encoding: str | None) -> Nodes:
    """Return the anchor: the candidate sites, or else the targets, or else the field's corners.

    A file takes precedence over values that are given directly.
    """
    field, targets, crs = (parameters.get(key) for key in ("field", "targets", "crs"))
    crs = None if crs is None else coordinates.check_crs(crs)
    given_range = parameters.get("sensing_range")
    sensing_range = float(given_range) if isinstance(given_range, numbers.Real) else 0.0
    is_size = isinstance(field, tuple | list | np.ndarray) and len(field) == 2
    if isinstance(targets, str | os.PathLike):
        targets = target_file(targets, parameters, encoding)
    files = [one for one in (sites, targets) if isinstance(one, PointFile)]
    if crs == coordinates.METRES or (is_size and crs is None):
        return nodes_at(np.zeros((1, 2)), None)
    if files:
        with naming(files[0].path):
            with warnings.catch_warnings(action="ignore"):  # The second reading gives the warnings.
                positions = _positions_in(files[0], crs)
            with files[0].reworded():
                return _nodes(_with_likely_system(positions, sensing_range), crs)
    if isinstance(field, str | os.PathLike) and not is_auto(field):
        layer = parameters.get("layer")
        layer = None if layer is None else str(layer)
        with warnings.catch_warnings(action="ignore"), opened_field(field, layer) as shapes:
            xy = checked_vertices(shapes.polygons)
            positions = _as_positions(_thinned(xy), shapes.hints, "a corner")
            return _field_anchor(_with_likely_system(positions, sensing_range), crs)
    if sites is not None:
        return nodes_at(checked_points("sites", sites), crs, "sites")
    if targets is not None:
        return nodes_at(_thinned(target_points(targets), MAX_NODES + 1), crs, "targets")
    if field is None or is_auto(field) or is_size:
        return nodes_at(np.zeros((1, 2)), None)
    corners = shapely.get_coordinates(Field.of(field).polygon.convex_hull)
    if crs is None:
        return nodes_at(corners, None)
    return _field_anchor(_as_positions(corners, CrsHints(), "a corner"), crs)


def nodes_at(points: object, crs: object, what: str = "nodes") -> Nodes:
    """Return nodes at the given points, which are in plain metres if `crs` is None."""
    xy = checked_points("nodes", points)
    if crs is None:
        return Nodes(numbered(len(xy)), xy, places=("nodes",) * len(xy))
    return _nodes(_as_positions(xy, CrsHints(), "a point"), coordinates.check_crs(crs), what)


def _positions_in(file: PointFile, crs: str | None) -> Positions:
    """Return a file's points, or a sample of the vertices of its lines or polygons."""
    found = unprojected_targets(file, crs) if file.kind == TARGETS else file.read_unprojected(crs)
    if not isinstance(found, TargetShapes):
        return found.positions
    return _as_positions(_thinned(shapely.get_coordinates(found.shapes)), found.hints, "a vertex")


def _thinned(xy: Floats, limit: int = MAX_ANCHOR_VERTICES) -> Floats:
    return xy[:: len(xy) // limit + 1]


def _as_positions(xy: Floats, hints: CrsHints, place: str) -> Positions:
    crs = hints.crs or (coordinates.DEGREES if hints.leans_to_degrees else None)
    table = Table(["x", "y"], [Row(place, [])] * len(xy), crs=crs, is_crs_sure=bool(hints.crs))
    return Positions(table, (0, 1), xy, hints.named_degrees)


def _with_likely_system(positions: Positions, sensing_range: float) -> Positions:
    """Drop the assumption that the positions are in degrees, if that is unlikely.

    By the standard, GeoJSON that names no system is in degrees, but many such files hold metres.
    """
    table = positions.table
    is_assumed = table.crs == coordinates.DEGREES and not table.is_crs_sure
    if not is_assumed or _are_likely_degrees(positions.xy, sensing_range):
        return positions
    return dataclasses.replace(positions, table=dataclasses.replace(table, crs=None))


def _are_likely_degrees(xy: Floats, sensing_range: float) -> bool:
    """Tell whether the points look like degrees, or would make too small a site in metres."""
    span = np.ptp(xy, axis=0).max()
    surrounds_origin = (xy.min(axis=0) <= 0).all() and (xy.max(axis=0) >= 0).all()
    is_too_small = sensing_range > IMPLAUSIBLE_RANGE * span and not surrounds_origin
    if coordinates.can_be_degrees(xy).all() and (span < MIN_SITE_SPAN or is_too_small):
        return True
    return coordinates.looks_like_degrees(xy) or coordinates.may_be_degrees(xy)


def _nodes(positions: Positions, crs: str | None, what: str = "nodes") -> Nodes:
    metres, projection = positions.in_metres(crs, what)
    places = tuple(row.place for row in positions.table.rows)
    return Nodes(numbered(len(metres)), metres, places=places, projection=projection)


def _field_anchor(corners: Positions, crs: str | None) -> Nodes:
    metres, projection = corners.projected(crs)
    if projection is not None:
        advice = f"plan each region on its own{corners.or_metres()}"
        coordinates.check_fits_a_flat_map("the field spans", metres, advice)
    places = tuple(row.place for row in corners.table.rows)
    return Nodes(numbered(len(metres)), metres, places=places, projection=projection)
