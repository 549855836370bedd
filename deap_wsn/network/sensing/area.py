"""The base class of the models whose coverage is a fraction of a weighted area."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points, merge_by_cell, sorted_points
from deap_wsn.network.geometry.rows import points_along, rows_across
from deap_wsn.network.geometry.zones import SLIVER
from deap_wsn.network.sensing.detection import (
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.sensing_model import ATTRACTIONS, NEGLIGIBLE_LENGTH, Sensing
from deap_wsn.network.sensing.sight import sight_of

# Attractions are drawn from a lattice with this many spacings across the `extent`.
ATTRACTION_LATTICE = 100
PROBES = 5  # the probe points, which are tested for gaps, per length of one sensing range
MAX_PROBES = 400_000  # the approximate maximum number of probe points
# A search's lattice has from MIN_POINTS to MAX_POINTS + POINTS_PER_NODE × nodes points.
MIN_POINTS, MAX_POINTS, POINTS_PER_NODE = 1_000, 150_000, 300


class OverArea(Sensing):
    """A model whose demand is an area: the field with its zones, or the target polygons.

    Its kernels use coordinates relative to the field's middle, as the edges in `importance` do.
    """

    probes = PROBES

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.importance, self.k = environment.importance, environment.k_coverage
        self.polygons = environment.polygon_targets
        # The fraction of the demand that can be sensed. Walls hide targets outside the field.
        self.sensed_share = (
            self.polygons.share_in_field if self.polygons and self.has_shadows else 1.0
        )

    @property
    def footprint(self) -> float:
        """An upper bound on the m² that the nodes can cover, which assumes that none overlap."""
        return math.pi * float(np.sum(self.ranges**2))

    @property
    def coverage_upper_bound(self) -> float:
        return min(self.footprint * self.importance.peak / self.k / self.area, self.sensed_share)

    def target_shares(self, xy: Floats) -> Floats:
        """Estimate each polygon's coverage from sample points. A known gap keeps it below 1."""
        assert self.polygons is not None
        places, polygon = self.polygons.sample
        points = sorted_points(places, np.ones(len(places)), float(self.ranges.mean()) / PROBES)
        owners = polygon[points.grid.order]
        shares = np.bincount(owners, self.counted(points, xy)) / np.bincount(owners)
        if len(whole := np.flatnonzero(shares == 1)):
            gaps = shapely.STRtree(shapely.points(self.gaps(xy)[0]))
            shares[whole[gaps.query(self.polygons.shapes[whole], "contains")[0]]] = 1 - SLIVER
        return shares

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the gaps at the probe points. A subclass adds the gaps between those points."""
        points = self._probes
        lacking = points.weights * (1 - self.counted(points, xy))
        return points.xy[lacking > 0], lacking[lacking > 0]

    def demand(self) -> tuple[Floats, Floats]:
        return OverArea.gaps(self, np.zeros((0, 2)))

    def sample(self, spacing: float) -> tuple[Floats, Floats]:
        points = self.cells(spacing, is_in_demand=True)
        return points.xy, points.weights / self.area

    def gaps_with(
        self, xy: Floats, places: Floats, lengths: Floats, ranges: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the gaps at the probe points, and at `places` just outside the covered region.

        Each of `places` lies beside a piece of that region's boundary, whose length is in
        `lengths`. A piece that is negligibly short compared with its sensing range is ignored.
        """
        probed, lacking = OverArea.gaps(self, xy)
        is_gap = lengths > NEGLIGIBLE_LENGTH * ranges
        areas = np.minimum(lengths, ranges / self.probes)[is_gap] ** 2 / 4
        return np.vstack([probed, places[is_gap]]), np.r_[lacking, areas]

    def cell_for(self, wanted: float) -> float:
        """Return the spacing nearest to `wanted` that keeps a lattice within the size limits."""
        max_points = MAX_POINTS + POINTS_PER_NODE * len(self.ranges)
        return min(
            max(wanted, math.sqrt(self.area / max_points)), math.sqrt(self.area / MIN_POINTS)
        )

    def cells(self, cell: float, *, is_in_demand: bool = False) -> Points:
        """Return one weighted point for each square of a lattice with a spacing of `cell` m.

        It is the centroid of the square's demand, which may lie in a wall or between two plots.
        With `is_in_demand`, and under line of sight, it is a point of the demand near there.
        """
        use_nearest = is_in_demand or self.has_shadows
        rows = rows_across(self.importance.edges, self.area, cell)
        xy, weights = merge_by_cell(*points_along(rows, cell), cell, use_nearest=use_nearest)
        weights *= self.sensed_share * self.area / weights.sum()
        return sorted_points(xy + self.environment.field.middle, weights, cell)

    def counted(self, points: Points, xy: Floats, further: float = 0.0) -> Floats:
        """Return each point's coverage, with `further` metres added to every node's distance."""
        detect = detection_function(self.environment)
        sight = sight_of(self.environment, is_exact=False)
        count_pmf = detection_count_probabilities(
            self.k, points, xy, self.ranges, self.reach, lambda d, r: detect(d + further, r), sight
        )
        return counted(count_pmf, self.environment.detection_threshold)

    def attractions(self, xy: Floats) -> Floats:
        """Return points drawn by weight, and also `xy` if a point may need several nodes."""
        takes_several = self.k > 1 or self.environment.detection_threshold is not None
        places = [xy if takes_several else np.zeros((0, 2))]
        if self.environment.is_weighted:
            points, weights = self._attraction_lattice
            probabilities = weights / weights.sum()
            places.append(points[np.random.choice(len(points), ATTRACTIONS, p=probabilities)])
        return np.vstack(places)

    @cached_property
    def weighted_region(self) -> Any:
        """The polygon whose weight is above 0."""
        return self.environment.wanted_area

    @cached_property
    def _attraction_lattice(self) -> tuple[Floats, Floats]:
        return self._lattice(self.extent / ATTRACTION_LATTICE)

    @cached_property
    def extent(self) -> float:
        """The longer side of a box that is centred on the field and holds all the demand."""
        field = self.environment.field
        if self.polygons is None:
            return field.extent
        return 2 * float(np.abs(self.polygons.xy - field.middle).max())

    def _lattice(self, spacing: float) -> tuple[Floats, Floats]:
        """Return lattice points in the demand, and the weighted m² that each represents."""
        rows = rows_across(self.importance.edges, self.area, spacing)
        points, weights = points_along(rows, spacing)
        return points + self.environment.field.middle, weights

    @cached_property
    def _probes(self) -> Points:
        """The points tested for gaps: a lattice, and a point in every polygon of the demand."""
        spacing = max(float(self.ranges.mean()) / self.probes, math.sqrt(self.area / MAX_PROBES))
        points, weights = self._lattice(spacing)
        if self.has_shadows:  # Many walls give many rows, and hence too many points.
            points, weights = merge_by_cell(points, weights, spacing, use_nearest=True)
        parts = shapely.get_parts(self.weighted_region)
        inner = shapely.get_coordinates(shapely.point_on_surface(parts))
        weights = np.r_[weights, np.full(len(inner), SLIVER * self.area)]
        return sorted_points(np.vstack([points, inner]), weights, spacing)
