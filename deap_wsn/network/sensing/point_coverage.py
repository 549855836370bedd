"""Point coverage, as in Church and ReVelle's maximal covering location problem (1974).

Coverage is the weighted fraction of the targets that k nodes sense. Under probabilistic sensing it
is the weighted mean probability of k detections, or the weighted fraction that reaches a threshold.
"""

from functools import cached_property

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points, merge_by_cell, sorted_points
from deap_wsn.network.sensing.detection import (
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.profiles import Profiles, profiles_for
from deap_wsn.network.sensing.samples import Rule, covered_samples, effort_of, samples_tracker
from deap_wsn.network.sensing.sensing_model import ATTRACTIONS, Sensing, SensingTracker, as_coverage
from deap_wsn.network.sensing.sight import sight_of

CELLS = 8  # grid cells per length of one sensing range; the surrogate merges a cell's targets
BLUR = 0.25  # The surrogate blurs the probability by this fraction of the targets' spacing.
MIN_BLUR, MAX_BLUR = 0.05, 0.15  # the limits of that blur, as fractions of the sensing range
MISSED_FACTOR = 20.0  # A missed target is this many times as likely to be drawn as an attraction.


class Targets(Sensing):
    """A model for target points. Coverage and tracker are exact; the gradient is a surrogate's."""

    is_exact = False
    coverage_upper_bound = 1.0

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        targets = environment.targets
        assert targets is not None
        self.k, self.threshold = environment.k_coverage, environment.detection_threshold
        self.detect = detection_function(environment)
        self.profiles = profiles_for(environment, ranges)
        self.mean_range = float(ranges.mean())
        xy, raw_weights = targets.xy, targets.weights
        # The searches weigh area against travel. A target counts as at most one disc's area.
        count = int(np.count_nonzero(raw_weights))
        self.area = min(self.area, count * np.pi * self.mean_range**2)
        self.points = sorted_points(
            xy, raw_weights / raw_weights.sum() * self.area, self.mean_range / CELLS
        )
        # The weights stay unscaled here, so that 19 of 20 targets give exactly 0.95.
        self.raw_weights = raw_weights[self.points.grid.order]
        self.step_area = self.area / count
        self.tracking_effort = effort_of(self.reach, self.area, len(xy))

    @property
    def reach(self) -> Floats:
        return self.profiles.reach(self.ranges)

    def coverage(self, xy: Floats) -> float:
        return as_coverage(np.sum(self.raw_weights * self._counted(xy)) / self.raw_weights.sum())

    def target_shares(self, xy: Floats) -> Floats:
        return self._counted(xy)[np.argsort(self.points.grid.order)]

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        lacking = self.points.weights * (1 - self._counted(xy))
        return self.points.xy[lacking > 0], lacking[lacking > 0]

    def sample(self, spacing: float) -> tuple[Floats, Floats]:
        shares = self.points.weights / self.area
        return merge_by_cell(self.points.xy, shares, spacing, use_nearest=True)

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        points, profiles = self._surrogate
        rule = Rule.of(self.k, None if self.is_binary else self.threshold, is_soft=True)
        area, gradient = covered_samples(
            points, rule, profiles.curves(self.ranges), sight_of(self.environment), xy
        )
        return area / self.area, gradient / self.area

    def tracker(self, xy: Floats) -> SensingTracker:
        rule = Rule.of(self.k, self.threshold, is_soft=False)
        curves = self.profiles.curves(self.ranges)
        return samples_tracker(self.points, rule, curves, sight_of(self.environment), xy)

    def attractions(self, xy: Floats) -> Floats:
        """Return targets drawn in proportion to their weights, favouring those that are missed."""
        probabilities = self.points.weights * (
            MISSED_FACTOR - (MISSED_FACTOR - 1) * self._counted(xy)
        )
        drawn = np.random.choice(
            len(probabilities), ATTRACTIONS, p=probabilities / probabilities.sum()
        )
        return np.column_stack([self.points.x[drawn], self.points.y[drawn]])

    def _counted(self, xy: Floats) -> Floats:
        """Return each target's coverage, in the order of `points`."""
        sight = sight_of(self.environment)
        count_pmf = detection_count_probabilities(
            self.k, self.points, xy, self.ranges, self.reach, self.detect, sight
        )
        return counted(count_pmf, self.threshold)

    @cached_property
    def _surrogate(self) -> tuple[Points, Profiles]:
        """The targets merged by cell, and the blurred profiles with which they are sensed."""
        points, cell = self.points, self.mean_range / CELLS
        xy, weights = merge_by_cell(points.xy, points.weights, cell, use_nearest=self.has_shadows)
        width = np.clip(
            BLUR * self.step_area**0.5, MIN_BLUR * self.mean_range, MAX_BLUR * self.mean_range
        )
        return sorted_points(xy, weights, cell), self.profiles.blurred(width)
