"""Reading a plan back, for the site that it was made for."""

from pathlib import Path

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.io import coordinates
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.files import read_text
from deap_wsn.io.reading.nodes import read_nodes

SAME_START = 0.01  # The metres by which a plan's start may differ from the node file's.


def read_plan(path: Path, loaded: LoadedScenario) -> Floats:
    """The new positions of a site's nodes, from a result folder, a moves.csv or any node file."""
    if (path / "added.csv").is_file() and not (path / "moves.csv").exists():
        raise InputError(
            f"{path} holds new nodes, and no moves: simulate {path / 'nodes.csv'} with "
            f"--scenario {path / 'scenario.toml'} instead"
        )
    if path.is_dir():
        path /= "moves.csv"
    projection = loaded.projection
    crs = coordinates.METRES if projection is None else projection.crs
    if path.suffix != ".csv" or ",new_x,new_y," not in read_text(path).partition("\n")[0]:
        tells_its_own = projection is not None and path.suffix == ".geojson"
        return _read_positions(path, loaded, None, None if tells_its_own else crs)
    x, y = "x", "y"
    if projection is not None:
        x, y, crs = "longitude", "latitude", coordinates.DEGREES
    offsets = np.hypot(
        *(_read_positions(path, loaded, f"x={x},y={y}", crs) - loaded.scenario.nodes).T
    )
    if offsets.max() > SAME_START:
        raise InputError(
            f"{path} is a plan for other nodes: its node {loaded.scenario.ids[offsets.argmax()]} "
            f"starts {offsets.max():.3g} m from where the node file has it"
        )
    return _read_positions(path, loaded, f"x=new_{x},y=new_{y}", crs)


def _read_positions(
    path: Path, loaded: LoadedScenario, columns: str | None, crs: str | None
) -> Floats:
    """Where a file has a site's nodes, in the site's order and metres."""
    nodes = read_nodes(path, columns=columns, crs=crs)
    rows = {name: row for row, name in enumerate(nodes.ids)}
    if strangers := rows.keys() ^ set(loaded.scenario.ids):
        raise InputError(
            f"{path} is a plan for other nodes: only one file has node {min(strangers)}"
        )
    xy = nodes.xy[[rows[name] for name in loaded.scenario.ids]]
    if loaded.projection is None or nodes.projection is None:
        return xy
    return coordinates.transform(xy, nodes.projection.description, loaded.projection.description)
