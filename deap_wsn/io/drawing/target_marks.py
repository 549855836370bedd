"""Drawing target points and lines, as covered or missed."""

import math
from typing import Any

import numpy as np

from deap_wsn.io.drawing.canvas import BLACK, GREEN, MISSED_LINE, PINK, TARGET_LINE, label_points
from deap_wsn.io.drawing.content import Extent, coverage_word
from deap_wsn.io.drawing.coverage_shading import beyond_the_map
from deap_wsn.network.scenario import Scenario, environment_of
from deap_wsn.network.sensing.maps import missed_pieces
from deap_wsn.network.target_set import LINES, PointTargets, ShapeTargets
from deap_wsn.placement.plans import Plan

MAX_LABELS = 20  # With more missed targets, their ids are not written.


def draw_targets(ax: Any, scenario: Scenario, plan: Plan, extent: Extent) -> None:
    """Draw the scenario's target points or lines, if it has any."""
    targets = environment_of(scenario).targets
    if isinstance(targets, PointTargets):
        _draw_points(ax, targets, plan.uncovered, extent)
        if 0 < len(missed := list(plan.uncovered)) <= MAX_LABELS:
            names = [(scenario.target_ids or ())[i] for i in missed]
            label_points(ax, names, targets.xy[missed], (4, -9), weight="bold")
    elif targets is not None and targets.kind == LINES:
        _draw_lines(ax, scenario, targets, plan, extent)


def _draw_points(
    ax: Any, targets: PointTargets, uncovered: tuple[int, ...], extent: Extent
) -> None:
    """Draw target points. A marker's area grows with the target's weight."""
    xy, weights = targets.xy, targets.weights
    is_missed = np.isin(np.arange(len(xy)), uncovered)
    sizes = np.clip(4000 / len(xy), 0.3, 22) * np.clip(weights / weights.mean(), 0.25, 6)
    edge = 0.5 if len(xy) <= 2000 else 0.0
    for kind, chosen, style in (
        ("covered target", ~is_missed, {"color": GREEN, "marker": "D", "lw": 0, "s": 0.8 * sizes}),
        ("missed target", is_missed, {"color": PINK, "marker": "X", "lw": edge, "s": 2 * sizes}),
    ):
        if chosen.any():
            label = kind + beyond_the_map(xy[chosen], extent)
            style["s"] = np.asarray(style["s"])[chosen]
            ax.scatter(*xy[chosen].T, edgecolor=BLACK, zorder=3, **style)
            ax.scatter([], [], edgecolor=BLACK, label=label, **style | {"s": 30})


def _draw_lines(
    ax: Any, scenario: Scenario, targets: ShapeTargets, plan: Plan, extent: Extent
) -> None:
    """Draw target lines with their missed pieces on top. The longer the lines, the thinner."""
    lines, (left, right, bottom, top) = targets.polylines, extent
    width = np.clip(3 * math.sqrt(max(right - left, top - bottom) / lines.length), 0.3, 2.0)
    for label, ends, colour, thickness in (
        (f"{coverage_word(scenario)} line", lines.ends(lines.pieces()), TARGET_LINE, width),
        ("missed line", missed_pieces(scenario, plan.positions), MISSED_LINE, 1 + width),
    ):
        if len(ends):
            # One path with breaks is drawn far quicker than a path for each piece.
            path = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
            ax.plot(*path.T, color=colour, lw=thickness, zorder=2.5, solid_capstyle="round")
            ax.plot([], [], color=colour, lw=1 + thickness, label=label)
