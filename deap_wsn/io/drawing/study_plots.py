"""A study's figures: curves like the paper's Figures 9 to 12, and results with position error."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from deap_wsn.io.drawing.canvas import (
    AXIS_LABELS,
    ENERGY_MEASURES,
    add_legend,
    drawing,
    label_generation_axes,
    line_styles,
    literal,
    new_figure,
)
from deap_wsn.network.scenario import has_energy
from deap_wsn.studies.analysis import curves
from deap_wsn.studies.design import Design
from deap_wsn.studies.inference import mean_and_margin
from deap_wsn.studies.runs import MEASURES
from deap_wsn.studies.store import file_stem
from deap_wsn.studies.study import Study, design_of, error_values

ARY_FIGURE = "figures/ary"
MAX_STARTS = 10  # A study with more starts gets only the figure of all starts together.
PERCENTILE_MARK: dict[str, Any] = {"marker": "D", "fillstyle": "none", "linestyle": ""}


def curve_figures(design: Design) -> dict[str | None, str]:
    """Return the file stem of each start's curves. The key None stands for all starts together."""
    starts = list(design.starts) if len(design.starts) <= MAX_STARTS else []
    files: dict[str | None, str] = {name: f"figures/curves-{file_stem(name)}" for name in starts}
    return files if len(files) == 1 else files | {None: "figures/curves"}


def error_figures(design: Design) -> dict[str | None, str]:
    """Return the file stem of the position-error figure of each start that has such an error."""
    return {
        start: name.replace("curves", "with-error", 1)
        for start, name in curve_figures(design).items()
        if design.algorithms_with_error(start)
    }


def draw_figures(study: Study) -> Iterator[tuple[str, Figure]]:
    """Yield the file stem and the figure of each of a study's figures."""
    design = design_of(study)
    all_starts = list(design.starts)
    for start, name in curve_figures(design).items():
        yield name, _curves_figure(study, all_starts if start is None else [start])
    for start, name in error_figures(design).items():
        yield name, _error_figure(study, start)
    yield ARY_FIGURE, _ary_figure(study, all_starts)


@drawing
def _curves_figure(study: Study, starts: Sequence[str]) -> Figure:
    if not any(has_energy(task.scenario) for task in design_of(study).tasks.values()):
        measures = [measure for measure in MEASURES if measure not in ENERGY_MEASURES]
        figure, axes = new_figure(1, 2, (10, 4.2))
    else:
        measures, (figure, axes) = list(MEASURES), new_figure(2, 3, (12, 7))
    styles = line_styles(design_of(study).algorithms)
    for ax, measure in zip(axes, measures, strict=True):
        lines = {}
        for algorithm, style in styles.items():
            mean, margin = mean_and_margin(curves(study, starts, algorithm, measure))
            (lines[algorithm],) = ax.plot(mean, marker="o" if len(mean) == 1 else "", **style)
            band = (np.arange(len(mean)), mean - margin, mean + margin)
            ax.fill_between(*band, color=style["color"], alpha=0.15, linewidth=0)
        label_generation_axes(ax, AXIS_LABELS[measure])
    figure.suptitle(literal(_title(starts, design_of(study).options.runs)))
    add_legend(figure, lines, columns=5)
    return figure


@drawing
def _error_figure(study: Study, start: str | None) -> Figure:
    """Draw a row for each algorithm: the mean with its interval, and the 5th percentile."""
    design = design_of(study)
    starts = list(design.starts) if start is None else [start]
    is_shown = [name in starts for name in design.starts]
    names, styles = design.algorithms_with_error(start), line_styles(design.algorithms)
    panels = {"coverage_with_error": "coverage_low"}
    if any(has_energy(task.scenario) for task in design.tasks.values()):
        panels["score_with_error"] = "score_low"
    figure, axes = new_figure(1, len(panels), (10, 2 + 0.35 * len(names)))
    for ax, (measure, percentile) in zip(axes, panels.items(), strict=True):
        for row, name in enumerate(names):
            colour = styles[name]["color"]
            mean, margin = mean_and_margin(error_values(study, name, measure)[is_shown])
            ax.errorbar(mean, row, xerr=np.nan_to_num(margin), marker="o", color=colour, capsize=3)
            low = error_values(study, name, percentile)[is_shown].mean()
            ax.plot(low, row, color=colour, **PERCENTILE_MARK)
        ax.set(xlabel=AXIS_LABELS[measure], ylim=(len(names) - 0.5, -0.5))
        ax.set_yticks(range(len(names)), map(literal, names))
        ax.tick_params(labelleft=ax is axes[0])
        ax.locator_params(axis="x", nbins=5)
    figure.suptitle(literal(f"The chosen plans on {_title(starts, design.options.runs)}"))
    marks = {
        "mean of the draws": Line2D([], [], color="black", marker="o"),
        "5th percentile of the draws": Line2D([], [], color="black", **PERCENTILE_MARK),
    }
    add_legend(figure, marks, columns=2)
    return figure


def _title(starts: Sequence[str], repeats: int) -> str:
    where = starts[0] if len(starts) == 1 else f"{len(starts)} starts together"
    runs = repeats * len(starts)
    what = "one run" if runs == 1 else f"mean of {runs} runs"
    return f"{where}: {what}" + (", with its 95% interval" if repeats > 1 else "")


@drawing
def _ary_figure(study: Study, starts: Sequence[str]) -> Figure:
    figure, (ax,) = new_figure(1, 1, (7, 4.5))
    lines = {}
    for algorithm, style in line_styles(design_of(study).algorithms).items():
        runs = np.concatenate(curves(study, starts, algorithm, "ary"))
        if runs.any():  # Real-coded algorithms have no ary number, and record 0.
            ax.plot(np.unique(runs, axis=0).T, alpha=0.25, **style | {"linewidth": 0.5})
            (lines[algorithm],) = ax.plot(runs.mean(axis=0), zorder=3, **style)
    label_generation_axes(ax, AXIS_LABELS["ary"])
    ax.set_ylim(bottom=0)
    ax.set_title(
        "Each run (thin) and their mean" if lines else "No algorithm here has an ary number"
    )
    add_legend(figure, lines, columns=3)
    return figure
