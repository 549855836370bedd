"""Reducing the number of nodes by discretising the field and searching on the resulting sites.

Scattered gaps and targets must be assigned to nodes, and no gradient leads to a good assignment.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.point_index import merge_by_cell
from deap_wsn.network.geometry.polylines import Polylines
from deap_wsn.network.separation import allowed_region
from deap_wsn.network.target_set import LINES, ShapeTargets
from deap_wsn.placement.adding.for_targets import intersection_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.adding.site_search import SiteSearch

SITES_PER_RANGE, MAX_SITES = 6, 20_000  # the grid's density per sensing range, and its size
EFFORT_SHARE = 0.25  # relative to a search on the user's candidate sites
FIRST_STRIDE = 0.1  # With shadows, this share of the nodes is removed at a time until that fails.


def reduce_on_grid(instance: Instance, best: Layout, goal: float, effort: float) -> Steps:
    """Yield ever smaller layouts that reach `goal`, as `best` does. The sensors must be discs."""
    if (sites := _candidate_sites(instance)) is None:
        return
    sites, xy, stride = sites[instance.region.are_apart(sites, NO_POSITIONS)], NO_POSITIONS, 1
    if instance.settings.has_shadows:
        # A lattice cannot see into every corner, so start from `best`, which has many extra nodes.
        sites, xy = np.unique(np.vstack([sites, best.xy]), axis=0), best.xy
        stride = math.ceil(FIRST_STRIDE * best.count)
    if len(sites) == 0:
        return
    search = SiteSearch(instance.with_sites(sites), goal)
    min_count = max(instance.request.min_count, 1)
    while stride and (count := min(best.count - stride, search.region.capacity)) >= min_count:
        for done, layout in search.improve(xy, count, EFFORT_SHARE * effort):
            if layout.reaches(goal) and instance.count_disconnected(layout.xy) == 0:
                best, xy = layout, layout.xy
                yield 1.0, best
                break
            yield done, best
        else:
            stride //= 2


def _candidate_sites(instance: Instance) -> Floats | None:
    """Return closely spaced sites in the field, or None if there would be too many."""
    if isinstance(targets := instance.environment.targets, ShapeTargets) and targets.kind == LINES:
        return _near_lines(instance, targets.polylines)
    polygon = allowed_region(instance.environment).polygon
    size = math.ceil(polygon.area * (SITES_PER_RANGE / instance.sensing_range) ** 2)
    if size > MAX_SITES:
        return None
    extra = intersection_sites(instance) if instance.environment.demand_kind == "points" else None
    return np.vstack([Lattices(polygon).about(size), NO_POSITIONS if extra is None else extra])


def _near_lines(instance: Instance, lines: Polylines) -> Floats | None:
    """Return sites on the lines, and on a lattice beside them, where one node may cover several."""
    spacing = max(instance.sensing_range / SITES_PER_RANGE, 4 * lines.length / MAX_SITES)
    if spacing > instance.sensing_range:
        return None
    on_lines = lines.middles(lines.pieces().split(spacing / 2)[0])
    on_lines = merge_by_cell(on_lines, np.ones(len(on_lines)), spacing / 3, use_nearest=True)[0]
    steps = np.arange(-2, 3)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    cells = np.unique(np.round(on_lines / (2 * spacing)), axis=0)
    beside = 2 * spacing * np.unique((cells[:, None] + around).reshape(-1, 2), axis=0)
    sites = np.vstack([on_lines, beside])
    return sites[allowed_region(instance.environment).contains(sites)]
