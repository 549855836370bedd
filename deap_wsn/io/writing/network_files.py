"""Writing a placement and its scenario as files that a later run can read."""

from collections.abc import Iterable
from typing import Any

from deap_wsn._arrays import Floats
from deap_wsn.io import coordinates
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.scenario_file import FIELD_FILE, parameters_text
from deap_wsn.io.writing.demand_copies import demand_files
from deap_wsn.network.checks import usual_travel
from deap_wsn.network.scenario import nodes_of


def nodes_text(loaded: LoadedScenario, xy: Floats) -> str:
    """Return the text of a node file with the nodes at `xy`."""
    # Adding 0 turns a flag such as `fixed` into 1 or 0.
    extras = [
        (getattr(loaded.scenario, column.parameter) + 0).tolist() for column in loaded.columns
    ]
    rows = zip(*loaded.to_file(xy).T.tolist(), *extras, strict=True)
    return csv_text(
        ["id", *loaded.axes(xy), *(column.header for column in loaded.columns)],
        with_ids(loaded, rows),
    )


def with_ids(loaded: LoadedScenario, rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    """Return the rows, one for each node, with the node's id in front."""
    return [[name, *row] for name, row in zip(loaded.scenario.ids, rows, strict=True)]


def scenario_files(loaded: LoadedScenario, end: Floats) -> dict[str, str]:
    """Return the name and text of each file that holds the scenario, for nodes that end at `end`.

    Values that differ between nodes are left out, because they are in nodes.csv.
    """
    values = {
        name: loaded.fillers.get(name)
        if name in nodes_of(loaded.scenario).columns and isinstance(value, list)
        else value
        for name, value in (loaded.parameters() | demand_files(loaded)).items()
    }
    if loaded.projection is None and coordinates.may_be_degrees(end):
        values["crs"] = coordinates.METRES
    if values["travel"] == usual_travel(loaded.scenario.obstacles):
        values["travel"] = None  # The default then follows the obstacles of a later run.
    if not isinstance(values["field"], str):
        return {"scenario.toml": parameters_text(values)}
    toml = parameters_text(values | {"field": FIELD_FILE})
    return {"scenario.toml": toml, FIELD_FILE: values["field"] + "\n"}
