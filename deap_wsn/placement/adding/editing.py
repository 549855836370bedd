"""Adding nodes to a layout, taking them out, and linking them. The searches then do better."""

import heapq
import math

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.target_set import ShapeTargets
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.spacing import apart

AT_ONCE = 1 / 3  # The share of the surplus that is taken out before the losses are renewed.
MANY, CROWDED = 5000, 0.1  # Nodes; and a radio range, in sensing ranges.
# Filling gives up after so many rounds that each add less than this share of what is lacking.
PATIENCE, LEAST_GAIN = 15, 1e-3
DRAWS = 8  # Gaps that are drawn for each node to add, since some lie too near each other.
MOST_NEEDED = 200  # Pruning ends once so many nodes have proved to be needed as relays.
NOTHING = 1e-14  # A loss of coverage up to this is rounding.
MOST_RELAYS = 4  # For each node that is wanted. More could not be kept, and take time to drop.
GROWTH = 0.15  # Filling adds at most this share of the nodes at a time, unless more are surely due.


def resized(instance: Instance, xy: Floats, count: int) -> Floats:
    """Exactly `count` nodes, unless the spacing leaves no room; connected if that can be done."""
    failures = 0
    while len(xy) < count and failures < PATIENCE:
        # Relays may cover the next gaps, so with those the nodes come a few at a time.
        batch = min(count - len(xy), len(xy) // 2 + 1 if instance.comm_range else count)
        more, before = NO_POSITIONS if failures else in_gaps(instance, xy, batch), len(xy)
        more = more if len(more) else instance.region.spare(batch, xy)
        xy = instance.region.spaced(np.vstack([xy, more]))
        failures += len(xy) <= before
        xy = linked(instance, xy, MOST_RELAYS * count) if len(xy) < count else xy
    return _without_weakest(instance, linked(instance, xy, MOST_RELAYS * count), count)


def filled(instance: Instance, xy: Floats, goal: float, least: int = 0) -> Layout:
    """With more nodes until the goal is reached, or no more help. It takes `least` in all."""
    layout, size = instance.judge(linked(instance, xy, instance.region.size)), instance.region.size
    trial, stalled, may_stall = layout, 0, _may_stall(instance, goal)
    while (layout.coverage < goal or layout.count < least) and trial.count < size:
        count = max(math.ceil(GROWTH * trial.count), least - trial.count, 1)
        more = in_gaps(instance, trial.xy, count)
        if len(more) == 0 or stalled > PATIENCE * instance.environment.k_coverage:
            break
        trial = instance.judge(linked(instance, np.vstack([trial.xy, more]), size))
        is_idle = trial.coverage - layout.coverage < LEAST_GAIN * (goal - layout.coverage)
        layout, stalled = (layout, stalled + 1) if may_stall and is_idle else (trial, 0)
    count = int(np.clip(layout.count, instance.request.min_count, size))
    return layout if layout.count == count else instance.judge(resized(instance, layout.xy, count))


def creeps(instance: Instance) -> bool:
    """Tell whether a margin may keep free nodes from a gap, so that they add ever less."""
    environment = instance.environment
    is_free = (
        not isinstance(instance.region, CandidateSites) and environment.demand_kind != "points"
    )
    return is_free and bool(environment.clearance or instance.request.has_error)


def _may_stall(instance: Instance, goal: float) -> bool:
    """Whether nodes can go on adding ever less, towards a coverage that is short of the goal."""
    if not instance.settings.is_binary and (goal < 1 or instance.environment.targets is not None):
        return True
    if (
        instance.environment.spacing
        or instance.environment.clearance
        or instance.exact is not instance
    ):
        return True  # A node may then be kept from its gap.
    # Nodes on the field's edge cover more and more of a shape beyond it, but perhaps never all.
    targets, is_free = (
        instance.environment.targets,
        not isinstance(instance.region, CandidateSites),
    )
    if not isinstance(targets, ShapeTargets) or instance.settings.has_shadows:
        return False
    return is_free and targets.share_in_field < 1


def linked(instance: Instance, xy: Floats, most: int) -> Floats:
    """With relays. Later rounds are for links that rounding or the spacing has left too long."""
    xy = instance.region.spaced(xy)
    for _ in range(4 if instance.region.spacing else 2):
        if instance.cut_off(xy):
            xy = instance.region.spaced(np.vstack([xy, instance.region.relays(xy, most)]))
    return xy


def pruned(instance: Instance, layout: Layout, goal: float) -> Layout:
    """Without the nodes that the goal and the links can do without."""
    is_needless = _needless(instance, layout, goal, keeps_links=True)
    return instance.judge(layout.xy[~is_needless]) if is_needless.any() else layout


def relays_of(instance: Instance, layout: Layout) -> Ints:
    """The new nodes that pass on others' readings, and that the coverage could do without."""
    if instance.comm_range is None:
        return np.zeros(0, np.int64)
    parents = instance.region.links(layout.xy)[0]
    (needless,) = np.nonzero(_needless(instance, layout, layout.coverage, keeps_links=False))
    return needless[np.isin(needless + len(instance.existing_xy), parents)]


def in_gaps(instance: Instance, xy: Floats, most: int) -> Floats:
    """Up to `most` spots for new nodes, drawn by what the gaps lack, and a range apart."""
    places, lacking = instance.gaps(xy)
    # This order is that of drawing by weight without putting back.
    order = np.argsort(np.random.exponential(size=len(places)) / lacking)
    spots = instance.region.near(places[order[: DRAWS * most]], xy, instance.gap_reach)
    if len(spots) == 0:
        spots = instance.region.near(places[order], xy, instance.gap_reach)[: DRAWS * most]
    if (is_free := instance.region.are_apart(spots, xy)).any():
        spots = spots[is_free]
    return apart(spots, max(instance.range, instance.region.spacing), most)


def losses(instance: Instance, xy: Floats) -> Floats:
    """About the coverage that each new node alone provides."""
    sensing, first = instance.sensing(len(xy)), len(instance.existing_xy)
    if len(xy) > MANY and (instance.comm_range or math.inf) < CROWDED * instance.range:
        return np.ones(len(xy))  # In such chains each is needed, and costly to ask about.
    return sensing.contributions(instance.nodes(xy), first)


def _needless(instance: Instance, layout: Layout, goal: float, *, keeps_links: bool) -> Bools:
    """Some new nodes that can all go, taken in the order of their losses."""
    xy, first, sensing = (
        layout.xy,
        len(instance.existing_xy),
        instance.sensing(max(layout.count, 1)),
    )
    nodes, spare, needed = instance.nodes(xy), layout.coverage - goal + NOTHING, 0
    is_kept, tree = np.ones(len(nodes), bool), KDTree(nodes)
    rough = losses(instance, xy) if len(xy) else np.zeros(0)

    def coverage_by(some: Ints) -> float:
        return sensing.with_ranges(sensing.ranges[some]).coverage(nodes[some])

    for i in first + np.argsort(rough, kind="stable"):
        is_least = is_kept.sum() <= instance.environment.k_coverage
        if rough[i - first] > spare or needed > MOST_NEEDED or is_least:
            break
        near = np.array(tree.query_ball_point(nodes[i], instance.reach + sensing.reach.max()))
        near = near[is_kept[near]]
        if (loss := coverage_by(near) - coverage_by(near[near != i])) <= spare:
            is_kept[i] = False
            if keeps_links and instance.cut_off(xy[is_kept[first:]]):
                is_kept[i], needed = True, needed + 1
            else:
                spare -= max(loss - NOTHING, 0.0)
    return ~is_kept[first:]


def _without_weakest(instance: Instance, xy: Floats, count: int) -> Floats:
    while len(xy) > count:
        surplus = math.ceil((1.0 if count > MANY else AT_ONCE) * (len(xy) - count))
        xy = np.delete(xy, _weakest(instance, xy, surplus), axis=0)
    return xy


def _weakest(instance: Instance, xy: Floats, count: int) -> list[int]:
    """Cut-off nodes first. Others go only once no node's way to the sink leads over them."""
    first, keys = len(instance.existing_xy), losses(instance, xy)
    if instance.comm_range is None:
        return np.argsort(keys, kind="stable")[:count].tolist()
    parents, _, needs = instance.region.links(xy)
    is_linked = needs <= instance.comm_range
    keys[~is_linked[first:]] -= 2  # No loss exceeds 1, so these come first.
    keys = np.r_[np.full(first, math.inf), keys]
    children = np.bincount(parents[is_linked & (parents != SINK)], minlength=len(keys))
    children[:first] += 1  # Standing nodes never go.
    leaves = sorted((keys[i], i) for i in np.flatnonzero(children == 0).tolist())
    gone: list[int] = []
    while leaves and len(gone) < count:
        _, node = heapq.heappop(leaves)
        gone.append(node - first)
        if is_linked[node] and (parent := parents[node]) != SINK:
            children[parent] -= 1
            if children[parent] == 0:
                heapq.heappush(leaves, (keys[parent], parent))
    return gone or [int(keys.argmin()) - first]  # Too few to link the standing nodes.
