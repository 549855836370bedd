"""What the command `place` prints of its result: the figures, the bound and any shortfall."""

import math

from deap_wsn._limits import MAX_NODES
from deap_wsn.cli import tell
from deap_wsn.cli.describing import listed
from deap_wsn.cli.evaluation import print_measures
from deap_wsn.cli.margins import assured_text, cut_off_words, margin_advice, print_fragility
from deap_wsn.cli.option_names import with_options
from deap_wsn.io.cost_text import cost_text, lower_bound_text
from deap_wsn.io.result_view import type_counts
from deap_wsn.io.shares import share_text
from deap_wsn.network.scenario import environment_of, sensors_of
from deap_wsn.network.unit_warnings import oversized_range
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.adding.solve import Placement, first_new, node_costs
from deap_wsn.placement.assurance import assurance_of

MAX_BILL_ITEMS = 10  # The maximum number of types that are listed.


def print_result(result: Placement) -> None:
    """Print the new nodes, their cost, the network's measures, and the proof or the bound."""
    verb = "relays" if len(result.relays) == 1 else "relay"
    relays = f", of which {len(result.relays):,} only {verb}" if result.relays else ""
    print(f"new nodes    {result.added:,}{relays}")
    if result.types:
        print(f"types        {_bill(result)}")
    if node_costs(result) is not None:
        budget = "" if result.budget is None else f" of a budget of {cost_text(result.budget)}"
        print(f"cost         {cost_text(result.cost)}{budget}")
    if result.added < len(result.scenario):
        print(f"before       {share_text(result.coverage_before, result.min_coverage)}")
    print_measures(result.scenario, result.plan, result.min_coverage)
    if result.stopped_by == "time_limit":
        print("The search was ended by --time-limit.")
    if oversized_range(result.scenario, sensors_of(result.scenario).ranges):
        print(
            "This answer is in doubt, because the sensing range dwarfs the site: see the warning."
        )
    elif result.proven and (result.feasible or result.added):
        print(_proof(result))
    if not result.proven:
        print(_bound(result))
    exact_from = len(result.scenario) if result.sites is None else first_new(result)
    print_fragility(result.scenario, result.plan, result.min_coverage, exact_from)


def _bill(result: Placement) -> str:
    """List how many nodes of each type are to be bought, beginning with the most common type."""
    counts = sorted(type_counts(result).items(), key=lambda item: -item[1])
    items = [f"{count:,} × {name}" for name, count in counts if count]
    return listed(items, range(len(items)), MAX_BILL_ITEMS)


def _proof(result: Placement) -> str:
    if result.min_coverage is None:
        return f"Proven optimal: {_rivals(result, result.added)} covers more."
    if node_costs(result) is None:
        return "Proven optimal: no placement with fewer new nodes covers as much."
    return "Proven optimal: no cheaper placement covers as much."


def _bound(result: Placement) -> str:
    """State the bound of a result that is not proven, rounded so that it still holds."""
    if result.min_coverage is not None:
        what = "number of new nodes" if node_costs(result) is None else "cost"
        if result.bound > result.cost:  # The required coverage is then missed.
            what += " for the required coverage"
        return f"Not proven optimal, but the {what} is at least {lower_bound_text(result.bound)}."
    if (upper_bound := math.ceil(1e4 * result.bound) / 1e4) >= 1:
        return "Not proven optimal. The upper bound on the coverage is 1."
    rivals = _rivals(result, result.count)
    return f"Not proven optimal, but {rivals} covers more than {share_text(upper_bound)}."


def _rivals(result: Placement, count: int | None) -> str:
    if result.budget is not None:
        return "no placement within the budget"
    return f"no placement of {count:,} new node{'' if count == 1 else 's'}"


def tell_shortfalls(result: Placement, request: Request) -> None:
    """Tell in which ways the result falls short of the request, and what may help."""
    scenario = result.scenario
    assured = assurance_of(scenario, result.plan, result.min_coverage)
    if assured.cut_off:
        fixes = ["Raise --comm-range", "bring the --sink nearer"]
        fixes += ["raise --count"] if result.count else []
        fixes += [] if result.budget is None else ["raise --budget"]
        last = "add --sites" if result.sites else "let relays leave the field with --allow-outside"
        tell(
            "No connected placement was found. In the best one, which is written, these nodes "
            f"{cut_off_words(scenario)}: {listed(scenario.ids, assured.cut_off, 20)}. "
            f"{', '.join(fixes)}, or {last}.{margin_advice(scenario)}"
        )
    linked = " with a path to the sink" if scenario.comm_range else ""
    sites = math.inf if result.candidates is None else len(result.candidates)
    if scenario.spacing and result.added < min(result.count or 0, sites):
        tell(
            f"With a spacing of {scenario.spacing:g} m, the best placement{linked} has room for "
            f"only {result.added:,} of the {result.count:,} new nodes: lower --count or --spacing."
        )
    elif result.added < (result.count or 0):
        only = "is only 1 site" if result.added == 1 else f"are only {result.added:,} sites"
        tell(f"There {only}{linked}, and each has a node: lower --count, or add --sites.")
    if assured.coverage < (goal := result.min_coverage or 0):
        ranges = with_options(request.range_sources, ("--sensing-range", "--types", "--sites"))
        tell(
            f"Coverage {goal:g} is not reached: {_why_goal_is_missed(result, linked)}. The best "
            f"placement, which is written, has {assured_text(scenario, assured.coverage, goal)}. "
            f"Lower --min-coverage, or raise {ranges}"
            f"{' or --comm-range' if linked else ''}.{margin_advice(scenario)}"
        )


def _why_goal_is_missed(result: Placement, linked: str) -> str:
    ids, missed = result.scenario.target_ids, result.plan.uncovered
    if len(result.scenario) == MAX_NODES:
        is_proven = result.bound > result.cost
        how = "it takes more than" if is_proven else "no placement was found within"
        return f"{how} the limit of {MAX_NODES:,} nodes"
    if margin_advice(result.scenario):  # With margins, the search may have missed a solution.
        return "no placement was found that does so within the margins"
    positions = "positions in the field" if result.sites is None else "sites"
    are_points = environment_of(result.scenario).demand_kind == "points"
    which = "these targets" if are_points else "all of these targets"
    what = f"{which}: {listed(ids, missed, 20)}" if ids and missed else "the rest"
    return f"the {positions}{linked} cannot cover {what}"
