"""A simulated network over time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from deap_wsn.io.drawing.canvas import (
    AXIS_LABELS,
    BLUE,
    RED,
    drawing,
    new_figure,
    shared_legend,
)
from deap_wsn.network.lifetime import Lifetime


@drawing
def plot_lifetime(lives: Mapping[str, Lifetime]) -> Figure:
    """Live nodes and their coverage over time."""
    figure, axes = new_figure(1, 2, (10, 4.2))
    labels = {"live_nodes": "Live nodes", "coverage": AXIS_LABELS["coverage"]}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        for (title, life), colour in zip(lives.items(), (BLUE, RED), strict=False):
            curves = getattr(life, name)
            ax.plot(life.rounds, curves.mean(axis=0), color=colour, label=title)
            ax.fill_between(
                life.rounds, *np.percentile(curves, (5, 95), axis=0), color=colour, alpha=0.2, lw=0
            )
        ax.set(xlabel="Round", ylabel=label, xlim=(0, None), ylim=(0, None))
    runs = len(lives["before"].energy)
    figure.suptitle(f"Mean of {runs} runs, with the middle 90% shaded" if runs > 1 else "One run")
    if len(lives) > 1:
        shared_legend(figure, axes)
    return figure
