"""What a map of the network shows, whether matplotlib draws it or the page does."""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats
from deap_wsn.io.shares import share_text
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.geometry.zones import areas_of
from deap_wsn.network.scenario import (
    Scenario,
    has_energy,
    has_mean_probability,
    has_sink,
    is_outside,
    is_probabilistic,
    outline_of,
    target_set,
)
from deap_wsn.network.sensing.maps import fewer_detections
from deap_wsn.placement.adding.solve import Placement, first_new
from deap_wsn.placement.plans import Plan

Extent = tuple[float, float, float, float]  # left, right, bottom and top
NEARBY, MARGIN = 0.3, 0.04  # Of the field's extent.
NARROWEST = 0.3  # Of the longer side, for a map that relays have extended.
SPECK = 1e-6  # Of its area.
MOST_VALUES = 10_000_000  # Of a raster: its pixels times k.
MOBILE, FIXED, OUTSIDE, FAILED = "mobile node", "fixed node", "outside the field", "failed node"
EXISTING, NEW, RELAY = "existing node", "new node", "new relay"


def extent_of(scenario: Scenario) -> Extent:
    """The field, and the sink, nodes and targets that are close by or linked to the sink."""
    field = outline_of(scenario)
    corners, size = np.reshape(field.bounds, (2, 2)), field.extent
    targets = counted.xy if (counted := target_set(scenario)) else np.zeros((0, 2))
    places = np.vstack([scenario.nodes, scenario.sink, targets])
    gaps = np.abs(np.clip(places, *corners) - places).max(axis=1)
    of_nodes = np.minimum(scenario.sensing_range, NEARBY * size)
    of_sink = NEARBY * size if has_sink(scenario) else 0.0
    shown = np.vstack([corners, places[gaps < np.r_[of_nodes, of_sink, [size] * len(targets)]]])
    low, high = shown.min(axis=0) - MARGIN * size, shown.max(axis=0) + MARGIN * size
    linked = _linked_to_the_sink(scenario)
    if ((linked < low) | (linked > high)).any():
        shown = np.vstack([shown, linked])
        spans = np.ptp(shown, axis=0)
        # A chain of relays may be one straight line, so its map is widened.
        margins = np.maximum(MARGIN * spans.max(), (NARROWEST * spans.max() - spans) / 2)
        low, high = shown.min(axis=0) - margins, shown.max(axis=0) + margins
    return low[0], high[0], low[1], high[1]


def _linked_to_the_sink(scenario: Scenario) -> Floats:
    """The live nodes that have a path to the sink, and with them the sink."""
    xy = scenario.nodes[scenario.initial_energy > 0]
    if scenario.comm_range is None:
        return xy[:0]
    linked = xy[shortest_links(xy, np.array(scenario.sink))[2] <= scenario.comm_range]
    return np.vstack([linked, scenario.sink]) if len(linked) else linked


def are_within(xy: Floats, extent: Extent) -> Bools:
    """Which of some points a map shows."""
    return (np.clip(xy, extent[::2], extent[1::2]) == xy).all(axis=1)


def coverage_word(scenario: Scenario) -> str:
    """What its coverage is the share of."""
    return "detected" if has_mean_probability(scenario) else "covered"


def headline(scenario: Scenario, plan: Plan, target: float | None) -> str:
    """The coverage, which never reads as a `target` that it misses, and the weakest battery."""
    covered = f"{share_text(plan.coverage, target, percent=True)} {coverage_word(scenario)}"
    rest = f"{plan.rest_energy:.3g} J left" if plan.rest_energy >= 0 else "cannot last"
    return f"{covered}, {rest}" if has_energy(scenario) else covered


def node_kinds(scenario: Scenario, new: Placement | None) -> dict[str, Bools]:
    """Which nodes are of each kind. With what `place` found, that is by whether they are `new`."""
    if new is None:
        outside, fixed = is_outside(scenario), scenario.fixed
        kinds = {MOBILE: ~outside & ~fixed, FIXED: ~outside & fixed, OUTSIDE: outside}
    else:
        numbers = np.arange(len(scenario))
        is_new, is_relay = numbers >= first_new(new), np.isin(numbers, new.relays)
        kinds = {EXISTING: ~is_new, NEW: is_new & ~is_relay, RELAY: is_relay}
    live = scenario.initial_energy > 0
    return {kind: chosen & live for kind, chosen in kinds.items()} | {FAILED: ~live}


def links_of(scenario: Scenario, positions: Floats) -> Floats:
    """Both ends of each link in the shortest tree that is within the radio's range."""
    if scenario.comm_range is None:
        return np.zeros((0, 2, 2))
    xy = positions[scenario.initial_energy > 0]
    parents, lengths, _ = shortest_links(xy, np.array(scenario.sink))
    ends = np.vstack([xy, scenario.sink])[parents]  # The sink is parent -1.
    return np.stack([xy, ends], axis=1)[lengths <= scenario.comm_range]


def ground_of(scenario: Scenario) -> shapely.MultiPolygon:
    """The field without slivers, such as those between a city's districts: they would be specks."""
    least, parts = SPECK * scenario.field.area, []
    for part in shapely.get_parts(scenario.field.polygon):
        rings = shapely.get_rings(part)
        if len(rings := rings[shapely.area(shapely.polygons(rings)) > least]):
            parts.append(shapely.Polygon(rings[0], rings[1:]))
    return shapely.MultiPolygon(parts)


def blocked_part(scenario: Scenario) -> shapely.MultiPolygon:
    """What the obstacles take of the field."""
    return areas_of(outline_of(scenario).polygon.intersection(scenario.obstacles))


def needs_raster(scenario: Scenario) -> bool:
    """Whether discs alone would not show what is covered."""
    return scenario.k_coverage > 1 or is_probabilistic(scenario)


def detection_raster(
    scenario: Scenario, positions: Floats, extent: Extent, pixels: float
) -> tuple[Floats, Floats, Floats]:
    """The pixels' x and y; and by row and column, the probabilities of 0, 1, ... k detections."""
    k, (left, right, bottom, top) = scenario.k_coverage, extent
    pixel = math.sqrt((right - left) * (top - bottom) / min(pixels, MOST_VALUES / k))
    xs, ys = (
        np.linspace(low, high, 2 * math.ceil((high - low) / pixel) + 1)[1::2]
        for low, high in ((left, right), (bottom, top))
    )
    places = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    return xs, ys, fewer_detections(scenario, positions, places, k + 1).reshape(len(ys), -1, k + 1)
