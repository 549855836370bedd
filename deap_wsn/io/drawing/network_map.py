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
from deap_wsn._errors import InputError
from deap_wsn.io.drawing.canvas import (
    BEYOND,
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    SKY,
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
from deap_wsn.io.drawing.routing import full_load_of, routing_of
from deap_wsn.io.drawing.target_marks import draw_targets
from deap_wsn.network.energy import energy_of
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import Scenario, has_sink, is_probabilistic
from deap_wsn.network.sensing.maps import ARC_STEPS, seen_polygons
from deap_wsn.placement.adding.solve import Placement, first_new
from deap_wsn.placement.optimize import Result
from deap_wsn.placement.plans import Plan, staying_put

HEADROOM = 0.2  # inches


@drawing
def plot_placement(result: Result | Placement | Scenario) -> Figure:
    """The network before and after a result's chosen plan; or as it stands, with any new nodes."""
    if isinstance(result, Scenario):
        return _as_it_stands(result, staying_put(Model(result)))
    if isinstance(result, Placement):
        return _as_it_stands(result.scenario, result.plan, result)
    if not isinstance(result, Result):
        raise InputError(
            "plot_placement takes a Scenario or what optimize returns (or place), "
            f"not a {type(result).__name__}"
        )
    shape = _shape(result.scenario)
    if shape < 0.4:
        figure, (left, right) = new_figure(2, 1, (11, 2.2 + 20 * shape))
    else:
        figure, (left, right) = new_figure(1, 2, (11, 1.3 + 5 * min(shape, 1.6)))
    after = f"After: {{}}, {result.plan.distance:,.0f} m moved"
    _draw(left, result.scenario, result.before, "Before: {}", result.min_coverage)
    scales = _draw(right, result.scenario, result.plan, after, result.min_coverage)
    _draw_routes(result.scenario, {left: result.before, right: result.plan})
    draw_moves(right, result.routes)
    add_colour_bars(figure, [left, right], scales)
    _finish(figure, [left, right])
    return figure


def _as_it_stands(scenario: Scenario, plan: Plan, new: Placement | None = None) -> Figure:
    figure, (ax,) = new_figure(1, 1, (8, 1.5 + 7 * min(_shape(scenario), 0.9)))
    added = "" if new is None else f"{new.added:,} new node{'' if new.added == 1 else 's'}: "
    target = None if new is None else new.min_coverage
    add_colour_bars(figure, [ax], _draw(ax, scenario, plan, added + "{}", target, new))
    _draw_routes(scenario, {ax: plan})
    _finish(figure, [ax])
    return figure


def _finish(figure: Any, axes: list[Any]) -> None:
    """Add the legend, and room for the titles, which the layout misjudges above a map."""
    shared_legend(figure, axes)
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - HEADROOM / figure.get_figheight()))


def _shape(scenario: Scenario) -> float:
    """The map's height over its width."""
    left, right, bottom, top = extent_of(scenario)
    return (top - bottom) / (right - left)


def _draw(
    ax: Any,
    scenario: Scenario,
    plan: Plan,
    title: str,
    target: float | None = None,
    new: Placement | None = None,
) -> list[Scale]:
    extent = extent_of(scenario)
    ground = _draw_field(ax, scenario)
    # A target outside the field counts too, and so does what the nodes sense there.
    clip = ground if scenario.targets is None or scenario.line_of_sight else ax.patch
    scales = draw_demand(ax, scenario, plan, extent, clip)
    draw_targets(ax, scenario, plan, extent)
    if not is_probabilistic(scenario):
        _draw_discs(ax, scenario, plan.positions, clip, first_new(new) if new else 0)
    _draw_network(ax, scenario, plan, extent, new)
    ax.set_title(title.format(headline(scenario, plan, target)), size=11, pad=10)
    return scales


def _draw_field(ax: Any, scenario: Scenario) -> PathPatch:
    """The field with its holes. Its edge lies above what is drawn into it."""
    outline = path_of(ground_of(scenario))
    width = 1.0 if scenario.obstacles is None else 0.4
    ax.add_patch(PathPatch(outline, facecolor="none", edgecolor=BLACK, lw=width, zorder=2.1))
    draw_obstacles(ax, scenario)
    return ax.add_patch(PathPatch(outline, facecolor="white", lw=0))


def _draw_discs(ax: Any, scenario: Scenario, xy: Floats, clip: Any, old: int) -> None:
    """The live nodes' discs, within the patch `clip`. Those of the first `old` nodes are sandy."""
    (live,) = np.nonzero(scenario.initial_energy)
    is_old = (live < old)[:, None]
    fills = np.where(is_old, to_rgba(ORANGE, 0.16), to_rgba(SKY, 0.3))
    style: dict[str, Any] = {
        "facecolor": "none" if needs_raster(scenario) else fills,
        "edgecolor": np.where(is_old, to_rgba(ORANGE, 0.5), to_rgba(BLUE, 0.35)),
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


def _draw_network(
    ax: Any, scenario: Scenario, plan: Plan, extent: Extent, new: Placement | None
) -> None:
    """The nodes by kind, the sink, and any links unless routes take their place."""
    if scenario.comm_range is not None and not energy_of(scenario).relays:
        links = list(links_of(scenario, plan.positions))
        ax.add_collection(LineCollection(links, color=GREEN, lw=0.8, label="link"))
    draw_nodes(ax, scenario, plan, extent, new)
    if has_sink(scenario):
        _draw_sink(ax, scenario.sink, extent)
    ax.set(
        xlim=extent[:2],
        ylim=extent[2:],
        xlabel="x (m)",
        ylabel="y (m)",
        aspect="equal",
        facecolor=BEYOND,
    )
    ax.ticklabel_format(style="plain")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5, 10), min_n_ticks=1))


def _draw_routes(scenario: Scenario, plans: dict[Any, Plan]) -> None:
    """If packets are relayed, draw each plan's routes and weakest node on its axes."""
    if not energy_of(scenario).relays:
        return
    model, extent = Model(scenario), extent_of(scenario)
    routings = [routing_of(model, plan.positions) for plan in plans.values()]
    full_load = full_load_of(routings)
    for (ax, plan), routing in zip(plans.items(), filter(None, routings), strict=True):
        ends, widths = routing.lines(full_load)
        style: dict[str, Any] = {"color": GREEN, "capstyle": "round"}
        ax.add_collection(LineCollection(list(ends), lw=widths, **style), autolim=False)
        if len(ends):
            ax.plot([], [], color=GREEN, lw=2, label="route (wider: more packets)")
        _mark_weakest(ax, plan.positions[[routing.weakest]], extent)


def _mark_weakest(ax: Any, xy: Floats, extent: Extent) -> None:
    """A diamond. Its fill lies under the node's own mark, and its outline above the moves."""
    style = {"marker": "D", "s": 100, "edgecolor": BLACK, "lw": 1.2}
    label = "weakest node" + beyond_the_map(xy, extent)
    ax.scatter(*xy.T, facecolor=YELLOW, zorder=2.9, label=label, **style)
    ax.scatter(*xy.T, facecolor="none", zorder=6, **style)
    for text in ax.texts:
        if isinstance(text, Annotation) and np.array_equal(text.xy, xy[0]):
            text.set_position((6, 5))  # Move the node's id clear of the diamond.


def _draw_sink(ax: Any, sink: tuple[float, float], extent: Extent) -> None:
    """The sink; or, if it is off the map, a hollow mark at the nearest edge."""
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
