"""The layers of a plan that the GeoPackage and KML exports share. docs/exports.md lists them."""

from typing import Any

import numpy as np
import shapely

from deap_wsn.io.drawing.content import node_kinds
from deap_wsn.io.drawing.routing import routing_of
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView
from deap_wsn.io.writing.additions import node_properties
from deap_wsn.io.writing.demand_copies import target_layer, zone_layer
from deap_wsn.io.writing.exports import move_layer, node_layer
from deap_wsn.io.writing.vector_layer import VectorLayer
from deap_wsn.network.scenario import environment_of, has_sink
from deap_wsn.network.sensing.covered_region import contour_probability, covered_region
from deap_wsn.network.sensing.maps import missed_pieces


def plan_layers(loaded: LoadedScenario, view: PlanView) -> list[VectorLayer]:
    """Return the layers that apply to a plan, in projected metres. Some of them may be empty."""
    scenario, environment = view.scenario, environment_of(view.scenario)
    layers = [node_layer(scenario.ids, view.routes, _node_attributes(loaded, view))]
    if view.moves:
        layers.append(move_layer(scenario.ids, view.routes))
    if scenario.comm_range is not None or view.model.energy.relays:
        layers.append(_link_layer(view))
    if has_sink(scenario):
        sink = shapely.points([scenario.sink])
        layers.append(VectorLayer("sink", "Point", sink, {"role": ["sink"]}))
    if scenario.targets is not None:
        layers.append(target_layer(scenario, view.plan))
    if environment.demand_kind == "lines":
        layers.append(_missed_line_layer(view))
    layers += _coverage_layers(view)
    if scenario.zones:
        layers.append(zone_layer(scenario))
    if scenario.obstacles is not None:
        layers.append(_polygon_layer("obstacles", shapely.get_parts(scenario.obstacles)))
    return [*layers, _polygon_layer("field", np.array([environment.outline.polygon]))]


def _node_attributes(loaded: LoadedScenario, view: PlanView) -> list[dict[str, Any]]:
    """Return each node's properties in plan.geojson, its kind, and its columns in nodes.csv."""
    scenario = view.scenario
    kinds = node_kinds(view)
    columns = {
        "kind": np.select(list(kinds.values()), list(kinds), ""),
        "radius": scenario.sensing_range,
        **{column.header: getattr(scenario, column.parameter) for column in loaded.columns},
    }
    if scenario.comm_range is not None:
        is_cut_off = np.isin(np.arange(len(scenario)), view.plan.cut_off)
        columns["connected"] = (scenario.initial_energy > 0) & ~is_cut_off
    return [
        properties | {name: values[node].item() for name, values in columns.items()}
        for node, properties in enumerate(node_properties(view) or [{}] * len(scenario))
    ]


def _link_layer(view: PlanView) -> VectorLayer:
    """Return the links that the pictures draw: the packets' routes, or else the spanning tree."""
    model, positions, loads = view.model, view.plan.positions, {}
    if (routing := routing_of(view)) is not None:
        senders = np.flatnonzero(routing.packets)
        receivers, loads = routing.next_hops[senders], {"packets": routing.packets[senders]}
    else:
        assert view.scenario.comm_range is not None
        parents, lengths, _ = model.links(model.of_live(positions))
        is_link = lengths <= view.scenario.comm_range
        senders, receivers = model.live[is_link], np.append(model.live, -1)[parents[is_link]]
    # The sink has the index −1, and no id.
    places, ids = np.vstack([positions, view.scenario.sink]), [*view.scenario.ids, None]
    lines = shapely.linestrings(np.stack([places[senders], places[receivers]], axis=1))
    columns = {
        "from_id": [ids[node] for node in senders],
        "to_id": [ids[node] for node in receivers],
        "length": shapely.length(lines),
    }
    return VectorLayer("links", "LineString", lines, columns | loads)


def _missed_line_layer(view: PlanView) -> VectorLayer:
    pieces = shapely.linestrings(missed_pieces(view.scenario, view.plan.positions))
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces.tolist())))
    return VectorLayer("missed_lines", "LineString", lines, {"length": shapely.length(lines)})


def _coverage_layers(view: PlanView) -> list[VectorLayer]:
    """Return the covered area and the gaps, with the rule that separates them as attributes."""
    rule: dict[str, float] = {"k_coverage": view.scenario.k_coverage}
    if (probability := contour_probability(view.scenario)) is not None:
        rule["threshold"] = float(probability)
    return [
        _polygon_layer(name, parts, **{key: np.full(len(parts), rule[key]) for key in rule})
        for name, parts in covered_region(view.scenario, view.plan.positions)._asdict().items()
    ]


def _polygon_layer(name: str, polygons: Any, **columns: Any) -> VectorLayer:
    return VectorLayer(name, "Polygon", polygons, {"area": shapely.area(polygons), **columns})
