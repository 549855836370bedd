"""Saving free nodes by swaps among close-set sites.

Scattered gaps and targets must be shared out among the nodes, and no slope leads to a good way.
"""

import math

import numpy as np

from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.placement.adding.for_targets import crossing_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NOWHERE, Layout
from deap_wsn.placement.adding.on_sites import SiteSearch
from deap_wsn.placement.adding.search import Steps

ALONG_A_RANGE, MOST_SITES = 6, 20_000
EFFORT = 0.25  # Of that of a search on given sites.
FIRST_STRIDE = 0.1  # Among shadows, this share of the nodes goes at a time until that fails.


def on_a_grid(instance: Instance, best: Layout, goal: float, effort: float) -> Steps:
    """Ever smaller layouts that reach the goal, as `best` does. The sensors are discs."""
    polygon = instance.scenario.field.polygon
    if (size := math.ceil(polygon.area * (ALONG_A_RANGE / instance.range) ** 2)) > MOST_SITES:
        return
    crossings = None if instance.scenario.targets is None else crossing_sites(instance)
    sites = np.vstack([Lattices(polygon).about(size), NOWHERE if crossings is None else crossings])
    xy, stride = NOWHERE, 1
    if instance.sensors.has_shadows:  # No lattice sees into every nook, and `best` is wasteful.
        sites, xy = np.unique(np.vstack([sites, best.xy]), axis=0), best.xy
        stride = math.ceil(FIRST_STRIDE * best.count)
    if len(sites) == 0:
        return
    search, least = SiteSearch(instance.on_sites(sites), goal), max(instance.request.least, 1)
    while stride and (count := min(best.count - stride, search.room.size)) >= least:
        for done, layout in search.improve(xy, count, EFFORT * effort):
            if layout.reaches(goal) and instance.cut_off(layout.xy) == 0:
                best, xy = layout, layout.xy
                yield 1.0, best
                break
            yield done, best
        else:
            stride //= 2
