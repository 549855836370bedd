"""The tables of the nodes that a plan adds."""

from typing import Any

from deap_wsn._names import EXPORTS
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView, ResultView

ADDITIONS_FILES = ("added.csv", "placement.png")
CURVE_FILES = ("curve.csv", "curve.png")


def placement_files(*, has_curve: bool) -> tuple[str, ...]:
    """Return the names of the files that `place` adds to those of every result."""
    return (*ADDITIONS_FILES, EXPORTS["geojson"], *(CURVE_FILES if has_curve else ()))


def node_properties(view: PlanView) -> list[dict[str, Any]] | None:
    """Return each node's extra GeoJSON properties, or None unless the plan adds nodes."""
    if (new := view.new) is None:
        return None
    relays = set(new.relays)
    nodes: list[dict[str, Any]] = [{"added": i >= new.first} for i in range(len(view.scenario))]
    for i, node in enumerate(nodes):
        if new.sites is not None:
            node["site"] = new.sites[i - new.first] if node["added"] else None
        if view.scenario.comm_range is not None:
            node["relay"] = i in relays
        if new.types is not None:
            node["type"] = new.types[i - new.first] if node["added"] else None
        if new.costs is not None:
            node["cost"] = float(new.costs[i - new.first]) if node["added"] else None
        if new.has_own_ranges:
            node["radius"] = float(view.scenario.sensing_range[i])
    return nodes


def added_table(loaded: LoadedScenario, view: PlanView) -> dict[str, str]:
    """Return added.csv, the list of nodes to install, by its name; nothing for a plan of moves."""
    if (nodes := node_properties(view)) is None:
        return {}
    xy = view.plan.positions
    extras = [name for name in nodes[0] if name != "added"]
    rows = [
        [node_id, *position, *(int(node[key]) if key == "relay" else node[key] for key in extras)]
        for node_id, position, node in zip(
            view.scenario.ids, loaded.to_file(xy), nodes, strict=True
        )
        if node["added"]
    ]
    return {"added.csv": csv_text(["id", *loaded.axes(xy), *extras], rows)}


def curve_table(view: ResultView) -> dict[str, str]:
    """Return curve.csv by its name, or nothing if the result has no coverage curve."""
    if not view.curve or (new := view.chosen.new) is None:
        return {}
    header = ("added", "coverage") if new.costs is None else ("added", "coverage", "cost")
    points = zip(view.curve_counts, view.curve, strict=True)
    rows = [(count, coverage, cost)[: len(header)] for count, (cost, coverage) in points]
    return {"curve.csv": csv_text(header, rows)}
