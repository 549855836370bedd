"""The intervals (*spans*) of a circle or an edge that fewer than k discs cover.

`spans` is a scratch buffer. Its first `count` rows are the intervals (begin, end, SPARE), in no
particular order. An interval is removed as soon as k discs cover it.

A position on a circle is a *pseudo-angle* from 0 to 4, which grows with the angle like the distance
along the diamond |x| + |y| = 1. Pseudo-angles sort like angles and need no trigonometry.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import array_part, part
from deap_wsn.network.geometry.edge_index import EdgeIndex

SPARE = 2  # The column that holds how many more discs may cover a span without removing it.
FULL_CIRCLE = 4.0  # The pseudo-angle of 360°.


@array_part
def make_span_buffer(xy: Floats, index: EdgeIndex) -> Floats:
    """Allocate a span buffer that is large enough for any circle or edge.

    It is not initialised, so the unused rows cost nothing.
    """
    return np.empty((2 * len(xy) + 2 * len(index.edges) + 4, 3))


@part
def whole_span(spans: Floats, length: float, k: int) -> int:
    """Reset the buffer to one span from 0 to `length`, which `k` discs remove; return 1."""
    put_span(spans, 0, 0.0, length, k - 1.0)
    return 1


@part
def put_span(spans: Floats, row: int, begin: float, end: float, value: float) -> None:
    """Write one row of the buffer. `value` is the span's `SPARE` count, or an arc's weight."""
    spans[row, 0], spans[row, 1], spans[row, 2] = begin, end, value


@part
def cut(spans: Floats, count: int, low: float, high: float) -> int:
    """Cover the interval from `low` to `high` with one more disc; return the new count of spans."""
    for row in range(count - 1, -1, -1):
        begin, end = spans[row, 0], spans[row, 1]
        if high <= begin or end <= low:
            continue
        spare = spans[row, SPARE]
        if spare > 0:
            put_span(spans, count, max(begin, low), min(end, high), spare - 1)
            count += 1
        if begin < low:
            spans[row, 1] = low
            if high < end:
                put_span(spans, count, high, end, spare)
                count += 1
        elif high < end:
            spans[row, 0] = high
        else:
            count -= 1
            put_span(spans, row, spans[count, 0], spans[count, 1], spans[count, SPARE])
    return count


@part
def split(spans: Floats, count: int, position: float) -> int:
    """Split the span that contains `position`, if there is one; return the new count of spans."""
    for row in range(count):
        if spans[row, 0] < position < spans[row, 1]:
            put_span(spans, count, position, spans[row, 1], spans[row, SPARE])
            spans[row, 1] = position
            return count + 1
    return count


@part
def cover(spans: Floats, count: int, row: int) -> int:
    """Cover one span with one more disc; return the new count of spans.

    If that removes the span, the last span moves into its row.
    """
    if spans[row, SPARE] > 0:
        spans[row, SPARE] -= 1
        return count
    put_span(spans, row, spans[count - 1, 0], spans[count - 1, 1], spans[count - 1, SPARE])
    return count - 1


@part
def keep_boundary_spans(spans: Floats, count: int) -> int:
    """Keep the spans that exactly k − 1 discs cover; return their count."""
    kept = 0
    for row in range(count):
        if spans[row, SPARE] == 0:
            put_span(spans, kept, spans[row, 0], spans[row, 1], 0.0)
            kept += 1
    return kept


@part
def pseudo_angle(x: float, y: float) -> float:
    """Return the pseudo-angle of the direction (x, y)."""
    across = x / (abs(x) + abs(y))
    return 1 - across if y >= 0 else 3 + across


@part
def direction_of(pseudo: float) -> tuple[float, float]:
    """Return the unit vector (cos, sin) of a pseudo-angle."""
    x = 1 - pseudo if pseudo <= 2 else pseudo - 3
    y = 1 - abs(x)
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale if pseudo <= 2 else -y * scale


@part
def _to_radians(pseudo: float) -> float:
    """Convert a pseudo-angle to radians."""
    cos, sin = direction_of(pseudo)
    return math.atan2(sin, cos) + (0.0 if pseudo <= 2 else 2 * math.pi)


@part
def arc_radians(spans: Floats, arc: int) -> float:
    """Return an arc's central angle in radians."""
    return _to_radians(spans[arc, 1]) - _to_radians(spans[arc, 0])


@part
def arc_direction(spans: Floats, arc: int) -> tuple[float, float]:
    """Return the unit vector from the circle's centre to a point midway along an arc.

    The point is midway by pseudo-angle, which is close to the arc's true midpoint.
    """
    return direction_of((spans[arc, 0] + spans[arc, 1]) / 2)
