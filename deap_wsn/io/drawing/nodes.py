"""Marking the nodes on a map, by their kinds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn.io.drawing.canvas import BLACK, BLUE, GREY, RED, label_points
from deap_wsn.io.drawing.demand import Extent, beyond_the_map
from deap_wsn.network.scenario import Scenario, is_outside
from deap_wsn.placement.adding.solve import Placement
from deap_wsn.placement.plans import Plan

MOST_LABELS = 60
# A mark's `s` is in units of a size that falls with the number of nodes.
DOT, SQUARE = {"color": BLUE, "s": 1.0}, {"color": BLACK, "s": 1.5, "marker": "s"}
HOLLOW = {"edgecolor": BLACK, "facecolor": "white", "s": 1.5, "lw": 0.7}
CROSS, RING = (
    {"color": GREY, "s": 2.0, "marker": "x"},
    {"edgecolor": RED, "facecolor": "none", "s": 5.0},
)


def draw_nodes(
    ax: Any, scenario: Scenario, plan: Plan, extent: Extent, new: Placement | None
) -> None:
    """With their ids, if those of all or of the `new` ones are few."""
    xy, live = plan.positions, scenario.initial_energy > 0
    size = np.clip(1000 / len(xy), 1.5, 18)
    if new is not None and new.candidates is not None:
        _draw_sites(ax, new.candidates)
    for label, chosen, style in _kinds(scenario, new):
        if (chosen := chosen & live).any():
            label += beyond_the_map(xy[chosen], extent)
            ax.scatter(*xy[chosen].T, label=label, zorder=4, **style | {"s": size * style["s"]})
    for label, marked, style in (
        ("failed node", xy[~live], CROSS),
        ("cut off", xy[list(plan.cut_off)], RING),
    ):
        if len(marked):
            ax.scatter(*marked.T, label=label, zorder=4, **style | {"s": size * style["s"]})
    first = len(xy) - new.added if new and len(xy) > MOST_LABELS else 0
    if 0 < len(xy) - first <= MOST_LABELS:
        label_points(ax, scenario.ids[first:], xy[first:], (3, 3))


def _kinds(scenario: Scenario, new: Placement | None) -> Iterator[tuple[str, Bools, Any]]:
    if new is None:
        outside = is_outside(scenario)
        yield "mobile node", ~outside & ~scenario.fixed, DOT
        yield "fixed node", ~outside & scenario.fixed, SQUARE
        yield "outside the field", outside, HOLLOW
        return
    numbers = np.arange(len(scenario))
    is_new, is_relay = numbers >= len(scenario) - new.added, np.isin(numbers, new.relays)
    yield "existing node", ~is_new, SQUARE | {"s": 0.7}
    yield "new node", is_new & ~is_relay, DOT | {"s": 1.5}
    yield "new relay", is_relay, HOLLOW | {"edgecolor": BLUE, "lw": 1.0}


def _draw_sites(ax: Any, sites: Floats) -> None:
    style = {"color": GREY, "marker": "+", "zorder": 2.5}
    ax.scatter(*sites.T, s=np.clip(3000 / len(sites), 0.5, 20), lw=0.5, **style)
    ax.scatter([], [], s=20, lw=0.8, label="site", **style)
