"""Drawing obstacles, what the nodes see past them, and the ways round them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing.canvas import OBSTACLE, RED, SHADOW
from deap_wsn.io.drawing.content import blocked_part
from deap_wsn.io.drawing.coverage_shading import path_of
from deap_wsn.network.geometry.zones import areas_of
from deap_wsn.network.scenario import Scenario

LEAST_SHADOW = 1e-5  # Of the field. Less is not visible.


def draw_obstacles(ax: Any, scenario: Scenario) -> None:
    """What they take of the field."""
    if (taken := blocked_part(scenario)).area:
        patch = PathPatch(path_of(taken), facecolor=OBSTACLE, lw=0, zorder=1.9, label="obstacle")
        ax.add_patch(patch)


def draw_shadows(ax: Any, field: Any, discs: Any, seen: Any, clip: Any) -> None:
    """What lies within some node's range, and is hidden from all those nodes."""
    lit = shapely.union_all(shapely.make_valid(seen))
    hidden = areas_of(
        areas_of(field.intersection(shapely.union_all(discs))).difference(areas_of(lit))
    )
    if hidden.area > LEAST_SHADOW * field.area:
        patch = PathPatch(path_of(hidden), facecolor=SHADOW, lw=0, zorder=1.15, label="shadow")
        ax.add_patch(patch).set_clip_path(clip)


def draw_moves(ax: Any, routes: Sequence[Floats]) -> None:
    """A line for each node that moves, with an arrow on its longest leg if it bends."""
    if not (moves := [route for route in routes if len(route) > 1]):
        return
    width = 0.004 if len(routes) <= 200 else 0.0015
    longest = [np.hypot(*np.diff(route, axis=0).T).argmax() for route in moves]
    legs = np.array([route[leg : leg + 2] for route, leg in zip(moves, longest, strict=True)])
    arrows = (*legs[:, 0].T, *(legs[:, 1] - legs[:, 0]).T)
    ax.quiver(*arrows, angles="xy", scale_units="xy", scale=1, color=RED, width=width, zorder=5)
    bent = [route for route in moves if len(route) > 2]
    ax.add_collection(LineCollection(bent, color=RED, lw=350 * width, zorder=5))
    ax.plot([], [], color=RED, label="move")
