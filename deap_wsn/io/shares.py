"""Formatting a coverage so that rounding never makes a missed goal look reached."""

from deap_wsn.network.model import Measures
from deap_wsn.network.scenario import Scenario, has_energy


def share_text(share: float, *goals: float | None, percent: bool = False) -> str:
    """Format a share with four decimals, or as a percentage with one.

    Add more decimals if the text would otherwise round up to one of the `goals`, or to 1.
    """
    scale, decimals = (100, 1) if percent else (1, 4)
    missed = [goal for goal in (*goals, 1.0) if goal is not None and share < goal]
    while decimals < 17 and any(
        round(scale * share, decimals) >= round(scale * goal, decimals) for goal in missed
    ):
        decimals += 1
    return f"{scale * share:.{decimals}f}" + ("%" if percent else "")


def error_figures(scenario: Scenario, plan: Measures, goal: float | None) -> dict[str, str]:
    """Return a plan's figures with the position error as text, by their labels."""
    if (figures := plan.with_error) is None:
        return {}
    rows = {
        "mean coverage": share_text(figures.coverage, goal),
        "95% cover at least": share_text(figures.coverage_low, goal),
    }
    if has_energy(scenario):
        rows["mean Score"] = f"{figures.score:.4f}"
        rows["95% score at least"] = f"{figures.score_low:.4f}"
    if scenario.comm_range is not None:
        rows["all nodes connected"] = share_text(figures.connected, percent=True)
    return rows
