"""Plots of the columns of one or several DEAP logbooks."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from deap import tools
from matplotlib.figure import Figure

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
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

PANEL_ORDER = ("score", "max_score", "hypervolume", "ary", "coverage", "rest_energy", "distance")
BOOKKEEPING = ("gen", "nevals", "evals", "front_size")  # These columns get no panel.
HIDDEN_IF_ZERO = ("ary", "cut_off")  # These columns get no panel if they are 0 throughout.
MAX_COMPONENTS = 6  # A column with more numbers per row is unlikely to hold objectives.
LEGEND_COLUMNS = 3


@drawing
def plot_logbook(logbook: tools.Logbook | Mapping[Any, tools.Logbook]) -> Figure:
    """Plot each numeric column of a logbook against the generation, in a panel of its own.

    The columns of chapters are included. A column with one number per objective gets a panel for
    each objective.

    Args:
        logbook: Any DEAP logbook, such as `result.logbook`. A dict of logbooks by name, such as
            `study.logbooks`, gives one line per name in each panel.

    Returns:
        A matplotlib figure. It needs neither pyplot nor a display.

    Raises:
        InputError: If a logbook is empty, or there is no numeric column to plot.

    Example:
        >>> from deap_wsn import Scenario, optimize, plot_logbook
        >>> scenario = Scenario.random(40, seed=1)
        >>> logbooks = {
        ...     name: optimize(scenario, algorithm=name, generations=3, seed=1).logbook
        ...     for name in ("nsga2", "ad-adensga")
        ... }
        >>> figure = plot_logbook(logbooks)
        >>> figure.axes[0].get_ylabel(), len(figure.axes[0].lines)
        ('Score (J)', 2)
        >>> figure.savefig("convergence.pdf")
    """
    books = _named(logbook)
    curves = {name: _curves(book) for name, book in books.items()}
    is_placement = all("max_score" in columns for columns in curves.values())
    found = dict.fromkeys(column for columns in curves.values() for column in columns)
    panels = [c for c in PANEL_ORDER if c in found] + [c for c in found if c not in PANEL_ORDER]
    if not panels:
        raise InputError("the logbook has no column of numbers to draw: log some statistics")
    if is_placement and all(_lacks_energy(columns) for columns in curves.values()):
        panels = [column for column in panels if column not in ENERGY_MEASURES]
    if shares_score_panel := is_placement and len(books) == 1 and "max_score" in panels:
        panels.remove("max_score")

    legend_rows = math.ceil(len(books) / LEGEND_COLUMNS) if len(books) > 1 else 0
    figure, axes = _grid(len(panels), legend_rows)
    lines = {}
    for name, style in line_styles(books).items():
        steps = [row.get("gen", number) for number, row in enumerate(books[name])]
        style["marker"] = "o" if len(steps) == 1 else ""
        for ax, column in zip(axes, panels, strict=True):
            if column in curves[name]:
                (lines[name],) = ax.plot(steps, curves[name][column], label="mean", **style)
        if shares_score_panel:
            axes[0].plot(
                steps, curves[name]["max_score"], label="best", **style | {"linestyle": "--"}
            )
            axes[0].legend(frameon=False)
    for ax, column in zip(axes, panels, strict=True):
        has_label = column in AXIS_LABELS and (is_placement or column == "ary")
        label_generation_axes(ax, AXIS_LABELS[column] if has_label else literal(column))
        if column == "ary":
            ax.set_ylim(0, 1.1 * ax.dataLim.y1 + 1)
    if len(books) > 1:
        add_legend(figure, lines, LEGEND_COLUMNS)
    title = literal(name) if len(books) == 1 else ""
    if is_placement:
        title = f"{title}: first Pareto front" if title else "First Pareto front"
        title += " (its means can fall as it widens)"
    figure.suptitle(title)
    return figure


def _lacks_energy(curves: dict[str, Floats]) -> bool:
    """Tell whether a run had the energy model "none": its Score equals its non-zero coverage."""
    score = curves.get("score", np.zeros(1))
    return bool(score.any()) and np.array_equal(score, curves.get("coverage", ()))


def _named(given: Any) -> dict[str, Any]:
    books = given if isinstance(given, Mapping) else {"": given}
    if not books or not all(map(_is_logbook, books.values())):
        raise InputError(
            "plot_logbook takes a logbook with at least one row, such as result.logbook, or a "
            f"dict of them by name, not {reprlib.repr(given)}"
        )
    # A study's logbooks have tuples as keys: start, algorithm and run.
    return {
        ", ".join(map(str, name if isinstance(name, tuple) else [name])): book
        for name, book in books.items()
    }


def _is_logbook(rows: Any) -> bool:
    return isinstance(rows, Sequence) and bool(rows) and all(isinstance(r, Mapping) for r in rows)


def _curves(book: Any) -> dict[str, Floats]:
    """Return the values of each column that gets a panel, by the panel's label."""
    columns = _columns(book)
    curves = dict(_numbers(book, (name for name in columns if name not in BOOKKEEPING)))
    for title, chapter in getattr(book, "chapters", {}).items():
        if len(chapter) == len(book):
            names = chapter.header or [name for name in _columns(chapter) if name not in columns]
            curves |= {f"{title}: {name}": values for name, values in _numbers(chapter, names)}
    return {
        name: curve for name, curve in curves.items() if curve.any() or name not in HIDDEN_IF_ZERO
    }


def _columns(book: Any) -> list[str]:
    return list(dict.fromkeys(name for row in book for name in row))


def _numbers(book: Any, names: Iterable[str]) -> Iterator[tuple[str, Floats]]:
    """Yield the numeric columns among `names`. A column of vectors is split by component."""
    for name in names:
        try:
            values = np.array([row.get(name) for row in book], float).reshape(len(book), -1)
        except (TypeError, ValueError):
            continue
        if values.shape[1] == 1:
            yield name, values[:, 0]
        elif values.shape[1] <= MAX_COMPONENTS:
            yield from ((f"{name}[{i}]", column) for i, column in enumerate(values.T))


def _grid(panels: int, legend_rows: int) -> tuple[Figure, list[Any]]:
    columns = 4 if panels in (7, 8) or panels > 9 else 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    figure, axes = new_figure(rows, columns, (max(4 * columns, 6), 3.2 * rows + 0.25 * legend_rows))
    for spare in axes[panels:]:
        spare.remove()
    return figure, axes[:panels]
