"""Checking that what `place` is asked for can be answered, before any search."""

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_COST, MAX_NODES
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.siting.base_solver import check_one_question
from deap_wsn.placement.siting.siting_problem import is_affordable


def checked_question(
    request: Request, count: int | None, budget: float | None, min_coverage: float | None
) -> tuple[int | None, float | None, float | None]:
    """Return `count`, `budget` and `min_coverage`, of which exactly one must be given and valid."""
    check_one_question(count, budget, min_coverage)
    k, required = request.site.k_coverage, int(request.is_required.sum())
    if request.candidates is not None and len(request.candidates) < request.min_count:
        raise InputError(
            f"`k_coverage` is {k:,}, but there are too few candidate sites for that: "
            "lower `k_coverage`, or give more `sites`"
        )
    _check_required_spacing(request)
    free = [one.name for one in request.types if one.cost == 0]
    if request.candidates is None and free and count is None:
        raise InputError(
            f"the type {free[0]!r} costs nothing, so any number of such nodes could stand "
            "anywhere: give it a cost above 0, or give `sites`"
        )
    if min_coverage is not None:
        return None, None, check_number("min_coverage", min_coverage, 0, 1, above=True)
    if budget is not None:
        return None, _checked_budget(request, budget), None
    count = check_integer("count", count, 1, MAX_NODES - len(request.site))
    if count < request.min_count:
        raise InputError(
            f"`k_coverage` is {k:,}, which takes {request.min_count:,} new nodes: raise `count`"
        )
    if count < required:
        raise InputError(f"{required:,} of the sites are required: raise `count`")
    return count, None, None


def check_required_links(instance: Instance) -> None:
    """Raise InputError if no relays can connect a required site to the sink."""
    if isinstance(region := instance.region, CandidateSites):
        request = instance.request
        for site in np.flatnonzero(request.is_required & ~region.is_usable)[:1]:
            raise InputError(
                f"the site {request.candidate_ids[site]!r} is required, but no chain of sites "
                "links it to the sink: raise `comm_range`, or give more `sites`"
            )


def _checked_budget(request: Request, budget: float) -> float:
    budget = check_number("budget", budget, 0, MAX_NODES * MAX_COST)
    required = int(request.is_required.sum())
    count = max(required, request.min_count, 1)
    if not is_affordable(least := float(request.least_costs(count)[-1]), budget):
        what = "the cheapest node costs"
        if count == required:
            what = "the required sites alone cost"
        elif count > 1:
            what = f"the {count:,} new nodes that `k_coverage` takes cost"
        raise InputError(f"`budget` is {budget:,.12g}, but {what} {least:,.12g}: raise it")
    return budget


def _check_required_spacing(request: Request) -> None:
    (required,), spacing = np.nonzero(request.is_required), request.site.spacing or 0.0
    if request.candidates is None or spacing <= ROUNDING:
        return
    if pairs := KDTree(request.candidates[required]).query_pairs(spacing - ROUNDING):
        one, other = (request.candidate_ids[required[i]] for i in min(pairs))
        raise InputError(
            f"the sites {one!r} and {other!r} are both required, but are less than {spacing:g} m "
            "apart: lower `spacing`"
        )
