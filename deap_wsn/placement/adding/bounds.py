"""Bounds on the coverage and on the number of nodes, from areas and distances alone."""

import bisect
import math
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS
from deap_wsn.placement.spacing import spaced_subset

ACCURACY = 1e-9  # the tolerance of every bound on the coverage, including those from HiGHS


def coverage_bound_by_area(instance: Instance, count: int) -> float:
    """Return an upper bound on the coverage with `count` new nodes, from the area each senses."""
    before = instance.baseline.coverage
    instance = instance.exact  # Every draw of a position error is itself an exact placement.
    if len(instance.existing_xy) and instance.region.errors(0) is not None:
        before = 1.0  # In a draw of the error, the existing nodes may cover more than they do now.
    sensing = instance.base_sensing
    upper = sensing.with_ranges(instance.ranges(count)).coverage_upper_bound
    if instance.environment.k_coverage == 1 and instance.environment.detection_threshold is None:
        new_nodes = sensing.with_ranges(np.full(count, instance.sensing_range))
        upper = min(upper, before + new_nodes.coverage_upper_bound)
    if instance.comm_range is not None and instance.environment.demand_kind == "area":
        # Everything that is sensed lies within reach of a tree with links of at most `comm_range`.
        reach, unreachable = float(sensing.reach.max()), instance.region.unreachable_count
        band = 2 * reach * instance.comm_range * (count + len(instance.existing_xy))
        area = band + (1 + unreachable) * math.pi * reach**2
        weighted = instance.environment.importance
        upper = min(upper, area * weighted.peak / weighted.area)
    return upper


def count_bound_by_area(instance: Instance, goal: float) -> int:
    """Return the smallest count whose area bound reaches `goal`, or else the capacity plus 1."""
    counts = range(max(instance.request.min_count, 1), instance.region.capacity + 1)
    upper = partial(coverage_bound_by_area, instance)
    return counts.start + bisect.bisect_left(counts, goal - ACCURACY, key=upper)


def count_bound_by_distance(instance: Instance) -> int:
    """Return a lower bound on the number of discs in a complete cover.

    It is the number of gaps that are too far apart to share a node, or the number of hops to the
    farthest gap if that is greater.
    """
    points, reach = instance.gaps(NO_POSITIONS)[0], instance.reach + EDGE
    lower = len(spaced_subset(points[np.lexsort(points.T)], 2 * reach, len(points)))
    if instance.comm_range is None or lower == 0:
        return lower
    farthest = KDTree(instance.nodes(instance.region.sink[None])).query(points)[0].max()
    return max(lower, math.ceil((farthest - reach) / instance.comm_range))
