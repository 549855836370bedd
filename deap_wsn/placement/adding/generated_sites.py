"""Generating candidate positions for nodes that may stand anywhere in the field."""

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.point_index import merge_by_cell
from deap_wsn.placement.adding.for_targets import intersection_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS

SITES_PER_RANGE = 5  # the lattice's density, along one sensing range
MIN_SITES = 1000  # A small field gets a denser lattice, with about this many points.
MAX_BOUNDARY_SITES = 2000  # Long edges of the boundary are divided into at most this many parts.


def generated_positions(instance: Instance, limit: int) -> Floats:
    """Return roughly up to `limit` allowed positions, among which a good layout can be found."""
    region, kind = instance.open_field, instance.environment.demand_kind
    spacing = float(instance.request.new_ranges[instance.request.useful_kinds].mean())
    spacing /= SITES_PER_RANGE
    groups: list[Floats | None] = (
        [] if kind == "area" else [_near_targets(instance, spacing, limit)]
    )
    if kind == "area" or instance.comm_range:  # Relays may be needed far from any target.
        size = np.clip(region.field.area / spacing**2, MIN_SITES, limit)
        groups.append(Lattices(region.field.polygon).about(int(size)))
    if kind == "points" and not instance.settings.has_shadows:
        groups += [
            intersection_sites(instance.with_kind(one)) for one in instance.request.useful_kinds
        ]
    parts = shapely.get_parts(region.field.polygon)
    groups += [
        shapely.get_coordinates(shapely.point_on_surface(parts)),
        _on_boundary(instance, spacing),
    ]
    xy = np.vstack([_at_most(group, limit) for group in groups if group is not None])
    xy = np.unique(region.nearest_positions(xy, instance.reach), axis=0)
    return xy[region.are_apart(xy, NO_POSITIONS)]


def _near_targets(instance: Instance, spacing: float, limit: int) -> Floats:
    """Return points on the targets, and a lattice beside them, where one node may cover several."""
    steps = np.arange(-2, 3)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    while True:
        on_targets = instance.base_sensing.sample(spacing / 2)[0]
        cells = np.unique(np.round(on_targets / (2 * spacing)), axis=0)
        beside = 2 * spacing * np.unique((cells[:, None] + around).reshape(-1, 2), axis=0)
        if len(on_targets) + len(beside) <= max(limit, 4 * len(around)):
            return np.vstack([on_targets, beside])
        spacing *= 1.25


def _on_boundary(instance: Instance, spacing: float) -> Floats:
    """Return points on the boundary or, under line of sight, the corners that see two walls."""
    polygon = shapely.orient_polygons(instance.open_field.field.polygon)
    rings = shapely.get_rings(shapely.get_parts(polygon))
    if not instance.settings.has_shadows:
        xy = shapely.get_coordinates(
            shapely.segmentize(rings, max(spacing, polygon.length / MAX_BOUNDARY_SITES))
        )
        return merge_by_cell(xy, np.ones(len(xy)), spacing / 2, use_nearest=True)[0]
    corners = [NO_POSITIONS]
    for ring in rings:
        xy = shapely.get_coordinates(ring)[:-1]
        (ax, ay), (bx, by) = (xy - np.roll(xy, 1, axis=0)).T, (np.roll(xy, -1, axis=0) - xy).T
        corners.append(xy[ax * by < ay * bx])
    return np.vstack(corners)


def _at_most(xy: Floats, limit: int) -> Floats:
    return xy if len(xy) <= limit else np.random.permutation(xy)[:limit]
