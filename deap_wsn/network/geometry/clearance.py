"""The part of a field that keeps a distance from its obstacles and holes."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles
from deap_wsn.network.geometry.zones import SLIVER, polygonal_parts

# Factors on the buffer's width, tried in turn, since GEOS may cut very shallow corners short.
BUFFER_FACTORS = (1.0, 1.002, 1.02, 1.2)
MARGIN = 10 * TOLERANCE  # metres added to the buffer's width against rounding error


def holes_and_obstacles(outline: Field, obstacles: Obstacles | None) -> Any:
    """Return the shapes that clearance is measured from. The outer boundary is not among them."""
    rings, part = shapely.get_rings(shapely.get_parts(outline.polygon), return_index=True)
    holes = shapely.polygons(rings[np.diff(part, prepend=-1) == 0])
    if len(holes) == 0:
        return shapely.MultiPolygon() if obstacles is None else obstacles
    empty = shapely.union_all(holes).difference(outline.polygon)  # A hole may have islands.
    return polygonal_parts(empty if obstacles is None else empty.union(obstacles))


@lru_cache(4)
def region_with_clearance(
    field: Field, outline: Field, obstacles: Obstacles | None, clearance: float
) -> Field | None:
    """Return the part of `field` that has the `clearance`, or None if the whole field has it."""
    blocked = holes_and_obstacles(outline, obstacles)
    shapely.prepare(blocked)
    if not shapely.dwithin(blocked, field.polygon, clearance):
        return None
    for factor in BUFFER_FACTORS:
        # With this mitre limit, a corner is cut off by a tangent to the circle around it. That
        # gives a path few vertices to bend at, and each of them has the clearance.
        width = factor * clearance + MARGIN
        band = blocked.buffer(width, join_style="mitre", mitre_limit=1.0)
        remaining = polygonal_parts(field.polygon.difference(shapely.make_valid(band)))
        if remaining.area <= SLIVER * field.area:
            raise InputError(
                f"no position in the field is at least {clearance:g} m from every obstacle and "
                "hole: lower `clearance`"
            )
        if not shapely.dwithin(blocked, remaining, clearance):
            break
    return Field(remaining)
