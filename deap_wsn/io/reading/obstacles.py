"""A scenario's obstacles, from a file or from polygons in the node file's coordinates."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import Projection, is_reprojected
from deap_wsn.io.reading.fields import (
    checked_corners,
    opened_field,
    project,
    project_each,
    system_of,
)
from deap_wsn.io.reading.gis import named_layers, quoted_names
from deap_wsn.network.geometry.obstacles import WHAT, united

_ON_LINES = "give a wall that is a line some width, with a buffer in a GIS"


def obstacles_in_metres(
    given: Any, projection: Projection | None, options: Mapping[str, Any]
) -> Any:
    """`options` are the scenario's keys on how to read its files."""
    if not isinstance(given, str | os.PathLike):
        if given is None or not is_reprojected(projection):
            return given
        return project_each([united(given)], projection.crs, projection)[0]
    name, is_in_metres = options["obstacle_layer"], options["crs"] is not None
    with opened_field(given, name or options["layer"], WHAT) as shapes:
        if shapes.lines and not shapes.polygons:
            raise InputError(f"there is no polygon in it, only lines: {_ON_LINES}")
        xy, layers = checked_corners(shapes.polygons), list(shapes.layers)
        if name and layers and not named_layers(layers, name):
            listed = quoted_names(layers)
            raise InputError(f"there is no layer {name!r}: those with polygons are {listed}")
        if shapes.lines:
            warnings.warn(
                f"only polygons are obstacles, so {shapes.lines:,} of its shapes are left out: "
                + _ON_LINES,
                stacklevel=2,
            )
        crs = system_of(WHAT, xy, shapes.hints, projection, is_in_metres=is_in_metres)
        return project(shapes.polygons, crs, projection, what=WHAT).polygon
