"""Reducing continuous placement for point targets and binary discs to a finite set of sites.

A node can slide, without losing a target, until two targets are at the limit of its range, or one
is and the node is on the field's boundary. So some optimal placement uses only the intersections
of circles around the targets, with each other or with the boundary.
"""

from functools import reduce
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.faces import circle_crossings, edge_crossings
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.candidates import Candidates
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.matrix_builder import MAX_ENTRIES
from deap_wsn.placement.siting.coverage_matrix import row_hashes, supersets_by_one
from deap_wsn.placement.siting.solution import best_of


def sufficient_candidates(instance: Instance, count: int) -> Candidates | None:
    """Return candidates that hold an optimum, with room for `count` nodes, if any are known."""
    environment, kinds = instance.environment, instance.request.useful_kinds
    has_whole_discs = instance.settings.is_binary and not instance.settings.has_shadows
    are_independent = instance.comm_range is None and not environment.spacing
    if not (environment.demand_kind == "points" and has_whole_discs and are_independent):
        return None
    k, groups = environment.k_coverage, []
    for kind in kinds:
        if (sites := intersection_sites(instance.with_kind(kind))) is None:
            return None
        groups.append(Candidates.at(np.repeat(sites, k, axis=0), kind[None]))
    spare = instance.open_field.random_positions(max(count, k))
    return reduce(Candidates.joined, groups, Candidates.at(spare, kinds[:1]))


def intersection_sites(instance: Instance) -> Floats | None:
    """Return sites for the instance's own kind of node, or None if they would be too many.

    They hold an optimum if radio links are ignored, and if a site may take several nodes.
    """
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
    return _distinct_sites(instance, sites, missed)


def _distinct_sites(instance: Instance, sites: Floats, targets: Floats) -> Floats | None:
    """Drop duplicate sites, and each site whose targets another site covers with one more."""
    sensing = instance.base_sensing.with_ranges(np.full(len(sites), instance.sensing_range))
    if (matrix := sensing.detection_matrix(sites, targets, MAX_ENTRIES)) is None:
        return None
    matrix = matrix.T.tocsr()
    hashes, firsts = np.unique(row_hashes(matrix, np.zeros(len(sites), int)), return_index=True)
    return sites[np.sort(np.delete(firsts, supersets_by_one(matrix[firsts], hashes)[1]))]


def centred(instance: Instance, layout: Layout) -> Layout:
    """Move each node to the centre of its targets, where it tolerates the largest error."""
    if not instance.settings.is_binary:
        return layout
    # Shapely finds no bounding circle for duplicate points.
    targets = np.unique(instance.gaps(NO_POSITIONS)[0], axis=0)
    xy, field = layout.xy.copy(), allowed_region(instance.environment)
    sensed = KDTree(targets).query_ball_point(xy, instance.request.new_ranges[layout.kinds] + EDGE)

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
    moved = instance.evaluate(xy, layout.kinds)
    return best_of(moved, layout) if moved.count == layout.count else layout
