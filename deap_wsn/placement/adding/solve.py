"""Solving a request for new nodes, and describing the result as a `Placement`."""

import dataclasses
import math
import random
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from deap_wsn._arrays import Floats, Ints
from deap_wsn._earlier_releases import placement_state
from deap_wsn._errors import check_integer, check_number
from deap_wsn._limits import MAX_EFFORT
from deap_wsn.evolution.randomness import Stream
from deap_wsn.network.assessment import (
    all_energy_warnings,
    ineffective_settings,
    out_of_sight,
    seams,
)
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.unit_warnings import oversized_range
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.no_gain import explain_no_gain
from deap_wsn.placement.adding.questions import check_required_links, checked_question
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.search_choice import (
    best_for_budget,
    best_for_count,
    cheapest_for_goal,
    instance_of,
)
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.plans import Plan, staying_put
from deap_wsn.placement.robust import check_link_margin
from deap_wsn.placement.siting.progress import Progress, Run
from deap_wsn.placement.siting.siting_problem import ACCURACY, is_affordable
from deap_wsn.placement.siting.solution import Answer

CoverageCurve = tuple[tuple[float, float], ...]  # pairs of a cost and its coverage


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Placement:
    """The result of `place`: the new nodes, what they achieve, and how near to optimal that is.

    Attributes:
        scenario: The scenario with all nodes. The existing ones come first, and the new ones last.
        plan: The positions of all nodes and their measures, such as the coverage. No node moves.
        added: The number of new nodes, including relays.
        cost: What the new nodes cost together. Without any stated costs, each node costs 1.
        types: The name of each new node's type, or None without `types`.
        relays: The indices in `scenario` of the new nodes that are needed only for radio links.
        sites: The id of each new node's candidate site, or None without candidate sites.
        candidates: The usable candidate sites as rows (x, y) in metres, or None without any.
        coverage_before: The coverage of the existing nodes alone, from 0 to 1.
        curve: Pairs of a cost and the best coverage found for it, from 0 up to `cost`. Without any
            stated costs, the cost is the number of new nodes. It is empty for `count`.
        bound: For `count` and `budget`, an upper bound on the coverage of any placement. For
            `min_coverage`, a lower bound on the cost.
        proven: Whether the placement is connected and attains `bound`, and so is proven optimal.
        feasible: Whether the placement is connected, and has any requested count or coverage.
        stopped_by: "time_limit" or "stop" if that option ended the search early, and else None.
        count: The requested number of new nodes, or None.
        budget: The given budget, or None.
        min_coverage: The requested coverage, or None.
        effort: The `effort` that was given to `place`.
        seed: The random seed. If none was given, this is the one that was drawn.

    Example:
        >>> from deap_wsn import place
        >>> targets = [(10, 10), (20, 10), (80, 80)]
        >>> result = place(targets=targets, min_coverage=1, energy_model="none", seed=1)
        >>> result.added, result.feasible, result.proven
        (2, True, True)
        >>> sorted(result.plan.positions.round(1).tolist())
        [[15.0, 10.0], [80.0, 80.0]]
        >>> [(count, round(coverage, 2)) for count, coverage in result.curve]
        [(0, 0.0), (1, 0.67), (2, 1.0)]
    """

    scenario: Scenario
    plan: Plan
    added: int
    cost: float
    types: tuple[str, ...] | None
    relays: tuple[int, ...]
    sites: tuple[str, ...] | None
    candidates: Floats | None
    coverage_before: float
    curve: CoverageCurve
    bound: float
    proven: bool
    feasible: bool
    stopped_by: str | None
    count: int | None
    budget: float | None
    min_coverage: float | None
    effort: float
    seed: int
    _request: Request = dataclasses.field(repr=False)
    _kinds: Ints = dataclasses.field(repr=False)  # of the new nodes, in the request's catalogue
    _smaller: tuple[Layout, ...] = dataclasses.field(repr=False)  # the layouts of `curve`

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(placement_state(state))


def solve(
    request: Request,
    *,
    count: int | None,
    budget: float | None,
    min_coverage: float | None,
    effort: float,
    seed: int | None,
    time_limit: float | None,
    stop: Callable[[Progress], object] | None,
) -> Placement:
    """Search for the placement that a request asks for. `place` describes the options."""
    count, budget, min_coverage = checked_question(request, count, budget, min_coverage)
    effort = check_number("effort", effort, 0, MAX_EFFORT, above=True)
    seed = random.getrandbits(32) if seed is None else check_integer("seed", seed)
    site, sensors = request.site, request.each_kind
    check_link_margin(sensors)
    run, instance = Run(time_limit, stop), instance_of(request)
    seam_warnings = seams(site) if instance.settings.has_shadows else ()
    range_warnings = filter(None, [oversized_range(site, sensors.ranges)])
    for message in (
        *range_warnings,
        *ineffective_settings(site),
        *out_of_sight(site),
        *seam_warnings,
    ):
        warnings.warn(message, stacklevel=3)
    check_required_links(instance)
    curve: list[Layout] = []
    with Stream.seeded(seed).active():
        if instance.region.capacity == 0:  # No candidate site has a path to the sink.
            answer = Answer(instance.baseline, 0.0)
        elif count is not None:
            answer, curve = best_for_count(run, instance, count, effort)
        elif budget is not None:
            answer, curve = best_for_budget(run, instance, budget, effort)
        else:
            assert min_coverage is not None
            answer, curve = cheapest_for_goal(run, instance, min_coverage, effort)
    layout = answer.best
    instance.check_enough_nodes(layout.xy)

    before, as_cost = instance.baseline.coverage, float if request.is_priced else round
    model, added = Model(request.scenario_with(layout.xy, layout.kinds)), layout.count
    plan = staying_put(model)
    smaller = _curve_layouts(curve, before, layout.cost, plan.coverage)
    points = [(0.0, before), *((one.cost, one.coverage) for one in smaller)]
    by_cost = {as_cost(cost): share for cost, share in [*points, (layout.cost, plan.coverage)]}
    for message in all_energy_warnings(model, plan):
        warnings.warn(message, stacklevel=3)
    fields = _layout_fields(instance, layout, model.scenario, plan)
    is_uncertain = request.has_error
    # Under a position error, a node may add coverage only in the draws where another one misses.
    adds_nothing = not (is_uncertain and before) and (plan.with_error or plan).coverage <= before
    if added > len(fields["relays"]) and adds_nothing and before < (min_coverage or 1):
        warnings.warn(explain_no_gain(instance, before), stacklevel=3)
    assured = assurance_of(model.scenario, plan, min_coverage)
    if min_coverage is None:
        is_met = count in (None, added)
        is_optimal = bool(plan.coverage >= answer.bound - ACCURACY) and not is_uncertain
        bound = plan.coverage if is_optimal else float(answer.bound)
    else:
        # `assured.coverage` rounds a tiny gap up to 1, but `layout.coverage` does not.
        is_met = bool(
            assured.coverage >= min_coverage and (min_coverage < 1 or layout.coverage == 1)
        )
        bound = answer.bound if request.is_priced else math.ceil(answer.bound - ACCURACY)
        # If the goal is missed, the bound may exceed the cost.
        attains = is_affordable(layout.cost, bound) and (
            is_met or is_affordable(bound, layout.cost)
        )
        bound = as_cost(layout.cost if attains else bound)
        is_optimal = attains and (is_met or not is_uncertain)
    return Placement(
        **fields,
        candidates=request.candidates,
        coverage_before=before,
        curve=tuple(by_cost.items()) if count is None else (),
        bound=bound,
        proven=is_optimal and plan.coverage > 0 and not assured.cut_off,
        feasible=is_met and not assured.cut_off,
        stopped_by=run.stopped_by,
        count=count,
        budget=budget,
        min_coverage=min_coverage,
        effort=effort,
        seed=seed,
        _request=request,
        _smaller=smaller,
    )


def first_new(result: Placement) -> int:
    """Return the index of the first new node, which equals the number of existing nodes."""
    return len(result.scenario) - result.added


def node_costs(result: Placement) -> Floats | None:
    """Return what each new node costs, or None if no cost was stated."""
    request = result._request
    return request.catalogue.costs[result._kinds] if request.is_priced else None


def along_the_curve(result: Placement) -> Iterator[Placement]:
    """Yield the result, and then the placements on its curve, each cheaper than the last."""
    yield result
    instance = instance_of(result._request)
    for layout in reversed(result._smaller):
        scenario = result._request.scenario_with(layout.xy, layout.kinds)
        found = _layout_fields(instance, layout, scenario, staying_put(Model(scenario)))
        yield dataclasses.replace(result, **found, feasible=False, proven=False)


def _layout_fields(
    instance: Instance, layout: Layout, scenario: Scenario, plan: Plan
) -> dict[str, Any]:
    """Return the fields of a `Placement` that depend on the layout."""
    request = instance.request
    types = request.catalogue.types[layout.kinds]
    return {
        "scenario": scenario,
        "plan": plan,
        "added": layout.count,
        "cost": layout.cost,
        "types": tuple(request.types[i].name for i in types) if request.types else None,
        "_kinds": layout.kinds,
        "relays": tuple((len(request.site) + editing.relays_of(instance, layout)).tolist()),
        "sites": request.candidates_at(layout.xy),
    }


def _curve_layouts(
    layouts: list[Layout], before: float, cost: float, coverage: float
) -> tuple[Layout, ...]:
    """Return the connected layouts that cover more than every cheaper one.

    Only those strictly between `before` and the answer, with its `cost` and `coverage`, are kept.
    """
    best: dict[float, Layout] = {}
    for layout in sorted(layouts, key=lambda one: (one.cost, one.coverage)):
        if before < layout.coverage < coverage and layout.cost < cost and not layout.cut_off:
            best[layout.cost], before = layout, layout.coverage
    return tuple(best.values())
