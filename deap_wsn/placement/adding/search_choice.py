"""Choosing the solvers for a request, and the order in which they run."""

import dataclasses
import warnings
from collections.abc import Callable

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.network import surrogates
from deap_wsn.network.sensing.certainty import for_certainty
from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.candidates import on_given_sites
from deap_wsn.placement.adding.for_targets import centred, sufficient_candidates
from deap_wsn.placement.adding.free_solver import FreeSolver
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.open_field import OpenField
from deap_wsn.placement.adding.relaxed_bounds import relaxed_cost_bound, relaxed_coverage_bound
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.robust_instance import RobustInstance
from deap_wsn.placement.adding.site_solver import SiteSolver
from deap_wsn.placement.robust import UNCOVERED_AFTER_SEARCH
from deap_wsn.placement.siting.base_solver import Solver
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.siting_problem import ACCURACY
from deap_wsn.placement.siting.solution import Answer, best_of

UNREACHABLE_EFFORT = 0.2  # the share of the effort that is spent if the goal is out of reach
CURVE_POINTS = 10
Outcome = tuple[Answer[Layout], list[Layout]]  # the answer, and cheaper layouts for the curve


def instance_of(request: Request) -> Instance:
    """Return the instance whose coverage ignores position errors. Its links allow for them."""
    region = (
        OpenField(request)
        if request.candidates is None
        else CandidateSites(request, request.candidates)
    )
    return Instance(request, region)


def best_for_count(run: Run, instance: Instance, count: int, effort: float) -> Outcome:
    """Return the layout of `count` new nodes with the highest coverage that the searches find."""

    def ask(solver: Solver[Layout], start: Layout | None) -> Answer[Layout]:
        return solver.for_count(count, start)

    (layout, bound), solver = _maximise(run, instance, count, effort, ask, spare=count)
    count = min(count, instance.region.capacity)
    bound = min(bound, bounds.coverage_bound_for_count(instance, count))
    if _lacks_bounds(solver, instance) and layout.coverage < bound - ACCURACY:
        bound = min(bound, relaxed_coverage_bound(run, instance, count, layout, is_count=True))
    return Answer(layout, bound), []


def best_for_budget(run: Run, instance: Instance, budget: float, effort: float) -> Outcome:
    """Return the layout within the budget that has the highest coverage that the searches find."""

    def ask(solver: Solver[Layout], start: Layout | None) -> Answer[Layout]:
        return solver.for_budget(budget, start)

    count = bounds.affordable_count(instance, budget)
    (layout, bound), solver = _maximise(run, instance, count, effort, ask)
    curve = [instance.evaluate(one.xy, one.kinds) for one in _curve(run, solver, layout.cost)]
    bound = min(bound, bounds.coverage_bound_for_budget(instance, budget))
    if _lacks_bounds(solver, instance) and layout.coverage < bound - ACCURACY:
        bound = min(bound, relaxed_coverage_bound(run, instance, budget, layout, is_count=False))
    return Answer(layout, bound), curve


def cheapest_for_goal(run: Run, instance: Instance, goal: float, effort: float) -> Outcome:
    """Return the cheapest layout found that reaches `goal`."""
    others = _instances_to_search(instance, goal)
    while others:
        solver = _solver_for(run, searched := others.pop(0), effort)
        if (first := solver.begin(goal)).coverage >= goal:
            break
    else:
        solver.effort *= UNREACHABLE_EFFORT if searched.settings.is_binary else 0.0
        margins = instance.region.spacing, instance.environment.clearance
        is_sure = not (any(margins) or instance.request.has_error)
        warnings.warn(
            f"coverage {goal:g} {'is' if is_sure else 'seems'} out of reach, so the new nodes will "
            "cover as much as they can. Lower `min_coverage`, or raise "
            f"{instance.request.range_sources}.",
            stacklevel=4,
        )
    # A search for all the reachable coverage may ignore the weights, but the curve needs them.
    uses_weights = solver.goal < solver.coverage_limit - ACCURACY
    uses_weights |= isinstance(solver, SiteSolver) and searched is instance
    curve = _curve(run, solver if uses_weights else _solver_for(run, instance, effort), first.cost)
    layout, bound = solver.finish()
    if isinstance(solver, FreeSolver) and searched.request is instance.request:
        curve += solver.tried.values()
    for surrogate in others:
        layout = _solver_for(run, surrogate, effort).reduce_from(layout, goal)
    if instance.request.has_error:
        curve = [instance.evaluate(one.xy, one.kinds) for one in curve]
    bound = bound if _has_proofs(solver, instance) else 0.0
    if instance.request.min_count or not searched.baseline.reaches(solver.goal):
        bound = _tightened(bound, run, solver, instance, searched, layout)
    return Answer(_centred_if_free(instance, layout), bound), curve


def _tightened(
    bound: float,
    run: Run,
    solver: Solver[Layout],
    instance: Instance,
    searched: Instance,
    best: Layout,
) -> float:
    """Raise a lower bound on the cost by geometry. The solver worked on the `searched` instance."""
    # A bound for shortened ranges would be invalid, as the field's boundary may limit an error.
    bounded = instance if instance.request.has_error else searched
    # Existing nodes with an error may leave other gaps than they do at their planned positions.
    are_gaps_known = not (instance.request.has_error and len(instance.existing_xy))
    covers_all = best.coverage == 1 == solver.goal and bounded.settings.is_binary and are_gaps_known
    bound = max(bound, bounds.cost_bound(bounded, solver.goal, covers_all=covers_all))
    if _lacks_bounds(solver, instance) and best.cost > bound:
        return max(
            bound, relaxed_cost_bound(run, bounded, solver.goal, best, covers_all=covers_all)
        )
    return bound


def _maximise(
    run: Run,
    instance: Instance,
    count: int,
    effort: float,
    ask: Callable[[Solver[Layout], Layout | None], Answer[Layout]],
    spare: int = 0,
) -> tuple[Answer[Layout], Solver[Layout]]:
    """Ask each instance's solver for the highest coverage, with about `count` nodes."""
    first, *others = _instances_to_search(instance, None, count)
    layout, bound = ask(solver := _solver_for(run, first, effort, spare), None)
    for surrogate in others:
        layout = best_of(layout, ask(_solver_for(run, surrogate, effort, spare), layout).best)
    bound = bound if _has_proofs(solver, instance) else 1.0
    return Answer(_centred_if_free(instance, layout), bound), solver


def _curve(run: Run, solver: Solver[Layout], cost: float) -> list[Layout]:
    """Return quick layouts that cost less than `cost`, for the curve of coverage by cost."""
    layouts: list[Layout] = []
    for budget in np.linspace(0, cost, CURVE_POINTS + 1)[1:-1] if cost else ():
        if not run.stopped_by and (one := solver.sketch(budget, layouts[-1] if layouts else None)):
            layouts.append(one)
    return layouts


def _has_proofs(solver: Solver[Layout], instance: Instance) -> bool:
    """Tell whether a solver has bounds that hold for the request, not only for its own sites."""
    # At corners, generated sites keep slightly too much clearance, and may miss the optimum.
    may_miss = bool(instance.environment.clearance) and not instance.is_discrete
    return isinstance(solver, SiteSolver) and not (instance.request.has_error or may_miss)


def _lacks_bounds(solver: Solver[Layout], instance: Instance) -> bool:
    """Tell whether only a relaxed problem can give a useful bound."""
    is_sampled = isinstance(solver, SiteSolver) and not solver.selector.has_bounds
    return is_sampled or not _has_proofs(solver, instance)


def _instances_to_search(instance: Instance, goal: float | None, count: int = 0) -> list[Instance]:
    """Return the instances to search, one after the other.

    Under a position error, the first has shortened ranges, so that the searches for discs apply.
    If the mean detection probability is a better surrogate, a second instance uses that.
    """
    sensors = instance.request.each_kind
    if not instance.request.has_error:
        return [instance if goal is None else _simplified(instance, goal)]
    if goal is not None:
        _check_threshold(instance)
    if goal == 1:
        surrogates.check_worst_case(sensors)
        worst = dataclasses.replace(instance.request, surrogate=surrogates.worst_case(sensors))
        return [_simplified(instance_of(worst), goal)]
    if goal is None:
        start, count = instance.baseline, min(count, instance.region.capacity)
        if not instance.is_discrete:
            start = instance.evaluate(editing.resized(instance, NO_POSITIONS, count))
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
        and for_certainty(instance.request.each_kind, instance.sensing_range) is None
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
    sensors = instance.request.each_kind
    if (simple := for_certainty(sensors, instance.sensing_range)) is not None:
        simpler = instance
        if simple is not sensors:
            simpler = instance_of(dataclasses.replace(instance.request, surrogate=simple))
        if not simpler.settings.can_certify_full_coverage:
            raise InputError(
                "with a `detection_threshold` and `line_of_sight`, it cannot be shown that no gap "
                "is left: give a `min_coverage` below 1"
            )
        if simpler is instance or not isinstance(region := simpler.region, CandidateSites):
            return simpler
        if simpler.coverage_limit(*on_given_sites(simpler, region).longest()) == 1:
            return simpler
    if instance.is_discrete:
        return instance  # Coverage 1 is out of reach, so the weights do matter.
    raise InputError(
        "the detection probability of these sensors is not 1 over any area, so no number of them "
        "gives coverage 1: lower `min_coverage`, or give `detection_threshold=P`, where P is the "
        "probability that is enough"
    )


def _solver_for(run: Run, instance: Instance, effort: float, spare: int = 0) -> Solver[Layout]:
    """Return a `SiteSolver` if a finite set of sites holds an optimum, and else a `FreeSolver`.

    Generated sites have room for at least `spare` nodes.
    """
    if isinstance(instance.region, CandidateSites):
        return SiteSolver(run, instance, on_given_sites(instance, instance.region), effort)
    if (candidates := sufficient_candidates(instance, spare)) is not None:
        return SiteSolver(run, instance, candidates, effort)
    return FreeSolver(run, instance, effort)
