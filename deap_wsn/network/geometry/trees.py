"""Growing a tree from the sink, as Prim and Dijkstra do, in near-linear time and linear memory.

The waiting node with the least key joins next, and offers the others a new key. Offering to all of
them would be quadratic. So a node offers ring by ring, and to a ring only once no waiting key is
below the least that it could offer there. By then most of that ring has joined, and a k-d tree
skips each box that has no key to better. The result is that of offering to all at once.

A graph library would need every link listed, which for a long range or a heap of nodes is an n-by-n
matrix.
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
FEW = 128  # Up to here, nodes share one box and one ring, since sorting them would not pay.
LEAF = 16
MOST_RINGS = 14  # Each is twice as wide as the last, and the widest spans all nodes.


class Metric(Protocol):
    """What a tree minimises."""

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        """The key for `node` by a link of this squared length from a `parent` with `key`.

        It never falls as the length and the key rise. Either end may be `NO_NODE`, which gives a
        lower bound for any node there.
        """


class NodeIndex(NamedTuple):
    """A k-d tree. Its leaf l holds the nodes order[starts[l]:starts[l + 1]]."""

    order: Ints
    starts: Ints
    boxes: Floats
    rings: Floats  # squared radii: ring r lies between rings[r] and rings[r + 1]


def index_nodes(xy: Floats) -> NodeIndex:
    """Sort the nodes into boxes, by halving each box across its longer side."""
    n, order = len(xy), np.arange(len(xy))
    if n <= FEW:
        everywhere = np.array([[-np.inf, -np.inf, np.inf, np.inf]] * 2)
        return NodeIndex(order, np.array([0, n]), everywhere, np.array([0, np.inf]))
    leaves = 2 ** math.ceil(math.log2(n / LEAF))
    starts, boxes = np.arange(leaves + 1) * n // leaves, np.zeros((2 * leaves, 4))
    ranks = xy.argsort(axis=0).argsort(axis=0)
    for level in range(leaves.bit_length()):
        heads, points = starts[: -1 : leaves >> level], xy.take(order, axis=0)
        low, high = np.minimum.reduceat(points, heads), np.maximum.reduceat(points, heads)
        boxes[2**level : 2 ** (level + 1)] = np.hstack([low, high])
        box = np.repeat(np.arange(len(heads)), np.diff(heads, append=n))
        order = order[np.argsort(box * n + ranks[order, (high - low).argmax(axis=1)[box]])]
    diagonals = ((boxes[:, 2:] - boxes[:, :2]) ** 2).sum(axis=1)
    rings = diagonals[1] / 4.0 ** np.arange(MOST_RINGS - 1, 0, -1)
    rings = rings[rings > np.median(diagonals[leaves:]) / 16]
    return NodeIndex(order, starts, boxes, np.array([0, *rings, np.inf]))


class _Growth(NamedTuple):
    """Nodes are numbered in the index's order here, so that neighbours are near in memory too."""

    xy: Floats
    keys: Floats
    parents: Ints
    places: Ints  # in the queue, which has the waiting nodes and then the rest, the latest first
    # By box, of its waiting nodes:
    best: Ints  # the one with the least key, and of several the first in the queue
    worst: Floats  # the greatest key that could be lower
    latest: Ints  # the least place of a parent


@array_part
def grow_tree(xy: Floats, index: NodeIndex, metric: Metric, keys: Floats) -> tuple[Ints, Ints]:
    """Lower the `keys` that the sink offers. Returns the parents, and the nodes leaves first.

    Of equal offers, that of the node which joined first counts.
    """
    n, (order, starts, boxes, rings) = len(xy), index
    require(len(keys) == len(order) == n > 0 and xy.shape[1] == 2 and len(rings) > 1)
    require(len(starts) > 1 and boxes.shape == (2 * len(starts) - 2, 4))
    require(are_indices(order, n) and are_indices(starts, n + 1))
    best, latest = np.full(len(boxes), NO_NODE), np.zeros(len(boxes), np.int64)
    queue, parents, places = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    state = _Growth(
        np.zeros((n, 2)), np.zeros(n), parents, places, best, np.zeros(len(boxes)), latest
    )
    for node, i in enumerate(order):
        state.xy[node, 0], state.xy[node, 1], state.keys[node] = xy[i, 0], xy[i, 1], keys[i]
        parents[node], places[node], queue[i] = SINK, i, node
    _join_all(state, index, metric, queue, np.full(len(rings) - 1, n - 1))
    tree = np.zeros(n, np.int64)
    for node, i in enumerate(order):
        tree[i] = SINK if parents[node] == SINK else order[parents[node]]
        keys[i], queue[places[node]] = state.keys[node], i
    return tree, queue


@part
def _join_all(
    state: _Growth, index: NodeIndex, metric: Metric, queue: Ints, next_to_offer: Ints
) -> None:
    """`next_to_offer` has a place in the queue for each ring."""
    _, keys, _, places, best, _, _ = state
    n, leaves = len(queue), len(index.boxes) // 2
    for leaf in range(leaves, 2 * leaves):
        _refresh(state, index, metric, leaf, n)
    for last in range(n - 1, -1, -1):
        for ring in range(len(next_to_offer)):
            while next_to_offer[ring] > last:
                node = queue[next_to_offer[ring]]
                least = metric.offer(keys[node], index.rings[ring], index.order[node], NO_NODE)
                if least > keys[best[1]]:
                    break
                _offer(state, index, metric, node, ring, last + 1)
                next_to_offer[ring] -= 1
        displaced = queue[last]
        node = displaced if keys[displaced] == keys[best[1]] else best[1]
        queue[places[node]], places[displaced] = displaced, places[node]
        queue[last], places[node] = node, last
        leaf, other_leaf = _leaf_of(node, n, leaves), _leaf_of(displaced, n, leaves)
        _refresh(state, index, metric, leaf, last)
        if other_leaf != leaf:
            _refresh(state, index, metric, other_leaf, last)


@part
def _offer(
    state: _Growth, index: NodeIndex, metric: Metric, node: int, ring: int, waiting: int
) -> None:
    """Let a node that has joined offer keys to one ring."""
    xy, keys, parents, places, _, worst, latest = state
    order, starts, boxes, rings = index
    box, parent = 1, order[node]
    while box:
        nearest = box_distances(boxes, box, xy[node, 0], xy[node, 1])[0]
        least = metric.offer(keys[node], max(nearest, rings[ring]), parent, NO_NODE)
        can_win = least < worst[box] or (least == worst[box] and places[node] > latest[box])
        if can_win and nearest <= rings[ring + 1]:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            has_changed, number = False, box - len(boxes) // 2
            for other in range(starts[number], starts[number + 1]):
                if places[other] < waiting:
                    squared = squared_distance(xy, node, other)
                    key = metric.offer(keys[node], squared, parent, order[other])
                    if key < keys[other] or (
                        key == keys[other] and places[node] > _place_of_parent(state, other)
                    ):
                        keys[other], parents[other], has_changed = key, node, True
            if has_changed:
                _refresh(state, index, metric, box, waiting)
        box = next_box(box)


@part
def _refresh(state: _Growth, index: NodeIndex, metric: Metric, leaf: int, waiting: int) -> None:
    """Sum up a leaf anew, and then the boxes that hold it, as far up as that changes any."""
    _, keys, _, places, best, worst, latest = state
    first, most, newest, number = NO_NODE, -math.inf, len(keys), leaf - len(best) // 2
    for node in range(index.starts[number], index.starts[number + 1]):
        if places[node] < waiting:
            first = _first_of(keys, places, first, node)
            newest = min(newest, _place_of_parent(state, node))
            if keys[node] > metric.offer(-math.inf, 0.0, NO_NODE, index.order[node]):
                most = max(most, keys[node])
    box, leader = leaf, first
    while first == leader or (first, most, newest) != (best[box], worst[box], latest[box]):
        best[box], worst[box], latest[box] = first, most, newest
        if box == 1:
            break
        sibling, box = box ^ 1, box // 2
        first = _first_of(keys, places, first, best[sibling])
        most, newest = max(most, worst[sibling]), min(newest, latest[sibling])


@part
def _first_of(keys: Floats, places: Ints, one: int, other: int) -> int:
    if one == NO_NODE or other == NO_NODE:
        return max(one, other)
    is_ahead = keys[one] < keys[other] or (keys[one] == keys[other] and places[one] < places[other])
    return one if is_ahead else other


@part
def _place_of_parent(state: _Growth, node: int) -> int:
    parent = state.parents[node]
    return len(state.places) if parent == SINK else state.places[parent]


@part
def _leaf_of(node: int, n: int, leaves: int) -> int:
    return leaves + ((node + 1) * leaves - 1) // n
