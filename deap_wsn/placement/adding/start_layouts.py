"""Layouts for a free search to start from."""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import CELL, Lattices
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.candidate_regions import SAFETY, OpenField
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS
from deap_wsn.placement.search.patches import LARGE

COVERING_DRAWS, COVERING_POINTS = 300, 600_000  # Random lattices at most, and their points in all.
# Where places differ in weight or cover, a lattice with these shares of a complete cover's nodes is
# cut down to its best points, by this factor at most. Some starts are drawn from the gaps instead.
DENSE, MOST_CUT, DRAWN = (0.75, 1.0), 10, 0.3
STACKED = (1.0, 1.3)  # Below about this share of a complete cover, k nodes start on each point,
TOGETHER = 0.01  # so many ranges apart.
SHAKE = (0.1, 0.7)  # The least and most deviation of a shake, in ranges.
TO_A_GAP = 0.5  # The share of kicks that move one node far, and not all a little.


class Starts:
    """They draw from `numpy.random`."""

    def __init__(self, instance: Instance) -> None:
        environment, region = instance.environment, instance.region
        assert isinstance(region, OpenField)
        wanted = environment.wanted_area
        if region.field is not environment.field or environment.polygon_targets:
            wanted = wanted.intersection(region.field.polygon)
        parts = shapely.get_parts(wanted)
        parts = parts[shapely.area(parts) > 0]
        self.lattices = Lattices(
            shapely.multipolygons(parts) if len(parts) else region.field.polygon
        )
        self.instance, self.k = instance, environment.k_coverage
        self.longest = (1 - SAFETY) * region.hop
        cell = min(CELL * instance.range, 2 * self.longest) * instance.range
        self.full_count = self.k * self.lattices.polygon.area / cell  # That of endless lattices.

    def covering(self) -> Floats:
        """A lattice of discs for each of the k nodes that a place needs, brought into the field."""
        draws = int(min(COVERING_DRAWS, COVERING_POINTS / self.full_count)) // self.k + 1
        radius = (1 - SAFETY) * self.instance.range
        layers = [self.lattices.covering(radius, draws, self.longest) for _ in range(self.k)]
        return self._inside(np.vstack(layers))

    def fresh(self, count: int) -> Floats:
        """A random lattice of `count` nodes; for points and lines, a draw from them."""
        instance, xy = self.instance, NO_POSITIONS
        is_uneven = len(instance.existing_xy) > 0 or instance.environment.is_weighted
        is_drawn = is_uneven and count <= LARGE and np.random.random() < DRAWN
        if instance.environment.demand_kind == "area" and not is_drawn:
            dense = np.random.uniform(*DENSE) * self.full_count
            size = int(np.clip(dense, count, MOST_CUT * count)) if is_uneven else count
            if self.k > 1 and size < np.random.uniform(*STACKED) * self.full_count:
                xy = self.lattices.about(math.ceil(size / self.k), self.longest)
                xy = np.random.normal(xy.repeat(self.k, axis=0), TOGETHER * instance.range)
            else:
                xy = self.lattices.about(size, self.longest)
        return editing.resized(instance, self._inside(xy), count)

    def kicked(self, xy: Floats) -> Floats:
        """Shaken, or with one node moved to a gap."""
        if np.random.random() < TO_A_GAP and len(gap := editing.in_gaps(self.instance, xy, 1)):
            return np.vstack([np.delete(xy, np.random.randint(len(xy)), axis=0), gap])
        return self._inside(np.random.normal(xy, np.random.uniform(*SHAKE) * self.instance.range))

    def _inside(self, xy: Floats) -> Floats:
        return self.instance.region.near(xy, xy, math.inf)
