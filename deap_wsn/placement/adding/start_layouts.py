"""Start layouts and perturbations for `FreeSearch`."""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import AREA_PER_DISC, Lattices
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS
from deap_wsn.placement.adding.open_field import SAFETY
from deap_wsn.placement.search.patches import LARGE

MAX_LATTICES, MAX_LATTICE_POINTS = 300, 600_000  # limits on all random lattices for one cover
# Where the demand is uneven, a start is a dense lattice that is cut down to its best points.
DENSE_SHARES = (0.75, 1.0)  # the range of that lattice's size, as a share of a complete cover
MAX_OVERSIZE = 10  # the maximum ratio of that size to the count
GREEDY_PROBABILITY = 0.3  # With this probability, such a start is drawn from the gaps instead.
# For k-coverage, k nodes start at each lattice point if the lattice is smaller than a random share
# of a complete cover. STACKING_SHARES is that share's range.
STACKING_SHARES = (1.0, 1.3)
STACK_DEVIATION = 0.01  # the scatter of those k nodes, in sensing ranges
SHAKE_DEVIATIONS = (0.1, 0.7)  # the range of a perturbation's standard deviation, in sensing ranges
RELOCATION_PROBABILITY = 0.5  # With this probability, a perturbation moves one node to a gap.


class Starts:
    """A generator of start layouts and perturbations. It draws from `numpy.random`."""

    def __init__(self, instance: Instance) -> None:
        environment, region = instance.environment, instance.open_field
        demand = environment.wanted_area
        if region.field is not environment.field or environment.polygon_targets:
            demand = demand.intersection(region.field.polygon)
        parts = shapely.get_parts(demand)
        parts = parts[shapely.area(parts) > 0]
        self.lattices = Lattices(
            shapely.multipolygons(parts) if len(parts) else region.field.polygon
        )
        self.instance, self.k = instance, environment.k_coverage
        self.max_step = (1 - SAFETY) * region.max_hop
        cell = (
            min(AREA_PER_DISC * instance.sensing_range, 2 * self.max_step) * instance.sensing_range
        )
        # A complete cover would need this many nodes if the boundary wasted none.
        self.full_count = self.k * self.lattices.polygon.area / cell

    def covering(self) -> Floats:
        """Return k lattices that each cover the area, with outside points moved into the field."""
        draws = int(min(MAX_LATTICES, MAX_LATTICE_POINTS / self.full_count)) // self.k + 1
        radius = (1 - SAFETY) * self.instance.sensing_range
        layers = [self.lattices.covering(radius, draws, self.max_step) for _ in range(self.k)]
        return self._inside(np.vstack(layers))

    def fresh(self, count: int) -> Floats:
        """Return `count` nodes on a random lattice or, for points and lines, at random gaps."""
        instance, xy = self.instance, NO_POSITIONS
        is_uneven = len(instance.existing_xy) > 0 or instance.environment.is_weighted
        is_greedy = is_uneven and count <= LARGE and np.random.random() < GREEDY_PROBABILITY
        if instance.environment.demand_kind == "area" and not is_greedy:
            dense = np.random.uniform(*DENSE_SHARES) * self.full_count
            size = int(np.clip(dense, count, MAX_OVERSIZE * count)) if is_uneven else count
            if self.k > 1 and size < np.random.uniform(*STACKING_SHARES) * self.full_count:
                xy = self.lattices.about(math.ceil(size / self.k), self.max_step)
                xy = np.random.normal(
                    xy.repeat(self.k, axis=0), STACK_DEVIATION * instance.sensing_range
                )
            else:
                xy = self.lattices.about(size, self.max_step)
        return editing.resized(instance, self._inside(xy), count)

    def perturbed(self, xy: Floats) -> Floats:
        """Move one node to a gap, or add Gaussian noise to all nodes."""
        instance, relocates = self.instance, np.random.random() < RELOCATION_PROBABILITY
        if relocates and len(gap := editing.positions_in_gaps(instance, xy, 1)):
            return np.vstack([np.delete(xy, np.random.randint(len(xy)), axis=0), gap])
        deviation = np.random.uniform(*SHAKE_DEVIATIONS) * instance.sensing_range
        return self._inside(np.random.normal(xy, deviation))

    def _inside(self, xy: Floats) -> Floats:
        return self.instance.open_field.nearest_positions(xy)
