"""The binary disc model: a point is covered if it is within the sensing range of k nodes."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, part
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.coverage import (
    arc_gradient,
    covered_area,
    cut_discs,
    longest_gap_arcs,
    weigh_arcs,
    weighted_arc_angle,
)
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.moving_grid import Cells, list_near, make_cells, relocate
from deap_wsn.network.geometry.spans import FULL_CIRCLE, make_span_buffer, whole_span
from deap_wsn.network.sensing.area import OverArea
from deap_wsn.network.sensing.sensing_model import NEGLIGIBLE_LENGTH, SensingTracker, as_coverage

# The tracker's numbers of samples, which trade time for accuracy.
SAMPLES_PER_RANGE = 8  # gradients along a short move, per length of one sensing range
RINGS = 10  # rings in the disc at either end of a long move
FEW_CROSSINGS = 6  # If a circle crosses more edges than this, they dominate the time of a step.


class Disc(OverArea):
    """A model whose coverage is the exact weighted fraction of the area in k or more discs."""

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.is_standard = self.k == 1 and not environment.is_weighted
        # The mean number of edges that a circle crosses, by the Cauchy-Crofton formula.
        perimeter = self.importance.edges.edges[:, 4].sum()
        crossings = 4 * ranges.mean() * perimeter / environment.field.area
        self.tracking_effort = 1.0 if self.is_standard else max(crossings / FEW_CROSSINGS, 1.0)

    def coverage(self, xy: Floats) -> float:
        return as_coverage(self.gradient(xy)[0]) if len(xy) else 0.0

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        middle, edges = self.environment.field.middle, self.importance.edges
        area, gradient = covered_area(xy - middle, self.ranges, edges, self.k)
        return area / self.area, gradient / self.area

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        middle = self.environment.field.middle
        arcs = longest_gap_arcs(xy - middle, self.ranges, self.importance.edges, self.k)
        on_arcs = arcs[:, :2] + middle
        return self.gaps_with(
            xy, on_arcs + NEGLIGIBLE_LENGTH * (on_arcs - xy), arcs[:, 2], self.ranges
        )

    def tracker(self, xy: Floats) -> SensingTracker:
        middle, edges = self.environment.field.middle, self.importance.edges
        widest = self.ranges.max()
        cells, near = make_cells(xy - middle, 2 * widest), np.zeros(len(xy) + 1, np.int64)
        spans = make_span_buffer(xy, edges)
        return _Discs(cells, self.ranges.copy(), widest, self.k, middle, edges, near, spans)


@compiled_methods
class _Discs(NamedTuple):
    """The tracker of `Disc`. It estimates a gain from the arcs that bound the covered region."""

    cells: Cells  # the nodes' positions, which like `edges` are relative to `origin`
    radii: Floats
    widest: float  # the largest radius
    k: int
    origin: Floats
    edges: EdgeIndex
    near: Ints  # a work array for the indices of nearby nodes
    spans: Floats  # a work array for the arcs of one circle

    def gain(self, node: int, x: float, y: float) -> float:
        xy = self.cells.xy
        x0, y0, x1, y1 = xy[node, 0], xy[node, 1], x - self.origin[0], y - self.origin[1]
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        samples = 1 + int(SAMPLES_PER_RANGE * length / self.radii[node])
        if samples > 2 * RINGS:
            gain = _added_area(self, node, x1, y1) - _added_area(self, node, x0, y0)
        else:
            gain = _gain_along(self, node, x1 - x0, y1 - y0, length, samples)
        xy[node, 0], xy[node, 1] = x0, y0
        return gain

    def put(self, node: int, x: float, y: float) -> None:
        relocate(self.cells, node, x - self.origin[0], y - self.origin[1])


@part
def _gain_along(discs: _Discs, i: int, dx: float, dy: float, length: float, samples: int) -> float:
    """Return the gain of moving node i by (dx, dy), by the midpoint rule on the exact gradient."""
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
def _added_area(discs: _Discs, i: int, x: float, y: float) -> float:
    """Return the m² that node i would add at (x, y), by the midpoint rule on equal-area rings."""
    xy, radius, angle = discs.cells.xy, discs.radii[i], 0.0
    xy[i, 0], xy[i, 1] = x, y
    count = list_near(discs.cells, x, y, radius + discs.widest, discs.near)
    for ring in range(RINGS):
        discs.radii[i] = radius * math.sqrt((ring + 0.5) / RINGS)
        for arc in range(_exposed_arcs(discs, i, count)):
            angle += weighted_arc_angle(discs.spans, arc) / RINGS
    discs.radii[i] = radius
    return angle * radius**2 / 2


@part
def _exposed_arcs(discs: _Discs, i: int, count: int) -> int:
    """Put node i's arcs that bound the covered region into `spans`, and return their number.

    Only the first `count` nodes in `near` can hide parts of the circle.
    """
    xy, spans = discs.cells.xy, discs.spans
    arcs = cut_discs(
        spans, whole_span(spans, FULL_CIRCLE, discs.k), xy, discs.radii, i, discs.near[:count]
    )
    return weigh_arcs(spans, arcs, discs.edges, xy[i, 0], xy[i, 1], discs.radii[i])
