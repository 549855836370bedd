"""Reading a stored plan for the scenario that it was made for."""

from pathlib import Path

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, setting
from deap_wsn.io import coordinates
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.files import read_text
from deap_wsn.io.reading.nodes import read_nodes

START_TOLERANCE = 0.01  # Metres by which a plan's start positions may differ from the node file's.


def read_plan(path: Path, loaded: LoadedScenario) -> Floats:
    """Return the nodes' new positions, from a result folder, a moves.csv or any node file."""
    if (path / "added.csv").is_file() and not (path / "moves.csv").exists():
        raise InputError(
            f"{path} holds new nodes, and no moves: simulate {path / 'nodes.csv'} with "
            f"{setting('scenario', str(path / 'scenario.toml'))} instead"
        )
    if path.is_dir():
        path /= "moves.csv"
    projection = loaded.projection
    crs = coordinates.METRES if projection is None else projection.crs
    if path.suffix != ".csv" or ",new_x,new_y," not in read_text(path).partition("\n")[0]:
        states_its_crs = projection is not None and path.suffix == ".geojson"
        return _read_positions(path, loaded, None, None if states_its_crs else crs)
    x, y = "x", "y"
    if projection is not None:
        x, y, crs = "longitude", "latitude", coordinates.DEGREES
    offsets = np.hypot(
        *(_read_positions(path, loaded, f"x={x},y={y}", crs) - loaded.scenario.nodes).T
    )
    if offsets.max() > START_TOLERANCE:
        raise InputError(
            f"{path} is a plan for other nodes: its node {loaded.scenario.ids[offsets.argmax()]} "
            f"starts {offsets.max():.3g} m from where the node file has it"
        )
    return _read_positions(path, loaded, f"x=new_{x},y=new_{y}", crs)


def _read_positions(
    path: Path, loaded: LoadedScenario, columns: str | None, crs: str | None
) -> Floats:
    """Return the nodes' positions in a file, in the scenario's order and projected coordinates."""
    nodes = read_nodes(path, columns=columns, crs=crs)
    rows = {name: row for row, name in enumerate(nodes.ids)}
    if unmatched := rows.keys() ^ set(loaded.scenario.ids):
        raise InputError(
            f"{path} is a plan for other nodes: only one file has node {min(unmatched)}"
        )
    xy = nodes.xy[[rows[name] for name in loaded.scenario.ids]]
    if loaded.projection is None or nodes.projection is None:
        return xy
    return coordinates.transform(xy, nodes.projection.description, loaded.projection.description)
