"""Free places for discs and targets, as a choice among few sites.

A node can slide until two targets, or one and the field's edge, are at the end of its range, and
lose none. So some best placement stands on crossings of circles round the targets.
"""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.faces import circle_crossings, edge_crossings
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.incidence import MOST_ENTRIES, distinct_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout, best_of


def crossing_sites(instance: Instance) -> Floats | None:
    """Sites that hold a best placement, if radio links do not matter; None if they are too many."""
    field, k = allowed_region(instance.environment), instance.environment.k_coverage
    missed = instance.gaps(NO_POSITIONS)[0]
    xy = np.unique(missed, axis=0) - field.middle
    if len(xy) == 0:
        return None
    radii = np.full(len(xy), instance.range + EDGE / 4)
    near = KDTree(xy).query_ball_point(xy, 2 * radii, return_length=True)
    if k * np.sum(near**2) / 8 > MOST_ENTRIES / 2:  # Half as many sites, in a quarter of the discs.
        return None
    # Round any overlap of discs, their numbers rise somewhere. So one side of each pair will do.
    crossings = np.split(circle_crossings(xy, radii)[2], 2)[0]
    on_edges = edge_crossings(xy, radii, field.edges.edges)[3]
    # For circles and parts of the field that cross nothing:
    inner = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(field.polygon)))
    sites = np.vstack([xy, crossings, on_edges, xy + np.array([instance.range, 0])]) + field.middle
    sites = np.vstack([sites[field.contains(sites)], inner])
    distinct = distinct_sites(sites, missed, instance.range)
    return None if distinct is None else np.repeat(distinct, k, axis=0)


def centred(instance: Instance, layout: Layout) -> Layout:
    """With each node in the middle of its targets, where it may miss its place by the most."""
    if not instance.settings.is_binary:
        return layout
    targets = np.unique(
        instance.gaps(NO_POSITIONS)[0], axis=0
    )  # Shapely finds no circle round twins.
    xy, field = layout.xy.copy(), allowed_region(instance.environment)
    sensed = KDTree(targets).query_ball_point(xy, instance.range + EDGE)

    def in_sight(place: Floats, some: Any) -> Bools:
        return instance.base_sensing.sees(np.tile(place, (len(some), 1)), targets[some])

    sensed = [np.array(some, int)[in_sight(at, some)] for at, some in zip(xy, sensed, strict=True)]
    (nodes,) = np.nonzero(list(map(len, sensed)))
    if len(nodes) == 0:
        return layout
    groups = [shapely.multipoints(targets[sensed[node]] - field.middle) for node in nodes]
    circles = shapely.bounds(shapely.minimum_bounding_circle(groups)).reshape(-1, 2, 2)
    middles = circles.mean(axis=1) + field.middle
    for node, middle, is_inside in zip(nodes, middles, field.contains(middles), strict=True):
        if is_inside and in_sight(middle, sensed[node]).all():
            xy[node] = middle
    moved = instance.judge(xy)
    return best_of(moved, layout) if moved.count == layout.count else layout
