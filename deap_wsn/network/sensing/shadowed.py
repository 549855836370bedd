"""Discs minus their shadows: a point is covered if it is in range and in sight of k nodes."""

from functools import cached_property

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points
from deap_wsn.network.geometry.shadows import Border, seen_area
from deap_wsn.network.geometry.visibility import views_of
from deap_wsn.network.sensing.area import OverArea
from deap_wsn.network.sensing.profiles import profiles_for
from deap_wsn.network.sensing.samples import Rule, effort_of, samples_tracker
from deap_wsn.network.sensing.sensing_model import SensingTracker, as_coverage
from deap_wsn.network.sensing.sight import sight_of

# The tracker's lattice points per sensing range. With fewer, a search hides gaps between them.
TRACKER_LATTICE = 12
ANNEALING_DIVISOR = 2.0  # This divides the annealing's time, compared with discs without shadows.
# Viewpoints are slightly offset from their nodes, and so may miss this fraction of the field.
COVERAGE_TOLERANCE = 1e-8


class Shadowed(OverArea):
    """A model with exact coverage and gradient, whose tracker counts the points of a lattice."""

    probes = 10  # More than usual, since shadows are narrower than the gaps between discs.
    has_coarse_tracker = True

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.profiles = profiles_for(environment, ranges)
        self.cell = self.cell_for(float(np.median(ranges)) / TRACKER_LATTICE)
        self.tracking_effort = ANNEALING_DIVISOR * effort_of(
            ranges, self.area, self.area / self.cell**2
        )

    def coverage(self, xy: Floats) -> float:
        share = self.gradient(xy)[0] if len(xy) else 0.0
        return 1.0 if share > 1 - COVERAGE_TOLERANCE else as_coverage(share)

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        area, gradient, _ = self._border(xy)
        return area / self.area, gradient / self.area

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        pieces = self._border(xy).gap_pieces
        places = pieces[:, :2] + self.environment.field.middle
        return self.gaps_with(xy, places, pieces[:, 2], float(self.ranges.min()))

    def tracker(self, xy: Floats) -> SensingTracker:
        rule, curves = Rule.of(self.k, None, is_soft=False), self.profiles.curves(self.ranges)
        sight = sight_of(self.environment, is_exact=False)
        return samples_tracker(self._points, rule, curves, sight, xy)

    def _border(self, xy: Floats) -> Border:
        views = views_of(self.environment.field, xy, self.ranges)
        return seen_area(views, self.importance.edges, self.k)

    @cached_property
    def _points(self) -> Points:
        return self.cells(self.cell)
