"""LEACH's expected costs within clusters, summed over each node's nearest neighbours."""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.energy.radio import Radio, receive_cost, send_cost
from deap_wsn.network.geometry.grid import Grid, cells_near, make_grid, row_span, squared_distance

MIN_NODES_PER_THREAD = 200  # For fewer nodes, a thread costs more time than it saves.


def member_costs(radio: Radio, xy: Floats, probabilities: Floats) -> Floats:
    """Return each node's expected joules per round for the packets from members to cluster heads.

    This counts both sending as a member and receiving as a head. `probabilities` holds the
    probabilities that a node joins its 1st, 2nd, ... nearest neighbour.
    """
    first, *others = in_parallel(
        lambda share: _member_costs(radio, xy, probabilities, *share),
        shares(len(xy), MIN_NODES_PER_THREAD),
    )
    return sum(others, first)


@kernel
def _member_costs(radio: Radio, xy: Floats, probabilities: Floats, start: int, stop: int) -> Floats:
    """Return what each node pays for the packets sent by grid.order[start:stop].

    Inside this function, nodes are numbered in the grid's order. The result is in the order of
    `xy`.
    """
    n, wanted = len(xy), len(probabilities)
    require(wanted < n and 0 <= start <= stop <= n)
    costs, by_node = np.zeros(n), np.zeros(n)
    if wanted == 0:
        return costs
    grid = make_grid(xy, 1e-3)
    by_cell = np.zeros((n, 2))  # In this order, each row of cells is contiguous in memory.
    for k in range(n):
        by_cell[k, 0], by_cell[k, 1] = xy[grid.order[k], 0], xy[grid.order[k], 1]
    found, squares = np.zeros(n, np.int64), np.zeros(n)
    nearest, nearest_squares = np.zeros(n, np.int64), np.zeros(n)
    buckets = np.zeros(n + 2, np.int64)
    diagonal = grid.size * math.hypot(grid.columns, grid.rows)
    radius = diagonal
    for node in range(start, stop):
        # A circle that contains the previous node's neighbours has enough nodes for this one too.
        step = math.sqrt(squared_distance(by_cell, node, max(node - 1, 0)))
        count = _gather(grid, by_cell, node, min(radius + step, diagonal) + 1e-6, found, squares)
        _sort_nearest(grid.order, found, squares, count, wanted, buckets, nearest, nearest_squares)
        sending = 0.0
        for k in range(wanted):
            sending += probabilities[k] * send_cost(radio, nearest_squares[k])
            costs[nearest[k]] += probabilities[k] * receive_cost(radio)
        costs[node] += sending
        radius = math.sqrt(nearest_squares[wanted - 1])
    for k in range(n):
        by_node[grid.order[k]] = costs[k]
    return by_node


@part
def _gather(
    grid: Grid, by_cell: Floats, node: int, radius: float, found: Ints, squares: Floats
) -> int:
    """List the other nodes within `radius` of `node` in `found`, and return their number.

    Their squared distances are written to `squares`.
    """
    count, x, y = 0, by_cell[node, 0], by_cell[node, 1]
    left, right, bottom, top = cells_near(grid, x, y, radius)
    for row in range(bottom, top):
        begin, end = row_span(grid, row, left, right)
        for k in range(begin, end):
            squared = (x - by_cell[k, 0]) ** 2 + (y - by_cell[k, 1]) ** 2
            found[count], squares[count] = k, squared
            count += (squared <= radius * radius) & (k != node)
    return count


@part
def _sort_nearest(
    nodes: Ints,
    found: Ints,
    squares: Floats,
    count: int,
    wanted: int,
    buckets: Ints,
    nearest: Ints,
    nearest_squares: Floats,
) -> None:
    """Sort the `wanted` nearest of the found nodes into `nearest`. Ties go to the lower index.

    Squared distances in a plane are distributed almost uniformly, so a counting sort nearly orders
    them, and an insertion sort then finishes in linear time.
    """
    farthest = 1e-100
    for k in range(count):
        farthest = max(farthest, squares[k])
    scale = (count - 1) / farthest
    for bucket in range(count + 1):
        buckets[bucket] = 0
    for k in range(count):
        buckets[int(squares[k] * scale) + 1] += 1
    for bucket in range(count):
        buckets[bucket + 1] += buckets[bucket]
    for k in range(count):
        bucket = int(squares[k] * scale)
        nearest[buckets[bucket]], nearest_squares[buckets[bucket]] = found[k], squares[k]
        buckets[bucket] += 1
    for k in range(1, count):
        j, squared = nearest[k], nearest_squares[k]
        rank = min(k, wanted)
        while rank > 0 and (
            squared < nearest_squares[rank - 1]
            or (squared == nearest_squares[rank - 1] and nodes[j] < nodes[nearest[rank - 1]])
        ):
            nearest[rank], nearest_squares[rank] = nearest[rank - 1], nearest_squares[rank - 1]
            rank -= 1
        nearest[rank], nearest_squares[rank] = j, squared
