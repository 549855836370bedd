"""What is left of a circle or an edge, once discs have hidden some of it.

`spans[:count]` holds the pieces, a row (from, to, SPARE) each, in no order. A piece is hidden once
k discs cover it.

A place on a circle is a *turn* from 0 to 4 that grows with the angle, as the distance walked
around the diamond |x| + |y| = 1 does. Turns sort like angles and need no trigonometry.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import array_part, part
from deap_wsn.network.geometry.edge_index import EdgeIndex

SPARE = 2  # The column with how many more discs may cover a piece without hiding it.
FULL_TURN = 4.0


@array_part
def room_for_spans(xy: Floats, index: EdgeIndex) -> Floats:
    """Enough for any circle or edge. It is left unset, and so costs nothing where unused."""
    return np.empty((2 * len(xy) + 2 * len(index.edges) + 4, 3))


@part
def whole_span(spans: Floats, length: float, k: int) -> int:
    """Start with one span from 0 to `length`, which takes `k` discs to hide; return the count."""
    put_span(spans, 0, 0.0, length, k - 1.0)
    return 1


@part
def put_span(spans: Floats, row: int, begin: float, end: float, third: float) -> None:
    """Fill a row."""
    spans[row, 0], spans[row, 1], spans[row, 2] = begin, end, third


@part
def cut(spans: Floats, count: int, low: float, high: float) -> int:
    """Cover what lies between `low` and `high` with one more disc; return the new count."""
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
def split(spans: Floats, count: int, place: float) -> int:
    """Make two of the piece that holds a place, if one does; return the new count."""
    for row in range(count):
        if spans[row, 0] < place < spans[row, 1]:
            put_span(spans, count, place, spans[row, 1], spans[row, SPARE])
            spans[row, 1] = place
            return count + 1
    return count


@part
def cover(spans: Floats, count: int, row: int) -> int:
    """Cover one piece once more; if that hides it, the last takes its row. Return the count."""
    if spans[row, SPARE] > 0:
        spans[row, SPARE] -= 1
        return count
    put_span(spans, row, spans[count - 1, 0], spans[count - 1, 1], spans[count - 1, SPARE])
    return count - 1


@part
def without_spare(spans: Floats, count: int) -> int:
    """Keep the pieces that exactly k − 1 discs cover; return their count."""
    kept = 0
    for row in range(count):
        if spans[row, SPARE] == 0:
            put_span(spans, kept, spans[row, 0], spans[row, 1], 0.0)
            kept += 1
    return kept


@part
def turn_of(x: float, y: float) -> float:
    """The turn of a direction."""
    across = x / (abs(x) + abs(y))
    return 1 - across if y >= 0 else 3 + across


@part
def direction_of(turn: float) -> tuple[float, float]:
    """The cosine and sine of a turn."""
    x = 1 - turn if turn <= 2 else turn - 3
    y = 1 - abs(x)
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale if turn <= 2 else -y * scale


@part
def angle_of(turn: float) -> float:
    """The radians of a turn."""
    cos, sin = direction_of(turn)
    return math.atan2(sin, cos) + (0.0 if turn <= 2 else 2 * math.pi)


@part
def radians_of(spans: Floats, arc: int) -> float:
    """How wide an arc is."""
    return angle_of(spans[arc, 1]) - angle_of(spans[arc, 0])


@part
def middle_of(spans: Floats, arc: int) -> tuple[float, float]:
    """The direction of an arc's middle."""
    return direction_of((spans[arc, 0] + spans[arc, 1]) / 2)
