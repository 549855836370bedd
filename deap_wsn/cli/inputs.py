"""From the arguments to a site, and a few lines that say which values it has."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from deap_wsn._names import load_named, name_of
from deap_wsn.io.coordinates import is_reprojected
from deap_wsn.io.reading.scenario import make_site
from deap_wsn.io.scenario_file import read_parameters
from deap_wsn.io.site import COLUMNS, Site
from deap_wsn.network.energy import energy_of
from deap_wsn.network.scenario import DEFAULTS, has_energy, has_sink, is_outside

OPTIONS = (
    "field",
    "allow_outside",
    "sensing_range",
    "sink",
    "move_limit",
    "comm_range",
    "rounds",
    "energy_model",
    "population",
    "crs",
    "layer",
)
_ALWAYS_SHOWN = {*OPTIONS, "nodes", "ids", "initial_energy", "fixed", "score_limit"} - {
    "population"
}


def load_site(
    args: Namespace, nodes: Path | None, *, seed: int | None = None, **changes: Any
) -> Site:
    """The site of a node file, or a random start, with the scenario file and options applied."""
    parameters = _parameters(args) | changes
    # Code is loaded only when the command line names it, never because a file does.
    if ":" in str(model := changes.get("energy_model", args.energy_model)):
        parameters["energy_model"] = load_named(model)
    site = make_site(nodes, parameters, seed=seed, columns=args.columns, encoding=args.encoding)
    given = dict(args.set) | ({"sensing_range": args.sensing_range} if args.sensing_range else {})
    for column, name in COLUMNS.items():
        if (
            name in given.keys() - changes
            and not np.isin(given[name], getattr(site.scenario, name)).any()
        ):
            warnings.warn(f"the {column} column of {nodes} overrides your {name}", stacklevel=1)
    return site


def input_files(args: Namespace) -> list[Path]:
    """The files that the command reads, and so must never replace."""
    nodes = args.nodes if isinstance(args.nodes, list) else [args.nodes]
    named = [*nodes, args.scenario, _parameters(args).get("field"), getattr(args, "plan", None)]
    return [path for path in named if isinstance(path, Path) and path.exists()]


def describe(site: Site) -> str:
    """The values in use: the main ones, and any other that is not Table 1's."""
    scenario = site.scenario
    live = scenario.initial_energy > 0
    kinds = {
        "fixed": (scenario.fixed & live).sum(),
        "without energy": (~live).sum(),
        "outside the field": is_outside(scenario).sum(),
    }
    sink = "; sink at ({:.10g}, {:.10g})".format(*site.to_file(scenario.sink))
    delivery = energy_of(scenario).delivery
    lines = {
        "nodes": ", ".join([str(len(scenario)), *(f"{n} {kind}" for kind, n in kinds.items() if n)])
        + f"; sensing range {_span(scenario.sensing_range)} m"
        + (f"; battery {_span(scenario.initial_energy[live])} J" if has_energy(scenario) else ""),
        "field": _field(site) + (sink if has_sink(scenario) else ""),
        "plane": site.projection and site.projection.description,
        "limits": "moves of {:g} m along x and {:g} m along y".format(*scenario.move_limit)
        + (f"; hops of {scenario.comm_range:g} m" if scenario.comm_range else ""),
        "energy": name_of(scenario.energy_model)
        + (f" for {scenario.rounds} rounds" if has_energy(scenario) else "")
        + (f", of which {delivery:.1%} deliver" if delivery < 1 else ""),
        "also": ", ".join(
            f"{name} {getattr(scenario, name)}"
            for name, default in DEFAULTS.items()
            if name not in _ALWAYS_SHOWN and getattr(scenario, name) != default
        ),
    }
    return "\n".join(f"{label:<7}{text}" for label, text in lines.items() if text)


def name_nodes(site: Site, indices: tuple[int, ...], most: int = 100) -> str:
    """Some nodes by their ids."""
    more = f" and {len(indices) - most:,} more" if len(indices) > most else ""
    return ", ".join(site.scenario.ids[i] for i in indices[:most]) + more


def _parameters(args: Namespace) -> dict[str, Any]:
    from_file = {} if args.scenario is None else read_parameters(args.scenario)
    options = {name: getattr(args, name, None) for name in OPTIONS}
    return from_file | dict(args.set) | {k: v for k, v in options.items() if v is not None}


def _field(site: Site) -> str:
    """The field in the node file's coordinates."""
    field, projection = site.scenario.field, site.projection
    if not is_reprojected(projection):
        return str(field)
    corners = site.to_file(shapely.get_coordinates(field.polygon.convex_hull))
    (x0, y0), (x1, y1) = corners.min(axis=0), corners.max(axis=0)
    x, y = ("longitude", "latitude") if projection.geographic else ("x", "y")
    return f"{field.area:,.0f} m² within {x} {x0:.8g} to {x1:.8g}, {y} {y0:.8g} to {y1:.8g}"


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (values.min(), values.max())))
