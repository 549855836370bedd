"""A uniform grid for nodes that move. Each cell is a linked list of its nodes."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.grid import squared_distance_to

END = -1  # This marks the end of a linked list.


class Cells(NamedTuple):
    """Square cells over the nodes' initial bounding box. The outer cells extend to infinity."""

    xy: Floats
    x0: float
    y0: float
    size: float
    firsts: Ints  # The first node in each cell, by row and column.
    nexts: Ints  # For each node, the next node in the same cell.


def make_cells(xy: Floats, min_size: float) -> Cells:
    """Sort the nodes into cells at least `min_size` wide, with at most about one cell per node.

    `xy` is not copied, so `relocate` changes the caller's array.
    """
    low, extent = xy.min(axis=0), np.ptp(xy, axis=0)
    size = max(min_size, extent.max() / math.sqrt(len(xy)))
    columns, rows = ((xy - low) / size).astype(np.int64).T
    firsts, nexts = np.full((rows.max() + 1, columns.max() + 1), END), np.full(len(xy), END)
    cells = rows * firsts.shape[1] + columns
    order = np.argsort(cells, kind="stable")
    is_last = np.append(np.diff(cells[order]) > 0, True)
    nexts[order[~is_last]] = order[1:][~is_last[:-1]]
    heads = order[np.roll(is_last, 1)]
    firsts.flat[cells[heads]] = heads
    return Cells(xy, low[0], low[1], size, firsts, nexts)


@part
def relocate(cells: Cells, node: int, x: float, y: float) -> None:
    """Move a node to (x, y), and into the list of the cell there."""
    xy, _, _, _, firsts, nexts = cells
    old, new = _cell_of(cells, xy[node, 0], xy[node, 1]), _cell_of(cells, x, y)
    xy[node, 0], xy[node, 1] = x, y
    if old == new:
        return
    if firsts[old] == node:
        firsts[old] = nexts[node]
    else:
        before = firsts[old]
        while nexts[before] != node:
            before = nexts[before]
        nexts[before] = nexts[node]
    nexts[node], firsts[new] = firsts[new], node


@part
def list_near(cells: Cells, x: float, y: float, reach: float, found: Ints) -> int:
    """Write the nodes within `reach` of a point into `found`; return their count.

    `found` needs one extra element, because each node is written before its distance is tested.
    """
    bottom, left = _cell_of(cells, x - reach, y - reach)
    top, right = _cell_of(cells, x + reach, y + reach)
    count = 0
    for row in range(bottom, top + 1):
        for column in range(left, right + 1):
            node = cells.firsts[row, column]
            while node != END:
                found[count] = node
                count += squared_distance_to(cells.xy, node, x, y) < reach**2
                node = cells.nexts[node]
    return count


@part
def _cell_of(cells: Cells, x: float, y: float) -> tuple[int, int]:
    rows, columns = cells.firsts.shape
    return (
        int(min(max((y - cells.y0) / cells.size, 0.0), rows - 1)),
        int(min(max((x - cells.x0) / cells.size, 0.0), columns - 1)),
    )
