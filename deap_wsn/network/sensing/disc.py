"""The Boolean disc model: a place is covered if it is within range of k nodes."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, part
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.coverage import (
    arc_angle,
    arc_gradient,
    covered_area,
    cut_discs,
    gap_rims,
    weigh_arcs,
)
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.moving_grid import Cells, list_near, make_cells, relocate
from deap_wsn.network.geometry.spans import FULL_TURN, room_for_spans, whole_span
from deap_wsn.network.sensing.area import OverArea
from deap_wsn.network.sensing.sensing_model import HAIR, SensingTracker, as_coverage

# A tracker's samples trade time for accuracy: so many along a move of one range, or over a disc.
SAMPLES_PER_RANGE, RINGS = 8, 10
FEW_CROSSINGS = 6  # Of a circle and the edges. With more, those take most of a step's time.


class Disc(OverArea):
    """Coverage is the exact, weighted share of the field that lies in k or more discs."""

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.is_plain = self.k == 1 and not environment.is_weighted
        # How many edges a circle meets on average, by the Cauchy-Crofton formula.
        perimeter = self.importance.edges.edges[:, 4].sum()
        crossings = 4 * ranges.mean() * perimeter / environment.field.area
        self.tracking_effort = 1.0 if self.is_plain else max(crossings / FEW_CROSSINGS, 1.0)

    def coverage(self, xy: Floats) -> float:
        return as_coverage(self.gradient(xy)[0]) if len(xy) else 0.0

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        middle, edges = self.environment.field.middle, self.importance.edges
        area, slopes = covered_area(xy - middle, self.ranges, edges, self.k)
        return area / self.area, slopes / self.area

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        middle = self.environment.field.middle
        rims = gap_rims(xy - middle, self.ranges, self.importance.edges, self.k)
        on_rims = rims[:, :2] + middle
        return self.gaps_with(xy, on_rims + HAIR * (on_rims - xy), rims[:, 2], self.ranges)

    def tracker(self, xy: Floats) -> SensingTracker:
        middle, edges, widest = (
            self.environment.field.middle,
            self.importance.edges,
            self.ranges.max(),
        )
        cells, near = make_cells(xy - middle, 2 * widest), np.zeros(len(xy) + 1, np.int64)
        spans = room_for_spans(xy, edges)
        return _Discs(cells, self.ranges.copy(), widest, self.k, middle, edges, near, spans)


@compiled_methods
class _Discs(NamedTuple):
    cells: Cells  # measured from `origin`, as `edges` are
    radii: Floats
    widest: float
    k: int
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
    """What the node would add from (x, y): the midpoint rule on rings of equal area."""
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
    arcs = cut_discs(
        spans, whole_span(spans, FULL_TURN, discs.k), xy, discs.radii, i, discs.near[:count]
    )
    return weigh_arcs(spans, arcs, discs.edges, xy[i, 0], xy[i, 1], discs.radii[i])
