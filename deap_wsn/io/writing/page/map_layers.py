"""The data of the map's layers, as columns by name. Those of one view replace another's."""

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
from deap_wsn.io.drawing.content import detection_raster, links_of, needs_raster, node_kinds
from deap_wsn.io.drawing.routing import Routing
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.exports import along
from deap_wsn.io.writing.moves import bearings
from deap_wsn.io.writing.page.page_views import View
from deap_wsn.network.scenario import (
    Scenario,
    has_energy,
    is_probabilistic,
    target_set,
    wanted_area,
    what_counts,
)
from deap_wsn.network.sensing.detection import counted
from deap_wsn.network.sensing.maps import missed_pieces, seen_polygons
from deap_wsn.network.target_set import LINES, PointTargets
from deap_wsn.placement.adding.solve import first_new

Columns = dict[str, list[Any]]
GAP = "#D4609F"
# A raster has so many pixels along a range. It has at least so many in all, and at most so many;
# and all of a page's rasters share so many, which keeps it quick to write and to open.
PER_RANGE, LEAST_PIXELS, MOST_PIXELS, ALL_PIXELS = 12, 250_000, 2_000_000, 20_000_000
SHADES = 16  # Of a gap, where it is a matter of probability.
SAME_SPOT, MOST_NAMED = 0.02, 4  # The first is a share of the shortest range.
PRECISION = 1e-4  # Of the shortest range. Coordinates are rounded to that, to keep the page small.
PIXELS_PER_POINT = 1.6  # The page's map is larger than a figure's.


def has_gap_raster(scenario: Scenario) -> bool:
    """Whether its gaps are pixels. Else they are missed targets, or what the discs leave bare."""
    return what_counts(scenario) == "area" and needs_raster(scenario)


def gap_bounds(scenario: Scenario) -> tuple[float, float, float, float]:
    """The box x0, y0, x1, y1 in which gaps are shown. Target polygons may leave the field."""
    return (scenario.field.polygon if scenario.targets is None else wanted_area(scenario)).bounds


def layers_of(
    loaded: LoadedScenario, view: View, views: int, routing: Routing | None, full_load: int
) -> dict[str, Columns]:
    """For one of so many `views`. A route that carries `full_load` packets is the widest."""
    scenario, xy = view.scenario, view.plan.positions
    digits = -math.floor(math.log10(PRECISION * scenario.sensing_range.min()))
    radii, shapes = _sensed(scenario, xy)
    about = _about_nodes(loaded, view, routing)
    layers = {
        "nodes": _points(xy, digits) | {"radius": radii.tolist()} | about,
        "seen": _lines(map(shapely.get_coordinates, shapes), digits),
        "cut off": _points(xy[list(view.plan.cut_off)], digits),
        "moves": _lines((route for route in view.routes or () if len(route) > 1), digits),
    }
    if routing is None:
        layers["links"] = _lines(links_of(scenario, xy), digits)
    else:
        ends, widths = routing.lines(full_load)
        pixels = (PIXELS_PER_POINT * widths).round(2)
        layers["routes"] = _segments(ends, digits) | {"width": pixels.tolist()}
        layers["weakest"] = _points(xy[[routing.weakest]], digits)
    if isinstance(targets := target_set(scenario), PointTargets):
        layers["missed"] = _points(targets.xy[list(view.plan.uncovered)], digits)
    elif what_counts(scenario) == LINES:
        layers["missed"] = _segments(missed_pieces(scenario, xy), digits)
    if has_gap_raster(scenario):
        layers["raster"] = {"url": [_gap_raster(scenario, xy, ALL_PIXELS / views)]}
    return layers


def place_texts(loaded: LoadedScenario, xy: Floats) -> list[str]:
    """In the node file's coordinates, to a centimetre."""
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
    """Each node's radius. Where a wall may cast a shadow it is 0, and there is a polygon."""
    live = scenario.initial_energy > 0
    radii = np.where(live, scenario.sensing_range, 0.0)
    if not scenario.line_of_sight or is_probabilistic(scenario):
        return radii, []
    walls = scenario.field.polygon.boundary
    shapely.prepare(walls)
    is_open = scenario.field.contains(xy) & ~shapely.dwithin(walls, shapely.points(xy), radii)
    return np.where(is_open, radii, 0.0), seen_polygons(scenario, xy)[~is_open[live]]


def _about_nodes(loaded: LoadedScenario, view: View, routing: Routing | None) -> Columns:
    """The texts that a node shows on hover."""
    scenario, xy = view.scenario, view.plan.positions
    kinds = np.empty(len(xy), object)
    for kind, chosen in node_kinds(scenario, view.new).items():
        kinds[chosen] = kind
    states = kinds.copy()
    states[list(view.plan.cut_off)] += ", cut off from the sink"
    if routing is not None:
        states[routing.weakest] += ", the weakest"
    for node, names in _others_there(scenario, xy):
        states[node] += f", on one spot with {names}"
    about = {
        "label": list(scenario.ids),
        "kind": kinds.tolist(),
        "state": states.tolist(),
        "place": place_texts(loaded, xy),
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
    if view.routes is not None:
        about["move"] = [
            f"{along(route)[-1]:,.2f} m, bearing {bearing:.0f}°" if len(route) > 1 else "stays"
            for route, bearing in zip(view.routes, bearings(scenario.nodes, xy), strict=True)
        ]
    if view.new is not None and view.new.sites is not None:
        old = first_new(view.new)
        about["site"] = ["none"] * old + list(view.new.sites[: len(xy) - old])
    return about


def _others_there(scenario: Scenario, xy: Floats) -> Iterator[tuple[int, str]]:
    """The nodes whose marks hide others, as under k-coverage, and the ids of those."""
    reach = SAME_SPOT * scenario.sensing_range.min()
    _, nearest = KDTree(xy).query(xy, MOST_NAMED + 2, distance_upper_bound=reach)
    for node, row in enumerate(nearest.tolist()):
        if names := [scenario.ids[other] for other in row if other not in (node, len(xy))]:
            yield node, ", ".join(names[:MOST_NAMED]) + (" and more" if names[MOST_NAMED:] else "")


def _gap_raster(scenario: Scenario, xy: Floats, most: float) -> str:
    """A picture of `gap_bounds`, as a URL. It is as opaque as a place falls short."""
    left, bottom, right, top = gap_bounds(scenario)
    wanted = (right - left) * (top - bottom) * (PER_RANGE / np.median(scenario.sensing_range)) ** 2
    pixels = min(np.clip(wanted, LEAST_PIXELS, MOST_PIXELS), most)
    *_, fewer = detection_raster(scenario, xy, (left, right, bottom, top), pixels)
    counts = counted(fewer[..., :-1].reshape(-1, scenario.k_coverage), scenario.detection_threshold)
    image = np.full((*fewer.shape[:2], 4), (*to_rgb(GAP), 0.0))
    image[..., 3] = np.rint(SHADES * (1 - counts).clip(0, 1)).reshape(fewer.shape[:2]) / SHADES
    imsave(png := io.BytesIO(), image, origin="lower", format="png")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
