"""The files that only a result of `place` has."""

from typing import Any

from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.summaries import measures_json
from deap_wsn.placement.adding.solve import Placement, first_new

ADDITIONS_FILES = ("added.csv", "placement.png")
CURVE_FILES = ("curve.csv", "curve.png")


def additions_contents(loaded: LoadedScenario, result: Placement) -> dict[str, str | bytes]:
    """Those files, by their names."""
    tables = added_table(loaded, result)
    if result.min_coverage is not None:
        tables["curve.csv"] = csv_text(("added", "coverage"), result.curve)
    return {**tables, **_pictures(result)}


def additions_summary(loaded: LoadedScenario, result: Placement) -> dict[str, Any]:
    """Its part of summary.json."""
    ids = loaded.scenario.ids
    asked = ("count", "min_coverage", "seed", "effort")
    told = ("added", *asked, "stopped_by", "feasible", "proven", "bound")
    return {
        **{name: getattr(result, name) for name in told},
        "added_ids": ids[first_new(result) :],
        "relays": [ids[i] for i in result.relays],
        "before": {"coverage": result.coverage_before},
        "after": measures_json(loaded.scenario, result.plan),
    }


def node_properties(result: Placement) -> list[dict[str, Any]]:
    """What the map tells of each node, beside its id."""
    first, relays = first_new(result), set(result.relays)
    nodes: list[dict[str, Any]] = [{"added": i >= first} for i in range(len(result.scenario))]
    for i, node in enumerate(nodes):
        if result.sites is not None:
            node["site"] = result.sites[i - first] if i >= first else None
        if result.scenario.comm_range is not None:
            node["relay"] = i in relays
    return nodes


def _pictures(result: Placement) -> dict[str, bytes]:
    from deap_wsn.io.drawing import canvas, front_plot, network_map

    drawn = {"placement.png": network_map.plot_placement(result)}
    if result.min_coverage is not None:
        drawn["curve.png"] = front_plot.plot_front(result)
    return {name: canvas.render(figure) for name, figure in drawn.items()}


def added_table(loaded: LoadedScenario, result: Placement) -> dict[str, str]:
    """The list for whoever installs them, by its file's name."""
    xy, first = result.plan.positions, first_new(result)
    properties, places = node_properties(result), loaded.to_file(xy).tolist()
    extras = [name for name in properties[0] if name != "added"]
    rows = []
    for i in range(first, len(xy)):
        cells = [
            int(properties[i][name]) if name == "relay" else properties[i][name] for name in extras
        ]
        rows.append([result.scenario.ids[i], *places[i], *cells])
    return {"added.csv": csv_text(["id", *loaded.axes(xy), *extras], rows)}
