"""Integrating the covered area under probabilistic sensing along horizontal rows.

A row is cut where the weight changes, and where it meets a node's reach, core or shadow. Within a
piece, the same nodes sense and the probability is continuous. A piece inside k cores is fully
covered. In any other piece, the mean probability comes from pairs of samples, and the points where
the probability crosses a threshold come from bisection.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.rows import Rows
from deap_wsn.network.sensing.detection import ROUNDING, add_trial
from deap_wsn.network.sensing.profiles import CORE, REACH, Curves, are_curves, curve_of, look_up
from deap_wsn.network.sensing.sight import Sight, Unhindered

MIN_NODES_PER_THREAD = 400  # With fewer nodes per thread, another thread is not worth starting.
# Its multiples offset each row's samples. They are spread evenly, and so favour no distance.
GOLDEN = (5**0.5 - 1) / 2
BISECTIONS = 6  # With 3, the cusp of Elfes's curve would cause an error of 5e-4 of the field.
INSIDE = 1e-7  # Samples are shifted by this fraction of their spacing, to stay inside their piece.


def scanned_area(
    rows: Rows,
    curves: Curves,
    sight: Sight,
    xy: Floats,
    k: int,
    threshold: float | None,
    step: float,
) -> float:
    """Return the weighted covered m², from samples that are at most `step` metres apart.

    `sight` must have a slot for each node.
    """
    radii = curves.nodes[:, [REACH, CORE]].ravel()  # Circle 2i is node i's reach; 2i + 1, its core.
    order = np.argsort(np.repeat(xy[:, 1], 2) - radii)
    parts = len(shares(len(xy), MIN_NODES_PER_THREAD))
    bounds = [(n * len(rows.y) // parts, (n + 1) * len(rows.y) // parts) for n in range(parts)]
    rule = k, (threshold or 0.0) * (1 - ROUNDING), step, not isinstance(sight, Unhindered)
    return sum(
        in_parallel(lambda part: _scan(rows, curves, sight, xy, radii, order, *rule, *part), bounds)
    )


class _Piece(NamedTuple):
    """The data that determine the detection probability along one piece of a row."""

    curves: Curves
    xy: Floats
    sensing: Ints  # the first `size` entries are the nodes that sense the piece
    size: int
    y: float
    count_pmf: Floats  # a work array for the probabilities of 0, 1, ... k − 1 detections


@kernel
def _scan(
    rows: Rows,
    curves: Curves,
    sight: Sight,
    xy: Floats,
    radii: Floats,
    order: Ints,
    k: int,
    threshold: float,
    step: float,
    has_shadows: bool,
    first: int,
    last: int,
) -> float:
    """Return the weighted covered m² of the rows from `first` up to, but excluding, `last`."""
    require(are_curves(curves, len(xy)) and xy.shape[1] == 2 and k > 0 and step > 0)
    require(len(radii) == len(order) == 2 * len(xy) and are_indices(order, len(order)))
    require(0 <= first <= last <= len(rows.y) == len(rows.heights) == len(rows.starts) - 1)
    require(rows.starts[-1] == len(rows.x) == len(rows.weights))
    ends, ends_x = np.empty(2 * len(radii), np.int64), np.empty(2 * len(radii))
    sensing, count_pmf = np.empty(len(xy), np.int64), np.empty(k)
    total, admitted, open_ends = 0.0, 0, 0
    for row in range(first, last):
        y = rows.y[row]
        while admitted < len(order) and xy[order[admitted] // 2, 1] - radii[order[admitted]] < y:
            ends[open_ends], ends[open_ends + 1] = 2 * order[admitted], 2 * order[admitted] + 1
            admitted, open_ends = admitted + 1, open_ends + 2
        open_ends = _sort_ends(xy, radii, y, ends, ends_x, open_ends)

        length, count, cores, x, weight = 0.0, 0, 0, -math.inf, 0.0
        end, crossing, offset = 0, rows.starts[row], row * GOLDEN % 1
        while end < open_ends and crossing < rows.starts[row + 1]:
            following = min(ends_x[end], rows.x[crossing])
            if weight and count >= k and following > x:
                seeing, in_core = count, cores
                if has_shadows:
                    middle = (x + following) / 2
                    seeing, in_core = _in_sight(sight, xy, radii, sensing, count, middle, y)
                piece = _Piece(curves, xy, sensing, seeing, y, count_pmf)
                if in_core >= k:
                    length += weight * (following - x)
                elif threshold:
                    length += weight * _length_above(piece, x, following, step, threshold)
                else:
                    length += weight * _integral(piece, x, following, step, offset)
            x = following
            if following < ends_x[end]:
                weight, crossing = rows.weights[crossing], crossing + 1
                continue
            if ends[end] & 2:  # This end belongs to a core, and not to a reach.
                cores += -1 if ends[end] & 1 else 1
            else:
                count = _toggle(sensing, count, ends[end] // 4)
            end += 1
        total += length * rows.heights[row]
    return total


@part
def _sort_ends(xy: Floats, radii: Floats, y: float, ends: Ints, ends_x: Floats, count: int) -> int:
    """Sort the circles' crossings with the row at `y` by x, and return how many remain.

    Circle c has the left end 2c and the right end 2c + 1. Circles below the row are dropped. The
    order hardly changes from one row to the next, so an insertion sort is quickest.
    """
    kept = 0
    for k in range(count):
        end = ends[k]
        node, radius = end // 4, radii[end // 2]
        if radius > 0 and y - xy[node, 1] < radius:
            half_chord = math.sqrt(max(radius**2 - (y - xy[node, 1]) ** 2, 0.0))
            x, index = xy[node, 0] + (half_chord if end & 1 else -half_chord), kept
            while index and ends_x[index - 1] > x:
                ends[index], ends_x[index] = ends[index - 1], ends_x[index - 1]
                index -= 1
            ends[index], ends_x[index] = end, x
            kept += 1
    return kept


@part
def _in_sight(
    sight: Sight, xy: Floats, radii: Floats, nodes: Ints, count: int, x: float, y: float
) -> tuple[int, int]:
    """Move the nodes that see (x, y) to the front of the first `count` entries of `nodes`.

    Return their number, and how many of them have the point in their core.
    """
    seeing, in_core = 0, 0
    for k in range(count):
        node = nodes[k]
        if sight.sees(node, x, y):
            nodes[k], nodes[seeing] = nodes[seeing], node
            seeing += 1
            if math.sqrt(squared_distance_to(xy, node, x, y)) < radii[2 * node + 1]:
                in_core += 1
    return seeing, in_core


@part
def _toggle(nodes: Ints, count: int, node: int) -> int:
    """Add a node to a list, or remove it if it is there, and return the list's new length."""
    for k in range(count):
        if nodes[k] == node:
            nodes[k] = nodes[count - 1]
            return count - 1
    nodes[count] = node
    return count + 1


@part
def _integral(piece: _Piece, begin: float, end: float, step: float, offset: float) -> float:
    """Return the integral of the detection probability from x = `begin` to `end`.

    Each interval has two samples, symmetric about its middle, so a linear function is exact.
    """
    parts = 1 + int((end - begin) / (2 * step))
    width, total = (end - begin) / parts, 0.0
    for k in range(parts):
        total += _probability(piece, begin + (k + offset) * width)
        total += _probability(piece, begin + (k + 1 - offset) * width)
    return total * width / 2


@part
def _length_above(piece: _Piece, begin: float, end: float, step: float, threshold: float) -> float:
    # Even a short piece is sampled in its middle, since a gap between two cores has covered ends.
    """Return the length between `begin` and `end` where the probability reaches the threshold."""
    parts = 2 + int((end - begin) / step)
    width, length = (end - begin) / parts, 0.0
    x = begin + INSIDE * width
    lead = _probability(piece, x) - threshold
    for k in range(1, parts + 1):
        following = begin + (k - INSIDE) * width
        next_lead = _probability(piece, following) - threshold
        if lead >= 0 and next_lead >= 0:
            length += width
        elif lead >= 0:
            length += _crossing(piece, x, lead, following, next_lead, threshold) - x
        elif next_lead >= 0:
            length += following - _crossing(piece, following, next_lead, x, lead, threshold)
        x, lead = following, next_lead
    return length


@part
def _crossing(
    piece: _Piece, above: float, lead: float, below: float, lag: float, threshold: float
) -> float:
    """Return the x between `above` and `below` at which the probability crosses the threshold.

    `lead` and `lag` are the probability minus the threshold at `above` and at `below`.
    """
    for _ in range(BISECTIONS):
        middle = (above + below) / 2
        difference = _probability(piece, middle) - threshold
        if difference >= 0:
            above, lead = middle, difference
        else:
            below, lag = middle, difference
    return above + (below - above) * lead / (lead - lag)


@part
def _probability(piece: _Piece, x: float) -> float:
    """Return the probability that at least k nodes detect the point at `x` on the piece."""
    curves, xy, sensing, size, y, count_pmf = piece
    if len(count_pmf) == 1:
        missed = 1.0
        for index in range(size):
            missed *= 1 - _node_probability(curves, xy, sensing[index], x, y)
        return 1 - missed
    for k in range(len(count_pmf)):
        count_pmf[k] = 1.0 if k == 0 else 0.0
    for index in range(size):
        add_trial(count_pmf, _node_probability(curves, xy, sensing[index], x, y))
    missed = 0.0
    for k in range(len(count_pmf)):
        missed += count_pmf[k]
    return 1 - missed


@part
def _node_probability(curves: Curves, xy: Floats, node: int, x: float, y: float) -> float:
    """Return the probability that `node` detects the point (x, y), which is within its reach."""
    curve = curve_of(curves, node, xy[node, 0], xy[node, 1])
    return look_up(curves.tables, curve, math.sqrt((x - curve.x) ** 2 + (y - curve.y) ** 2))[0]
