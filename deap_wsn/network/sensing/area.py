"""What the models share whose coverage is a share of the field's weighted area."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.point_index import Points, merged, sorted_points
from deap_wsn.network.geometry.rows import points_along, rows_across
from deap_wsn.network.geometry.zones import SLIVER
from deap_wsn.network.sensing.detection import (
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.sensing_model import ATTRACTIONS, HAIR, Sensing
from deap_wsn.network.sensing.sight import sight_of

COARSE = 100  # The field's extent, in spacings of the places that attractions are drawn from.
PROBES, MOST_PROBES = 5, 400_000  # Points that look for gaps: along a range, and in all.
# A search's lattice has at least so many points, and at most so many: in all, and for each node.
LEAST_POINTS, MOST_POINTS, POINTS_PER_NODE = 1_000, 150_000, 300


class OverArea(Sensing):
    """Its kernels measure from the field's middle, as the edges in `importance` do."""

    probes = PROBES

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        super().__init__(environment, ranges)
        self.importance, self.k = environment.importance, environment.k_coverage
        self.polygons = environment.polygon_targets
        # The share of the weight that can be sensed at all. Walls hide targets outside the field.
        self.sensed_share = (
            self.polygons.share_in_field if self.polygons and self.has_shadows else 1.0
        )

    @property
    def footprint(self) -> float:
        """The most m² that the nodes can make count, if none overlap."""
        return math.pi * float(np.sum(self.ranges**2))

    @property
    def coverage_upper_bound(self) -> float:
        return min(self.footprint * self.importance.peak / self.k / self.area, self.sensed_share)

    def target_shares(self, xy: Floats) -> Floats:
        """From a sample of points. A polygon in which a gap is known gets less than 1."""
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
        """Those on a lattice. A subclass adds the ones between its points."""
        points = self._probes
        lacking = points.weights * (1 - self.counted(points, xy))
        return points.xy[lacking > 0], lacking[lacking > 0]

    def demand(self) -> tuple[Floats, Floats]:
        return OverArea.gaps(self, np.zeros((0, 2)))

    def gaps_with(
        self, xy: Floats, places: Floats, rims: Floats, ranges: Floats | float
    ) -> tuple[Floats, Floats]:
        """Those, and some places beside the `rims` of nodes with these ranges, unless too short."""
        probed, lacking = OverArea.gaps(self, xy)
        is_open = rims > HAIR * ranges
        least = np.minimum(rims, ranges / self.probes)[is_open] ** 2 / 4
        return np.vstack([probed, places[is_open]]), np.r_[lacking, least]

    def cell_for(self, wanted: float) -> float:
        """The nearest spacing at which a lattice has neither too few points nor too many."""
        most = MOST_POINTS + POINTS_PER_NODE * len(self.ranges)
        return min(max(wanted, math.sqrt(self.area / most)), math.sqrt(self.area / LEAST_POINTS))

    def cells(self, cell: float) -> Points:
        """A point and the weight of each square of a lattice."""
        rows = rows_across(self.importance.edges, self.area, cell)
        xy, weights = merged(*points_along(rows, cell), cell, keeps_one=self.has_shadows)
        weights *= self.sensed_share * self.area / weights.sum()
        return sorted_points(xy + self.environment.field.middle, weights, cell)

    def counted(self, points: Points, xy: Floats, further: float = 0.0) -> Floats:
        """What some points count for, or would if each node were so much further from them."""
        chance, sight = (
            detection_function(self.environment),
            sight_of(self.environment, is_exact=False),
        )
        fewer = detection_count_probabilities(
            self.k, points, xy, self.ranges, self.reach, lambda d, r: chance(d + further, r), sight
        )
        return counted(fewer, self.environment.detection_threshold)

    def attractions(self, xy: Floats) -> Floats:
        """The other nodes, where it may take several; and places drawn by their weights."""
        takes_several = self.k > 1 or self.environment.detection_threshold is not None
        places = [xy if takes_several else np.zeros((0, 2))]
        if self.environment.is_weighted:
            points, weights = self._places
            probabilities = weights / weights.sum()
            places.append(points[np.random.choice(len(points), ATTRACTIONS, p=probabilities)])
        return np.vstack(places)

    @cached_property
    def counting_part(self) -> Any:
        """The polygon whose weight is above 0."""
        return self.environment.wanted_area

    @cached_property
    def _places(self) -> tuple[Floats, Floats]:
        return self._lattice(self.extent / COARSE)

    @cached_property
    def extent(self) -> float:
        """The longer side of a box about the field's middle that holds all that counts."""
        field = self.environment.field
        if self.polygons is None:
            return field.extent
        return 2 * float(np.abs(self.polygons.xy - field.middle).max())

    def _lattice(self, spacing: float) -> tuple[Floats, Floats]:
        """Points in the field, and their weighted m²."""
        rows = rows_across(self.importance.edges, self.area, spacing)
        points, weights = points_along(rows, spacing)
        return points + self.environment.field.middle, weights

    @cached_property
    def _probes(self) -> Points:
        """A lattice, and a point in each part of the field, however small."""
        spacing = max(float(self.ranges.mean()) / self.probes, math.sqrt(self.area / MOST_PROBES))
        points, weights = self._lattice(spacing)
        if self.has_shadows:  # Many walls make many rows.
            points, weights = merged(points, weights, spacing, keeps_one=True)
        parts = shapely.get_parts(self.counting_part)
        inner = shapely.get_coordinates(shapely.point_on_surface(parts))
        weights = np.r_[weights, np.full(len(inner), SLIVER * self.area)]
        return sorted_points(np.vstack([points, inner]), weights, spacing)
