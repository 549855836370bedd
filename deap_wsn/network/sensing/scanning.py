"""The covered area under fading sensors, row by row.

A row is cut where the weight changes, and where it meets a node's reach, core or shadow. So within
a piece the same nodes sense, and nothing jumps. A piece in k cores counts whole. In any other, the
mean probability comes from pairs of samples, and a threshold's crossings from bisection.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.rows import Rows
from deap_wsn.network.sensing.detection import ROUNDING, add_trial
from deap_wsn.network.sensing.profiles import CORE, REACH, Curves, are_curves, curve_of, look_up
from deap_wsn.network.sensing.sight import Sight, Unhindered

LEAST_SHARE = 400  # Nodes. Fewer are not worth a thread.
GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread the samples evenly, and so favour no distance.
BISECTIONS = 6  # With 3, the cusp of Elfes's curve would cost 5e-4 of the field.
INSIDE = 1e-7  # The share of a piece that keeps its outermost samples within it.


def scanned_area(
    rows: Rows,
    curves: Curves,
    sight: Sight,
    xy: Floats,
    k: int,
    threshold: float | None,
    step: float,
) -> float:
    """The weighted m². Samples are at most `step` apart, and `sight` has a slot for each node."""
    radii = curves.nodes[:, [REACH, CORE]].ravel()  # Circle 2i is node i's reach, then its core.
    order = np.argsort(np.repeat(xy[:, 1], 2) - radii)
    parts = len(shares(len(xy), LEAST_SHARE))
    bounds = [(n * len(rows.y) // parts, (n + 1) * len(rows.y) // parts) for n in range(parts)]
    rule = k, (threshold or 0.0) * (1 - ROUNDING), step, not isinstance(sight, Unhindered)
    return sum(
        in_parallel(lambda part: _scan(rows, curves, sight, xy, radii, order, *rule, *part), bounds)
    )


class _Piece(NamedTuple):
    """What the probability along a piece of a row depends on."""

    curves: Curves
    xy: Floats
    sensing: Ints  # the nodes within whose reach it lies, in its first `size` places
    size: int
    y: float
    fewer: Floats  # room for k probabilities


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
    require(are_curves(curves, len(xy)) and xy.shape[1] == 2 and k > 0 and step > 0)
    require(len(radii) == len(order) == 2 * len(xy) and are_indices(order, len(order)))
    require(0 <= first <= last <= len(rows.y) == len(rows.heights) == len(rows.starts) - 1)
    require(rows.starts[-1] == len(rows.x) == len(rows.weights))
    ends, places = np.empty(2 * len(radii), np.int64), np.empty(2 * len(radii))
    sensing, fewer = np.empty(len(xy), np.int64), np.empty(k)
    total, admitted, open_ends = 0.0, 0, 0
    for row in range(first, last):
        y = rows.y[row]
        while admitted < len(order) and xy[order[admitted] // 2, 1] - radii[order[admitted]] < y:
            ends[open_ends], ends[open_ends + 1] = 2 * order[admitted], 2 * order[admitted] + 1
            admitted, open_ends = admitted + 1, open_ends + 2
        open_ends = _sort_ends(xy, radii, y, ends, places, open_ends)

        length, count, cores, x, weight = 0.0, 0, 0, -math.inf, 0.0
        end, crossing, offset = 0, rows.starts[row], row * GOLDEN % 1
        while end < open_ends and crossing < rows.starts[row + 1]:
            following = min(places[end], rows.x[crossing])
            if weight and count >= k and following > x:
                seeing, sure = count, cores
                if has_shadows:
                    middle = (x + following) / 2
                    seeing, sure = _in_sight(sight, xy, radii, sensing, count, middle, y)
                piece = _Piece(curves, xy, sensing, seeing, y, fewer)
                if sure >= k:
                    length += weight * (following - x)
                elif threshold:
                    length += weight * _length_above(piece, x, following, step, threshold)
                else:
                    length += weight * _integral(piece, x, following, step, offset)
            x = following
            if following < places[end]:
                weight, crossing = rows.weights[crossing], crossing + 1
                continue
            if ends[end] & 2:
                cores += -1 if ends[end] & 1 else 1
            else:
                count = _toggle(sensing, count, ends[end] // 4)
            end += 1
        total += length * rows.heights[row]
    return total


@part
def _sort_ends(xy: Floats, radii: Floats, y: float, ends: Ints, places: Floats, count: int) -> int:
    """Find where a row meets the circles, and drop those below it. End 2c + 1 is circle c's right.

    From one row to the next the order hardly changes, so an insertion sort is quickest.
    """
    kept = 0
    for k in range(count):
        end = ends[k]
        node, radius = end // 4, radii[end // 2]
        if radius > 0 and y - xy[node, 1] < radius:
            half_chord = math.sqrt(max(radius**2 - (y - xy[node, 1]) ** 2, 0.0))
            x, place = xy[node, 0] + (half_chord if end & 1 else -half_chord), kept
            while place and places[place - 1] > x:
                ends[place], places[place] = ends[place - 1], places[place - 1]
                place -= 1
            ends[place], places[place] = end, x
            kept += 1
    return kept


@part
def _in_sight(
    sight: Sight, xy: Floats, radii: Floats, nodes: Ints, count: int, x: float, y: float
) -> tuple[int, int]:
    """Put those nodes first that see a place; return their count, and how many are sure of it."""
    seeing, sure = 0, 0
    for k in range(count):
        node = nodes[k]
        if sight.sees(node, x, y):
            nodes[k], nodes[seeing] = nodes[seeing], node
            seeing += 1
            if math.sqrt(squared_to(xy, node, x, y)) < radii[2 * node + 1]:
                sure += 1
    return seeing, sure


@part
def _toggle(nodes: Ints, count: int, node: int) -> int:
    """Add a node to a list, or take it out if it is there; return the new count."""
    for k in range(count):
        if nodes[k] == node:
            nodes[k] = nodes[count - 1]
            return count - 1
    nodes[count] = node
    return count + 1


@part
def _integral(piece: _Piece, begin: float, end: float, step: float, offset: float) -> float:
    """Each pair of samples is mirrored in the middle of its part, and so is exact for a line."""
    parts = 1 + int((end - begin) / (2 * step))
    width, total = (end - begin) / parts, 0.0
    for k in range(parts):
        total += _probability(piece, begin + (k + offset) * width)
        total += _probability(piece, begin + (k + 1 - offset) * width)
    return total * width / 2


@part
def _length_above(piece: _Piece, begin: float, end: float, step: float, threshold: float) -> float:
    # However short the piece, its middle is tried: a gap between two cores has covered ends.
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
    """Between a place that is `lead` above the threshold and one that is −`lag` below it."""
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
    """That at least k nodes detect a place."""
    curves, xy, sensing, size, y, fewer = piece
    if len(fewer) == 1:
        missed = 1.0
        for place in range(size):
            missed *= 1 - _chance(curves, xy, sensing[place], x, y)
        return 1 - missed
    for k in range(len(fewer)):
        fewer[k] = 1.0 if k == 0 else 0.0
    for place in range(size):
        add_trial(fewer, _chance(curves, xy, sensing[place], x, y))
    missed = 0.0
    for k in range(len(fewer)):
        missed += fewer[k]
    return 1 - missed


@part
def _chance(curves: Curves, xy: Floats, node: int, x: float, y: float) -> float:
    curve = curve_of(curves, node, xy[node, 0], xy[node, 1])
    return look_up(curves.tables, curve, math.sqrt((x - curve.x) ** 2 + (y - curve.y) ** 2))[0]
