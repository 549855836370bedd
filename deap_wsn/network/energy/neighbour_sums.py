"""Costs summed over each node's neighbours in order of distance, as LEACH's expectation is."""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.energy.radio import Radio, hearing_cost, send_cost
from deap_wsn.network.geometry.grid import Grid, cells_near, make_grid, row_span, squared_distance

LEAST_SHARE = 200  # Nodes. Fewer are not worth a thread.


def member_costs(radio: Radio, xy: Floats, probabilities: Floats) -> Floats:
    """Each node's expected joules a round for sending to heads, and for hearing members.

    `probabilities` are those of joining the 1st, 2nd, ... neighbour.
    """
    first, *others = in_parallel(
        lambda share: _member_costs(radio, xy, probabilities, *share), shares(len(xy), LEAST_SHARE)
    )
    return sum(others, first)


@kernel
def _member_costs(radio: Radio, xy: Floats, probabilities: Floats, start: int, stop: int) -> Floats:
    """The costs of the packets that some nodes send. Nodes are numbered by their grid's order."""
    n, wanted = len(xy), len(probabilities)
    require(wanted < n and 0 <= start <= stop <= n)
    costs, by_node = np.zeros(n), np.zeros(n)
    if wanted == 0:
        return costs
    grid = make_grid(xy, 1e-3)
    by_cell = np.zeros((n, 2))  # A row of cells is then one stretch of memory.
    for k in range(n):
        by_cell[k, 0], by_cell[k, 1] = xy[grid.order[k], 0], xy[grid.order[k], 1]
    found, squares = np.zeros(n, np.int64), np.zeros(n)
    nearest, nearest_squares = np.zeros(n, np.int64), np.zeros(n)
    buckets = np.zeros(n + 2, np.int64)
    diagonal = grid.size * math.hypot(grid.columns, grid.rows)
    reach = diagonal
    for place in range(start, stop):
        # The last node's neighbours are within this reach, so it holds enough for this node.
        step = math.sqrt(squared_distance(by_cell, place, max(place - 1, 0)))
        count = _gather(grid, by_cell, place, min(reach + step, diagonal) + 1e-6, found, squares)
        _sort_nearest(grid.order, found, squares, count, wanted, buckets, nearest, nearest_squares)
        sending = 0.0
        for k in range(wanted):
            sending += probabilities[k] * send_cost(radio, nearest_squares[k])
            costs[nearest[k]] += probabilities[k] * hearing_cost(radio)
        costs[place] += sending
        reach = math.sqrt(nearest_squares[wanted - 1])
    for k in range(n):
        by_node[grid.order[k]] = costs[k]
    return by_node


@part
def _gather(
    grid: Grid, by_cell: Floats, place: int, reach: float, found: Ints, squares: Floats
) -> int:
    """List the other nodes within `reach` of the one at `place`; return their count."""
    count, x, y = 0, by_cell[place, 0], by_cell[place, 1]
    left, right, bottom, top = cells_near(grid, x, y, reach)
    for row in range(bottom, top):
        begin, end = row_span(grid, row, left, right)
        for k in range(begin, end):
            squared = (x - by_cell[k, 0]) ** 2 + (y - by_cell[k, 1]) ** 2
            found[count], squares[count] = k, squared
            count += (squared <= reach * reach) & (k != place)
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
    """Put the `wanted` nearest of those found in order; a tie goes to the earlier node.

    Squared distances in a plane are spread about evenly, so a counting sort nearly orders them,
    and an insertion sort finishes in linear time.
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
        place = min(k, wanted)
        while place > 0 and (
            squared < nearest_squares[place - 1]
            or (squared == nearest_squares[place - 1] and nodes[j] < nodes[nearest[place - 1]])
        ):
            nearest[place], nearest_squares[place] = nearest[place - 1], nearest_squares[place - 1]
            place -= 1
        nearest[place], nearest_squares[place] = j, squared
