"""Point coverage, as in Church and ReVelle's maximal covering location problem (1974).

Coverage is the targets' weighted share that k nodes sense. Under fading sensors it is the weighted
mean of that probability, or the weighted share that reaches a threshold.
"""

from functools import cached_property

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points, merged, sorted_points
from deap_wsn.network.sensing.detection import (
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.profiles import Profiles, profiles_for
from deap_wsn.network.sensing.samples import Rule, covered_samples, effort_of, samples_tracker
from deap_wsn.network.sensing.sensing_model import ATTRACTIONS, Sensing, SensingTracker, as_coverage
from deap_wsn.network.sensing.sight import sight_of

CELLS = 8  # In a range. A descent sees the targets of one cell as one.
# It also sees p blurred, by this share of the targets' spacing, but within these shares of a range.
BLUR, LEAST_BLUR, MOST_BLUR = 0.25, 0.05, 0.15
MISSED = 20.0  # A target is this many times as attractive if it is not covered.


class Targets(Sensing):
    """The coverage and the tracker are exact. The gradient is that of a smooth stand-in."""

    is_exact = False
    coverage_upper_bound = 1.0

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        targets = environment.targets
        assert targets is not None
        self.k, self.threshold = environment.k_coverage, environment.detection_threshold
        self.chance, self.profiles = (
            detection_function(environment),
            profiles_for(environment, ranges),
        )
        self.unit = float(ranges.mean())
        xy, given = targets.xy, targets.weights
        # The searches weigh area against travel. A target stands for no more than a node senses.
        count = int(np.count_nonzero(given))
        self.area = min(self.area, count * np.pi * self.unit**2)
        self.points = sorted_points(xy, given / given.sum() * self.area, self.unit / CELLS)
        self.given = given[self.points.grid.order]  # Unscaled, so that 19 of 20 is exactly 0.95.
        self.step_area = self.area / count
        self.tracking_effort = effort_of(self.reach, self.area, len(xy))

    @property
    def reach(self) -> Floats:
        return self.profiles.reach(self.ranges)

    def coverage(self, xy: Floats) -> float:
        return as_coverage(np.sum(self.given * self._counted(xy)) / self.given.sum())

    def target_shares(self, xy: Floats) -> Floats:
        return self._counted(xy)[np.argsort(self.points.grid.order)]

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        lacking = self.points.weights * (1 - self._counted(xy))
        return self.points.xy[lacking > 0], lacking[lacking > 0]

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        points, profiles = self._stand_in
        rule = Rule.of(self.k, None if self.is_binary else self.threshold, is_soft=True)
        area, slopes = covered_samples(
            points, rule, profiles.curves(self.ranges), sight_of(self.environment), xy
        )
        return area / self.area, slopes / self.area

    def tracker(self, xy: Floats) -> SensingTracker:
        rule = Rule.of(self.k, self.threshold, is_soft=False)
        curves = self.profiles.curves(self.ranges)
        return samples_tracker(self.points, rule, curves, sight_of(self.environment), xy)

    def attractions(self, xy: Floats) -> Floats:
        """Targets, drawn by their weights."""
        probabilities = self.points.weights * (MISSED - (MISSED - 1) * self._counted(xy))
        drawn = np.random.choice(
            len(probabilities), ATTRACTIONS, p=probabilities / probabilities.sum()
        )
        return np.column_stack([self.points.x[drawn], self.points.y[drawn]])

    def _counted(self, xy: Floats) -> Floats:
        sight = sight_of(self.environment)
        fewer = detection_count_probabilities(
            self.k, self.points, xy, self.ranges, self.reach, self.chance, sight
        )
        return counted(fewer, self.threshold)

    @cached_property
    def _stand_in(self) -> tuple[Points, Profiles]:
        points, cell = self.points, self.unit / CELLS
        xy, weights = merged(points.xy, points.weights, cell, keeps_one=self.has_shadows)
        width = np.clip(BLUR * self.step_area**0.5, LEAST_BLUR * self.unit, MOST_BLUR * self.unit)
        return sorted_points(xy, weights, cell), self.profiles.blurred(width)
