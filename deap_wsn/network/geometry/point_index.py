"""Weighted points sorted by grid cell, so that those near a position form a few contiguous runs."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.grid import Grid, make_grid, row_span


class Points(NamedTuple):
    """Weighted points in cell order. Point i had the index `grid.order[i]` before sorting."""

    grid: Grid
    x: Floats
    y: Floats
    weights: Floats

    @property
    def xy(self) -> Floats:
        """A new array with a row (x, y) for each point."""
        return np.column_stack([self.x, self.y])


def sorted_points(xy: Floats, weights: Floats, cell: float) -> Points:
    """Sort weighted points into grid cells at least `cell` wide."""
    grid = _grid_of(np.array(xy, order="C"), cell)
    return Points(grid, xy[grid.order, 0], xy[grid.order, 1], weights[grid.order])


def merge_by_cell(
    xy: Floats, weights: Floats, cell: float, *, use_nearest: bool = False
) -> tuple[Floats, Floats]:
    """Merge the points in each grid square into one at their centroid; return points and weights.

    A centroid may lie inside an obstacle. With `use_nearest`, the square's point that is nearest to
    the centroid is used instead.
    """
    xy, weights = xy[weights > 0], weights[weights > 0]
    columns, rows = (np.unique(axis, return_inverse=True)[1] for axis in np.floor(xy / cell).T)
    squares = np.unique(rows * len(xy) + columns, return_inverse=True)[1]
    totals = np.bincount(squares, weights).astype(float)
    moments = [np.bincount(squares, weights * axis) for axis in xy.T]
    centroids = np.column_stack(moments) / totals[:, None]
    if not use_nearest:
        return centroids, totals
    order = np.lexsort((np.hypot(*(xy - centroids[squares]).T), squares))
    return xy[order[np.searchsorted(squares[order], np.arange(len(totals)))]], totals


@kernel
def _grid_of(xy: Floats, cell: float) -> Grid:
    require(xy.shape[1] == 2)
    return make_grid(xy, cell)


@part
def has_valid_shapes(points: Points) -> bool:
    """Tell whether the lengths of the arrays are consistent."""
    grid = points.grid
    have_same_length = len(points.x) == len(points.y) == len(points.weights) == len(grid.order)
    return have_same_length and len(grid.starts) > grid.rows * grid.columns


@part
def rows_near(grid: Grid, y: float, reach: float) -> tuple[int, int]:
    """Return the range (start, stop) of the grid rows within `reach` of the coordinate `y`."""
    return _cell_range(y - grid.y0, reach, grid.size, grid.rows)


@part
def run_near(grid: Grid, row: int, x: float, y: float, reach: float) -> tuple[int, int]:
    """Return the range (start, stop) of a row's points that may be within `reach` of (x, y)."""
    row_distance = max(abs(grid.y0 + (row + 0.5) * grid.size - y) - 0.5001 * grid.size, 0.0)
    half_chord = math.sqrt(max(reach * reach - row_distance * row_distance, 0.0))
    left, right = _cell_range(x - grid.x0, half_chord, grid.size, grid.columns)
    return row_span(grid, row, left, right)


@part
def _cell_range(middle: float, reach: float, size: float, count: int) -> tuple[int, int]:
    """Return the range of cells within `reach` on one axis. It is empty off the grid or for NaN."""
    low, high = (middle - reach) / size, (middle + reach) / size
    if not (high >= 0 and low < count):
        return 0, 0
    return int(max(low, 0.0)), int(min(high, count - 1.0)) + 1
