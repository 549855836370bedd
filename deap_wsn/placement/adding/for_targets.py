"""Reducing continuous placement for point targets and binary discs to a finite set of sites.

A node can slide, without losing a target, until two targets are at the limit of its range, or one
is and the node is on the field's boundary. So some optimal placement uses only the intersections
of circles around the targets, with each other or with the boundary.
"""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.faces import circle_crossings, edge_crossings
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.incidence import MAX_ENTRIES, distinct_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout, best_of


def intersection_sites(instance: Instance) -> Floats | None:
    """Return sites that hold an optimum if radio links are ignored, or None if too many."""
    field, k = allowed_region(instance.environment), instance.environment.k_coverage
    missed = instance.gaps(NO_POSITIONS)[0]
    xy = np.unique(missed, axis=0) - field.middle
    if len(xy) == 0:
        return None
    radii = np.full(len(xy), instance.sensing_range + EDGE / 4)
    near = KDTree(xy).query_ball_point(xy, 2 * radii, return_length=True)
    # A circle that crosses n others gives n/2 sites, and each of them lies in about n/4 discs.
    if k * np.sum(near**2) / 8 > MAX_ENTRIES / 2:
        return None
    # One of the two intersections of each pair is enough: on a walk around any overlap of discs,
    # the circle's index must rise at some corner, and that corner is kept.
    crossings = np.split(circle_crossings(xy, radii)[2], 2)[0]
    on_edges = edge_crossings(xy, radii, field.edges.edges)[3]
    # A circle or a part of the field may cross nothing, so each also gets a site of its own.
    inner = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(field.polygon)))
    on_circles = xy + np.array([instance.sensing_range, 0])
    sites = np.vstack([xy, crossings, on_edges, on_circles]) + field.middle
    sites = np.vstack([sites[field.contains(sites)], inner])
    distinct = distinct_sites(sites, missed, instance.sensing_range)
    return None if distinct is None else np.repeat(distinct, k, axis=0)


def centred(instance: Instance, layout: Layout) -> Layout:
    """Move each node to the centre of its targets, where it tolerates the largest error."""
    if not instance.settings.is_binary:
        return layout
    # Shapely finds no bounding circle for duplicate points.
    targets = np.unique(instance.gaps(NO_POSITIONS)[0], axis=0)
    xy, field = layout.xy.copy(), allowed_region(instance.environment)
    sensed = KDTree(targets).query_ball_point(xy, instance.sensing_range + EDGE)

    def in_sight(position: Floats, ids: Any) -> Bools:
        return instance.base_sensing.sees(np.tile(position, (len(ids), 1)), targets[ids])

    sensed = [np.array(ids, int)[in_sight(at, ids)] for at, ids in zip(xy, sensed, strict=True)]
    (nodes,) = np.nonzero(list(map(len, sensed)))
    if len(nodes) == 0:
        return layout
    groups = [shapely.multipoints(targets[sensed[node]] - field.middle) for node in nodes]
    circles = shapely.bounds(shapely.minimum_bounding_circle(groups)).reshape(-1, 2, 2)
    centres = circles.mean(axis=1) + field.middle
    for node, centre, is_inside in zip(nodes, centres, field.contains(centres), strict=True):
        if is_inside and in_sight(centre, sensed[node]).all():
            xy[node] = centre
    moved = instance.evaluate(xy)
    return best_of(moved, layout) if moved.count == layout.count else layout
