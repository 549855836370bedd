"""Choosing the searches for a request, and the order in which they run."""

import dataclasses
import math
import warnings

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.network import surrogates
from deap_wsn.network.sensing.certainty import for_certainty
from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.candidate_regions import CandidateSites, OpenField
from deap_wsn.placement.adding.counts import Answer, CountMinimiser, maximise_coverage
from deap_wsn.placement.adding.for_targets import centred, intersection_sites
from deap_wsn.placement.adding.free_search import FreeSearch
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout, best_of
from deap_wsn.placement.adding.progress import Run
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.robust_instance import RobustInstance
from deap_wsn.placement.adding.search import Search
from deap_wsn.placement.adding.site_search import SiteSearch
from deap_wsn.placement.robust import UNCOVERED_AFTER_SEARCH

UNREACHABLE_EFFORT = 0.2  # the share of the effort that is spent if the goal is out of reach


def instance_of(request: Request) -> Instance:
    """Return the instance whose coverage ignores position errors. Its links allow for them."""
    region = (
        OpenField(request)
        if request.candidates is None
        else CandidateSites(request, request.candidates)
    )
    return Instance(request, region)


def best_for_count(run: Run, instance: Instance, count: int, effort: float) -> Answer:
    """Return the layout of `count` new nodes with the highest coverage that the searches find."""
    first, *others = _instances_to_search(instance, None, count)
    search = _search_for(first, math.inf, count)
    count = min(count, search.instance.region.capacity)
    layout, bound = maximise_coverage(run, search, count, effort)
    for surrogate in others:
        search = _search_for(surrogate, math.inf, count)
        layout = best_of(layout, maximise_coverage(run, search, count, effort, layout.xy).layout)
    if layout.count < count:  # Some nodes were dropped to keep the spacing.
        layout = best_of(first.evaluate(editing.resized(first, layout.xy, count)), layout)
    return Answer(_centred_if_free(instance, layout), bound)


def fewest_for_goal(
    run: Run, instance: Instance, goal: float, effort: float
) -> tuple[Answer, list[Layout]]:
    """Return the smallest layout found that reaches `goal`, and smaller ones for the curve."""
    others = _instances_to_search(instance, goal)
    while others:
        minimiser = CountMinimiser(run, search := _search_for(others.pop(0), goal), effort)
        minimiser.begin()
        if minimiser.best.coverage >= goal:
            break
    else:
        minimiser.effort *= UNREACHABLE_EFFORT if search.instance.settings.is_binary else 0.0
        verb = "seems" if instance.region.spacing or not search.instance.has_valid_bounds else "is"
        warnings.warn(
            f"coverage {goal:g} {verb} out of reach, so the new nodes will cover as much as they "
            "can. Lower `min_coverage`, or raise `sensing_range`.",
            stacklevel=4,
        )
    # A search for all the reachable coverage ignores the weights, but the curve needs them.
    uses_weights = search.goal < search.coverage_limit - ACCURACY
    curve = minimiser.curve(search if uses_weights else _search_for(instance, math.inf))
    layout, bound = minimiser.finish()
    if search.instance.request is instance.request:
        curve += minimiser.tried.values()
    for surrogate in others:
        layout = CountMinimiser(run, _search_for(surrogate, goal), effort).reduce_from(layout)
    if instance.request.has_error:
        # A bound for the shortened ranges is invalid here, as the boundary may limit an error.
        bound = bounds.count_bound_by_area(instance, goal)
        if goal == 1 and instance.settings.is_binary and not len(instance.existing_xy):
            bound = max(bound, bounds.count_bound_by_distance(instance))
        curve = [instance.evaluate(one.xy) for one in curve]
    return Answer(_centred_if_free(instance, layout), bound), curve


def _instances_to_search(instance: Instance, goal: float | None, count: int = 0) -> list[Instance]:
    """Return the instances to search, one after the other.

    Under a position error, the first has shortened ranges, so that the searches for discs apply.
    If the mean detection probability is a better surrogate, a second instance uses that.
    """
    sensors = instance.request.sensors()
    if not instance.request.has_error:
        return [instance if goal is None else _simplified(instance, goal)]
    if goal is not None:
        _check_threshold(instance)
    if goal == 1:
        surrogates.check_worst_case(sensors)
        worst = dataclasses.replace(instance.request, surrogate=surrogates.worst_case(sensors))
        return [_simplified(instance_of(worst), goal)]
    if goal is None:
        start = instance.evaluate(
            editing.resized(instance, NO_POSITIONS, min(count, instance.region.capacity))
        )
        gaps = UNCOVERED_AFTER_SEARCH * (1 - start.coverage)
    else:
        gaps = 1 - goal
    models = [surrogates.shortened(sensors, gaps)]
    if surrogates.needs_averaging(sensors):
        models.append(surrogates.averaged(sensors))
    return [RobustInstance(instance, surrogate, goal) for surrogate in models]


def _centred_if_free(instance: Instance, layout: Layout) -> Layout:
    """Centre each node among its point targets, unless there are candidate sites or errors."""
    is_free = not (instance.is_discrete or instance.request.has_error)
    has_points = instance.environment.demand_kind == "points"
    return centred(instance, layout) if is_free and has_points else layout


def _check_threshold(instance: Instance) -> None:
    """Raise InputError for a detection threshold of 1 that the sensors cannot reach."""
    if (
        instance.environment.detection_threshold == 1
        and for_certainty(instance.request.sensors(), instance.sensing_range) is None
    ):
        raise InputError(  # Many nodes at one position would reach it only by rounding error.
            "the detection probability of these sensors is not 1 over any area, so no number of "
            "them reaches a `detection_threshold` of 1: lower it"
        )


def _simplified(instance: Instance, goal: float) -> Instance:
    """Return the simplest instance that has the same solutions for this goal."""
    _check_threshold(instance)
    if goal < 1:
        return instance
    sensors = instance.request.sensors()
    region = instance.region
    if (simple := for_certainty(sensors, instance.sensing_range)) is not None:
        simpler = instance
        if simple is not sensors:
            simpler = instance_of(dataclasses.replace(instance.request, surrogate=simple))
        if not simpler.settings.can_certify_full_coverage:
            raise InputError(
                "with a `detection_threshold` and `line_of_sight`, it cannot be shown that no gap "
                "is left: give a `min_coverage` below 1"
            )
        if simpler is instance or not isinstance(region, CandidateSites):
            return simpler
        if simpler.coverage_limit(region.xy) == 1:
            return simpler
    if instance.is_discrete:
        return instance  # Coverage 1 is out of reach, so the weights do matter.
    raise InputError(
        "the detection probability of these sensors is not 1 over any area, so no number of them "
        "gives coverage 1: lower `min_coverage`, or give `detection_threshold=P`, where P is the "
        "probability that is enough"
    )


def _search_for(instance: Instance, goal: float, count: int = 0) -> Search:
    """Return a `SiteSearch` if a finite set of sites holds an optimum, and else a `FreeSearch`."""
    if instance.is_discrete:
        return SiteSearch(instance, goal)
    environment = instance.environment
    has_whole_discs = instance.settings.is_binary and not instance.settings.has_shadows
    are_independent = instance.comm_range is None and not environment.spacing
    if environment.demand_kind == "points" and has_whole_discs and are_independent:
        sites = intersection_sites(instance)
        if sites is not None:
            extra = instance.region.random_positions(max(count, environment.k_coverage), sites)
            discrete = instance.with_sites(np.vstack([sites, extra]))
            if environment.clearance:
                # At corners the sites keep slightly too much clearance, and may miss the optimum.
                discrete.has_valid_bounds = False
            return SiteSearch(discrete, goal)
    return FreeSearch(instance, goal)
