"""Leaving out the candidate sites that cannot take a node."""

import dataclasses
import reprlib
import warnings

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn.network.geometry.field import EDGE_TOLERANCE
from deap_wsn.network.geometry.walls import snapped_to_walls
from deap_wsn.network.separation import ROUNDING, are_near_obstacles
from deap_wsn.placement.adding.request import Request

# A node occupies a candidate site if its distance is within both this share of the new nodes'
# sensing range and this number of metres.
ON_SITE_SHARE, ON_SITE_METRES = 1e-3, 0.01


def with_usable_sites(request: Request) -> Request:
    """Return the request with the candidate sites that can take a node, and warn of the others."""
    if (sites := request.candidates) is None:
        return request
    site, environment, values = request.site, request.environment, request.site_values
    if site.snap_to_walls:
        sites = snapped_to_walls(sites, site.field, site.obstacles, environment.given_obstacles)
    near = min(ON_SITE_SHARE * request.new_ranges.min(), ON_SITE_METRES)
    is_in_field = site.field.contains(sites, EDGE_TOLERANCE)
    is_allowed = site.allow_outside | is_in_field
    is_in_outline = environment.outline.contains(sites, EDGE_TOLERANCE)
    advice = "" if site.snap_to_walls else " (`snap_to_walls=True` moves them to its wall)"
    node_distances = KDTree(request.existing_xy).query(sites)[0]
    is_taken = node_distances <= near
    twin = "an earlier one"
    if values is not None:
        twin = "one that is preferred (as required, cheaper, of longer range, or earlier)"
    reasons = {
        "outside the field (`allow_outside=True` admits them)": ~is_allowed & ~is_in_outline,
        f"inside an obstacle{advice}": ~is_allowed & is_in_outline,
        f"at the same position as {twin}": ~_are_preferred(request, sites),
        "taken by a live node": is_taken,
        "nearer to a live node than `spacing`": node_distances < (site.spacing or 0) - ROUNDING,
        "nearer to an obstacle or hole than `clearance`": are_near_obstacles(environment, sites),
    }
    _check_required(request, reasons, is_taken)
    is_kept = _remaining(reasons, len(sites))
    if site.line_of_sight and (is_blind := is_kept & ~is_in_field).any():
        where = f"outside the field or inside an obstacle{advice}"
        where = where if (is_blind & is_in_outline).any() else "outside the field"
        warnings.warn(
            f"{is_blind.sum():,} of the sites see nothing, because they lie {where}", stacklevel=2
        )
    kept = np.flatnonzero(is_kept)
    return dataclasses.replace(
        _without_position_error(request),
        candidates=sites[kept],
        candidate_ids=tuple(request.candidate_ids[i] for i in kept),
        site_values=values and values.take(kept),
    )


def _are_preferred(request: Request, sites: Floats) -> Bools:
    """Tell for each site whether it is the best one at its position.

    A required site is best, then the cheapest, then that of the longest range, and then the first.
    """
    order = np.arange(len(sites))
    if request.site_values is not None:
        kinds = request.catalogue.kinds
        costs, ranges = request.catalogue.costs[kinds], request.new_ranges[kinds]
        order = np.lexsort((-ranges.max(axis=1), costs.min(axis=1), ~request.is_required))
    firsts = np.unique(sites[order], axis=0, return_index=True)[1]
    return np.isin(np.arange(len(sites)), order[firsts])


def _check_required(request: Request, reasons: dict[str, Bools], is_taken: Bools) -> None:
    """Raise InputError if a required site is left out, unless it already has a live node."""
    for why, applies in reasons.items():
        if len(lost := np.flatnonzero(applies & request.is_required & ~is_taken)):
            name = reprlib.repr(request.candidate_ids[lost[0]])
            others = f" and {len(lost) - 1:,} more are" if len(lost) > 1 else " is"
            raise InputError(
                f"the site {name}{others} required, but {why}: correct that, or clear the mark in "
                "the column required"
            )


def _remaining(reasons: dict[str, Bools], count: int) -> Bools:
    """Return which of the `count` sites no reason applies to, and warn of the others."""
    is_kept, parts = np.ones(count, bool), []
    for why, applies in reasons.items():
        if left_out := np.sum(applies & is_kept):
            parts.append(f"{left_out:,} {why}")
        is_kept &= ~applies
    if not is_kept.any():
        raise InputError(f"none of the {count:,} sites can take a node: {'; '.join(parts)}")
    if parts:
        warnings.warn(f"of {count:,} sites, these are left out: {'; '.join(parts)}", stacklevel=3)
    return is_kept


def _without_position_error(request: Request) -> Request:
    """Mark the new nodes of every type as fixed, since a node on a site has no position error."""
    if not request.site.position_error:
        return request
    fixed = {"fixed": True}
    types = [dataclasses.replace(one, values={**one.values, **fixed}) for one in request.types]
    return dataclasses.replace(request, new_node={**request.new_node, **fixed}, types=tuple(types))
