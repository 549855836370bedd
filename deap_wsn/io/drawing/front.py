"""The plans of a result's front, against each other."""

from matplotlib.figure import Figure

from deap_wsn.io.drawing.canvas import (
    AXIS_LABELS,
    BLUE,
    GREY,
    RED,
    drawing,
    new_figure,
    shared_legend,
)
from deap_wsn.network.scenario import has_energy
from deap_wsn.placement.optimize import Result, checked_result


@drawing
def plot_front(result: Result) -> Figure:
    """A result's non-dominated plans: coverage against rest energy, and against distance."""
    checked_result(result)
    panels = ("rest_energy", "distance") if has_energy(result.scenario) else ("distance",)
    figure, axes = new_figure(1, len(panels), (4 + 3 * len(panels), 4.2))
    for ax, name in zip(axes, panels, strict=True):
        for label, plans, style in (
            ("non-dominated plans", result.front, {"color": BLUE}),
            ("chosen plan", [result.plan], {"color": RED, "marker": "*", "s": 180}),
            ("before", [result.before], {"color": GREY, "marker": "s"}),
        ):
            ax.scatter(
                [p.coverage for p in plans], [getattr(p, name) for p in plans], label=label, **style
            )
        if result.min_coverage is not None:
            ax.axvline(result.min_coverage, color=GREY, linestyle=":", label="coverage asked for")
        ax.set(xlabel=AXIS_LABELS["coverage"], ylabel=AXIS_LABELS[name])
    shared_legend(figure, axes)
    return figure
