"""Greedy steps that add, remove and connect free nodes. The searches improve on them."""

import heapq
import math

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.target_set import ShapeTargets
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.spacing import spaced_subset

REMOVAL_SHARE = 1 / 3  # the share of the surplus nodes removed before the losses are recomputed
MANY_NODES = 5000  # Larger layouts are edited with cheaper approximations.
SHORT_RADIO_RANGE = 0.1  # in sensing ranges
# Adding nodes stops after PATIENCE rounds that each gain less than MIN_GAIN of the shortfall.
PATIENCE, MIN_GAIN = 15, 1e-3
GAPS_PER_NODE = 8  # Several gaps are drawn per node to add, because some lie too close together.
MAX_NEEDED_RELAYS = 200  # Pruning stops once this many nodes have proved to be needed as relays.
NEGLIGIBLE_LOSS = 1e-14  # A loss of coverage up to this is rounding error.
MAX_RELAYS_PER_NODE = 4  # More relays could not be kept, and would take time to remove.
GROWTH = 0.15  # A greedy round grows a layout by this share, unless the lower bound needs more.


def resized(instance: Instance, xy: Floats, count: int) -> Floats:
    """Add or remove nodes to get exactly `count`, connected if possible.

    The result has fewer nodes only if the spacing leaves no room.
    """
    failures = 0
    while len(xy) < count and failures < PATIENCE:
        # Relays may cover the next gaps, so with a radio range the nodes are added in batches.
        batch = min(count - len(xy), len(xy) // 2 + 1 if instance.comm_range else count)
        more, before = NO_POSITIONS if failures else positions_in_gaps(instance, xy, batch), len(xy)
        more = more if len(more) else instance.open_field.random_positions(batch)
        xy = instance.open_field.enforce_spacing(np.vstack([xy, more]))
        failures += len(xy) <= before
        xy = with_relays(instance, xy, MAX_RELAYS_PER_NODE * count) if len(xy) < count else xy
    return _without_weakest(instance, with_relays(instance, xy, MAX_RELAYS_PER_NODE * count), count)


def add_greedily(instance: Instance, xy: Floats, goal: float, min_count: int = 0) -> Layout:
    """Add nodes in gaps until the layout reaches `goal` and `min_count`, or more do not help."""
    capacity = instance.region.capacity
    layout = instance.evaluate(with_relays(instance, xy, capacity))
    trial, stalled, may_stall = layout, 0, _may_stall(instance, goal)
    while (layout.coverage < goal or layout.count < min_count) and trial.count < capacity:
        count = max(math.ceil(GROWTH * trial.count), min_count - trial.count, 1)
        more = positions_in_gaps(instance, trial.xy, count)
        if len(more) == 0 or stalled > PATIENCE * instance.environment.k_coverage:
            break
        trial = instance.evaluate(with_relays(instance, np.vstack([trial.xy, more]), capacity))
        gains_little = trial.coverage - layout.coverage < MIN_GAIN * (goal - layout.coverage)
        layout, stalled = (layout, stalled + 1) if may_stall and gains_little else (trial, 0)
    count = int(np.clip(layout.count, instance.request.min_count, capacity))
    return (
        layout if layout.count == count else instance.evaluate(resized(instance, layout.xy, count))
    )


def has_diminishing_gains(instance: Instance) -> bool:
    """Tell whether a margin may keep nodes away from a gap, so that each one gains less."""
    environment = instance.environment
    is_continuous = environment.demand_kind != "points"
    return is_continuous and bool(environment.clearance or instance.request.has_error)


def _may_stall(instance: Instance, goal: float) -> bool:
    """Tell whether the coverage may converge to a value below `goal` as nodes are added."""
    environment, targets = instance.environment, instance.environment.targets
    if not instance.settings.is_binary and (goal < 1 or targets is not None):
        return True
    if environment.spacing or environment.clearance or instance.exact is not instance:
        return True  # A margin may keep a node away from its gap.
    if not isinstance(targets, ShapeTargets) or instance.settings.has_shadows:
        return False
    # Nodes on the boundary cover more and more of a shape outside the field, but perhaps never all.
    return targets.share_in_field < 1


def with_relays(instance: Instance, xy: Floats, limit: int) -> Floats:
    """Add relays. Later rounds repair links that rounding error or the spacing left too long."""
    region = instance.open_field
    xy = region.enforce_spacing(xy)
    for _ in range(4 if region.spacing else 2):
        if instance.count_disconnected(xy):
            xy = region.enforce_spacing(np.vstack([xy, region.relay_positions(xy, limit)]))
    return xy


def pruned(instance: Instance, layout: Layout, goal: float) -> Layout:
    """Remove the nodes that are needed neither for the goal nor for connectivity."""
    is_kept = ~_redundant(instance, layout, goal, keeps_links=True)
    return layout if is_kept.all() else instance.evaluate(layout.xy[is_kept], layout.kinds[is_kept])


def downgraded(instance: Instance, layout: Layout, goal: float) -> Layout:
    """Give each node in turn the cheapest kind with which the layout still reaches `goal`."""
    useful, first = instance.request.useful_kinds, len(instance.existing_xy)
    if layout.count == 0 or len(useful) == 1:
        return layout
    nodes, kinds, sensing = instance.nodes(layout.xy), layout.kinds.copy(), instance.base_sensing
    ranges, slack = instance.ranges(0, kinds), layout.coverage - goal + NEGLIGIBLE_LOSS
    tree, reach = KDTree(nodes), sensing.with_ranges(ranges).reach
    for i in first + np.argsort(losses(instance, layout.xy, kinds), kind="stable"):
        near = np.array(tree.query_ball_point(nodes[i], reach[i] + reach.max()))
        before = sensing.with_ranges(ranges[near]).coverage(nodes[near])
        for kind in useful[instance.costs[useful] < instance.costs[kinds[i - first]]]:
            shorter = np.where(near == i, instance.request.new_ranges[kind], ranges[near])
            if (loss := before - sensing.with_ranges(shorter).coverage(nodes[near])) <= slack:
                kinds[i - first], ranges[near] = kind, shorter
                slack -= max(loss - NEGLIGIBLE_LOSS, 0.0)
                break
    return instance.evaluate(layout.xy, kinds)


def economised(instance: Instance, layout: Layout, goal: float) -> Layout:
    """Prune and downgrade a layout that reaches `goal`. A step that misses the goal is undone."""
    for step in (pruned, downgraded):
        cheaper = step(instance, layout, goal)
        layout = cheaper if cheaper.reaches(goal) else layout
    return layout


def relays_of(instance: Instance, layout: Layout) -> Ints:
    """Return the indices of the new nodes that forward packets but add no coverage."""
    if instance.comm_range is None:
        return np.zeros(0, np.int64)
    parents = instance.region.links(layout.xy)[0]
    (redundant,) = np.nonzero(_redundant(instance, layout, layout.coverage, keeps_links=False))
    return redundant[np.isin(redundant + len(instance.existing_xy), parents)]


def positions_in_gaps(instance: Instance, xy: Floats, limit: int) -> Floats:
    """Return up to `limit` positions in gaps, a sensing range apart. Large gaps are likelier."""
    points, areas = instance.gaps(xy)
    # Sorting by these keys gives a weighted random sample without replacement.
    points = points[np.argsort(np.random.exponential(size=len(points)) / areas)]
    region, drawn = instance.open_field, GAPS_PER_NODE * limit
    positions = region.nearest_positions(points[:drawn], instance.gap_reach)
    if len(positions) == 0:
        positions = region.nearest_positions(points, instance.gap_reach)[:drawn]
    if (is_free := region.are_apart(positions, xy)).any():
        positions = positions[is_free]
    return spaced_subset(positions, max(instance.sensing_range, region.spacing), limit)


def losses(instance: Instance, xy: Floats, kinds: Ints | None = None) -> Floats:
    """Estimate the coverage that would be lost by removing each new node alone."""
    sensing, first = instance.sensing(len(xy), kinds), len(instance.existing_xy)
    is_dense = (instance.comm_range or math.inf) < SHORT_RADIO_RANGE * instance.sensing_range
    if len(xy) > MANY_NODES and is_dense:
        return np.ones(len(xy))  # In such dense chains each node is needed, and slow to evaluate.
    return sensing.contributions(instance.nodes(xy), first)


def _redundant(instance: Instance, layout: Layout, goal: float, *, keeps_links: bool) -> Bools:
    """Mark new nodes that can all be removed together, trying the smallest losses first."""
    xy, first = layout.xy, len(instance.existing_xy)
    if layout.count == 0:
        return np.zeros(0, bool)
    sensing = instance.sensing(layout.count, layout.kinds)
    nodes, slack, needed = instance.nodes(xy), layout.coverage - goal + NEGLIGIBLE_LOSS, 0
    is_kept, tree = np.ones(len(nodes), bool), KDTree(nodes)
    estimates = losses(instance, xy, layout.kinds)

    def coverage_by(indices: Ints) -> float:
        return sensing.with_ranges(sensing.ranges[indices]).coverage(nodes[indices])

    for i in first + np.argsort(estimates, kind="stable"):
        is_minimal = is_kept.sum() <= instance.environment.k_coverage
        if estimates[i - first] > slack or needed > MAX_NEEDED_RELAYS or is_minimal:
            break
        near = np.array(tree.query_ball_point(nodes[i], instance.reach + sensing.reach.max()))
        near = near[is_kept[near]]
        if (loss := coverage_by(near) - coverage_by(near[near != i])) <= slack:
            is_kept[i] = False
            if keeps_links and instance.count_disconnected(xy[is_kept[first:]]):
                is_kept[i], needed = True, needed + 1
            else:
                slack -= max(loss - NEGLIGIBLE_LOSS, 0.0)
    return ~is_kept[first:]


def _without_weakest(instance: Instance, xy: Floats, count: int) -> Floats:
    while len(xy) > count:
        surplus = math.ceil((1.0 if count > MANY_NODES else REMOVAL_SHARE) * (len(xy) - count))
        xy = np.delete(xy, _weakest(instance, xy, surplus), axis=0)
    return xy


def _weakest(instance: Instance, xy: Floats, count: int) -> list[int]:
    """Return up to `count` nodes to remove: disconnected ones first, then by smallest loss.

    A connected node is removed only once no other node's path to the sink leads through it.
    """
    first, keys = len(instance.existing_xy), losses(instance, xy)
    if instance.comm_range is None:
        return np.argsort(keys, kind="stable")[:count].tolist()
    parents, _, needed_ranges = instance.region.links(xy)
    is_linked = needed_ranges <= instance.comm_range
    keys[~is_linked[first:]] -= 2  # No loss exceeds 1, so these come first.
    keys = np.r_[np.full(first, math.inf), keys]
    children = np.bincount(parents[is_linked & (parents != SINK)], minlength=len(keys))
    children[:first] += 1  # Existing nodes are never removed.
    leaves = sorted((keys[i], i) for i in np.flatnonzero(children == 0).tolist())
    removed: list[int] = []
    while leaves and len(removed) < count:
        _, node = heapq.heappop(leaves)
        removed.append(node - first)
        if is_linked[node] and (parent := parents[node]) != SINK:
            children[parent] -= 1
            if children[parent] == 0:
                heapq.heappush(leaves, (keys[parent], parent))
    # If no leaf is a new node, there are too few nodes to keep the existing ones connected.
    return removed or [int(keys.argmin()) - first]
