"""Marking the nodes on a map, by their kinds."""

from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing import content
from deap_wsn.io.drawing.canvas import BLACK, BLUE, GREY, RED, label_points
from deap_wsn.io.drawing.content import Extent, node_kinds
from deap_wsn.io.drawing.coverage_shading import beyond_the_map
from deap_wsn.network.scenario import Scenario
from deap_wsn.placement.adding.solve import Placement, first_new
from deap_wsn.placement.plans import Plan

MOST_LABELS = 60
# A mark's `s` is in units of a size that falls with the number of nodes.
DOT, SQUARE = {"color": BLUE, "s": 1.0}, {"color": BLACK, "s": 1.5, "marker": "s"}
HOLLOW = {"edgecolor": BLACK, "facecolor": "white", "s": 1.5, "lw": 0.7}
RING = {"edgecolor": RED, "facecolor": "none", "s": 5.0}
MARKS: dict[str, dict[str, Any]] = {
    content.MOBILE: DOT,
    content.FIXED: SQUARE,
    content.OUTSIDE: HOLLOW,
    content.EXISTING: SQUARE | {"s": 0.7},
    content.NEW: DOT | {"s": 1.5},
    content.RELAY: HOLLOW | {"edgecolor": BLUE, "lw": 1.0},
    content.FAILED: {"color": GREY, "s": 2.0, "marker": "x"},
}


def draw_nodes(
    ax: Any, scenario: Scenario, plan: Plan, extent: Extent, new: Placement | None
) -> None:
    """With their ids, if those of all or of the `new` ones are few."""
    xy = plan.positions
    size = np.clip(1000 / len(xy), 1.5, 18)
    if new is not None and new.candidates is not None:
        _draw_sites(ax, new.candidates)
    kinds = node_kinds(scenario, new)
    marks = [(kind, xy[chosen], MARKS[kind]) for kind, chosen in kinds.items()]
    for kind, marked, style in (*marks, ("cut off", xy[list(plan.cut_off)], RING)):
        if len(marked):
            label = kind + beyond_the_map(marked, extent)
            ax.scatter(*marked.T, label=label, zorder=4, **style | {"s": size * style["s"]})
    first = first_new(new) if new and len(xy) > MOST_LABELS else 0
    if 0 < len(xy) - first <= MOST_LABELS:
        label_points(ax, scenario.ids[first:], xy[first:], (3, 3))


def _draw_sites(ax: Any, sites: Floats) -> None:
    style = {"color": GREY, "marker": "+", "zorder": 2.5}
    ax.scatter(*sites.T, s=np.clip(3000 / len(sites), 0.5, 20), lw=0.5, **style)
    ax.scatter([], [], s=20, lw=0.8, label="site", **style)
