"""The plans of a result's front, against each other."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from deap_wsn._errors import InputError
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
from deap_wsn.placement.adding.solve import Placement
from deap_wsn.placement.optimize import Result, checked_result


@drawing
def plot_front(result: Result | Placement) -> Figure:
    """A result's non-dominated plans: coverage against rest energy, and against distance.

    For a result of `place`, it is coverage against the number of new nodes.
    """
    if isinstance(result, Placement):
        return _curve(result)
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


def _curve(result: Placement) -> Figure:
    if result.min_coverage is None:
        raise InputError("place makes a curve only for a min_coverage, and not for a count")
    figure, (ax,) = new_figure(1, 1, (7, 4.6))
    ax.plot(*zip(*result.curve, strict=True), color=BLUE, marker="o", ms=4, label="best found")
    label = f"this placement: {result.added:,}"
    ax.scatter(
        *result.curve[-1], color=RED, marker="*", s=180, zorder=3, clip_on=False, label=label
    )
    ax.axhline(result.min_coverage, color=GREY, linestyle=":", label="coverage asked for")
    ax.set(xlabel="New nodes", ylabel=AXIS_LABELS["coverage"])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.grid(alpha=0.3)
    shared_legend(figure, [ax])
    return figure
