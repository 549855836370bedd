"""The page's texts for one plan: its title, and its column in the table of measures."""

from deap_wsn.io.cost_text import cost_text
from deap_wsn.io.drawing.content import coverage_word, headline, marked_types
from deap_wsn.io.result_view import PlanView
from deap_wsn.io.shares import error_figures, share_text
from deap_wsn.network.scenario import environment_of, has_energy
from deap_wsn.placement.assurance import assurance_of


def plan_title(view: PlanView, number: int) -> str:
    """Return a plan's title in the list of plans. `number` is its number in front.csv."""
    if view.moves:
        return f"Plan {number}: {headline(view)}, {view.plan.distance:,.0f} m"
    return headline(view)


def table_column(view: PlanView) -> dict[str, str]:
    """Return a plan's measures as text, by the labels of their rows."""
    scenario, plan, goal = view.scenario, view.plan, view.goal
    by = f" by {scenario.k_coverage} nodes" if scenario.k_coverage > 1 else ""
    rows = {coverage_word(scenario) + by: share_text(plan.coverage, goal, percent=True)}
    if goal is not None:
        is_met = assurance_of(scenario, plan, goal).coverage >= goal
        rows[f"{100 * goal:.10g}% required"] = "met" if is_met else "missed"
    if ids := scenario.target_ids:
        label = (
            "missed targets"
            if environment_of(scenario).demand_kind == "points"
            else "targets with gaps"
        )
        rows[label] = f"{len(plan.uncovered):,} of {len(ids):,}"
    if has_energy(scenario):
        rows["rest energy"] = f"{plan.rest_energy:.4f} J"
    if scenario.comm_range is not None:
        rows["disconnected nodes"] = f"{len(plan.cut_off):,}"
    for label, text in error_figures(scenario, plan, goal).items():
        rows[f"{scenario.position_error:g} m error: {label}"] = text
    if (new := view.new) is not None:
        rows["nodes"] = f"{len(scenario):,}"
        for label, name in marked_types(new).items():
            rows[label] = f"{(new.types or ()).count(name):,}"
        return rows if new.cost is None else rows | {"cost": cost_text(new.cost)}
    movers = (plan.positions != scenario.nodes).any(axis=1).sum()
    return rows | {"nodes that move": f"{movers:,}", "travel": f"{plan.distance:,.1f} m"}
