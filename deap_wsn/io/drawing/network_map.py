"""Drawing a network on a map."""

from typing import Any

import numpy as np
import shapely
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing.canvas import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    SKY,
    SURROUNDINGS,
    YELLOW,
    drawing,
    new_figure,
    shared_legend,
)
from deap_wsn.io.drawing.content import (
    Extent,
    extent_of,
    ground_of,
    headline,
    links_of,
    needs_raster,
)
from deap_wsn.io.drawing.coverage_shading import (
    Scale,
    add_colour_bars,
    beyond_the_map,
    draw_demand,
    path_of,
)
from deap_wsn.io.drawing.node_marks import draw_nodes
from deap_wsn.io.drawing.obstacle_marks import draw_moves, draw_obstacles, draw_shadows
from deap_wsn.io.drawing.routing import Routing, full_load_of, routing_of
from deap_wsn.io.drawing.target_marks import draw_targets
from deap_wsn.io.result_view import AnyResult, PlanView, view_of, view_of_scenario
from deap_wsn.network.geometry.view_polygons import ARC_STEPS
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    has_sink,
)
from deap_wsn.network.sensing.maps import seen_polygons

HEADROOM = 0.2  # Inches kept free for the titles, which matplotlib misjudges above a map.


def plot_placement(result: AnyResult | Scenario) -> Figure:
    """Draw a map of the network: its nodes, what they cover, and any links, targets or obstacles.

    Args:
        result: What to draw. A result of `optimize` gives two maps, before and after the moves of
            the chosen plan. A result of `place` gives one map of the existing and the new nodes.
            A `Scenario` gives one map of its nodes at their start positions.

    Returns:
        A matplotlib figure with axes in metres. It needs neither pyplot nor a display.

    Raises:
        InputError: If `result` is anything else.

    Example:
        >>> from deap_wsn import Scenario, plot_placement
        >>> scenario = Scenario([(25, 50), (75, 50)], sensing_range=20, energy_model="none")
        >>> figure = plot_placement(scenario)
        >>> figure.axes[0].get_title()
        '25.1% covered'
        >>> figure.savefig("map.pdf")
    """
    if isinstance(result, Scenario):
        return map_figure(view_of_scenario(result))
    view = view_of(result, or_else=", or a Scenario")
    return map_figure(view.chosen, view.start)


@drawing
def map_figure(view: PlanView, start: PlanView | None = None) -> Figure:
    """Draw the map of a plan, next to the map of its `start` if that is given."""
    left, right, bottom, top = extent = extent_of(view.scenario)
    aspect = (top - bottom) / (right - left)
    if start is None:
        figure, axes = new_figure(1, 1, (8, 1.5 + 7 * min(aspect, 0.9)))
        views, titles = [view], [headline(view)]
    else:
        if aspect < 0.4:
            figure, axes = new_figure(2, 1, (11, 2.2 + 20 * aspect))
        else:
            figure, axes = new_figure(1, 2, (11, 1.3 + 5 * min(aspect, 1.6)))
        after = f"After: {headline(view)}, {view.plan.distance:,.0f} m moved"
        views, titles = [start, view], [f"Before: {headline(start)}", after]
    routings = [routing_of(one) for one in views]
    for ax, one, title, routing in zip(axes, views, titles, routings, strict=True):
        scales = _draw_map(ax, one, extent)
        if routing is not None:
            _draw_routes(ax, routing, full_load_of(routings), extent)
        draw_moves(ax, one.routes)
        ax.set_title(title, size=11, pad=10)
    add_colour_bars(figure, axes, scales)
    shared_legend(figure, axes)
    layout: Any = figure.get_layout_engine()
    layout.set(rect=(0, 0, 1, 1 - HEADROOM / figure.get_figheight()))
    return figure


def _draw_map(ax: Any, view: PlanView, extent: Extent) -> list[Scale]:
    """Draw all but the routes and moves, and return the colour scales that were used."""
    scenario, plan = view.scenario, view.plan
    ground = _draw_field(ax, scenario)
    # Targets outside the field count too, so the sensed area is then not clipped to the field.
    clip = ground if scenario.targets is None or scenario.line_of_sight else ax.patch
    scales = draw_demand(ax, scenario, plan, extent, clip)
    draw_targets(ax, scenario, plan, extent)
    if not environment_of(scenario).is_probabilistic:
        _draw_discs(ax, scenario, plan.positions, clip, view.new.first if view.new else 0)
    _draw_network(ax, view, extent)
    return scales


def _draw_field(ax: Any, scenario: Scenario) -> PathPatch:
    """Draw the field, its boundary and its obstacles. Return the field's patch, for clipping."""
    outline = path_of(ground_of(scenario))
    width = 1.0 if scenario.obstacles is None else 0.4
    ax.add_patch(PathPatch(outline, facecolor="none", edgecolor=BLACK, lw=width, zorder=2.1))
    draw_obstacles(ax, scenario)
    return ax.add_patch(PathPatch(outline, facecolor="white", lw=0))


def _draw_discs(ax: Any, scenario: Scenario, xy: Floats, clip: Any, first_new: int) -> None:
    """Draw the live nodes' sensing ranges, clipped to the patch `clip`.

    The nodes before index `first_new` are existing nodes, and get another colour.
    """
    (live,) = np.nonzero(scenario.initial_energy)
    is_existing = (live < first_new)[:, None]
    fills = np.where(is_existing, to_rgba(ORANGE, 0.16), to_rgba(SKY, 0.3))
    style: dict[str, Any] = {
        "facecolor": "none" if needs_raster(scenario) else fills,
        "edgecolor": np.where(is_existing, to_rgba(ORANGE, 0.5), to_rgba(BLUE, 0.35)),
        "lw": 0.5,
        "zorder": 1.2,
    }
    ranges = scenario.sensing_range[live]
    discs: Any
    if scenario.line_of_sight:
        seen = seen_polygons(scenario, xy)
        whole = shapely.buffer(shapely.points(xy[live]), 0.995 * ranges, quad_segs=ARC_STEPS // 4)
        draw_shadows(ax, scenario.field.polygon, whole, seen, clip)
        discs = PolyCollection(list(map(shapely.get_coordinates, seen)), **style)
    else:
        style |= {"units": "xy", "offsets": xy[live], "offset_transform": ax.transData}
        discs = EllipseCollection(2 * ranges, 2 * ranges, 0, **style)
    ax.add_collection(discs).set_clip_path(clip)


def _draw_network(ax: Any, view: PlanView, extent: Extent) -> None:
    """Draw the nodes, the sink and the axes. Draw the links too, unless routes replace them."""
    scenario = view.scenario
    if scenario.comm_range is not None and not view.model.energy.relays:
        links = list(links_of(scenario, view.plan.positions))
        ax.add_collection(LineCollection(links, color=GREEN, lw=0.8, label="link"))
    draw_nodes(ax, view, extent)
    if has_sink(scenario):
        _draw_sink(ax, scenario.sink, extent)
    ax.set(
        xlim=extent[:2],
        ylim=extent[2:],
        xlabel="x (m)",
        ylabel="y (m)",
        aspect="equal",
        facecolor=SURROUNDINGS,
    )
    ax.ticklabel_format(style="plain")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5, 10), min_n_ticks=1))


def _draw_routes(ax: Any, routing: Routing, full_load: int, extent: Extent) -> None:
    """Draw the packets' routes, and mark the weakest node."""
    ends, widths = routing.lines(full_load)
    style: dict[str, Any] = {"color": GREEN, "capstyle": "round"}
    ax.add_collection(LineCollection(list(ends), lw=widths, **style), autolim=False)
    if len(ends):
        ax.plot([], [], color=GREEN, lw=2, label="route (wider: more packets)")
    _mark_weakest(ax, routing.hop_ends[[routing.weakest], 0], extent)


def _mark_weakest(ax: Any, xy: Floats, extent: Extent) -> None:
    """Draw a diamond, with its fill under the node's marker and its outline above the moves."""
    style = {"marker": "D", "s": 100, "edgecolor": BLACK, "lw": 1.2}
    label = "weakest node" + beyond_the_map(xy, extent)
    ax.scatter(*xy.T, facecolor=YELLOW, zorder=2.9, label=label, **style)
    ax.scatter(*xy.T, facecolor="none", zorder=6, **style)
    for text in ax.texts:
        if isinstance(text, Annotation) and np.array_equal(text.xy, xy[0]):
            text.set_position((6, 5))  # Move the node's id clear of the diamond.


def _draw_sink(ax: Any, sink: tuple[float, float], extent: Extent) -> None:
    """Draw the sink or, if it is off the map, a hollow marker at the nearest edge."""
    shown = np.clip(sink, extent[::2], extent[1::2])
    is_on_map = (shown == sink).all()
    ax.scatter(
        *shown,
        marker="^",
        s=70,
        facecolor=ORANGE if is_on_map else "white",
        edgecolor=BLACK if is_on_map else ORANGE,
        label="sink" if is_on_map else f"towards the sink at ({sink[0]:.0f}, {sink[1]:.0f})",
        clip_on=False,
        zorder=5,
    )
