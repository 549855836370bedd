"""A uniform grid for finding neighbours without an n-by-n distance matrix."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import array_part, part, require

MAX_MAGNITUDE = 1e100  # Coordinates below this many metres keep squared distances finite.


class Grid(NamedTuple):
    """Square cells, numbered row by row. Cell c holds the nodes order[starts[c]:starts[c + 1]]."""

    x0: float
    y0: float
    size: float
    columns: int
    rows: int
    starts: Ints
    order: Ints


@array_part
def make_grid(xy: Floats, min_size: float) -> Grid:
    """Sort the nodes into cells at least `min_size` wide, with at most about one cell per node."""
    n = len(xy)
    require(n > 0 and xy.shape[1] == 2 and min_size > 0)
    x0, y0, x1, y1 = math.inf, math.inf, -math.inf, -math.inf
    for i in range(n):
        require(abs(xy[i, 0]) + abs(xy[i, 1]) < MAX_MAGNITUDE)  # This also rejects NaN.
        x0, x1 = min(x0, xy[i, 0]), max(x1, xy[i, 0])
        y0, y1 = min(y0, xy[i, 1]), max(y1, xy[i, 1])
    size = max(min_size, max(x1 - x0, y1 - y0) / math.sqrt(n))
    columns, rows = int((x1 - x0) / size) + 1, int((y1 - y0) / size) + 1
    cells, order = np.zeros(n, np.int64), np.zeros(n, np.int64)
    starts = np.zeros(columns * rows + 2, np.int64)
    for i in range(n):
        cells[i] = int((xy[i, 1] - y0) / size) * columns + int((xy[i, 0] - x0) / size)
        starts[cells[i] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(n):
        order[starts[cells[i] + 1]] = i
        starts[cells[i] + 1] += 1
    return Grid(x0, y0, size, columns, rows, starts, order)


@part
def cells_near(grid: Grid, x: float, y: float, reach: float) -> tuple[int, int, int, int]:
    """Return the cells within `reach` of a point, as half-open ranges of columns and of rows."""
    return (
        max(int((x - reach - grid.x0) / grid.size), 0),
        min(int((x + reach - grid.x0) / grid.size) + 1, grid.columns),
        max(int((y - reach - grid.y0) / grid.size), 0),
        min(int((y + reach - grid.y0) / grid.size) + 1, grid.rows),
    )


@part
def row_span(grid: Grid, row: int, left: int, right: int) -> tuple[int, int]:
    """Return the range of `grid.order` that holds the nodes in columns `left:right` of a row."""
    return grid.starts[row * grid.columns + left], grid.starts[row * grid.columns + right]


@part
def squared_distance(xy: Floats, i: int, j: int) -> float:
    """Return the squared distance between two nodes."""
    return (xy[i, 0] - xy[j, 0]) ** 2 + (xy[i, 1] - xy[j, 1]) ** 2


@part
def squared_distance_to(xy: Floats, i: int, x: float, y: float) -> float:
    """Return the squared distance from a node to a point."""
    return (xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2
