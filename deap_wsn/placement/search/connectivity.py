"""Keeping a network connected while one node moves at a time.

A spanning tree is the proof. When a move stretches one of its links beyond the range, the node at
the far end takes another parent; if there is none, the move is refused.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.trees import SINK


class Tree(NamedTuple):
    """One search's own copy of the tree."""

    parents: Ints
    nearby: Ints  # the nodes that may move, and their neighbours in the tree; empty without a range
    settled: Ints  # their parents before the step that is being tried
    sink: Floats
    comm_range: float
    errors: Floats  # of the nodes' positions, which add to the length of each of their links


def tree_for(
    parents: Ints, movers: Ints, sink: Floats, comm_range: float | None, errors: Floats | None
) -> Tree:
    """For a search that moves some nodes."""
    errors = np.zeros(len(parents)) if errors is None else errors
    nearby = np.zeros(0, np.int64)
    if comm_range is not None:
        children = np.flatnonzero(np.isin(parents, movers))
        nearby = np.setdiff1d(np.concatenate([movers, children, parents[movers]]), SINK)
    return Tree(parents.copy(), nearby, parents[nearby], sink, comm_range or math.inf, errors)


@part
def stays_linked(tree: Tree, xy: Floats, node: int, x: float, y: float) -> bool:
    """Relink the tree for `node` at (x, y), if it can be. An overlong link need only not grow."""
    if len(tree.nearby) == 0:
        return True
    for child in tree.nearby:
        is_torn = tree.parents[child] == node and _tears(tree, xy, child, node, x, y)
        if is_torn and not _relink(tree, xy, child, xy[child, 0], xy[child, 1], node):
            return False
    is_torn = _tears(tree, xy, tree.parents[node], node, x, y)
    return not is_torn or _relink(tree, xy, node, x, y, node)


@part
def settle(tree: Tree, is_taken: bool) -> None:
    """End a step: keep its links if it is taken, or else go back to those before it."""
    for k, node in enumerate(tree.nearby):
        if is_taken:
            tree.settled[k] = tree.parents[node]
        else:
            tree.parents[node] = tree.settled[k]


@part
def _tears(tree: Tree, xy: Floats, other: int, node: int, x: float, y: float) -> bool:
    length = _length(tree, xy, other, node, x, y)
    if length <= tree.comm_range:
        return False
    return length > _length(tree, xy, other, node, xy[node, 0], xy[node, 1])


@part
def _relink(tree: Tree, xy: Floats, child: int, x: float, y: float, mover: int) -> bool:
    """Find a parent for `child` at (x, y) that reaches the sink without it."""
    for k in range(-1, len(tree.nearby)):
        parent = relay = SINK if k < 0 else tree.nearby[k]
        if parent != mover and _length(tree, xy, parent, child, x, y) <= tree.comm_range:
            while relay != SINK and relay != child and _is_in_range(tree, xy, relay):
                relay = tree.parents[relay]
            if relay == SINK:
                tree.parents[child] = parent
                return True
    return False


@part
def _is_in_range(tree: Tree, xy: Floats, node: int) -> bool:
    length = _length(tree, xy, tree.parents[node], node, xy[node, 0], xy[node, 1])
    return length <= tree.comm_range


@part
def _length(tree: Tree, xy: Floats, other: int, node: int, x: float, y: float) -> float:
    """The longest that the link to `other` can get, from `node` at (x, y)."""
    if other == SINK:
        return math.sqrt((x - tree.sink[0]) ** 2 + (y - tree.sink[1]) ** 2) + tree.errors[node]
    return math.sqrt(squared_to(xy, other, x, y)) + tree.errors[node] + tree.errors[other]
