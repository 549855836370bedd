"""Making a scenario from a command's arguments."""

import reprlib
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn._names import load_named
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.scenario_reader import load_scenario
from deap_wsn.io.scenario_file import PATH_KEYS, read_parameters
from deap_wsn.network.node_table import NODE_COLUMNS

OPTIONS = (  # the scenario keys that have an option of their own
    "field",
    "allow_outside",
    "obstacles",
    "travel",
    "line_of_sight",
    "sensing_range",
    "sink",
    "move_limit",
    "comm_range",
    "position_error",
    "spacing",
    "clearance",
    "rounds",
    "energy_model",
    "targets",
    "zones",
    "weight",
    "k_coverage",
    "sensing_model",
    "population",
    "crs",
    "layer",
)


def scenario_from_arguments(
    args: Namespace, nodes: Path | None, *, seed: int | None = None, **changes: Any
) -> LoadedScenario:
    """Read a node file, or make a random start, with the scenario file and the options applied."""
    parameters = parameters_of(args, **changes)
    loaded = load_scenario(
        nodes, parameters, seed=seed, columns=args.columns, encoding=args.encoding
    )
    given = dict(args.set) | ({"sensing_range": args.sensing_range} if args.sensing_range else {})
    for column in NODE_COLUMNS:
        name = column.parameter
        if (
            name in given.keys() - changes
            and not np.isin(given[name], getattr(loaded.scenario, name)).any()
        ):
            warnings.warn(
                f"the {column.header} column of {nodes} overrides your {name}", stacklevel=1
            )
    return loaded


def parameters_of(args: Namespace, **changes: Any) -> dict[str, Any]:
    """Return the parameters from the scenario file and the options, with user-defined models."""
    parameters = _parameters(args) | changes
    # Code is loaded only when the command line names it, never because a file does.
    for key in ("energy_model", "sensing_model"):
        if ":" in str(model := changes.get(key, getattr(args, key))):
            parameters[key] = load_named(model)
        elif ":" in str(model := parameters.get(key)):
            raise InputError(
                f"unknown {key.replace('_', ' ')} {reprlib.repr(model)}: code is run only if its "
                f"own option names it, so give it as --{key.replace('_', '-')}"
            )
    return parameters


def input_files(args: Namespace) -> list[Path]:
    """Return the files that the command reads, and so must never replace."""
    nodes = args.nodes if isinstance(args.nodes, list) else [args.nodes]
    named = [*nodes, args.scenario, *map(vars(args).get, ("plan", "sites", "types"))]
    named += map(_parameters(args).get, PATH_KEYS)
    return [path for path in named if isinstance(path, Path) and path.exists()]


def _parameters(args: Namespace) -> dict[str, Any]:
    from_file = {} if args.scenario is None else read_parameters(args.scenario)
    options = {name: getattr(args, name, None) for name in OPTIONS}
    return from_file | dict(args.set) | {k: v for k, v in options.items() if v is not None}
