"""Sensors whose probability of detection depends on the distance, over an area.

Coverage is the weighted mean of the probability that k nodes detect a place, or with a threshold
the weighted share of the area where it reaches that.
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

# Rows h apart overstate a disc by at most SCALLOP · √R · h^1.5, which is 4√2 · max ζ(−1/2, a). They
# are so close that the nodes cannot gain more than ERROR of the field by where they lie among them.
SCALLOP, ERROR = 0.53, 6e-4
SWING = 4  # From the worst height to the best, a few nodes can gain so many times their share.
# The steps along a row, in a node's radius: more, where p falls by over GENTLE between its samples.
STEPS, MOST_STEPS, GENTLE = 4, 32, 0.3
THRESHOLD_STEPS = 8  # With 4, a long search hides 1e-3 of the field in gaps between the samples.
# The searches see lattices with so many points in that radius, and blur p by a share of a cell.
LATTICE, THRESHOLD_LATTICE, TRACKER_LATTICE, BLUR = 5, 8, 4, 0.75
ANNEALING_CUT = 2.7  # Costly descents do most of the work, so annealing gets that much less time.
# A search for the last gaps gives up at so many squares in doubt, or at this share of a radius.
MOST_SQUARES, LEAST_SQUARE = 2_000_000, 1e-4
QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class Probabilistic(OverArea):
    """The coverage is integrated along rows. The searches work on a coarser stand-in."""

    is_exact, is_blurred = False, True

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.threshold, self.origin = environment.detection_threshold, environment.field.middle
        self.finds_every_gap = not self.has_shadows  # No square of `_doubtful` rules out a shadow.
        self.profiles = profiles_for(environment, ranges)
        radii, falls, jumps = (part[self.profiles.rows_of(ranges)] for part in self._outlines())
        self.radius = float(np.median(radii))
        least = THRESHOLD_STEPS if self.threshold else STEPS
        self.step = self.radius / np.clip(STEPS * (falls.max() / GENTLE) ** 2, least, MOST_STEPS)
        sensed = math.pi * np.sum(radii**2)
        # In a crowd most rims are hidden, and in a vast field only what is sensed is of interest.
        relevant = np.clip(self.area / self.importance.peak, sensed, 2 * sensed)
        spacing = (ERROR * relevant / (SCALLOP * np.sum(jumps * np.sqrt(radii)))) ** (2 / 3)
        self.rows = rows_across(self.importance.edges, self.area, spacing)
        self.error = ERROR * min(SWING * relevant / self.area, 1.0)
        self.scanned = float(self.rows.stretches()[1].sum())
        self._stand_ins: dict[int, tuple[Points, Profiles]] = {}  # Made when first needed.
        self.rule = Rule.of(self.k, self.threshold, is_soft=True)
        points = self.area / self.cell_for(self.radius / TRACKER_LATTICE) ** 2
        self.tracking_effort = ANNEALING_CUT * effort_of(self.reach, self.area, points)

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
        points, profiles = self._stand_in(THRESHOLD_LATTICE if self.threshold else LATTICE)
        curves, sight = profiles.curves(self.ranges), sight_of(self.environment, is_exact=False)
        area, slopes = covered_samples(points, self.rule, curves, sight, xy)
        return area / self.area, slopes / self.area

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        places, lacking = super().gaps(xy)
        if len(places) or not self.finds_every_gap:
            return places, lacking
        places = self._doubtful(xy)
        return places, np.full(len(places), SLIVER * self.area)

    def tracker(self, xy: Floats) -> SensingTracker:
        points, profiles = self._stand_in(TRACKER_LATTICE)
        curves, sight = profiles.curves(self.ranges), sight_of(self.environment, is_exact=False)
        return samples_tracker(points, self.rule, curves, sight, xy)

    def _doubtful(self, xy: Floats) -> Floats:
        """Places in the gaps that are left, by quartering each square that may hold one.

        A square has none if its middle would be covered with every node half a diagonal further
        away. That takes p to fall with the distance.
        """
        polygon, middles = self.counting_part, self.origin[None]
        half = self.extent / 2
        shapely.prepare(polygon)
        while len(middles):
            points = sorted_points(middles, np.ones(len(middles)), self.radius / LATTICE)
            is_open = self.counted(points, xy, half * math.sqrt(2)) < 1
            is_missed = (self.counted(points, xy) < 1)[is_open]
            middles = points.xy[is_open]
            is_inside = shapely.intersects_xy(polygon, *middles.T)
            if (is_inside & is_missed).any():
                return middles[is_inside & is_missed]
            outer = middles[~is_inside]
            is_inside[~is_inside] = shapely.intersects(
                polygon, shapely.box(*(outer - half).T, *(outer + half).T)
            )
            if half < LEAST_SQUARE * self.radius or len(middles) > MOST_SQUARES:
                return middles[is_inside]
            half /= 2
            middles = (middles[is_inside, None] + half * QUARTERS).reshape(-1, 2)
        return middles

    def _outlines(self) -> tuple[Floats, Floats, Floats]:
        """For each profile: a disc's radius that is like it, and two measures of its sharpness.

        The first is the most that p changes within a twentieth of that radius, between core and
        reach. The second adds the jumps at those two, and is what the rows must resolve.
        """
        ranges, cores, reaches, tables = self.profiles
        radii = np.sqrt(self.profiles.footprints / math.pi)
        distances = np.linspace(cores, reaches, tables.shape[1], axis=1)
        further = np.minimum(distances + radii[:, None] / 20, reaches[:, None])
        falls = np.abs(tables - self.profiles.at(further)).max(axis=1) * (reaches > cores * 1.001)
        jumps = falls + np.where(cores > 1e-6 * ranges, 1 - tables[:, 0], 0.0) + tables[:, -1]
        if self.threshold:  # What counts then is nearer to the core, and always has a sharp rim.
            radii, jumps = np.clip(cores, radii / 2, radii), np.maximum(jumps, 1.0)
        return np.maximum(radii, 1e-3 * ranges), falls, np.maximum(jumps, 0.01)

    def _stand_in(self, lattice: int) -> tuple[Points, Profiles]:
        if lattice not in self._stand_ins:
            cell = self.cell_for(self.radius / lattice)
            self._stand_ins[lattice] = self.cells(cell), self.profiles.blurred(BLUR * cell)
        return self._stand_ins[lattice]
