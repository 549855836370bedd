"""The field as horizontal scan lines (*rows*), for integrals that have no closed form.

Each row represents the horizontal band around it. Along a row, the weights are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints, subdivided
from deap_wsn.network.geometry.edge_index import WEIGHT, EdgeIndex

MIN_ROWS = 128  # Bands are also split until none holds more than 1 / MIN_ROWS of the weight.
MAX_CROSSINGS = 4_000_000  # A field that would need more edge crossings gets wider bands.
# A band that straddles a nearly horizontal edge gets the wrong weight there. Bands therefore end
# at each edge that could cause an error above this fraction of the total weight.
MAX_EDGE_ERROR = 2e-5
MAX_CRITICAL_EDGES = 500  # The maximum number of such edges.
# A band thinner than this fraction of the usual height is merged with its neighbour, so that a
# field that was written and read back, with rounding error, gets the same rows.
MIN_BAND_FRACTION = 1e-5


class Rows(NamedTuple):
    """Scan lines. Row r crosses the edges at x[starts[r]:starts[r + 1]], from left to right."""

    y: Floats
    heights: Floats  # The height of each row's band.
    starts: Ints
    x: Floats
    weights: Floats  # The weight from each crossing to the next; 0 after a row's last crossing.

    def stretches(self) -> tuple[Ints, Floats]:
        """Return each crossing's row, and the weighted area in m² from it to the next crossing."""
        rows = np.repeat(np.arange(len(self.y)), np.diff(self.starts))
        return rows, self.weights * np.diff(self.x, append=0.0) * self.heights[rows]


def rows_across(index: EdgeIndex, area: float, spacing: float) -> Rows:
    """Return rows at most `spacing` apart across polygons whose weighted area is `area`."""
    edges = index.edges
    ends = np.sort(edges[:, [1, 6]], axis=1)
    low, high = ends.min(), ends.max()
    spacing = max(spacing, max(np.ptp(ends, axis=1).sum(), high - low) / MAX_CROSSINGS)
    count = max(math.ceil((high - low) / spacing), MIN_ROWS)
    errors = np.abs((edges[:, 5] - edges[:, 0]) * edges[:, WEIGHT]) * (high - low) / count
    critical = _critical_edges(errors / area)
    bounds = np.union1d(np.linspace(low, high, count + 1), ends[critical])
    bounds = bounds[np.diff(bounds, append=np.inf) > MIN_BAND_FRACTION * (high - low) / count]

    shares = np.bincount(*_rows_between(edges, bounds).stretches(), len(bounds) - 1) / area
    band, within, parts = subdivided(np.maximum(np.ceil(MIN_ROWS * shares - 1e-6), 1))
    finer = bounds[band] + np.diff(bounds)[band] * within / parts
    return _rows_between(edges, np.append(finer, high))


def cut_rows(rows: Rows, index: EdgeIndex, area: float, lines: Floats) -> Rows:
    """Return new rows that also have a crossing on each of the segments `lines` (x0, y0, x1, y1).

    Bands are split at the segments that are nearly horizontal.
    """
    steps, lengths = lines[:, 2:] - lines[:, :2], np.hypot(*(lines[:, 2:] - lines[:, :2]).T)
    weightless = np.column_stack([lines[:, :2], steps, lengths, lines[:, 2:], 0 * lengths])
    bounds = np.append(rows.y - rows.heights / 2, rows.y[-1] + rows.heights[-1] / 2)
    critical = _critical_edges(np.abs(steps[:, 0]) * rows.heights.max() / area)
    bounds = np.union1d(bounds, lines[critical][:, [1, 3]])
    bounds = bounds[np.diff(bounds, append=np.inf) > MIN_BAND_FRACTION * rows.heights.max()]
    return _rows_between(np.vstack([index.edges, weightless]), bounds)


def points_along(rows: Rows, spacing: float) -> tuple[Floats, Floats]:
    """Cut the rows at multiples of `spacing`; return the pieces' midpoints and weighted areas."""
    row_of, _ = rows.stretches()
    (weighted,) = np.nonzero(rows.weights)
    left, right = rows.x[weighted], rows.x[weighted + 1]
    first = np.floor(left / spacing)
    interval, within, _ = subdivided(np.ceil(right / spacing) - first)
    begin = np.maximum((first[interval] + within) * spacing, left[interval])
    end = np.minimum((first[interval] + within + 1) * spacing, right[interval])
    row = row_of[weighted[interval]]
    weights = rows.weights[weighted[interval]] * (end - begin) * rows.heights[row]
    return np.column_stack([(begin + end) / 2, rows.y[row]]), weights


def _critical_edges(shares: Floats) -> Ints:
    """Return the edges at which bands must end, given the relative error that each could cause."""
    largest = np.argsort(-shares, kind="stable")[:MAX_CRITICAL_EDGES]
    return largest[shares[largest] > MAX_EDGE_ERROR]


def _rows_between(edges: Floats, bounds: Floats) -> Rows:
    """Return the rows through the middles of the bands between consecutive y values `bounds`."""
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
