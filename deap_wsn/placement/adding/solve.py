"""From a request to a placement, with what is known of that answer."""

import dataclasses
import random
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_NODES
from deap_wsn.evolution.randomness import Stream
from deap_wsn.network.assessment import idle_settings, out_of_sight, seams, shortcomings
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.unit_warnings import oversized_range
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.counts import Answer
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.no_gain import explain_no_gain
from deap_wsn.placement.adding.progress import Progress, Run
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.search_choice import best_for_count, fewest_for_goal, instance_of
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.plans import Plan, staying_put
from deap_wsn.placement.robust import check_link_margin

CoverageCurve = tuple[tuple[int, float], ...]  # numbers of new nodes, and their coverage
MOST_EFFORT = 10_000


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Placement:
    """What `place` found, and how it was asked."""

    scenario: Scenario  # all nodes, the new ones last
    plan: Plan  # its measures
    added: int
    relays: tuple[int, ...]  # indices of the new nodes that only the radio links need
    sites: tuple[str, ...] | None  # the site of each new node
    candidates: Floats | None  # all sites that were open to them
    coverage_before: float
    curve: CoverageCurve  # only for `min_coverage`
    bound: float  # No placement has more coverage; or for `min_coverage`, fewer new nodes.
    proven: bool  # Whether this one is at that bound.
    feasible: bool  # Whether it is connected, and has the count or the coverage that was asked.
    stopped_by: str | None  # the name of the option that ended the search early
    count: int | None
    min_coverage: float | None
    effort: float
    seed: int
    _request: Request = dataclasses.field(repr=False)
    _smaller: tuple[Layout, ...] = dataclasses.field(repr=False)  # those behind `curve`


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
    """The options are as in `place`."""
    count, min_coverage = _checked_question(request, count, min_coverage)
    effort = check_number("effort", effort, 0, MOST_EFFORT, above=True)
    seed = random.getrandbits(32) if seed is None else check_integer("seed", seed)
    site, sensors = request.site, request.sensors()
    check_link_margin(sensors)
    run, instance = Run(time_limit, stop), instance_of(request)
    thin = seams(site) if instance.settings.has_shadows else ()
    doubts = filter(None, [oversized_range(site, sensors.ranges)])
    for message in (*doubts, *idle_settings(site), *out_of_sight(site), *thin):
        warnings.warn(message, stacklevel=3)
    curve: list[Layout] = []
    with Stream.seeded(seed).active():
        if instance.region.size == 0:  # No site has a way to the sink.
            answer = Answer(instance.judge(NO_POSITIONS), 0)
        elif min_coverage is None:
            assert count is not None
            answer = best_for_count(run, instance, count, effort)
        else:
            answer, curve = fewest_for_goal(run, instance, min_coverage, effort)
    layout = answer.layout
    instance.check_room(layout.xy)

    before = instance.judge(NO_POSITIONS).coverage
    model, added = Model(request.scenario_with(layout.xy)), layout.count
    plan = staying_put(model)
    smaller = _rising(curve, before, added, plan.coverage)
    points = {0: before} | {one.count: one.coverage for one in smaller} | {added: plan.coverage}
    for message in shortcomings(model, plan):
        warnings.warn(message, stacklevel=3)
    described = _described(instance, layout, model.scenario, plan)
    is_uncertain = request.has_error
    # Under a position error, a node may add only to the draws in which another one misses.
    is_idle = not (is_uncertain and before) and (plan.with_error or plan).coverage <= before
    if added > len(described["relays"]) and is_idle and before < (min_coverage or 1):
        warnings.warn(explain_no_gain(instance, before), stacklevel=3)
    assured = assurance_of(model.scenario, plan, min_coverage)
    if min_coverage is None:
        is_met = added == count
        is_best = bool(plan.coverage >= answer.bound - ACCURACY) and not is_uncertain
        bound = plan.coverage if is_best else float(answer.bound)
    else:
        # Only the layout knows of a gap that is too small to measure.
        is_met = bool(
            assured.coverage >= min_coverage and (min_coverage < 1 or layout.coverage == 1)
        )
        bound = int(min(answer.bound, added) if is_met else answer.bound)
        is_best = added == bound and (is_met or not is_uncertain)
    return Placement(
        **described,
        candidates=request.candidates,
        coverage_before=before,
        curve=tuple(points.items()) if min_coverage else (),
        bound=bound,
        proven=is_best and plan.coverage > 0 and not assured.cut_off,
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
    """The index of its first new node, which is also the number of those that stood before."""
    return len(result.scenario) - result.added


def along_the_curve(result: Placement) -> Iterator[Placement]:
    """The result, and then the placement behind each smaller count of new nodes on its curve."""
    yield result
    instance = instance_of(result._request)
    for layout in reversed(result._smaller):
        scenario = result._request.scenario_with(layout.xy)
        found = _described(instance, layout, scenario, staying_put(Model(scenario)))
        yield dataclasses.replace(result, **found, feasible=False, proven=False)


def _described(
    instance: Instance, layout: Layout, scenario: Scenario, plan: Plan
) -> dict[str, Any]:
    """The fields of a `Placement` that differ from one layout to another."""
    request = instance.request
    return {
        "scenario": scenario,
        "plan": plan,
        "added": layout.count,
        "relays": tuple((len(request.site) + editing.relays_of(instance, layout)).tolist()),
        "sites": request.candidates_at(layout.xy),
    }


def _checked_question(
    request: Request, count: int | None, min_coverage: float | None
) -> tuple[int | None, float | None]:
    if (count is None) == (min_coverage is None):
        raise InputError("give either count or min_coverage")
    k = request.site.k_coverage
    if request.candidates is not None and len(request.candidates) < request.min_count:
        raise InputError(
            f"k_coverage is {k:,}, but there are too few sites for that: lower --k-coverage"
        )
    if count is None:
        return None, check_number("min_coverage", min_coverage, 0, 1, above=True)
    count = check_integer("count", count, 1, MAX_NODES - len(request.site))
    if count < request.min_count:
        raise InputError(
            f"k_coverage is {k:,}, which takes {request.min_count:,} new nodes: raise --count"
        )
    return count, None


def _rising(
    layouts: list[Layout], before: float, added: int, coverage: float
) -> tuple[Layout, ...]:
    """The connected layouts that beat all smaller ones, between no new nodes and the answer."""
    best: dict[int, Layout] = {}
    for layout in sorted(layouts, key=lambda one: (one.count, one.coverage)):
        if before < layout.coverage < coverage and layout.count < added and not layout.cut_off:
            best[layout.count], before = layout, layout.coverage
    return tuple(best.values())
