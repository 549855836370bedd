"""The Boolean disc model: a place is covered if it is within some node's range."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.geometry.cells import Cells, list_near, make_cells, relocate
from deap_wsn.network.geometry.coverage import (
    arc_angle,
    arc_gradient,
    covered_area,
    cut_discs,
    cut_outside,
    room_for_spans,
    whole_span,
)
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.sensing.interface import Sensing, SensingTracker

# A tracker's samples trade time for accuracy: so many along a move of one range, or over a disc.
SAMPLES_PER_RANGE, RINGS = 8, 10


class Disc(Sensing):
    """Coverage is the exact share of the field that lies in the union of the discs."""

    @property
    def most(self) -> float:
        return min(math.pi * float(np.sum(self.ranges**2)) / self.area, 1.0)

    def coverage(self, xy: Floats) -> float:
        share = max(self.gradient(xy)[0], 0.0) if len(xy) else 0.0
        return 1.0 if share > 1 - 1e-12 else share  # Rounding must not make a full field miss 1.

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        field = self.scenario.field
        area, slopes = covered_area(xy - field.middle, self.ranges, field.edges)
        return area / self.area, slopes / self.area

    def change(self, before: Floats, after: Floats) -> float:
        near = _near_movers(before, after, self.ranges)
        local = self.with_ranges(self.ranges[near])
        return local.coverage(after[near]) - local.coverage(before[near])

    def tracker(self, xy: Floats) -> SensingTracker:
        field, widest = self.scenario.field, self.ranges.max()
        cells, near = make_cells(xy - field.middle, 2 * widest), np.zeros(len(xy) + 1, np.int64)
        spans = room_for_spans(xy, field.edges)
        return _Discs(cells, self.ranges.copy(), widest, field.middle, field.edges, near, spans)


@kernel
def _near_movers(before: Floats, after: Floats, radii: Floats) -> Ints:
    """The nodes that have moved, and those whose discs they touch at either end."""
    require(before.shape == after.shape == (len(radii), 2))
    is_near = np.zeros(len(radii), np.bool_)
    for i in range(len(radii)):
        if before[i, 0] != after[i, 0] or before[i, 1] != after[i, 1]:
            for j in range(len(radii)):
                was = squared_to(before, j, before[i, 0], before[i, 1])
                now = squared_to(after, j, after[i, 0], after[i, 1])
                is_near[j] |= min(was, now) < (radii[i] + radii[j]) ** 2
    return np.nonzero(is_near)[0]


@compiled_methods
class _Discs(NamedTuple):
    cells: Cells  # measured from `origin`, as `edges` are
    radii: Floats
    widest: float
    origin: Floats
    edges: EdgeIndex
    near: Ints  # room to work in
    spans: Floats  # the same

    def gain(self, node: int, x: float, y: float) -> float:
        xy = self.cells.xy
        x0, y0, x1, y1 = xy[node, 0], xy[node, 1], x - self.origin[0], y - self.origin[1]
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        samples = 1 + int(SAMPLES_PER_RANGE * length / self.radii[node])
        if samples > 2 * RINGS:
            gain = _own_area(self, node, x1, y1) - _own_area(self, node, x0, y0)
        else:
            gain = _gain_along(self, node, x1 - x0, y1 - y0, length, samples)
        xy[node, 0], xy[node, 1] = x0, y0
        return gain

    def put(self, node: int, x: float, y: float) -> None:
        relocate(self.cells, node, x - self.origin[0], y - self.origin[1])


@part
def _gain_along(discs: _Discs, i: int, dx: float, dy: float, length: float, samples: int) -> float:
    """The midpoint rule on the exact gradient."""
    xy, radius = discs.cells.xy, discs.radii[i]
    x, y, gain = xy[i, 0], xy[i, 1], 0.0
    reach = radius + discs.widest + length / 2
    count = list_near(discs.cells, x + dx / 2, y + dy / 2, reach, discs.near)
    for sample in range(samples):
        share = (sample + 0.5) / samples
        xy[i, 0], xy[i, 1] = x + share * dx, y + share * dy
        gx, gy = arc_gradient(discs.spans, _exposed_arcs(discs, i, count), radius)
        gain += (gx * dx + gy * dy) / samples
    return gain


@part
def _own_area(discs: _Discs, i: int, x: float, y: float) -> float:
    """What the node alone would cover from (x, y): the midpoint rule on rings of equal area."""
    xy, radius, angle = discs.cells.xy, discs.radii[i], 0.0
    xy[i, 0], xy[i, 1] = x, y
    count = list_near(discs.cells, x, y, radius + discs.widest, discs.near)
    for ring in range(RINGS):
        discs.radii[i] = radius * math.sqrt((ring + 0.5) / RINGS)
        for arc in range(_exposed_arcs(discs, i, count)):
            angle += arc_angle(discs.spans, arc) / RINGS
    discs.radii[i] = radius
    return angle * radius**2 / 2


@part
def _exposed_arcs(discs: _Discs, i: int, count: int) -> int:
    xy, spans = discs.cells.xy, discs.spans
    arcs = cut_discs(spans, whole_span(spans, 4.0), xy, discs.radii, i, discs.near[:count])
    return cut_outside(spans, arcs, discs.edges, xy[i, 0], xy[i, 1], discs.radii[i])
