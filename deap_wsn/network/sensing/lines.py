"""Coverage of lines, such as roads, pipelines and fences: the weighted fraction of their length.

The lines are cut wherever they enter a node's reach, a shadow or a wall. Under the binary disc
model the same nodes then sense all of a piece, so its midpoint gives the exact coverage. Under
probabilistic sensing the pieces are split further, until the probability hardly varies along each.
"""

import math
from functools import cached_property

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.environment import Environment, SensingModel
from deap_wsn.network.geometry.field import MAX_OUTSIDE
from deap_wsn.network.geometry.point_index import Points, merge_by_cell, sorted_points
from deap_wsn.network.geometry.polylines import Pieces
from deap_wsn.network.geometry.shadows import shadow_edges
from deap_wsn.network.geometry.visibility import views_of
from deap_wsn.network.sensing.detection import (
    EDGE,
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.profiles import Curves, Profiles, profiles_for
from deap_wsn.network.sensing.samples import Rule, covered_samples, effort_of, samples_tracker
from deap_wsn.network.sensing.sensing_model import (
    ATTRACTIONS,
    NEGLIGIBLE_LENGTH,
    Parts,
    Sensing,
    SensingTracker,
    as_coverage,
)
from deap_wsn.network.sensing.sight import sight_of
from deap_wsn.network.target_set import ShapeTargets

# The splitting of pieces under probabilistic sensing.
FIRST_PIECES = 8  # the initial pieces per length of one sensing range
MAX_VARIATION = 0.05  # A piece is split again if its probability may vary by more than this.
SPLIT = 4  # the number of parts into which it is split
ROUNDS = 6  # the maximum number of rounds of splitting
ERROR = 1e-4  # the approximate error of the resulting coverage

MAX_PIECES = 500_000  # the approximate maximum number of pieces that one splitting makes
PROBES = 4  # the points that `gaps` reports per length of one sensing range

# The surrogate that the searches use.
SAMPLES = 16  # its points per length of one sensing range
MAX_SAMPLES = 200_000  # the approximate maximum number of its points
BLUR = 0.75  # The probability is blurred by this fraction of their spacing, to give it a gradient.


class Lines(Sensing):
    """A model for target lines. Its gradient and tracker use a smooth surrogate of points."""

    is_exact, has_coarse_tracker = False, True
    coverage_upper_bound = 1.0

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        targets = environment.targets
        assert isinstance(targets, ShapeTargets)
        self.targets, self.lines = targets, targets.polylines
        self.k, self.threshold = environment.k_coverage, environment.detection_threshold
        self.detect = detection_function(environment)
        self.profiles = profiles_for(environment, ranges)
        self.typical_range, self.error = float(np.median(ranges)), 0.0 if self.is_binary else ERROR
        # The searches weigh area against travel. A line counts as a strip as wide as a disc.
        length = float(targets.sizes[targets.weights > 0].sum())
        self.area = min(self.area, 2 * self.typical_range * length)
        self.spacing = max(min(self.typical_range, length) / SAMPLES, length / MAX_SAMPLES)
        self.tracking_effort = effort_of(self.reach, self.area, length / self.spacing)
        self.rule = Rule.of(self.k, None if self.is_binary else self.threshold, is_soft=True)

    @property
    def reach(self) -> Floats:
        return self.profiles.reach(self.ranges)

    def coverage(self, xy: Floats) -> float:
        pieces, values, _ = self._evaluated_pieces(xy)
        if not self._are_gaps(pieces, values).any():
            return 1.0
        return as_coverage(np.sum(self.targets.weights_of(pieces) * values))

    def target_shares(self, xy: Floats) -> Floats:
        pieces, values, _ = self._evaluated_pieces(xy)
        missed = pieces.lengths * (1 - values) * ~self._are_slivers(pieces)
        lines = self.lines.lines[pieces.segments]
        return 1 - np.bincount(lines, missed) / np.bincount(lines, pieces.lengths)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        pieces, values, lowest = self._evaluated_pieces(xy)
        if self.threshold and not self._are_gaps(pieces, values).any():
            values = lowest  # A gap may still hide between the midpoints.
        is_gap = self._are_gaps(pieces, values)
        gaps = pieces.take(is_gap)
        parts, gap = gaps.split(max(self.typical_range / PROBES, gaps.lengths.sum() / MAX_PIECES))
        lacking = self.targets.weights_of(parts) * (1 - values[is_gap][gap])
        return self.lines.middles(parts), self.area * lacking

    def sample(self, spacing: float) -> tuple[Floats, Floats]:
        return self._along(spacing, 1.0, use_nearest=True)

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        points, curves = self._surrogate[0], self._curves
        area, gradient = covered_samples(points, self.rule, curves, sight_of(self.environment), xy)
        return area / self.area, gradient / self.area

    def tracker(self, xy: Floats) -> SensingTracker:
        points, curves = self._surrogate[0], self._curves
        return samples_tracker(points, self.rule, curves, sight_of(self.environment), xy)

    def attractions(self, xy: Floats) -> Floats:
        """Return points in the gaps, drawn in proportion to the weight that is missed there."""
        places, lacking = self.gaps(xy)
        if len(places) == 0:
            return places
        return places[np.random.choice(len(places), ATTRACTIONS, p=lacking / lacking.sum())]

    def parts(self, xy: Floats) -> Parts | None:
        if not self.is_binary:
            return None
        pieces = self._cut_by(xy)
        weights, is_sliver = self.targets.weights_of(pieces), self._are_slivers(pieces)
        counts = (weights > 0) & ~is_sliver
        rest = float(weights[is_sliver].sum())
        return Parts(self.lines.middles(pieces.take(counts)), weights[counts], rest)

    def _cut_by(self, xy: Floats) -> Pieces:
        """Return pieces of the lines, each of which has the same nodes in reach and in sight."""
        radii = self.ranges + EDGE if self.is_binary else self.reach
        cuts = [self.lines.circle_cuts(xy, radii)]
        if self.has_shadows and len(xy):
            field = self.environment.field
            shadows = shadow_edges(views_of(field, xy, radii)) + np.tile(field.middle, 2)
            cuts += [self.targets.edge_cuts, self.lines.line_cuts(shadows, MAX_OUTSIDE)]
        return self.lines.pieces(*cuts)

    def missed(self, xy: Floats) -> Floats:
        """Return both ends of each piece that is more likely missed than detected."""
        pieces, values, _ = self._evaluated_pieces(xy)
        return self.lines.ends(pieces.take((values < 0.5) & ~self._are_slivers(pieces)))

    def _are_slivers(self, pieces: Pieces) -> Bools:
        """Tell which pieces are only the rounding error between two cuts at the same place."""
        return pieces.lengths <= NEGLIGIBLE_LENGTH * np.minimum(
            self.typical_range, self.lines.lengths[pieces.segments]
        )

    def _are_gaps(self, pieces: Pieces, values: Floats) -> Bools:
        return (values < 1) & (self.targets.weights_of(pieces) > 0) & ~self._are_slivers(pieces)

    def _evaluated_pieces(self, xy: Floats) -> tuple[Pieces, Floats, Floats]:
        """Return pieces of the lines, their midpoints' coverage, and a lower bound along each."""
        pieces = self._cut_by(xy)
        if self.is_binary:
            values = self._counted(self._points(pieces), xy, self.detect)
            return pieces, values, values
        points = self._points(pieces)
        # Only the pieces that k nodes can reach need splitting.
        to_split = self._counted(points, xy, lambda distances, _: np.ones(len(distances))) > 0
        values = lowest = np.zeros(len(to_split))
        longest, settled = self.typical_range / FIRST_PIECES, []
        for _ in range(ROUNDS):
            if not to_split.any():
                break
            settled.append((*pieces.take(~to_split), values[~to_split], lowest[~to_split]))
            longest = max(longest, pieces.lengths[to_split].sum() / MAX_PIECES)
            pieces, _ = pieces.take(to_split).split(longest)
            lowest, values, highest = self._bracketed(pieces, xy, longest / 2)
            to_split = np.ptp([lowest, values, highest], axis=0) > MAX_VARIATION
            longest /= SPLIT
        settled.append((*pieces, values, lowest))
        *columns, values, lowest = map(np.concatenate, zip(*settled, strict=True))
        return Pieces(*columns), values, lowest

    def _bracketed(self, pieces: Pieces, xy: Floats, half: float) -> list[Floats]:
        """Return the midpoints' coverage with the nodes `half` m further, unmoved, and nearer.

        The probability falls with distance, so these values bound the coverage all along a piece.
        """
        points = self._points(pieces)

        def counted_from(further: float) -> Floats:
            return self._counted(points, xy, lambda d, r: self.detect((d + further).clip(0), r))

        return [counted_from(further) for further in (half, 0.0, -half)]

    def _points(self, pieces: Pieces) -> Points:
        return sorted_points(
            self.lines.middles(pieces), pieces.lengths, self.typical_range / PROBES
        )

    def _counted(self, points: Points, xy: Floats, detect: SensingModel) -> Floats:
        """Return each point's coverage, in the order that the points had before sorting."""
        sight, values = sight_of(self.environment), np.empty(len(points.x))
        count_pmf = detection_count_probabilities(
            self.k, points, xy, self.ranges, self.reach, detect, sight
        )
        values[points.grid.order] = counted(count_pmf, self.threshold)
        return values

    @property
    def _curves(self) -> Curves:
        return self._surrogate[1].curves(self.ranges)

    @cached_property
    def _surrogate(self) -> tuple[Points, Profiles]:
        """Weighted points along the lines, and the blurred profiles with which they are sensed."""
        xy, weights = self._along(self.spacing, self.area, use_nearest=self.has_shadows)
        return sorted_points(xy, weights, self.spacing), self.profiles.blurred(BLUR * self.spacing)

    def _along(self, spacing: float, total: float, *, use_nearest: bool) -> tuple[Floats, Floats]:
        """Return points along the lines, with weights that add up to `total`."""
        pieces = self.lines.pieces()
        pieces, _ = pieces.take(self.targets.weights_of(pieces) > 0).split(spacing)
        xy, weights = self.lines.middles(pieces), total * self.targets.weights_of(pieces)
        # Lines with many short segments would give more points than the searches need.
        return merge_by_cell(xy, weights, spacing / math.sqrt(2), use_nearest=use_nearest)
