"""The tables of the nodes that a plan adds."""

from typing import Any

from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView

ADDITIONS_FILES = ("added.csv", "placement.png")
CURVE_FILES = ("curve.csv", "curve.png")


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
