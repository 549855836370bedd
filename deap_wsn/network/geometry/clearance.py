"""The part of a field that keeps a distance from its obstacles and holes."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles
from deap_wsn.network.geometry.zones import SLIVER, areas_of

# GEOS may cut very shallow corners of a buffer short. The buffer then grows by the next factor.
GROWTH = (1.0, 1.002, 1.02, 1.2)
ROUNDING = 10 * TOLERANCE  # metres


def holes_and_obstacles(outline: Field, obstacles: Obstacles | None) -> Any:
    """Return what the clearance is measured from. The field's outer boundary is no part of it."""
    rings, part = shapely.get_rings(shapely.get_parts(outline.polygon), return_index=True)
    holes = shapely.polygons(rings[np.diff(part, prepend=-1) == 0])
    if len(holes) == 0:
        return shapely.MultiPolygon() if obstacles is None else obstacles
    empty = shapely.union_all(holes).difference(outline.polygon)  # A hole may have islands.
    return areas_of(empty if obstacles is None else empty.union(obstacles))


@lru_cache(4)
def clear_part(
    field: Field, outline: Field, obstacles: Obstacles | None, clearance: float
) -> Field | None:
    """Return the places of `field` that have the `clearance`, or None if all of them have it."""
    blocked = holes_and_obstacles(outline, obstacles)
    shapely.prepare(blocked)
    if not shapely.dwithin(blocked, field.polygon, clearance):
        return None
    for growth in GROWTH:
        # With this mitre limit, a corner is cut off by a tangent to the circle around it. That
        # gives a path few corners to bend at, and none of them is too near.
        width = growth * clearance + ROUNDING
        band = blocked.buffer(width, join_style="mitre", mitre_limit=1.0)
        left = areas_of(field.polygon.difference(shapely.make_valid(band)))
        if left.area <= SLIVER * field.area:
            raise InputError(
                f"no place in the field is {clearance:g} m from every obstacle and hole: lower "
                "--clearance"
            )
        if not shapely.dwithin(blocked, left, clearance):
            break
    return Field(left)
