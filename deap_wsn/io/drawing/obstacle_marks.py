"""Drawing obstacles, the shadows that they cast, and the nodes' paths."""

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
from deap_wsn.network.geometry.zones import polygonal_parts
from deap_wsn.network.scenario import Scenario

MIN_SHADOW = 1e-5  # A smaller shadow is invisible, as a share of the field's area.


def draw_obstacles(ax: Any, scenario: Scenario) -> None:
    """Fill the part of the field that the obstacles occupy."""
    if (taken := blocked_part(scenario)).area:
        patch = PathPatch(path_of(taken), facecolor=OBSTACLE, lw=0, zorder=1.9, label="obstacle")
        ax.add_patch(patch)


def draw_shadows(ax: Any, field: Any, discs: Any, seen: Any, clip: Any) -> None:
    """Shade the area that is within some node's sensing range, but in no node's line of sight."""
    lit = shapely.union_all(shapely.make_valid(seen))
    hidden = polygonal_parts(
        polygonal_parts(field.intersection(shapely.union_all(discs))).difference(
            polygonal_parts(lit)
        )
    )
    if hidden.area > MIN_SHADOW * field.area:
        patch = PathPatch(path_of(hidden), facecolor=SHADOW, lw=0, zorder=1.15, label="shadow")
        ax.add_patch(patch).set_clip_path(clip)


def draw_moves(ax: Any, routes: Sequence[Floats]) -> None:
    """Draw the path of each node that moves, with an arrow on its longest leg."""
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
