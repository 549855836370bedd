"""The data of the map's layers for one plan, as named columns. plan.js swaps them in."""

import base64
import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_rgb
from matplotlib.image import imsave
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats
from deap_wsn.io.cost_text import cost_text
from deap_wsn.io.drawing.content import (
    NEW,
    detection_raster,
    links_of,
    marked_types,
    needs_raster,
    node_kinds,
)
from deap_wsn.io.drawing.routing import Routing
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView
from deap_wsn.io.writing.exports import distances_along
from deap_wsn.io.writing.moves import bearings
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    has_energy,
)
from deap_wsn.network.sensing.detection import counted
from deap_wsn.network.sensing.maps import missed_pieces, seen_polygons
from deap_wsn.network.target_set import LINES, PointTargets

Columns = dict[str, list[Any]]
GAP = "#D4609F"
PIXELS_PER_RANGE = 12  # A raster's resolution, in pixels along the median sensing range.
MIN_PIXELS, MAX_PIXELS = 250_000, 2_000_000  # The limits on one raster's size.
PAGE_PIXELS = 20_000_000  # The limit on all rasters together, which keeps the page fast.
SHADES = 16  # The number of shades of a gap under probabilistic sensing.
SAME_POSITION = 0.02  # Nodes this close hide each other, as a share of the shortest sensing range.
MAX_NAMED = 4  # The maximum number of hidden nodes that a tooltip names.
PRECISION = 1e-4  # The page rounds coordinates to this share of the shortest range, to stay small.
PIXELS_PER_POINT = 1.6  # Converts a figure's line widths for the page, whose map is larger.


def has_gap_raster(scenario: Scenario) -> bool:
    """Tell whether the gaps are drawn as pixels, and not as missed targets or between discs."""
    return environment_of(scenario).demand_kind == "area" and needs_raster(scenario)


def gap_bounds(scenario: Scenario) -> tuple[float, float, float, float]:
    """Return the box x0, y0, x1, y1 in which gaps are shown. Targets may lie outside the field."""
    return (
        scenario.field.polygon if scenario.targets is None else environment_of(scenario).wanted_area
    ).bounds


def layers_of(
    loaded: LoadedScenario, view: PlanView, view_count: int, routing: Routing | None, full_load: int
) -> dict[str, Columns]:
    """Return the columns of each layer for one of the page's `view_count` views.

    A route that carries `full_load` packets gets the widest line.
    """
    scenario, xy = view.scenario, view.plan.positions
    digits = -math.floor(math.log10(PRECISION * scenario.sensing_range.min()))
    radii, shapes = _sensed(scenario, xy)
    about = _tooltip_columns(loaded, view, routing)
    layers = {
        "nodes": _points(xy, digits) | {"radius": radii.tolist()} | about,
        "seen": _lines(map(shapely.get_coordinates, shapes), digits),
        "disconnected": _points(xy[list(view.plan.cut_off)], digits),
        "moves": _lines((route for route in view.routes if len(route) > 1), digits),
    }
    if routing is None:
        layers["links"] = _lines(links_of(scenario, xy), digits)
    else:
        ends, widths = routing.lines(full_load)
        pixels = (PIXELS_PER_POINT * widths).round(2)
        layers["routes"] = _segments(ends, digits) | {"width": pixels.tolist()}
        layers["weakest"] = _points(xy[[routing.weakest]], digits)
    if isinstance(targets := environment_of(scenario).targets, PointTargets):
        layers["missed"] = _points(targets.xy[list(view.plan.uncovered)], digits)
    elif environment_of(scenario).demand_kind == LINES:
        layers["missed"] = _segments(missed_pieces(scenario, xy), digits)
    if has_gap_raster(scenario):
        layers["raster"] = {"url": [_gap_raster(scenario, xy, PAGE_PIXELS / view_count)]}
    return layers


def position_texts(loaded: LoadedScenario, xy: Floats) -> list[str]:
    """Format positions in the node file's coordinates, to a centimetre."""
    if loaded.projection is not None and loaded.projection.geographic:
        return [f"lon {x:.7f}, lat {y:.7f}" for x, y in loaded.to_file(xy).tolist()]
    return [f"{x:.2f}, {y:.2f}" for x, y in loaded.to_file(xy).tolist()]


def _points(xy: Floats, digits: int) -> Columns:
    return dict(zip("xy", xy.round(digits).T.tolist(), strict=True))


def _segments(ends: Floats, digits: int) -> Columns:
    columns = ends.reshape(-1, 4).round(digits).T.tolist()
    return dict(zip(("x0", "y0", "x1", "y1"), columns, strict=True))


def _lines(lines: Iterable[Floats], digits: int) -> Columns:
    axes = [line.round(digits).T.tolist() for line in lines]
    return {"xs": [x for x, _ in axes], "ys": [y for _, y in axes]}


def _sensed(scenario: Scenario, xy: Floats) -> tuple[Floats, Any]:
    """Return each node's radius, and the visible polygons of the nodes near a wall.

    A node that has a polygon gets the radius 0, so that no disc is drawn for it.
    """
    live = scenario.initial_energy > 0
    radii = np.where(live, scenario.sensing_range, 0.0)
    if not scenario.line_of_sight or environment_of(scenario).is_probabilistic:
        return radii, []
    walls = scenario.field.polygon.boundary
    shapely.prepare(walls)
    is_open = scenario.field.contains(xy) & ~shapely.dwithin(walls, shapely.points(xy), radii)
    return np.where(is_open, radii, 0.0), seen_polygons(scenario, xy)[~is_open[live]]


def _tooltip_columns(loaded: LoadedScenario, view: PlanView, routing: Routing | None) -> Columns:
    """Return the texts that each node shows on hover."""
    scenario, xy = view.scenario, view.plan.positions
    kinds = np.empty(len(xy), object)
    for kind, chosen in node_kinds(view).items():
        kinds[chosen] = kind
    states = np.where(np.isin(kinds, list(marked_types(view.new))), NEW, kinds)
    states[list(view.plan.cut_off)] += ", disconnected from the sink"
    if routing is not None:
        states[routing.weakest] += ", the weakest"
    for node, names in _hidden_nodes(scenario, xy):
        states[node] += f", at the same position as {names}"
    about = {
        "label": list(scenario.ids),
        "kind": kinds.tolist(),
        "state": states.tolist(),
        "position": position_texts(loaded, xy),
        "range": [f"{metres:g} m" for metres in scenario.sensing_range],
    }
    if has_energy(scenario):
        left = np.zeros(len(xy))
        left[view.model.live] = view.model.rest_energies(xy)
        about["battery"] = [f"{joules:.4f} J" for joules in left]
    if routing is not None:
        hops = [*(f"node {name}" for name in scenario.ids), "sink"]  # The sink is hop -1.
        about["hop"] = [
            hops[hop] if count else "none"
            for hop, count in zip(routing.next_hops, routing.packets, strict=True)
        ]
        about["packets"] = [f"{count:,}" for count in routing.packets.tolist()]
    if view.moves:
        about["move"] = [
            f"{distances_along(route)[-1]:,.2f} m, bearing {bearing:.0f}°"
            if len(route) > 1
            else "stays"
            for route, bearing in zip(view.routes, bearings(scenario.nodes, xy), strict=True)
        ]
    if (new := view.new) is not None:
        costs = None if new.costs is None else tuple(map(cost_text, new.costs.tolist()))
        for name, texts in {"site": new.sites, "type": new.types, "cost": costs}.items():
            if texts is not None:
                about[name] = ["none"] * new.first + list(texts)
    return about


def _hidden_nodes(scenario: Scenario, xy: Floats) -> Iterator[tuple[int, str]]:
    """Yield each node whose marker hides others, as is common under k-coverage, with their ids."""
    reach = SAME_POSITION * scenario.sensing_range.min()
    _, nearest = KDTree(xy).query(xy, MAX_NAMED + 2, distance_upper_bound=reach)
    for node, row in enumerate(nearest.tolist()):
        if names := [scenario.ids[other] for other in row if other not in (node, len(xy))]:
            yield node, ", ".join(names[:MAX_NAMED]) + (" and more" if names[MAX_NAMED:] else "")


def _gap_raster(scenario: Scenario, xy: Floats, max_pixels: float) -> str:
    """Return an image of `gap_bounds` as a data URL. The less covered a pixel, the more opaque."""
    left, bottom, right, top = gap_bounds(scenario)
    wanted = (
        (right - left)
        * (top - bottom)
        * (PIXELS_PER_RANGE / np.median(scenario.sensing_range)) ** 2
    )
    pixels = min(np.clip(wanted, MIN_PIXELS, MAX_PIXELS), max_pixels)
    *_, fewer = detection_raster(scenario, xy, (left, right, bottom, top), pixels)
    counts = counted(fewer[..., :-1].reshape(-1, scenario.k_coverage), scenario.detection_threshold)
    image = np.full((*fewer.shape[:2], 4), (*to_rgb(GAP), 0.0))
    image[..., 3] = np.rint(SHADES * (1 - counts).clip(0, 1)).reshape(fewer.shape[:2]) / SHADES
    imsave(png := io.BytesIO(), image, origin="lower", format="png")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
