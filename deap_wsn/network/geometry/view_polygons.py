"""The views of `visibility.py` as Shapely polygons."""

from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, subdivided
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.geometry.spans import FULL_CIRCLE, direction_of
from deap_wsn.network.geometry.visibility import (
    BEGIN,
    END,
    FIRST_DEPTH,
    LAST_DEPTH,
    OPEN,
    WALL,
    views_of,
)

ARC_STEPS = 100  # the number of straight segments that approximate a whole circle


def view_polygons(field: Field, positions: Floats, radii: Floats) -> Any:
    """Return an array with a polygon for each position: what it sees within its radius."""
    views = views_of(field, positions, radii)
    sectors, owners = views.sectors, np.repeat(np.arange(len(positions)), np.diff(views.rows)[:, 0])
    widths = (sectors[:, END] - sectors[:, BEGIN]) * (sectors[:, WALL] == OPEN)
    row, within, count = subdivided(2 + np.floor(widths / FULL_CIRCLE * ARC_STEPS))
    ends, share = sectors[row], within / (count - 1)
    turns = ends[:, BEGIN] + share * (ends[:, END] - ends[:, BEGIN])
    depths = ends[:, FIRST_DEPTH] + share * (ends[:, LAST_DEPTH] - ends[:, FIRST_DEPTH])
    offsets = np.reshape([direction_of(turn) for turn in turns], (-1, 2)) * depths[:, None]
    xy = views.origin + views.eyes[owners[row], :2] + offsets
    rings = shapely.linearrings(xy, indices=owners[row], out=np.empty(len(positions), object))
    return np.where(shapely.is_missing(rings), shapely.Polygon(), shapely.polygons(rings))
