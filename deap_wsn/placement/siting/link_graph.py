"""The radio links among the chosen nodes, for a search that must keep them all connected.

Removing a node may split the graph into parts. A breadth-first search from all of the node's
neighbours at once finds those parts. It stops when only one part is still growing, so it seldom
goes far. A candidate can replace the node if it has a link to every part.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.grid import squared_distance
from deap_wsn.placement.siting.siting_problem import SitingProblem

NONE = -1
MAX_CELLS = 256  # along each side of the grid


class LinkGraph(NamedTuple):
    """A graph whose points are the candidates, then the existing nodes, and last the sink."""

    xy: Floats
    errors: Floats
    comm_range: float
    is_present: Bools
    # The points that are present are in linked lists, one for each cell of a square grid.
    cells: Ints
    width: int
    firsts: Ints
    nexts: Ints
    found: Ints  # the result of `_find_neighbours`
    queue: Ints  # the points that the last search reached, followed by NONE
    parents: Ints  # a union-find forest of those points, with a tree for each part
    waiting: Ints  # for the root of each part, the number of its points that are still in the queue


def graph_for(problem: SitingProblem, chosen: Ints) -> LinkGraph | None:
    """Return the graph of the nodes that have a path to the sink; None if no links are needed."""
    links = problem.links
    if links is None or problem.xy is None:
        return None
    xy = np.vstack([problem.xy, links.existing_xy, links.sink]).astype(float)
    errors = np.r_[np.full(len(problem.xy), links.new_error), links.existing_errors, 0.0]
    size = max(links.comm_range * 1.001, np.ptp(xy, axis=0).max() / MAX_CELLS)
    x, y = 1 + ((xy - xy.min(axis=0)) // size).astype(np.int64).T
    width = int(max(x.max(), y.max())) + 2
    is_present, firsts = np.zeros(len(xy), bool), np.full(width**2, NONE)
    work = np.full((5, len(xy) + 1), NONE)
    graph = LinkGraph(
        xy, errors, float(links.comm_range), is_present, y * width + x, width, firsts, *work
    )
    nodes = np.r_[np.arange(len(problem.xy), len(xy) - 1), chosen]
    for point in (*nodes[problem.are_connected(chosen)], len(xy) - 1):
        insert_point(graph, point)
    return graph


@part
def insert_point(graph: LinkGraph, point: int) -> None:
    """Add a point that is not present."""
    cell = graph.cells[point]
    graph.nexts[point], graph.firsts[cell] = graph.firsts[cell], point
    graph.is_present[point] = True


@part
def delete_point(graph: LinkGraph, point: int) -> None:
    """Remove a point that is present."""
    pointers, place = graph.firsts, graph.cells[point]
    while pointers[place] != point:
        pointers, place = graph.nexts, pointers[place]
    pointers[place], graph.is_present[point] = graph.nexts[point], False


@part
def count_parts(graph: LinkGraph, deleted: int) -> int:
    """Return the number of parts that the deletion of a point has left, and label them."""
    queue, parents, waiting = graph.queue, graph.parents, graph.waiting
    for point in queue:
        if point == NONE:
            break
        parents[point] = NONE
    parts = growing = length = _find_neighbours(graph, deleted)
    for place, point in enumerate(graph.found[:length]):
        queue[place], parents[point], waiting[point] = point, point, 1
    place = 0
    while growing > 1:
        root = _root_of(parents, queue[place])
        for point in graph.found[: _find_neighbours(graph, queue[place])]:
            other = NONE if parents[point] == NONE else _root_of(parents, point)
            if other == NONE:
                parents[point], queue[length], length = root, point, length + 1
                waiting[root] += 1
            elif other != root:
                parents[other], parts, growing = root, parts - 1, growing - 1
                waiting[root] += waiting[other]
        waiting[root] -= 1
        growing, place = growing - (waiting[root] == 0), place + 1
    queue[length] = NONE
    return parts


@part
def joins_parts(graph: LinkGraph, candidate: int, parts: int) -> bool:
    """Tell whether a candidate has a link to each of the parts that `count_parts` found."""
    found, joined = graph.found, 0
    for point in found[: _find_neighbours(graph, candidate)]:
        label = NONE  # the part that was still growing, which has all the points not reached
        if parts > 1 and graph.parents[point] != NONE:
            root = _root_of(graph.parents, point)
            label = root if graph.waiting[root] == 0 else NONE
        is_new = True
        for known in found[:joined]:  # The labels overwrite the neighbours that are done with.
            is_new &= known != label
        if is_new:
            found[joined], joined = label, joined + 1
    return joined >= parts


@part
def _root_of(parents: Ints, point: int) -> int:
    while parents[point] != point:
        parents[point] = parents[parents[point]]
        point = parents[point]
    return point


@part
def _find_neighbours(graph: LinkGraph, point: int) -> int:
    """List in `graph.found` the present points that have a link to `point`, and count them."""
    count = 0
    for step in range(9):
        other = graph.firsts[graph.cells[point] + (step // 3 - 1) * graph.width + step % 3 - 1]
        while other != NONE:
            length = math.sqrt(squared_distance(graph.xy, point, other))
            graph.found[count] = other
            count += length + graph.errors[point] + graph.errors[other] <= graph.comm_range
            other = graph.nexts[other]
    return count
