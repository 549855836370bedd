"""Prim's and Dijkstra's algorithms from the sink, in near-linear time and linear memory.

Each node outside the tree is *waiting*, and has a *key*: the cost of its best known link or path.
The waiting node with the minimum key joins the tree next, and *offers* new keys to the others (it
relaxes its links). Offering to all nodes would take quadratic time. So a node offers to one ring of
distances at a time, and only once no waiting key is below the lower bound of its offers in that
ring. By then most of the ring's nodes have joined, and a k-d tree skips each box in which no key
can improve. The result is the same as if each node had offered to all others at once.

A graph library would need a list of all links, which for a long radio range or a dense cluster of
nodes is an n-by-n matrix.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, array_part, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.grid import squared_distance

SINK = -1  # The parent of a node that is linked to the sink itself.
NO_NODE = -1
SMALL_NETWORK = 128  # Up to this many nodes, one box and one ring are quicker than a k-d tree.
LEAF_SIZE = 16  # the maximum number of nodes in a leaf of the k-d tree
MAX_RINGS = 14  # Each ring has twice the radius of the one before; the last reaches all nodes.


class Metric(Protocol):
    """The rule for the keys that `grow_tree` minimises."""

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        """Return the key that `node` gets from a `parent` with `key`, at this squared distance.

        The result must never fall as the distance or `key` rises. Either end may be `NO_NODE`, and
        the result is then a lower bound for any node at that end.
        """


class NodeIndex(NamedTuple):
    """A k-d tree. Its leaf l holds the nodes order[starts[l]:starts[l + 1]]."""

    order: Ints
    starts: Ints
    boxes: Floats
    rings: Floats  # squared radii: ring r lies between rings[r] and rings[r + 1]


def index_nodes(xy: Floats) -> NodeIndex:
    """Build a k-d tree of the nodes, splitting each box at the median of its longer side."""
    n, order = len(xy), np.arange(len(xy))
    if n <= SMALL_NETWORK:
        everywhere = np.array([[-np.inf, -np.inf, np.inf, np.inf]] * 2)
        return NodeIndex(order, np.array([0, n]), everywhere, np.array([0, np.inf]))
    leaves = 2 ** math.ceil(math.log2(n / LEAF_SIZE))
    starts, boxes = np.arange(leaves + 1) * n // leaves, np.zeros((2 * leaves, 4))
    ranks = xy.argsort(axis=0).argsort(axis=0)
    for level in range(leaves.bit_length()):
        heads, points = starts[: -1 : leaves >> level], xy.take(order, axis=0)
        low, high = np.minimum.reduceat(points, heads), np.maximum.reduceat(points, heads)
        boxes[2**level : 2 ** (level + 1)] = np.hstack([low, high])
        box = np.repeat(np.arange(len(heads)), np.diff(heads, append=n))
        order = order[np.argsort(box * n + ranks[order, (high - low).argmax(axis=1)[box]])]
    diagonals = ((boxes[:, 2:] - boxes[:, :2]) ** 2).sum(axis=1)
    rings = diagonals[1] / 4.0 ** np.arange(MAX_RINGS - 1, 0, -1)
    rings = rings[rings > np.median(diagonals[leaves:]) / 16]
    return NodeIndex(order, starts, boxes, np.array([0, *rings, np.inf]))


class _TreeState(NamedTuple):
    """The state of a growing tree.

    Nodes are numbered in the k-d tree's order here, so that neighbours are close in memory too. The
    queue holds the waiting nodes first. The others fill it from the end as they join, so a higher
    slot means that a node joined earlier.
    """

    xy: Floats
    keys: Floats
    parents: Ints
    slots: Ints  # each node's index in the queue
    # For each box, a summary of its waiting nodes:
    best: Ints  # the node with the minimum key; a tie goes to the first in the queue
    worst: Floats  # the maximum among the keys that an offer could still lower
    latest: Ints  # the lowest slot of their parents, which decides between equal offers


@array_part
def grow_tree(xy: Floats, index: NodeIndex, metric: Metric, keys: Floats) -> tuple[Ints, Ints]:
    """Grow the tree; return each node's parent, and the nodes in reverse order of joining.

    `keys` starts with the sink's offers, and is lowered in place to the final keys. If two offers
    are equal, the parent that joined first wins.
    """
    n, (order, starts, boxes, rings) = len(xy), index
    require(len(keys) == len(order) == n > 0 and xy.shape[1] == 2 and len(rings) > 1)
    require(len(starts) > 1 and boxes.shape == (2 * len(starts) - 2, 4))
    require(are_indices(order, n) and are_indices(starts, n + 1))
    best, latest = np.full(len(boxes), NO_NODE), np.zeros(len(boxes), np.int64)
    queue, parents, slots = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    state = _TreeState(
        np.zeros((n, 2)), np.zeros(n), parents, slots, best, np.zeros(len(boxes)), latest
    )
    for node, i in enumerate(order):
        state.xy[node, 0], state.xy[node, 1], state.keys[node] = xy[i, 0], xy[i, 1], keys[i]
        parents[node], slots[node], queue[i] = SINK, i, node
    _join_all(state, index, metric, queue, np.full(len(rings) - 1, n - 1))
    tree = np.zeros(n, np.int64)
    for node, i in enumerate(order):
        tree[i] = SINK if parents[node] == SINK else order[parents[node]]
        keys[i], queue[slots[node]] = state.keys[node], i
    return tree, queue


@part
def _join_all(
    state: _TreeState, index: NodeIndex, metric: Metric, queue: Ints, next_to_offer: Ints
) -> None:
    """Add all nodes to the tree, in order of their keys.

    `next_to_offer` has, for each ring, the queue slot of the next node that will offer to that
    ring.
    """
    _, keys, _, slots, best, _, _ = state
    n, leaves = len(queue), len(index.boxes) // 2
    for leaf in range(leaves, 2 * leaves):
        _refresh(state, index, metric, leaf, n)
    for last in range(n - 1, -1, -1):
        for ring in range(len(next_to_offer)):
            while next_to_offer[ring] > last:
                node = queue[next_to_offer[ring]]
                lower_bound = metric.offer(
                    keys[node], index.rings[ring], index.order[node], NO_NODE
                )
                if lower_bound > keys[best[1]]:
                    break
                _offer(state, index, metric, node, ring, last + 1)
                next_to_offer[ring] -= 1
        displaced = queue[last]
        node = displaced if keys[displaced] == keys[best[1]] else best[1]
        queue[slots[node]], slots[displaced] = displaced, slots[node]
        queue[last], slots[node] = node, last
        leaf, other_leaf = _leaf_of(node, n, leaves), _leaf_of(displaced, n, leaves)
        _refresh(state, index, metric, leaf, last)
        if other_leaf != leaf:
            _refresh(state, index, metric, other_leaf, last)


@part
def _offer(
    state: _TreeState, index: NodeIndex, metric: Metric, node: int, ring: int, waiting: int
) -> None:
    """Relax the links from a node of the tree to the waiting nodes in one of its rings."""
    xy, keys, parents, slots, _, worst, latest = state
    order, starts, boxes, rings = index
    box, parent = 1, order[node]
    while box:
        nearest = box_distances(boxes, box, xy[node, 0], xy[node, 1])[0]
        lower_bound = metric.offer(keys[node], max(nearest, rings[ring]), parent, NO_NODE)
        can_win = lower_bound < worst[box] or (
            lower_bound == worst[box] and slots[node] > latest[box]
        )
        if can_win and nearest <= rings[ring + 1]:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            has_changed, number = False, box - len(boxes) // 2
            for other in range(starts[number], starts[number + 1]):
                if slots[other] < waiting:
                    squared = squared_distance(xy, node, other)
                    key = metric.offer(keys[node], squared, parent, order[other])
                    if key < keys[other] or (
                        key == keys[other] and slots[node] > _slot_of_parent(state, other)
                    ):
                        keys[other], parents[other], has_changed = key, node, True
            if has_changed:
                _refresh(state, index, metric, box, waiting)
        box = next_box(box)


@part
def _refresh(state: _TreeState, index: NodeIndex, metric: Metric, leaf: int, waiting: int) -> None:
    """Recompute a leaf's summary, and then those of its ancestors for as long as they change."""
    _, keys, _, slots, best, worst, latest = state
    first, max_key, newest, number = NO_NODE, -math.inf, len(keys), leaf - len(best) // 2
    for node in range(index.starts[number], index.starts[number + 1]):
        if slots[node] < waiting:
            first = _first_of(keys, slots, first, node)
            newest = min(newest, _slot_of_parent(state, node))
            if keys[node] > metric.offer(-math.inf, 0.0, NO_NODE, index.order[node]):
                max_key = max(max_key, keys[node])
    box, leader = leaf, first
    while first == leader or (first, max_key, newest) != (best[box], worst[box], latest[box]):
        best[box], worst[box], latest[box] = first, max_key, newest
        if box == 1:
            break
        sibling, box = box ^ 1, box // 2
        first = _first_of(keys, slots, first, best[sibling])
        max_key, newest = max(max_key, worst[sibling]), min(newest, latest[sibling])


@part
def _first_of(keys: Floats, slots: Ints, one: int, other: int) -> int:
    """Return the node with the lower key; a tie goes to the one that is first in the queue."""
    if one == NO_NODE or other == NO_NODE:
        return max(one, other)
    is_ahead = keys[one] < keys[other] or (keys[one] == keys[other] and slots[one] < slots[other])
    return one if is_ahead else other


@part
def _slot_of_parent(state: _TreeState, node: int) -> int:
    """Return the queue slot of a node's parent. The sink counts as having joined first."""
    parent = state.parents[node]
    return len(state.slots) if parent == SINK else state.slots[parent]


@part
def _leaf_of(node: int, n: int, leaves: int) -> int:
    return leaves + ((node + 1) * leaves - 1) // n
