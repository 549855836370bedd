"""Coverage of an area under probabilistic sensing, where detection depends on the distance.

Coverage is the weighted mean of the probability that k nodes detect a point. With a threshold, it
is the weighted fraction of the area where that probability reaches the threshold.
"""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points, sorted_points
from deap_wsn.network.geometry.rows import cut_rows, rows_across
from deap_wsn.network.geometry.shadows import shadow_edges
from deap_wsn.network.geometry.visibility import views_of
from deap_wsn.network.geometry.zones import SLIVER
from deap_wsn.network.sensing.area import OverArea
from deap_wsn.network.sensing.profiles import Profiles, profiles_for
from deap_wsn.network.sensing.samples import Rule, covered_samples, effort_of, samples_tracker
from deap_wsn.network.sensing.scanning import scanned_area
from deap_wsn.network.sensing.sensing_model import SensingTracker, as_coverage
from deap_wsn.network.sensing.sight import Sight, Unhindered, sight_of

# Rows h apart overstate the area of a disc of radius R by at most SCALLOP · √R · h^1.5.
ROW_ERROR_FACTOR = 0.53  # 4√2 · max ζ(−1/2, a), with the Hurwitz zeta function ζ
# The rows are so close that nodes gain at most this much coverage by aligning with them.
ERROR = 6e-4
# Between the worst and the best alignment, a few nodes can gain this multiple of their part of it.
ALIGNMENT_FACTOR = 4

# Below, a "radius" is that of the disc which is equivalent to a typical node's profile.
STEPS, MAX_STEPS = 4, 32  # the minimum and maximum number of samples along a row, per radius
# A profile whose `falls` (see `_profile_shapes`) exceeds this needs more samples.
GENTLE_FALL = 0.3
# The minimum with a threshold. With 4, a long search hides 1e-3 of the field between the samples.
THRESHOLD_STEPS = 8

# The surrogates' lattices, in points per radius.
LATTICE = 5  # for the gradient
THRESHOLD_LATTICE = 8  # for the gradient, if there is a threshold
TRACKER_LATTICE = 4  # for the tracker
BLUR = 0.75  # The surrogates blur the probability by this fraction of the lattice's spacing.
# This divides the annealing's time, as expensive descents do most of the work.
ANNEALING_DIVISOR = 2.7

# The limits of the search for the last gaps.
MAX_SQUARES = 2_000_000  # the maximum number of undecided squares
MIN_SQUARE = 1e-4  # the minimum half-width of a square, as a fraction of the radius
QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class Probabilistic(OverArea):
    """A model that integrates the coverage along rows. The searches use a coarser surrogate."""

    is_exact, has_coarse_tracker = False, True

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.threshold, self.origin = environment.detection_threshold, environment.field.middle
        self.finds_every_gap = not self.has_shadows  # `_remaining_gaps` cannot rule out shadows.
        self.profiles = profiles_for(environment, ranges)
        radii, falls, jumps = (
            part[self.profiles.rows_of(ranges)] for part in self._profile_shapes()
        )
        self.radius = float(np.median(radii))
        min_steps = THRESHOLD_STEPS if self.threshold else STEPS
        self.step = self.radius / np.clip(
            STEPS * (falls.max() / GENTLE_FALL) ** 2, min_steps, MAX_STEPS
        )
        sensed = math.pi * np.sum(radii**2)
        # The area to which ERROR refers. Crowded nodes hide most of each other's boundaries, and
        # in a very large field only the sensed part matters.
        relevant = np.clip(self.area / self.importance.peak, sensed, 2 * sensed)
        spacing = (ERROR * relevant / (ROW_ERROR_FACTOR * np.sum(jumps * np.sqrt(radii)))) ** (
            2 / 3
        )
        self.rows = rows_across(self.importance.edges, self.area, spacing)
        self.error = ERROR * min(ALIGNMENT_FACTOR * relevant / self.area, 1.0)
        self.scanned = float(self.rows.stretches()[1].sum())
        self._surrogates: dict[int, tuple[Points, Profiles]] = {}  # a cache for `_surrogate`
        self.rule = Rule.of(self.k, self.threshold, is_soft=True)
        points = self.area / self.cell_for(self.radius / TRACKER_LATTICE) ** 2
        self.tracking_effort = ANNEALING_DIVISOR * effort_of(self.reach, self.area, points)

    @property
    def reach(self) -> Floats:
        return self.profiles.reach(self.ranges)

    @property
    def footprint(self) -> float:
        footprints = self.profiles.footprints[self.profiles.rows_of(self.ranges)]
        return float(footprints.sum()) / (self.threshold or 1.0)

    def coverage(self, xy: Floats) -> float:
        curves, rows, scanned = self.profiles.curves(self.ranges), self.rows, self.scanned
        sight: Sight = Unhindered()
        if self.has_shadows:
            views = views_of(self.environment.field, xy, self.reach)
            rows = cut_rows(rows, self.importance.edges, self.area, shadow_edges(views))
            sight, scanned = views._replace(origin=np.zeros(2)), float(rows.stretches()[1].sum())
        rule = self.k, self.threshold, self.step
        share = scanned_area(rows, curves, sight, xy - self.origin, *rule) / scanned
        return as_coverage(share * self.sensed_share)

    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        points, profiles = self._surrogate(THRESHOLD_LATTICE if self.threshold else LATTICE)
        curves, sight = profiles.curves(self.ranges), sight_of(self.environment, is_exact=False)
        area, gradient = covered_samples(points, self.rule, curves, sight, xy)
        return area / self.area, gradient / self.area

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        places, lacking = super().gaps(xy)
        if len(places) or not self.finds_every_gap:
            return places, lacking
        places = self._remaining_gaps(xy)
        return places, np.full(len(places), SLIVER * self.area)

    def tracker(self, xy: Floats) -> SensingTracker:
        points, profiles = self._surrogate(TRACKER_LATTICE)
        curves, sight = profiles.curves(self.ranges), sight_of(self.environment, is_exact=False)
        return samples_tracker(points, self.rule, curves, sight, xy)

    def _remaining_gaps(self, xy: Floats) -> Floats:
        """Return points in gaps that the probes missed, by quartering squares that may hold one.

        A square has no gap if its centre would be covered with every node half a diagonal further
        away. This assumes that the probability falls with distance. If the search reaches one of
        its limits, return the centres of the undecided squares.
        """
        polygon, middles = self.weighted_region, self.origin[None]
        half = self.extent / 2
        shapely.prepare(polygon)
        while len(middles):
            points = sorted_points(middles, np.ones(len(middles)), self.radius / LATTICE)
            may_have_gap = self.counted(points, xy, half * math.sqrt(2)) < 1
            is_missed = (self.counted(points, xy) < 1)[may_have_gap]
            middles = points.xy[may_have_gap]
            is_inside = shapely.intersects_xy(polygon, *middles.T)
            if (is_inside & is_missed).any():
                return middles[is_inside & is_missed]
            outer = middles[~is_inside]
            is_inside[~is_inside] = shapely.intersects(
                polygon, shapely.box(*(outer - half).T, *(outer + half).T)
            )
            if half < MIN_SQUARE * self.radius or len(middles) > MAX_SQUARES:
                return middles[is_inside]
            half /= 2
            middles = (middles[is_inside, None] + half * QUARTERS).reshape(-1, 2)
        return middles

    def _profile_shapes(self) -> tuple[Floats, Floats, Floats]:
        """Return each profile's equivalent disc radius, and two measures of its sharpness.

        `falls` is the largest change of the probability over a twentieth of that radius, between
        core and reach. `jumps` adds the discontinuities at both, and determines the rows' spacing.
        """
        ranges, cores, reaches, tables = self.profiles
        radii = np.sqrt(self.profiles.footprints / math.pi)
        distances = np.linspace(cores, reaches, tables.shape[1], axis=1)
        further = np.minimum(distances + radii[:, None] / 20, reaches[:, None])
        falls = np.abs(tables - self.profiles.at(further)).max(axis=1) * (reaches > cores * 1.001)
        jumps = falls + np.where(cores > 1e-6 * ranges, 1 - tables[:, 0], 0.0) + tables[:, -1]
        if self.threshold:  # The covered disc is then nearer to the core, with a sharp boundary.
            radii, jumps = np.clip(cores, radii / 2, radii), np.maximum(jumps, 1.0)
        return np.maximum(radii, 1e-3 * ranges), falls, np.maximum(jumps, 0.01)

    def _surrogate(self, lattice: int) -> tuple[Points, Profiles]:
        """Return a lattice with about `lattice` points per radius, and profiles blurred to suit."""
        if lattice not in self._surrogates:
            cell = self.cell_for(self.radius / lattice)
            self._surrogates[lattice] = self.cells(cell), self.profiles.blurred(BLUR * cell)
        return self._surrogates[lattice]
