"""Many weighted points, in an order that puts those near any place into a few runs."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.grid import Grid, make_grid, row_span


class Points(NamedTuple):
    """Sorted cell by cell. The i-th of them was given as number grid.order[i]."""

    grid: Grid
    x: Floats
    y: Floats
    weights: Floats

    @property
    def xy(self) -> Floats:
        """A new array, with a row for each."""
        return np.column_stack([self.x, self.y])


def sorted_points(xy: Floats, weights: Floats, cell: float) -> Points:
    """Points in cells at least `cell` wide."""
    grid = _grid_of(np.array(xy, order="C"), cell)
    return Points(grid, xy[grid.order, 0], xy[grid.order, 1], weights[grid.order])


def merged(
    xy: Floats, weights: Floats, cell: float, *, keeps_one: bool = False
) -> tuple[Floats, Floats]:
    """One point for each square of a lattice, at the centroid of those in it.

    That may be inside a wall. With `keeps_one`, the point that is nearest to it serves instead.
    """
    xy, weights = xy[weights > 0], weights[weights > 0]
    columns, rows = (np.unique(axis, return_inverse=True)[1] for axis in np.floor(xy / cell).T)
    squares = np.unique(rows * len(xy) + columns, return_inverse=True)[1]
    totals = np.bincount(squares, weights).astype(float)
    moments = [np.bincount(squares, weights * axis) for axis in xy.T]
    centroids = np.column_stack(moments) / totals[:, None]
    if not keeps_one:
        return centroids, totals
    order = np.lexsort((np.hypot(*(xy - centroids[squares]).T), squares))
    return xy[order[np.searchsorted(squares[order], np.arange(len(totals)))]], totals


@kernel
def _grid_of(xy: Floats, cell: float) -> Grid:
    require(xy.shape[1] == 2)
    return make_grid(xy, cell)


@part
def is_whole(points: Points) -> bool:
    """Whether the arrays fit each other."""
    grid = points.grid
    is_even = len(points.x) == len(points.y) == len(points.weights) == len(grid.order)
    return is_even and len(grid.starts) > grid.rows * grid.columns


@part
def rows_near(grid: Grid, y: float, reach: float) -> tuple[int, int]:
    """The first row of cells within `reach` of a height, and one past the last."""
    return _span(y - grid.y0, reach, grid.size, grid.rows)


@part
def run_near(grid: Grid, row: int, x: float, y: float, reach: float) -> tuple[int, int]:
    """Where a row's points that may be within `reach` of a place begin and end."""
    apart = max(abs(grid.y0 + (row + 0.5) * grid.size - y) - 0.5001 * grid.size, 0.0)
    half_chord = math.sqrt(max(reach * reach - apart * apart, 0.0))
    left, right = _span(x - grid.x0, half_chord, grid.size, grid.columns)
    return row_span(grid, row, left, right)


@part
def _span(middle: float, reach: float, size: float, count: int) -> tuple[int, int]:
    """Of cells. It is empty for a place that is far off, or no number."""
    low, high = (middle - reach) / size, (middle + reach) / size
    if not (high >= 0 and low < count):
        return 0, 0
    return int(max(low, 0.0)), int(min(high, count - 1.0)) + 1
