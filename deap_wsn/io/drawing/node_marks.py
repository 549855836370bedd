"""Drawing the nodes on a map, with a marker for each kind of node."""

from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing import content
from deap_wsn.io.drawing.canvas import BLACK, BLUE, GREY, RED, TYPE_COLOURS, label_points
from deap_wsn.io.drawing.content import Extent, marked_types, node_kinds
from deap_wsn.io.drawing.coverage_shading import beyond_the_map
from deap_wsn.io.result_view import PlanView

MAX_LABELS = 60
# Each `s` multiplies a base marker size, which shrinks as the number of nodes grows.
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
TYPE_MARKS = [
    {"color": colour, "marker": marker, "s": 2.2, "lw": 0}
    for colour, marker in zip(TYPE_COLOURS, "oHPoPH", strict=True)
]


def draw_nodes(ax: Any, view: PlanView, extent: Extent) -> None:
    """Draw the nodes and their ids. Of many nodes, only a few new ones get their ids written."""
    xy, new = view.plan.positions, view.new
    size = np.clip(1000 / len(xy), 1.5, 18)
    if new is not None and new.candidates is not None:
        _draw_sites(ax, new.candidates)
    styles = MARKS | dict(zip(marked_types(new), TYPE_MARKS, strict=False))
    marks = [(kind, xy[chosen], styles[kind]) for kind, chosen in node_kinds(view).items()]
    for kind, marked, style in (*marks, ("disconnected", xy[list(view.plan.cut_off)], RING)):
        if len(marked):
            label = kind + beyond_the_map(marked, extent)
            ax.scatter(*marked.T, label=label, zorder=4, **style | {"s": size * style["s"]})
    first = new.first if new and len(xy) > MAX_LABELS else 0
    if 0 < len(xy) - first <= MAX_LABELS:
        label_points(ax, view.scenario.ids[first:], xy[first:], (3, 3))


def _draw_sites(ax: Any, sites: Floats) -> None:
    style = {"color": GREY, "marker": "+", "zorder": 2.5}
    ax.scatter(*sites.T, s=np.clip(3000 / len(sites), 0.5, 20), lw=0.5, **style)
    ax.scatter([], [], s=20, lw=0.8, label="candidate site", **style)
