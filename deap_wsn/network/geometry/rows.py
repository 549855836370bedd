"""The field as horizontal lines, for integrals that have no closed form.

Each row stands for a band. Along it the weights are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints, subdivided
from deap_wsn.network.geometry.edge_index import WEIGHT, EdgeIndex

LEAST_ROWS = 128  # No band holds more than one such share of the weight.
MOST_CROSSINGS = 4_000_000  # A field that would need more gets wider bands.
# A band that straddles a nearly level edge misjudges the weight there. So bands end at each edge
# that could cost this share of all the weight, up to so many of them.
NOTABLE, MOST_NOTABLE = 2e-5, 500
THINNEST = 1e-5  # Of a band. A field that was written and read back must get the same rows.


class Rows(NamedTuple):
    """Row r crosses the edges at x[starts[r]:starts[r + 1]], from left to right."""

    y: Floats
    heights: Floats
    starts: Ints
    x: Floats
    weights: Floats  # from each crossing to the next; 0 after a row's last

    def stretches(self) -> tuple[Ints, Floats]:
        """For each crossing: its row, and the weighted m² from there to the next."""
        rows = np.repeat(np.arange(len(self.y)), np.diff(self.starts))
        return rows, self.weights * np.diff(self.x, append=0.0) * self.heights[rows]


def rows_across(index: EdgeIndex, area: float, spacing: float) -> Rows:
    """Rows at most `spacing` apart over polygons with a weighted `area`."""
    edges = index.edges
    ends = np.sort(edges[:, [1, 6]], axis=1)
    low, high = ends.min(), ends.max()
    spacing = max(spacing, max(np.ptp(ends, axis=1).sum(), high - low) / MOST_CROSSINGS)
    count = max(math.ceil((high - low) / spacing), LEAST_ROWS)
    errors = np.abs((edges[:, 5] - edges[:, 0]) * edges[:, WEIGHT]) * (high - low) / count
    notable = _notable(errors / area)
    bounds = np.union1d(np.linspace(low, high, count + 1), ends[notable])
    bounds = bounds[np.diff(bounds, append=np.inf) > THINNEST * (high - low) / count]

    shares = np.bincount(*_rows_between(edges, bounds).stretches(), len(bounds) - 1) / area
    band, within, parts = subdivided(np.maximum(np.ceil(LEAST_ROWS * shares - 1e-6), 1))
    finer = bounds[band] + np.diff(bounds)[band] * within / parts
    return _rows_between(edges, np.append(finer, high))


def cut_rows(rows: Rows, index: EdgeIndex, area: float, lines: Floats) -> Rows:
    """The same with a crossing also on each line (x0, y0, x1, y1). Bands end at level ones."""
    steps, lengths = lines[:, 2:] - lines[:, :2], np.hypot(*(lines[:, 2:] - lines[:, :2]).T)
    weightless = np.column_stack([lines[:, :2], steps, lengths, lines[:, 2:], 0 * lengths])
    bounds = np.append(rows.y - rows.heights / 2, rows.y[-1] + rows.heights[-1] / 2)
    notable = _notable(np.abs(steps[:, 0]) * rows.heights.max() / area)
    bounds = np.union1d(bounds, lines[notable][:, [1, 3]])
    bounds = bounds[np.diff(bounds, append=np.inf) > THINNEST * rows.heights.max()]
    return _rows_between(np.vstack([index.edges, weightless]), bounds)


def points_along(rows: Rows, spacing: float) -> tuple[Floats, Floats]:
    """The middles of the rows' pieces between multiples of `spacing`, and their weighted m²."""
    row_of, _ = rows.stretches()
    (counting,) = np.nonzero(rows.weights)
    left, right = rows.x[counting], rows.x[counting + 1]
    first = np.floor(left / spacing)
    stretch, within, _ = subdivided(np.ceil(right / spacing) - first)
    begin = np.maximum((first[stretch] + within) * spacing, left[stretch])
    end = np.minimum((first[stretch] + within + 1) * spacing, right[stretch])
    row = row_of[counting[stretch]]
    weights = rows.weights[counting[stretch]] * (end - begin) * rows.heights[row]
    return np.column_stack([(begin + end) / 2, rows.y[row]]), weights


def _notable(shares: Floats) -> Ints:
    """Of edges that could each cost some share of the weight."""
    most = np.argsort(-shares, kind="stable")[:MOST_NOTABLE]
    return most[shares[most] > NOTABLE]


def _rows_between(edges: Floats, bounds: Floats) -> Rows:
    y = (bounds[:-1] + bounds[1:]) / 2
    first, last = np.searchsorted(y, np.sort(edges[:, [1, 6]], axis=1)).T
    edge, within, _ = subdivided(last - first)
    row, crossed = first[edge] + within, edges[edge]
    x = crossed[:, 0] + (y[row] - crossed[:, 1]) * crossed[:, 2] / crossed[:, 3]
    order = np.lexsort((x, row))
    # A row enters a polygon where its edge runs downward.
    weights = np.cumsum((-np.sign(crossed[:, 3]) * crossed[:, WEIGHT])[order])
    weights[weights < 1e-12 * weights.max(initial=0)] = 0.0
    starts = np.searchsorted(row[order], np.arange(len(y) + 1))
    weights[starts[starts > 0] - 1] = 0.0
    return Rows(y, np.diff(bounds), starts, x[order], weights)
