"""What a map of the network shows, whether matplotlib draws it or the page does."""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats
from deap_wsn.io.cost_text import cost_text
from deap_wsn.io.result_view import NewNodes, PlanView
from deap_wsn.io.shares import share_text
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.geometry.zones import polygonal_parts
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    has_energy,
    has_sink,
    is_outside,
)
from deap_wsn.network.sensing.maps import detection_count_pmf

Extent = tuple[float, float, float, float]  # left, right, bottom and top
NEARBY = 0.3  # The map includes a sink or node this near the field, as a share of the field's size.
MARGIN = 0.04  # The map's margin, as a share of the field's size.
MIN_ASPECT = 0.3  # The minimum ratio of the short to the long side, if relays extend the map.
MIN_RING_AREA = 1e-6  # Smaller holes and islands are not drawn, as a share of the field's area.
MAX_RASTER_VALUES = 10_000_000  # The maximum of a raster's pixels times `k_coverage`.
MOBILE, FIXED, OUTSIDE, FAILED = "mobile node", "fixed node", "outside the field", "failed node"
EXISTING, NEW, RELAY = "existing node", "new node", "new relay"
MAX_MARKED_TYPES = 6  # The number of types that can have a marker of their own.
MAX_TYPE_LABEL = 40  # characters. A type with a longer name does not fit into a legend.


def extent_of(scenario: Scenario) -> Extent:
    """Return the box that the map shows.

    It holds the field; the sink, nodes and targets near the field; and all connected nodes.
    """
    field = environment_of(scenario).outline
    corners, size = np.reshape(field.bounds, (2, 2)), field.extent
    targets = counted.xy if (counted := environment_of(scenario).targets) else np.zeros((0, 2))
    points = np.vstack([scenario.nodes, scenario.sink, targets])
    gaps = np.abs(np.clip(points, *corners) - points).max(axis=1)
    node_limits = np.minimum(scenario.sensing_range, NEARBY * size)
    sink_limit = NEARBY * size if has_sink(scenario) else 0.0
    shown = np.vstack(
        [corners, points[gaps < np.r_[node_limits, sink_limit, [size] * len(targets)]]]
    )
    low, high = shown.min(axis=0) - MARGIN * size, shown.max(axis=0) + MARGIN * size
    linked = _linked_to_the_sink(scenario)
    if ((linked < low) | (linked > high)).any():
        shown = np.vstack([shown, linked])
        spans = np.ptp(shown, axis=0)
        # A chain of relays may be one straight line, so its map is widened.
        margins = np.maximum(MARGIN * spans.max(), (MIN_ASPECT * spans.max() - spans) / 2)
        low, high = shown.min(axis=0) - margins, shown.max(axis=0) + margins
    return low[0], high[0], low[1], high[1]


def _linked_to_the_sink(scenario: Scenario) -> Floats:
    """Return the positions of the connected live nodes and, if there are any, of the sink."""
    xy = scenario.nodes[scenario.initial_energy > 0]
    if scenario.comm_range is None:
        return xy[:0]
    linked = xy[shortest_links(xy, np.array(scenario.sink))[2] <= scenario.comm_range]
    return np.vstack([linked, scenario.sink]) if len(linked) else linked


def are_within(xy: Floats, extent: Extent) -> Bools:
    """Tell for each point whether it lies on the map."""
    return (np.clip(xy, extent[::2], extent[1::2]) == xy).all(axis=1)


def coverage_word(scenario: Scenario) -> str:
    """Return "detected" if the coverage is a mean probability, and otherwise "covered"."""
    return "detected" if environment_of(scenario).has_mean_probability else "covered"


def cost_label(new: NewNodes) -> str:
    """Return the label of the axis against which the coverage of new nodes is drawn."""
    return "New nodes" if new.costs is None else "Cost of the new nodes"


def headline(view: PlanView) -> str:
    """Return a plan's title: any new nodes and their cost, the coverage and the rest energy."""
    scenario, plan = view.scenario, view.plan
    text = f"{share_text(plan.coverage, view.goal, percent=True)} {coverage_word(scenario)}"
    if has_energy(scenario):
        text += (
            f", {plan.rest_energy:.3g} J left" if plan.rest_energy >= 0 else ", battery runs out"
        )
    if (new := view.new) is not None:
        cost = "" if new.cost is None else f", cost {cost_text(new.cost)}"
        text = f"{new.count:,} new node{'' if new.count == 1 else 's'}{cost}: {text}"
    return text


def marked_types(new: NewNodes | None) -> dict[str, str]:
    """Return the names of the types that have a marker of their own, by their legend entries."""
    names = [name for name in new.main_types if len(name) <= MAX_TYPE_LABEL] if new else []
    return {f"new: {name}": name for name in names[:MAX_MARKED_TYPES]}


def node_kinds(view: PlanView) -> dict[str, Bools]:
    """Return a mask of the nodes for each kind of node in the legend."""
    scenario, new = view.scenario, view.new
    if new is None:
        outside, fixed = is_outside(scenario), scenario.fixed
        kinds = {MOBILE: ~outside & ~fixed, FIXED: ~outside & fixed, OUTSIDE: outside}
    else:
        numbers = np.arange(len(scenario))
        is_new, is_relay = numbers >= new.first, np.isin(numbers, new.relays)
        kinds, is_unmarked = {EXISTING: ~is_new}, is_new & ~is_relay
        types = np.array([None] * new.first + list(new.types or ()), object)
        for kind, name in marked_types(new).items():
            kinds[kind] = is_unmarked & (types == name)
            is_unmarked &= ~kinds[kind]
        kinds |= {NEW: is_unmarked, RELAY: is_relay}
    live = scenario.initial_energy > 0
    return {kind: chosen & live for kind, chosen in kinds.items()} | {FAILED: ~live}


def links_of(scenario: Scenario, positions: Floats) -> Floats:
    """Return both ends of each link of the minimum spanning tree that is within radio range."""
    if scenario.comm_range is None:
        return np.zeros((0, 2, 2))
    xy = positions[scenario.initial_energy > 0]
    parents, lengths, _ = shortest_links(xy, np.array(scenario.sink))
    ends = np.vstack([xy, scenario.sink])[parents]  # The sink is parent -1.
    return np.stack([xy, ends], axis=1)[lengths <= scenario.comm_range]


def ground_of(scenario: Scenario) -> shapely.MultiPolygon:
    """Return the field without tiny holes and islands, such as slivers between city districts."""
    min_area, parts = MIN_RING_AREA * scenario.field.area, []
    for part in shapely.get_parts(scenario.field.polygon):
        rings = shapely.get_rings(part)
        if len(rings := rings[shapely.area(shapely.polygons(rings)) > min_area]):
            parts.append(shapely.Polygon(rings[0], rings[1:]))
    return shapely.MultiPolygon(parts)


def blocked_part(scenario: Scenario) -> shapely.MultiPolygon:
    """Return the part of the field that the obstacles occupy."""
    return polygonal_parts(
        environment_of(scenario).outline.polygon.intersection(scenario.obstacles)
    )


def needs_raster(scenario: Scenario) -> bool:
    """Tell whether the coverage must be drawn as pixels, because discs cannot show it."""
    return scenario.k_coverage > 1 or environment_of(scenario).is_probabilistic


def detection_raster(
    scenario: Scenario, positions: Floats, extent: Extent, pixels: float
) -> tuple[Floats, Floats, Floats]:
    """Return the pixels' x, their y, and the probabilities of 0 to k detections at each pixel.

    The probabilities are indexed by row, column and number of detections.
    """
    k, (left, right, bottom, top) = scenario.k_coverage, extent
    pixel = math.sqrt((right - left) * (top - bottom) / min(pixels, MAX_RASTER_VALUES / k))
    xs, ys = (
        np.linspace(low, high, 2 * math.ceil((high - low) / pixel) + 1)[1::2]
        for low, high in ((left, right), (bottom, top))
    )
    points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    return (
        xs,
        ys,
        detection_count_pmf(scenario, positions, points, k + 1).reshape(len(ys), -1, k + 1),
    )
