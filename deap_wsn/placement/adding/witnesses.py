"""A lower bound for complete covers under line of sight, as for the art gallery problem."""

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.view_polygons import view_polygons
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS

MAX_WITNESSES = 2000  # Witnesses are chosen among this many corners, and as many other points.
# These are shares of the sensing range: how far a witness lies from a wall, and how much larger
# than a disc its polygon is, so that the polygon holds the disc.
WITNESS_INSET, WITNESS_MARGIN = 1e-4, 0.01


def count_bound_by_witnesses(instance: Instance) -> int:
    """Return a lower bound on the number of discs in a complete cover under line of sight.

    Witnesses are uncovered points whose views do not overlap, so that no node sees two of them.
    """
    environment, reach = instance.environment, instance.reach
    points = _thinned_out(instance.gaps(NO_POSITIONS)[0])
    if environment.demand_kind == "area" and len(instance.existing_xy) == 0:
        inner = environment.wanted_area.buffer(-WITNESS_INSET * reach, join_style="mitre")
        points = np.vstack([points, _thinned_out(shapely.get_coordinates(inner))])
    elif environment.demand_kind != "area":  # A view from a wall misses positions in line with it.
        walls = environment.field.polygon.boundary
        points = points[~shapely.dwithin(walls, shapely.points(points), WITNESS_INSET * reach)]
    radii = np.full(len(points), reach * (1 + WITNESS_MARGIN))
    views = view_polygons(environment.field, points, radii)
    views = views[~shapely.is_empty(views)]
    views = views[np.argsort(shapely.area(views), kind="stable")]
    tree, is_free, count = shapely.STRtree(views), np.ones(len(views), bool), 0
    for i, view in enumerate(views):
        if is_free[i]:
            is_free[tree.query(view, "dwithin", WITNESS_INSET * reach / 10)] = False
            count += 1
    return count * (1 if len(instance.existing_xy) else environment.k_coverage)


def _thinned_out(points: Floats) -> Floats:
    return points[:: len(points) // MAX_WITNESSES + 1]
