"""Bounds on the coverage and on the cost, from areas and distances alone."""

import bisect
import math
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._limits import MAX_NODES
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS
from deap_wsn.placement.siting.siting_problem import ACCURACY, COST_ROUNDING
from deap_wsn.placement.spacing import spaced_subset


def affordable_count(instance: Instance, budget: float) -> int:
    """Return the largest number of new nodes that a budget can buy."""
    costs = instance.request.least_costs(instance.region.capacity)
    return int(np.searchsorted(costs, budget * (1 + COST_ROUNDING), side="right")) - 1


def coverage_bound_for_count(instance: Instance, count: int) -> float:
    """Return an upper bound on the coverage with `count` new nodes, from the area each senses."""
    longest = instance.exact.request.useful_kinds[-1]
    upper = coverage_bound_by_footprints(instance, longest, count)
    if instance.comm_range is not None and instance.environment.demand_kind == "area":
        # Everything that is sensed lies within reach of a tree with links of at most `comm_range`.
        reach = float(instance.exact.base_sensing.reach.max())
        band = 2 * reach * instance.comm_range * (count + len(instance.existing_xy))
        area = band + (1 + instance.region.unreachable_count) * math.pi * reach**2
        weighted = instance.environment.importance
        upper = min(upper, area * weighted.peak / weighted.area)
    return upper


def coverage_bound_for_budget(instance: Instance, budget: float) -> float:
    """Return an upper bound on the coverage within a budget, from the area that each node senses.

    No mixture of kinds senses more area for its cost than the best kind alone.
    """
    upper = coverage_bound_for_count(instance, affordable_count(instance, budget))
    if budget >= MAX_NODES * instance.costs.min():
        return upper

    def with_only(kind: int) -> float:
        count, fraction = divmod(budget / float(instance.costs[kind]), 1)
        bound, slope = _bound_and_slope(instance, kind, max(int(count), 1))
        return bound + (fraction * slope if count else 0.0)

    return min(upper, max(map(with_only, instance.exact.request.useful_kinds)))


def count_bound_by_area(instance: Instance, goal: float) -> int:
    """Return the smallest count whose area bound reaches `goal`, or else the capacity plus 1."""
    counts = range(max(instance.request.min_count, 1), instance.region.capacity + 1)
    upper = partial(coverage_bound_for_count, instance)
    return counts.start + bisect.bisect_left(counts, goal - ACCURACY, key=upper)


def cost_bound(instance: Instance, goal: float, *, covers_all: bool = False) -> float:
    """Return a lower bound on the cost of reaching `goal`, which the existing nodes must miss.

    `covers_all` tells that the goal is a complete cover by discs.
    """
    count = count_bound_by_area(instance, goal)
    if covers_all:
        count = min(max(count, _count_bound_by_distance(instance)), instance.region.capacity + 1)

    def too_little(kind: int) -> float:
        upper = partial(coverage_bound_by_footprints, instance, kind)
        enough = bisect.bisect_left(range(MAX_NODES), goal - ACCURACY, lo=1, key=upper)
        if enough == 1:
            return 0.0
        bound, slope = _bound_and_slope(instance, kind, enough - 1)
        fraction = min((goal - ACCURACY - bound) / slope, 1.0) if slope > 0 else 0.0
        return (enough - 1 + fraction) * float(instance.costs[kind])

    lower, kinds = (
        float(instance.request.least_costs(count)[-1]),
        instance.exact.request.useful_kinds,
    )
    return max(lower, min(map(too_little, kinds))) if len(kinds) > 1 else lower


def coverage_bound_by_footprints(instance: Instance, kind: int, count: int) -> float:
    """Return the coverage if no two nodes overlapped, with `count` new nodes of one kind."""
    before = instance.baseline.coverage
    instance = instance.exact  # Every draw of a position error is itself an exact placement.
    if len(instance.existing_xy) and instance.region.errors(0) is not None:
        before = 1.0  # In a draw of the error, the existing nodes may cover more than they do now.
    sensing, ranges = instance.base_sensing, instance.ranges(0, np.full(count, kind))
    upper = sensing.with_ranges(ranges).coverage_upper_bound
    if instance.environment.k_coverage == 1 and instance.environment.detection_threshold is None:
        new_nodes = sensing.with_ranges(ranges[len(instance.existing_xy) :])
        upper = min(upper, before + new_nodes.coverage_upper_bound)
    return upper


def _bound_and_slope(instance: Instance, kind: int, count: int) -> tuple[float, float]:
    """Return the bound for `count` nodes, and the most that each further node can add to it.

    The bound is concave in the count, so no node adds more than the one before. Point and line
    targets have the bound 1 for any count.
    """
    bound = coverage_bound_by_footprints(instance, kind, count)
    return bound, bound - coverage_bound_by_footprints(instance, kind, count - 1)


def _count_bound_by_distance(instance: Instance) -> int:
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
