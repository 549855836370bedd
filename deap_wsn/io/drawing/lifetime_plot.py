"""Plots of a simulated network over time."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing.canvas import (
    AXIS_LABELS,
    BLUE,
    RED,
    drawing,
    new_figure,
    shared_legend,
)
from deap_wsn.network.lifetime import Lifetime, mean_and_band


@drawing
def plot_lifetime(lives: Mapping[str, Lifetime]) -> Figure:
    """Plot the numbers of live and connected nodes, and the connected nodes' coverage, by round."""
    figure, (nodes, cover) = new_figure(1, 2, (10, 4.2))
    has_disconnected = any(
        (life.connected_nodes < life.live_nodes).any() for life in lives.values()
    )
    for (title, life), colour in zip(lives.items(), (BLUE, RED), strict=False):
        _draw_curve(
            nodes,
            life.rounds,
            life.connected_nodes,
            color=colour,
            label=title + (": can reach the sink" if has_disconnected else ""),
        )
        _draw_curve(cover, life.rounds, life.coverage, color=colour)
        if has_disconnected:
            _draw_curve(
                nodes, life.rounds, life.live_nodes, color=colour, label=f"{title}: live", ls=":"
            )
    nodes.set(
        xlabel="Round",
        ylabel="Nodes" if has_disconnected else "Live nodes",
        xlim=(0, None),
        ylim=(0, None),
    )
    # Once no node can reach the sink the coverage stays 0, so its axis ends there.
    end = max(min(life.sink_lost.max(), life.rounds[-1]) for life in lives.values())
    cover.set(
        xlabel="Round, until no node can reach the sink" if has_disconnected else "Round",
        ylabel=AXIS_LABELS["coverage"],
        xlim=(0, 1.05 * end + 1),
        ylim=(0, None),
    )
    runs = len(lives["before"].energy)
    figure.suptitle(f"Mean of {runs} runs, with the middle 90% shaded" if runs > 1 else "One run")
    if len(lives) > 1 or has_disconnected:
        shared_legend(figure, [nodes])
    return figure


def _draw_curve(ax: Any, rounds: Floats, curves: Floats, **style: Any) -> None:
    mean, *band = mean_and_band(curves)
    ax.plot(rounds, mean, **style)
    ax.fill_between(rounds, *band, color=style["color"], alpha=0.2, lw=0)
