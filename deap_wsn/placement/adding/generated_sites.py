"""Generating candidate positions for nodes that may stand anywhere in the field."""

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
from deap_wsn.placement.adding.layout import NO_POSITIONS

SITES_PER_RANGE, MAX_SITES = 6, 20_000  # the grid's density per sensing range, and its size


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
