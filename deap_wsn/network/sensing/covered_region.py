"""The covered area and the gaps of a placement, as polygons for a GIS.

Under the binary disc model, they are overlays of a polygon for each node. Those polygons lie just
outside the true circles, so that a placement without gaps gets none from the approximation. Under
probabilistic sensing, the boundary is a contour of the detection probability.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import compiled_methods
from deap_wsn.network.geometry.contours import traced_polygons
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.geometry.point_index import sorted_points
from deap_wsn.network.geometry.spans import FULL_CIRCLE
from deap_wsn.network.geometry.view_polygons import ARC_STEPS
from deap_wsn.network.geometry.visibility import Views, views_of
from deap_wsn.network.geometry.zones import EMPTY, polygonal_parts
from deap_wsn.network.scenario import Scenario, environment_of, sensors_of
from deap_wsn.network.sensing.detection import (
    counted,
    detection_count_probabilities,
    detection_function,
)
from deap_wsn.network.sensing.maps import seen_polygons
from deap_wsn.network.sensing.profiles import profiles_for
from deap_wsn.network.sensing.sight import Sight, Unhindered

DEFAULT_CONTOUR = 0.5  # the probability at the boundary, if there is no `detection_threshold`
# A visibility polygon is widened by this many metres, so that it includes the walls that bound it.
WALL_OVERLAP = 1e-4
MIN_WIDTH = 1e-6  # A polygon that is narrower on average, in metres, is rounding error.
MAX_OVERLAY_K = 6  # The overlays' work grows with k², so a larger `k_coverage` is contoured.

# The lattice of a contour.
CELLS_PER_RADIUS = 32  # per radius of the smallest disc that a node senses well
MIN_CELLS = 256  # across the whole region
MAX_PAIRS = 20_000_000  # The cells grow to keep to this many pairs of a node and a point in reach.
TILE = 64  # the cells along each side of the squares that are traced one at a time


class CoveredRegion(NamedTuple):
    """Two arrays of valid polygons that do not overlap, each with its largest polygon first."""

    covered: Any  # within the field and any target polygons
    gaps: Any  # within the target polygons or else the field, where the weight is above 0


def covered_region(scenario: Scenario, positions: Floats) -> CoveredRegion:
    """Return the area that `k_coverage` live nodes sense from `positions`, and the gaps."""
    environment, ranges, _ = sensors_of(scenario)
    region, wanted = environment.field.polygon, environment.wanted_area
    if (targets := environment.polygon_targets) is not None:
        wanted = shapely.union_all(targets.shapes[targets.weights > 0])
        region = region.union(wanted)
    xy, k = positions[scenario.initial_energy > 0], scenario.k_coverage
    if environment.is_probabilistic or k > MAX_OVERLAY_K:
        sensed = _Contour(scenario, xy).polygons(region)
    else:
        sensed = _by_depth(sensed_polygons(scenario, positions, ranges), xy, k)[-1]
    return CoveredRegion(*map(_sorted_parts, (region & sensed, wanted - sensed)))


def contour_probability(scenario: Scenario) -> float | None:
    """Return the lowest detection probability in the covered area; None for the disc model."""
    is_probabilistic = environment_of(scenario).is_probabilistic
    return (scenario.detection_threshold or DEFAULT_CONTOUR) if is_probabilistic else None


def sensed_polygons(scenario: Scenario, positions: Floats, radii: Floats) -> Any:
    """Return a valid polygon for each live node, which encloses its disc minus any shadows."""
    if not environment_of(scenario).line_of_sight:
        centres = shapely.points(positions[scenario.initial_energy > 0])
        outer_radii = radii / math.cos(math.pi / ARC_STEPS)
        return shapely.buffer(centres, outer_radii, quad_segs=ARC_STEPS // 4)
    # The arcs have equal steps of pseudo-angle. A step spans up to twice as many radians.
    seen = seen_polygons(scenario, positions, radii / math.cos(FULL_CIRCLE / ARC_STEPS))
    return shapely.buffer(repaired(seen), WALL_OVERLAP, join_style="mitre")


def repaired(polygons: Any) -> Any:
    """Return an array of polygons in which those that rounding made invalid are valid again."""
    polygons = np.array(polygons, object)
    for i in np.flatnonzero(~shapely.is_valid(polygons)):
        # The other method, "structure", can lose a whole polygon that crosses itself very slightly.
        polygons[i] = polygonal_parts(shapely.make_valid(polygons[i], method="linework"))
    return polygons


def _by_depth(polygons: Any, xy: Floats, k: int) -> list[Any]:
    """Return the regions that at least 1, 2, ... k of the polygons cover. `xy` locates each one.

    The polygons are split into two halves. A point has depth d if, for some i, it has depth i in
    one half and depth d − i in the other.
    """
    if k == 1 or len(polygons) == 1:
        return [shapely.union_all(polygons), *[EMPTY] * (k - 1)]
    halves = np.array_split(np.argsort(xy[:, np.ptp(xy, axis=0).argmax()]), 2)
    first, second = (_by_depth(polygons[half], xy[half], k) for half in halves)
    regions = []
    for depth in range(k):
        shared = [first[i] & second[depth - 1 - i] for i in range(depth)]
        shared = [polygonal_parts(one) for one in shared if one.area]
        regions.append(shapely.union_all([*shared, first[depth]]) | second[depth])
    return regions


def _sorted_parts(shape: Any) -> Any:
    parts = shapely.get_parts(polygonal_parts(shape))
    parts = parts[2 * shapely.area(parts) > MIN_WIDTH * shapely.length(parts)]
    return parts[np.argsort(-shapely.area(parts), kind="stable")]


@compiled_methods
class _StoredViews(NamedTuple):
    """A `Sight` for some of the nodes, with the same views as those that the coverage uses."""

    views: Views  # with a slot for each live node
    nodes: Ints  # the slots of the nodes that are in use
    current: Ints  # one element: the slot of the node that `look` was last given

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        self.current[0] = self.nodes[node]

    def sees(self, slot: int, x: float, y: float) -> bool:
        return self.views.sees(self.current[0], x, y)


class _Contour:
    """Traces the area in which the probability of k detections reaches `contour_probability`."""

    def __init__(self, scenario: Scenario, xy: Floats) -> None:
        self.environment, self.ranges, _ = sensors_of(scenario)
        self.xy, self.level = xy, contour_probability(scenario) or DEFAULT_CONTOUR
        self.detect, self.field = detection_function(self.environment), self.environment.field
        profiles = profiles_for(self.environment, self.ranges)
        self.reach = profiles.reach(self.ranges)
        has_shadows = self.environment.line_of_sight
        self.views = views_of(self.field, xy, self.reach) if has_shadows else None
        radii = np.sqrt(profiles.footprints / math.pi)
        self.smallest_radius = float(np.clip(profiles.cores, radii / 4, radii).min())

    def polygons(self, region: Any) -> Any:
        """Return the area as one shape, which is complete within `region` and may exceed it."""
        low, high = np.reshape(region.bounds, (2, 2))
        # Only the box that each node reaches within the region is examined.
        starts, ends = (np.clip(self.xy + s * self.reach[:, None], low, high) for s in (-1, 1))
        cell = max(
            min(self.smallest_radius / CELLS_PER_RADIUS, (high - low).max() / MIN_CELLS),
            math.sqrt((ends - starts).prod(axis=1).sum() / MAX_PAIRS),
            WALL_OVERLAP,
        )
        origin = low - cell / 2  # This keeps the lattice off the sides of a rectangular field.
        firsts, lasts = (((xy - origin) // (TILE * cell)).astype(int) for xy in (starts, ends))
        nodes_by_tile: dict[tuple[int, int], list[int]] = {}
        for node, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            for column, row in first + np.array(list(np.ndindex(*(last - first + 1)))):
                nodes_by_tile.setdefault((column, row), []).append(node)
        polygons = []
        for tile, nodes in nodes_by_tile.items():
            contains = partial(self._are_covered, np.array(nodes), origin, cell)
            polygons += traced_polygons(contains, TILE * np.array(tile, float), TILE)
        joined = shapely.simplify(shapely.union_all([EMPTY, *polygons]), 0)
        return shapely.transform(joined, lambda steps: origin + cell * steps)

    def _are_covered(self, nodes: Ints, origin: Floats, cell: float, steps: Floats) -> Bools:
        """Tell whether the `nodes` cover each point, which is given in cells from the origin."""
        places = origin + cell * steps
        sight: Sight = Unhindered()
        if self.views is not None:
            sight = _StoredViews(self.views, nodes, np.zeros(1, np.int64))
            # A point in an obstacle counts as its nearest wall, so that no gap lines the walls.
            places += step_into_field(self.field.edges, places - self.field.middle, TOLERANCE)
        points = sorted_points(places, np.ones(len(places)), 8 * cell)
        count_pmf = detection_count_probabilities(
            self.environment.k_coverage,
            points,
            self.xy[nodes],
            self.ranges[nodes],
            self.reach[nodes],
            self.detect,
            sight,
        )
        is_covered = np.empty(len(places), bool)
        is_covered[points.grid.order] = counted(count_pmf, self.level)
        return is_covered
