"""The commands' output about the position error, the spacing and the clearance."""

from collections.abc import Sequence

import numpy as np

from deap_wsn.cli.describing import listed
from deap_wsn.io.shares import error_figures, share_text
from deap_wsn.network.model import Measures
from deap_wsn.network.position_error import has_error, report_draw_count
from deap_wsn.network.scenario import Scenario, nodes_of
from deap_wsn.network.separation import breaches
from deap_wsn.placement.fragility import fragility_of
from deap_wsn.placement.plans import Plan


def print_with_error(scenario: Scenario, plans: Sequence[Measures], goal: float | None) -> None:
    """Print the figures under the position error, in a column for each plan."""
    if scenario.position_error is None:
        return
    if not has_error(scenario):
        why = (
            "it is 0" if scenario.position_error == 0 else "every node is fixed or on a given site"
        )
        print(f"The position error changes nothing, because {why}.")
        return
    draws = report_draw_count(scenario)
    print(f"With each node up to {scenario.position_error:g} m off, in {draws:,} draws:")
    columns = [error_figures(scenario, plan, goal) for plan in plans]
    for label in columns[0]:
        first, *others = (column[label] for column in columns)
        print(f"  {label:<21} {first:>7}" + "".join(f" {cell:>14}" for cell in others))


def print_margin_violations(scenario: Scenario) -> None:
    """Print which nodes violate the spacing or the clearance at their present positions."""
    for name, lacks in breaches(scenario, scenario.nodes).items():
        if metres := getattr(scenario, name):
            nodes = np.flatnonzero(lacks & nodes_of(scenario).is_live).tolist()
            which = f"all nodes but {listed(scenario.ids, nodes, 20)}" if nodes else "all nodes"
            print(f"{name:<13}{metres:g} m is kept by {which}")


def print_fragility(scenario: Scenario, plan: Plan, goal: float | None, exact_from: int) -> None:
    """Print a note if a small position error would spoil a plan. See `fragility_of`."""
    if (found := fragility_of(scenario, plan, goal, exact_from)) is None:
        return
    figures, harms = found.with_error, []
    if found.loses_links:
        harms.append(f"some nodes are cut off from the sink in {1 - figures.connected:.0%} of them")
    if found.loses_coverage:
        mean, exact = share_text(figures.coverage, goal), share_text(plan.coverage, goal)
        harms.append(f"the mean coverage is {mean} instead of {exact}")
    if found.loses_score:
        harms.append(f"the mean Score is {figures.score:.4f} instead of {plan.score:.4f}")
    lower = " with a --min-coverage below 1" if goal == 1 and scenario.line_of_sight else ""
    hop = (scenario.comm_range or np.inf) - 2 * found.error
    if (scenario.spacing or 0) > hop:
        lower += f" {'and' if lower else 'with'} a --spacing below {hop:g}"
    print(
        f"This plan is fragile. In {found.draws} draws with each node up to {found.error:g} m off, "
        f"{', and '.join(harms)}. To plan for that, give --position-error {found.error:g}{lower}, "
        "or your nodes' own error."
    )


def cut_off_words(scenario: Scenario) -> str:
    """Return the phrase that describes the disconnected nodes of an `Assurance`."""
    if has_error(scenario):
        return "may be cut off from the sink by the position error"
    return "are cut off from the sink"


def assured_text(scenario: Scenario, coverage: float, goal: float | None) -> str:
    """Return the coverage of an `Assurance`, with the draws that it holds for."""
    when = " in the worst case" if goal == 1 else " in 95% of the draws"
    return share_text(coverage, goal) + (when if has_error(scenario) else "")


def margin_advice(scenario: Scenario) -> str:
    """Return advice that names the margins which may have caused a shortfall, or "" if none."""
    margins = {
        "--position-error": has_error(scenario),
        "--spacing": scenario.spacing,
        "--clearance": scenario.clearance,
    }
    names = [name for name, is_given in margins.items() if is_given]
    return f" A smaller {' or '.join(names)} may help too." if names else ""
