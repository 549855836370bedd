"""Solving a request for new nodes, and describing the result as a `Placement`."""

import dataclasses
import random
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_NODES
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
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.counts import Answer
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.no_gain import explain_no_gain
from deap_wsn.placement.adding.progress import Progress, Run
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.search_choice import best_for_count, fewest_for_goal, instance_of
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.plans import Plan, staying_put
from deap_wsn.placement.robust import check_link_margin

CoverageCurve = tuple[tuple[int, float], ...]  # pairs of a number of new nodes and its coverage
MAX_EFFORT = 10_000


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Placement:
    """The result of `place`: the new nodes, what they achieve, and how near to optimal that is.

    Attributes:
        scenario: The scenario with all nodes. The existing ones come first, and the new ones last.
        plan: The positions of all nodes and their measures, such as the coverage. No node moves.
        added: The number of new nodes, including relays.
        relays: The indices in `scenario` of the new nodes that are needed only for radio links.
        sites: The id of each new node's candidate site, or None without candidate sites.
        candidates: The usable candidate sites as rows (x, y) in metres, or None without any.
        coverage_before: The coverage of the existing nodes alone, from 0 to 1.
        curve: For `min_coverage`, pairs of a number of new nodes and the best coverage found for
            it, from 0 nodes up to `added`. It is empty for `count`.
        bound: For `count`, an upper bound on the coverage of any placement. For `min_coverage`, a
            lower bound on the number of new nodes.
        proven: Whether the placement is connected and attains `bound`, and so is proven optimal.
        feasible: Whether the placement is connected, and has the requested count or coverage.
        stopped_by: "time_limit" or "stop" if that option ended the search early, and else None.
        count: The requested number of new nodes, or None.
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
    min_coverage: float | None
    effort: float
    seed: int
    _request: Request = dataclasses.field(repr=False)
    _smaller: tuple[Layout, ...] = dataclasses.field(repr=False)  # the layouts of `curve`


def solve(
    request: Request,
    *,
    count: int | None,
    min_coverage: float | None,
    effort: float,
    seed: int | None,
    time_limit: float | None,
    stop: Callable[[Progress], object] | None,
) -> Placement:
    """Search for the placement that a request asks for. `place` describes the options."""
    count, min_coverage = _checked_objective(request, count, min_coverage)
    effort = check_number("effort", effort, 0, MAX_EFFORT, above=True)
    seed = random.getrandbits(32) if seed is None else check_integer("seed", seed)
    site, sensors = request.site, request.sensors()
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
    curve: list[Layout] = []
    with Stream.seeded(seed).active():
        if instance.region.capacity == 0:  # No candidate site has a path to the sink.
            answer = Answer(instance.baseline, 0)
        elif min_coverage is None:
            assert count is not None
            answer = best_for_count(run, instance, count, effort)
        else:
            answer, curve = fewest_for_goal(run, instance, min_coverage, effort)
    layout = answer.layout
    instance.check_enough_nodes(layout.xy)

    before = instance.baseline.coverage
    model, added = Model(request.scenario_with(layout.xy)), layout.count
    plan = staying_put(model)
    smaller = _curve_layouts(curve, before, added, plan.coverage)
    points = {0: before} | {one.count: one.coverage for one in smaller} | {added: plan.coverage}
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
        is_met = added == count
        is_optimal = bool(plan.coverage >= answer.bound - ACCURACY) and not is_uncertain
        bound = plan.coverage if is_optimal else float(answer.bound)
    else:
        # `assured.coverage` rounds a tiny gap up to 1, but `layout.coverage` does not.
        is_met = bool(
            assured.coverage >= min_coverage and (min_coverage < 1 or layout.coverage == 1)
        )
        bound = int(min(answer.bound, added) if is_met else answer.bound)
        is_optimal = added == bound and (is_met or not is_uncertain)
    return Placement(
        **fields,
        candidates=request.candidates,
        coverage_before=before,
        curve=tuple(points.items()) if min_coverage else (),
        bound=bound,
        proven=is_optimal and plan.coverage > 0 and not assured.cut_off,
        feasible=is_met and not assured.cut_off,
        stopped_by=run.stopped_by,
        count=count,
        min_coverage=min_coverage,
        effort=effort,
        seed=seed,
        _request=request,
        _smaller=smaller,
    )


def first_new(result: Placement) -> int:
    """Return the index of the first new node, which equals the number of existing nodes."""
    return len(result.scenario) - result.added


def along_the_curve(result: Placement) -> Iterator[Placement]:
    """Yield the result, and then the placements on its curve, with fewer and fewer new nodes."""
    yield result
    instance = instance_of(result._request)
    for layout in reversed(result._smaller):
        scenario = result._request.scenario_with(layout.xy)
        found = _layout_fields(instance, layout, scenario, staying_put(Model(scenario)))
        yield dataclasses.replace(result, **found, feasible=False, proven=False)


def _layout_fields(
    instance: Instance, layout: Layout, scenario: Scenario, plan: Plan
) -> dict[str, Any]:
    """Return the fields of a `Placement` that depend on the layout."""
    request = instance.request
    return {
        "scenario": scenario,
        "plan": plan,
        "added": layout.count,
        "relays": tuple((len(request.site) + editing.relays_of(instance, layout)).tolist()),
        "sites": request.candidates_at(layout.xy),
    }


def _checked_objective(
    request: Request, count: int | None, min_coverage: float | None
) -> tuple[int | None, float | None]:
    """Return `count` and `min_coverage`, of which exactly one must be given and valid."""
    if (count is None) == (min_coverage is None):
        raise InputError("give either `count` or `min_coverage`")
    k = request.site.k_coverage
    if request.candidates is not None and len(request.candidates) < request.min_count:
        raise InputError(
            f"`k_coverage` is {k:,}, but there are too few candidate sites for that: "
            "lower `k_coverage`, or give more `sites`"
        )
    if count is None:
        return None, check_number("min_coverage", min_coverage, 0, 1, above=True)
    count = check_integer("count", count, 1, MAX_NODES - len(request.site))
    if count < request.min_count:
        raise InputError(
            f"`k_coverage` is {k:,}, which takes {request.min_count:,} new nodes: raise `count`"
        )
    return count, None


def _curve_layouts(
    layouts: list[Layout], before: float, added: int, coverage: float
) -> tuple[Layout, ...]:
    """Return the connected layouts that cover more than every smaller one.

    Only those strictly between `before` and the answer (`added` nodes with `coverage`) are kept.
    """
    best: dict[int, Layout] = {}
    for layout in sorted(layouts, key=lambda one: (one.count, one.coverage)):
        if before < layout.coverage < coverage and layout.count < added and not layout.cut_off:
            best[layout.count], before = layout, layout.coverage
    return tuple(best.values())
