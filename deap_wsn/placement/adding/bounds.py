"""Bounds that hold wherever the nodes stand, from areas and distances alone."""

import bisect
import math
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS
from deap_wsn.placement.spacing import apart

ACCURACY = 1e-9  # Of a bound on the coverage, be it one of these or one that HiGHS gives.


def most_by_area(instance: Instance, count: int, before: float) -> float:
    """A coverage that `count` new nodes cannot exceed, since each senses only so much."""
    instance = instance.exact  # Every draw of a position error is itself an exact placement.
    if len(instance.existing_xy) and instance.region.errors(0) is not None:
        before = 1.0  # The standing nodes may cover more in a draw than they do as they are.
    sensing = instance.base_sensing
    most = sensing.with_ranges(instance.ranges(count)).coverage_upper_bound
    if instance.environment.k_coverage == 1 and instance.environment.detection_threshold is None:
        most = min(
            most, before + sensing.with_ranges(np.full(count, instance.range)).coverage_upper_bound
        )
    if instance.comm_range is not None and instance.environment.demand_kind == "area":
        # All that is sensed lies within reach of a tree whose links are no longer than the range.
        reach, loose = float(sensing.reach.max()), instance.region.stranded
        band = 2 * reach * instance.comm_range * (count + len(instance.existing_xy))
        weighted = instance.environment.importance
        most = min(most, (band + (1 + loose) * math.pi * reach**2) * weighted.peak / weighted.area)
    return most


def least_by_area(instance: Instance, goal: float, before: float) -> int:
    """The fewest new nodes that this allows for a goal; or one more than there is room for."""
    counts = range(max(instance.request.min_count, 1), instance.region.size + 1)
    most = partial(most_by_area, instance, before=before)
    return counts.start + bisect.bisect_left(counts, goal - ACCURACY, key=most)


def least_by_distance(instance: Instance) -> int:
    """For a complete cover by discs: gaps too far apart to share a node, or the hops to a gap."""
    places, reach = instance.gaps(NO_POSITIONS)[0], instance.reach + EDGE
    least = len(apart(places[np.lexsort(places.T)], 2 * reach, len(places)))
    if instance.comm_range is None or least == 0:
        return least
    farthest = KDTree(instance.nodes(instance.region.sink[None])).query(places)[0].max()
    return max(least, math.ceil((farthest - reach) / instance.comm_range))
