"""`read_field`: from a file in any format to a valid polygon in the nodes' metres."""

import warnings
from pathlib import Path

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_COORDINATE
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import DEGREES, METRES, Projection
from deap_wsn.io.reading.fields.projecting import Projected, project
from deap_wsn.io.reading.fields.shapes import Shapes, check_parts, read_shapes
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.unread_formats import naming_format


def read_field(
    path: PathLike,
    projection: Projection | None,
    *,
    layer: str | None = None,
    is_flat: bool = False,
) -> Projected:
    """The union of the file's polygons, for nodes that have `projection`. See also `project`."""
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        data = read_bytes(path)
        with naming_format(data):
            shapes = read_shapes(Path(path), data, layer)
            xy = shapely.get_coordinates(shapes.polygons)
            if not len(xy):
                raise InputError("there is no polygon in it")
            check_parts(len(shapes.polygons), len(xy))
            if not (np.abs(xy) <= MAX_COORDINATE).all():
                raise InputError(f"a coordinate is not a number within ±{MAX_COORDINATE:g}")
            crs = (
                _system_in_metres(xy, shapes)
                if projection is None
                else _system(xy, shapes, projection)
            )
            return project(shapes.polygons, crs, projection, is_flat=is_flat)


def _system_in_metres(xy: Floats, shapes: Shapes) -> str:
    """Beside nodes in plain metres, so is the field. Make sure that it can be."""
    crs = shapes.crs
    if (
        coordinates.is_geographic(crs)
        if crs
        else shapes.named_degrees or coordinates.looks_like_degrees(xy)
    ):
        raise InputError(
            "the field is in degrees, but the nodes are in plain metres: give the field in "
            "metres, or name the nodes' coordinate system with --crs"
        )
    if crs and crs != METRES and not coordinates.is_in_true_metres(xy, crs):
        option = f"--crs {crs}" if " " not in crs else "it as --crs"
        warnings.warn(
            "the field's coordinates are read as metres, as the nodes' are, but its system's unit "
            f"is no true metre: if the nodes share that system, give {option}",
            stacklevel=2,
        )
    return METRES


def _system(xy: Floats, shapes: Shapes, projection: Projection) -> str:
    """The coordinate system that the outline is in, beside nodes on a map."""
    if shapes.crs:
        return shapes.crs
    if coordinates.can_be_degrees(xy).all():
        is_named = shapes.named_degrees and not projection.geographic
        return DEGREES if shapes.leans_to_degrees or is_named else projection.crs
    if projection.geographic:
        raise InputError(
            "the nodes are in degrees, but these coordinates cannot be longitude and latitude, "
            "in that order: give the field in degrees too"
        )
    return projection.crs
