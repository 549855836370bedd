"""Plots of coverage against its cost: a Pareto front, or the coverage curve of `place`."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from deap_wsn._errors import InputError
from deap_wsn.io.cost_text import cost_text
from deap_wsn.io.drawing.canvas import (
    AXIS_LABELS,
    BLUE,
    GREY,
    RED,
    drawing,
    new_figure,
    shared_legend,
)
from deap_wsn.io.drawing.content import cost_label
from deap_wsn.io.result_view import AnyResult, ResultView, view_of
from deap_wsn.network.scenario import has_energy


def plot_front(result: AnyResult) -> Figure:
    """Plot the trade-off between coverage and its cost.

    For a result of `optimize`, this is the Pareto front: coverage against rest energy (unless the
    energy model is "none") and against the distance moved. The chosen plan and the start are
    marked. For a result of `place`, it is coverage against the cost of the new nodes, or against
    their number if no cost was stated.

    Args:
        result: What `optimize` returned, or what `place` returned for a `min_coverage` or a
            `budget`.

    Returns:
        A matplotlib figure. It needs neither pyplot nor a display.

    Raises:
        InputError: If `result` is anything else, such as a result of `place` for a `count`.

    Example:
        >>> from deap_wsn import Scenario, optimize, plot_front
        >>> result = optimize(Scenario.random(40, seed=1), algorithm="nsga2", generations=3, seed=1)
        >>> figure = plot_front(result)
        >>> [ax.get_ylabel() for ax in figure.axes]
        ['Rest energy (J)', 'Distance moved, D (m)']
        >>> figure.savefig("front.pdf")
    """
    view = view_of(result)
    return front_figure(view) if view.front else curve_figure(view)


@drawing
def front_figure(view: ResultView) -> Figure:
    """Draw the plans of the Pareto front."""
    chosen = view.chosen
    panels = ("rest_energy", "distance") if has_energy(chosen.scenario) else ("distance",)
    figure, axes = new_figure(1, len(panels), (4 + 3 * len(panels), 4.2))
    for ax, name in zip(axes, panels, strict=True):
        for label, plans, style in (
            ("non-dominated plans", view.front, {"color": BLUE}),
            ("chosen plan", [chosen.plan], {"color": RED, "marker": "*", "s": 180}),
            ("before", [view.start.plan] if view.start else [], {"color": GREY, "marker": "s"}),
        ):
            ax.scatter(
                [p.coverage for p in plans], [getattr(p, name) for p in plans], label=label, **style
            )
        if chosen.goal is not None:
            ax.axvline(chosen.goal, color=GREY, linestyle=":", label="required coverage")
        ax.set(xlabel=AXIS_LABELS["coverage"], ylabel=AXIS_LABELS[name])
    shared_legend(figure, axes)
    return figure


@drawing
def curve_figure(view: ResultView) -> Figure:
    """Draw the best coverage that was found for each cost, or for each number of new nodes."""
    if not view.curve or (new := view.chosen.new) is None:
        raise InputError(
            "this result has no coverage curve to plot: call place with `min_coverage` or "
            "`budget` in place of `count`"
        )
    figure, (ax,) = new_figure(1, 1, (7, 4.6))
    ax.plot(*zip(*view.curve, strict=True), color=BLUE, marker="o", ms=4, label="best found")
    cost, coverage = view.curve[-1]
    label = f"this placement: {cost_text(cost)}"
    ax.scatter(cost, coverage, color=RED, marker="*", s=180, zorder=3, clip_on=False, label=label)
    if view.chosen.goal is None:
        ax.axvline(view.facts["budget"], color=GREY, linestyle=":", label="budget")
    else:
        ax.axhline(view.chosen.goal, color=GREY, linestyle=":", label="required coverage")
    if new.costs is None:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set(xlabel=cost_label(new), ylabel=AXIS_LABELS["coverage"])
    ax.grid(alpha=0.3)
    shared_legend(figure, [ax])
    return figure
