"""Which searches answer a request, and in which order."""

import dataclasses
import math
import warnings

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network import surrogates
from deap_wsn.network.sensing.certainty import for_certainty
from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.candidate_regions import CandidateSites, OpenField
from deap_wsn.placement.adding.counts import Answer, Fewest, most_coverage
from deap_wsn.placement.adding.for_targets import centred, crossing_sites
from deap_wsn.placement.adding.free_search import FreeSearch
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout, best_of
from deap_wsn.placement.adding.progress import Run
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.robust_instance import RobustInstance
from deap_wsn.placement.adding.search import Search
from deap_wsn.placement.adding.site_search import SiteSearch
from deap_wsn.placement.robust import GAPS_LEFT

HOPELESS_EFFORT = 0.2  # The share of the effort that goes into a goal which is out of reach.


def instance_of(request: Request) -> Instance:
    """Return the instance that judges the exact places. Its links do allow for any error."""
    region = (
        OpenField(request)
        if request.candidates is None
        else CandidateSites(request, request.candidates)
    )
    return Instance(request, region)


def best_for_count(run: Run, instance: Instance, count: int, effort: float) -> Answer:
    """Return the most coverage that the searches find for `count` new nodes."""
    first, *others = _guides(instance, None, count)
    search = _search_for(first, math.inf, count)
    count = min(count, search.instance.region.size)
    layout, bound = most_coverage(run, search, count, effort)
    for guide in others:
        search = _search_for(guide, math.inf, count)
        layout = best_of(layout, most_coverage(run, search, count, effort, layout.xy).layout)
    if layout.count < count:  # The spacing left no room for some nodes where they were.
        layout = best_of(first.judge(editing.resized(first, layout.xy, count)), layout)
    return Answer(_finished(instance, layout), bound)


def fewest_for_goal(
    run: Run, instance: Instance, goal: float, effort: float
) -> tuple[Answer, list[Layout]]:
    """Return the fewest new nodes that the searches find for a coverage, and smaller layouts."""
    others = _guides(instance, goal)
    while others:
        fewest = Fewest(run, search := _search_for(others.pop(0), goal), effort)
        fewest.begin()
        if fewest.best.coverage >= goal:
            break
    else:
        fewest.effort *= HOPELESS_EFFORT if search.instance.settings.is_binary else 0.0
        verb = "seems" if instance.region.spacing or not search.instance.has_proofs else "is"
        warnings.warn(
            f"coverage {goal:g} {verb} out of reach, so the nodes shall cover what can be.",
            stacklevel=4,
        )
    # A search for all that can be covered ignores the weights.
    is_weighed = search.goal < search.ceiling - ACCURACY
    curve = fewest.curve(search if is_weighed else _search_for(instance, math.inf))
    layout, bound = fewest.finish()
    if search.instance.request is instance.request:
        curve += fewest.tried.values()
    for guide in others:
        layout = Fewest(run, _search_for(guide, goal), effort).go_on_from(layout)
    if instance.request.has_error:
        # A proof for shorter ranges is none here, since the field's edge may stop a node's error.
        bound = bounds.least_by_area(instance, goal, instance.judge(NO_POSITIONS).coverage)
        if goal == 1 and instance.settings.is_binary and not len(instance.existing_xy):
            bound = max(bound, bounds.least_by_distance(instance))
        curve = [instance.judge(one.xy) for one in curve]
    return Answer(_finished(instance, layout), bound), curve


def _guides(instance: Instance, goal: float | None, count: int = 0) -> list[Instance]:
    """Return the instances to search, one after the other.

    Under a position error the first has shorter ranges, so that the searches for discs serve it.
    Where the mean probability of detection is a better guide, a second goes on from there.
    """
    sensors = instance.request.sensors()
    if not instance.request.has_error:
        return [instance if goal is None else _simplest(instance, goal)]
    if goal is not None:
        _check_threshold(instance)
    if goal == 1:
        surrogates.check_worst_case(sensors)
        worst = dataclasses.replace(instance.request, surrogate=surrogates.worst_case(sensors))
        return [_simplest(instance_of(worst), goal)]
    if goal is None:
        start = instance.judge(
            editing.resized(instance, NO_POSITIONS, min(count, instance.region.size))
        )
        gaps = GAPS_LEFT * (1 - start.coverage)
    else:
        gaps = 1 - goal
    guides = [surrogates.shortened(sensors, gaps)]
    if surrogates.needs_averaging(sensors):
        guides.append(surrogates.averaged(sensors))
    return [RobustInstance(instance, guide, goal) for guide in guides]


def _finished(instance: Instance, layout: Layout) -> Layout:
    """Free nodes go to the middle of their targets, unless their error was planned for."""
    environment = instance.environment
    is_free = instance.request.candidates is None and not instance.request.has_error
    return centred(instance, layout) if is_free and environment.demand_kind == "points" else layout


def _check_threshold(instance: Instance) -> None:
    if (
        instance.environment.detection_threshold == 1
        and for_certainty(instance.request.sensors(), instance.range) is None
    ):
        raise InputError(  # Only a heap of them would get there, and that by rounding.
            "these sensors are sure of no area, so no number of them reaches a "
            "detection_threshold of 1: lower it"
        )


def _simplest(instance: Instance, goal: float) -> Instance:
    """One that has the same answers for this goal."""
    _check_threshold(instance)
    if goal < 1:
        return instance
    sensors = instance.request.sensors()
    if (simple := for_certainty(sensors, instance.range)) is not None:
        simpler = instance
        if simple is not sensors:
            simpler = instance_of(dataclasses.replace(instance.request, surrogate=simple))
        if not simpler.settings.can_certify_full_coverage:
            raise InputError(
                "with a detection_threshold and --line-of-sight, it cannot be shown that no gap is "
                "left: give a --min-coverage below 1"
            )
        if simpler is instance or not isinstance(instance.region, CandidateSites):
            return simpler
        if simpler.ceiling(instance.region.xy) == 1:
            return simpler
    if isinstance(
        instance.region, CandidateSites
    ):  # Then 1 is out of reach, and weights matter after all.
        return instance
    raise InputError(
        "these sensors are sure of no area, so no number of them gives coverage 1: lower "
        "--min-coverage, or say what probability is enough with --set detection_threshold=P"
    )


def _search_for(instance: Instance, goal: float, count: int = 0) -> Search:
    environment = instance.environment
    if isinstance(instance.region, CandidateSites):
        return SiteSearch(instance, goal)
    has_whole_discs = instance.settings.is_binary and not instance.settings.has_shadows
    are_independent = instance.comm_range is None and not environment.spacing
    if environment.demand_kind == "points" and has_whole_discs and are_independent:
        sites: Floats | None = crossing_sites(instance)
        if sites is not None:
            spare = instance.region.spare(max(count, environment.k_coverage), sites)
            on_sites = instance.on_sites(np.vstack([sites, spare]))
            if (
                environment.clearance
            ):  # Round a corner, the sites keep a little more than they must.
                on_sites.has_proofs = False
            return SiteSearch(on_sites, goal)
    return FreeSearch(instance, goal)
