"""Keeping a network connected while one node moves at a time.

A spanning tree proves that the network is connected. When a move stretches one of its links beyond
the radio range, the child on that link takes another parent. If there is none, the move is
rejected.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.trees import SINK


class Tree(NamedTuple):
    """One search's private copy of the spanning tree, whose root is the sink."""

    parents: Ints
    nearby: Ints  # the movers and their neighbours in the tree; empty if there is no radio range
    old_parents: Ints  # the parents of the `nearby` nodes before the current step
    sink: Floats
    comm_range: float
    errors: Floats  # each node's position error, which is added to the length of its links


def tree_for(
    parents: Ints, movers: Ints, sink: Floats, comm_range: float | None, errors: Floats | None
) -> Tree:
    """Return a `Tree` for a search that moves the nodes in `movers`."""
    errors = np.zeros(len(parents)) if errors is None else errors
    nearby = np.zeros(0, np.int64)
    if comm_range is not None:
        children = np.flatnonzero(np.isin(parents, movers))
        nearby = np.setdiff1d(np.concatenate([movers, children, parents[movers]]), SINK)
    return Tree(parents.copy(), nearby, parents[nearby], sink, comm_range or math.inf, errors)


@part
def stays_connected(tree: Tree, xy: Floats, node: int, x: float, y: float) -> bool:
    """Tell whether the tree can stay connected with `node` at (x, y), and relink it to do so.

    A link that is already too long is accepted if it does not grow. The caller must then call
    `commit_or_revert`, whatever the answer.
    """
    if len(tree.nearby) == 0:
        return True
    for child in tree.nearby:
        is_broken = tree.parents[child] == node and _breaks_link(tree, xy, child, node, x, y)
        if is_broken and not _relink(tree, xy, child, xy[child, 0], xy[child, 1], node):
            return False
    is_broken = _breaks_link(tree, xy, tree.parents[node], node, x, y)
    return not is_broken or _relink(tree, xy, node, x, y, node)


@part
def commit_or_revert(tree: Tree, is_accepted: bool) -> None:
    """End a step: keep the new links if it was accepted, or else restore the previous ones."""
    for k, node in enumerate(tree.nearby):
        if is_accepted:
            tree.old_parents[k] = tree.parents[node]
        else:
            tree.parents[node] = tree.old_parents[k]


@part
def _breaks_link(tree: Tree, xy: Floats, other: int, node: int, x: float, y: float) -> bool:
    """Tell whether moving `node` to (x, y) leaves its link to `other` out of range and longer."""
    length = _worst_case_length(tree, xy, other, node, x, y)
    if length <= tree.comm_range:
        return False
    return length > _worst_case_length(tree, xy, other, node, xy[node, 0], xy[node, 1])


@part
def _relink(tree: Tree, xy: Floats, child: int, x: float, y: float, mover: int) -> bool:
    """Give `child` at (x, y) a new parent other than `mover`, and tell whether there is one.

    The parent's route to the sink must not pass through `child` or use a link that is too long.
    """
    for k in range(-1, len(tree.nearby)):
        parent = relay = SINK if k < 0 else tree.nearby[k]
        if parent != mover and _worst_case_length(tree, xy, parent, child, x, y) <= tree.comm_range:
            while relay != SINK and relay != child and _is_in_range(tree, xy, relay):
                relay = tree.parents[relay]
            if relay == SINK:
                tree.parents[child] = parent
                return True
    return False


@part
def _is_in_range(tree: Tree, xy: Floats, node: int) -> bool:
    """Tell whether the link from `node` to its parent is within the radio range."""
    length = _worst_case_length(tree, xy, tree.parents[node], node, xy[node, 0], xy[node, 1])
    return length <= tree.comm_range


@part
def _worst_case_length(tree: Tree, xy: Floats, other: int, node: int, x: float, y: float) -> float:
    """Return the distance from `node` at (x, y) to `other`, plus their position errors."""
    if other == SINK:
        return math.sqrt((x - tree.sink[0]) ** 2 + (y - tree.sink[1]) ** 2) + tree.errors[node]
    return math.sqrt(squared_distance_to(xy, other, x, y)) + tree.errors[node] + tree.errors[other]
