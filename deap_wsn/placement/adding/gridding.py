"""Saving free nodes by swaps among close-set sites.

Scattered gaps and targets must be shared out among the nodes, and no slope leads to a good way.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.point_index import merged
from deap_wsn.network.geometry.polylines import Polylines
from deap_wsn.network.separation import allowed_region
from deap_wsn.network.target_set import LINES, ShapeTargets
from deap_wsn.placement.adding.for_targets import crossing_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.adding.site_search import SiteSearch

ALONG_A_RANGE, MOST_SITES = 6, 20_000
EFFORT = 0.25  # Of that of a search on given sites.
FIRST_STRIDE = 0.1  # Among shadows, this share of the nodes goes at a time until that fails.


def on_a_grid(instance: Instance, best: Layout, goal: float, effort: float) -> Steps:
    """Ever smaller layouts that reach the goal, as `best` does. The sensors are discs."""
    if (sites := _candidate_sites(instance)) is None:
        return
    sites, xy, stride = sites[instance.region.are_apart(sites, NO_POSITIONS)], NO_POSITIONS, 1
    if instance.settings.has_shadows:  # No lattice sees into every nook, and `best` is wasteful.
        sites, xy = np.unique(np.vstack([sites, best.xy]), axis=0), best.xy
        stride = math.ceil(FIRST_STRIDE * best.count)
    if len(sites) == 0:
        return
    search, least = SiteSearch(instance.on_sites(sites), goal), max(instance.request.min_count, 1)
    while stride and (count := min(best.count - stride, search.region.size)) >= least:
        for done, layout in search.improve(xy, count, EFFORT * effort):
            if layout.reaches(goal) and instance.cut_off(layout.xy) == 0:
                best, xy = layout, layout.xy
                yield 1.0, best
                break
            yield done, best
        else:
            stride //= 2


def _candidate_sites(instance: Instance) -> Floats | None:
    """Return close-set sites in the field, or None if they would be too many."""
    if isinstance(targets := instance.environment.targets, ShapeTargets) and targets.kind == LINES:
        return _near_lines(instance, targets.polylines)
    polygon = allowed_region(instance.environment).polygon
    if (size := math.ceil(polygon.area * (ALONG_A_RANGE / instance.range) ** 2)) > MOST_SITES:
        return None
    crossings = crossing_sites(instance) if instance.environment.demand_kind == "points" else None
    return np.vstack(
        [Lattices(polygon).about(size), NO_POSITIONS if crossings is None else crossings]
    )


def _near_lines(instance: Instance, lines: Polylines) -> Floats | None:
    """Sites on the lines, and on a lattice beside them, from where one node covers several."""
    spacing = max(instance.range / ALONG_A_RANGE, 4 * lines.length / MOST_SITES)
    if spacing > instance.range:
        return None
    on_lines = lines.middles(lines.pieces().split(spacing / 2)[0])
    on_lines = merged(on_lines, np.ones(len(on_lines)), spacing / 3, keeps_one=True)[0]
    steps = np.arange(-2, 3)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    cells = np.unique(np.round(on_lines / (2 * spacing)), axis=0)
    beside = 2 * spacing * np.unique((cells[:, None] + around).reshape(-1, 2), axis=0)
    sites = np.vstack([on_lines, beside])
    return sites[allowed_region(instance.environment).contains(sites)]
