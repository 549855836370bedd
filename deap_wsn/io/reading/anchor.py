"""The coordinate system of a site that has no node file to tell it."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import FEW_DEGREES
from deap_wsn.io.reading.demand import target_file
from deap_wsn.io.reading.fields import CrsHints, checked_corners, opened_field
from deap_wsn.io.reading.files import naming
from deap_wsn.io.reading.nodes import Nodes
from deap_wsn.io.reading.nodes.ids import numbered
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.points import PointFile
from deap_wsn.network.checks import checked_points, is_auto
from deap_wsn.network.demand import checked_targets
from deap_wsn.network.geometry.field import Field

MOST_CORNERS = 1000


def anchor_of(parameters: Mapping[str, Any], sites: Any, encoding: str | None) -> Nodes:
    """Points that settle it as nodes would: the sites, the targets or the field's corners."""
    field, targets, crs = (parameters.get(key) for key in ("field", "targets", "crs"))
    crs = None if crs is None else coordinates.check_crs(crs)
    is_size = isinstance(field, tuple | list | np.ndarray) and len(field) == 2
    if isinstance(targets, str | os.PathLike):
        targets = target_file(targets, parameters, encoding)
    files = [one for one in (sites, targets) if isinstance(one, PointFile)]
    if crs == coordinates.METRES or (is_size and crs is None):
        return nodes_at(np.zeros((1, 2)), None)
    if files:
        with naming(files[0].path):
            with warnings.catch_warnings(action="ignore"):  # It is read again, for its points.
                positions = files[0].read_unprojected(crs)[0]
            with files[0].reworded():
                return _in_metres(positions, crs)
    if isinstance(field, str | os.PathLike) and not is_auto(field):
        layer = parameters.get("layer")
        layer = None if layer is None else str(layer)
        with warnings.catch_warnings(action="ignore"), opened_field(field, layer) as shapes:
            xy = checked_corners(shapes.polygons)
            corners = xy[:: len(xy) // MOST_CORNERS + 1]
            return _in_metres(_as_positions(corners, shapes.hints, "a corner"), crs)
    if sites is not None:
        return nodes_at(checked_points("sites", sites), crs)
    if targets is not None:
        return nodes_at(checked_targets(targets)[:, :2], crs)
    if field is None or is_auto(field) or is_size:
        return nodes_at(np.zeros((1, 2)), None)
    return nodes_at(shapely.get_coordinates(Field.of(field).polygon.convex_hull), crs)


def nodes_at(points: object, crs: object) -> Nodes:
    """Nodes from an array, which is in plain metres unless it has a system."""
    xy = checked_points("nodes", points)
    if crs is None:
        return Nodes(numbered(len(xy)), xy, places=("nodes",) * len(xy))
    return _in_metres(_as_positions(xy, CrsHints(), "a point"), coordinates.check_crs(crs))


def _as_positions(xy: Floats, hints: CrsHints, place: str) -> Positions:
    crs = hints.crs or (coordinates.DEGREES if hints.leans_to_degrees else None)
    table = Table(["x", "y"], [Row(place, [])] * len(xy), crs=crs, is_crs_sure=bool(hints.crs))
    return Positions(table, (0, 1), xy, hints.named_degrees)


def _in_metres(positions: Positions, crs: str | None) -> Nodes:
    table, xy = positions.table, positions.xy
    # GeoJSON that names no system is in degrees by its rule, but often in metres.
    if table.crs == coordinates.DEGREES and not table.is_crs_sure:
        is_small = coordinates.can_be_degrees(xy).all() and np.ptp(xy, axis=0).max() < FEW_DEGREES
        if not (is_small or coordinates.looks_like_degrees(xy) or coordinates.may_be_degrees(xy)):
            positions = dataclasses.replace(positions, table=dataclasses.replace(table, crs=None))
    metres, projection = positions.in_metres(crs)
    places = tuple(row.place for row in table.rows)
    return Nodes(numbered(len(xy)), metres, places=places, projection=projection)
