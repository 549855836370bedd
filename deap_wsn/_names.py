"""The names of algorithms, models and exports, kept apart so that help needs no slow import."""

import functools
import importlib
import sys
from pathlib import Path
from typing import Any

from deap_wsn._errors import InputError

PAPER_ALGORITHMS = ("adensga", "d-adensga", "ad-adensga")
ALGORITHMS = ("hybrid", *PAPER_ALGORITHMS, "n-adensga", "nsga2", "lloyd", "virtual-force")
NO_ENERGY = "none"
ENERGY_MODELS = {  # each model's module in network/energy, and its class there
    "leach": ("leach", "Leach"),
    "leach-simulated": ("leach_simulated", "SimulatedLeach"),
    "direct": ("direct", "Direct"),
    "multi-hop": ("multi_hop", "MultiHop"),
    NO_ENERGY: ("none", "NoEnergy"),
}
SENSING_MODELS = {  # each model's module in network/sensing, and its function there
    "disc": ("detection", "disc"),
    "elfes": ("elfes", "elfes"),
}
STRAIGHT, AROUND = TRAVELS = ("straight", "around")
OBJECTIVES = ("coverage", "energy", "distance")
EXPORTS = {  # the file that each export format writes
    "html": "plan.html",
    "geojson": "plan.geojson",
    "gpkg": "plan.gpkg",
    "kml": "plan.kml",
    "ns2": "plan.ns2",
    "cooja": "plan.cooja.dat",
}


def name_of(thing: object) -> str:
    """Return `module:name` for a function or callable object, and a string unchanged."""
    if isinstance(thing, str):
        return thing
    thing = unbound(thing)
    named: Any = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{named.__module__}:{named.__qualname__}"


def short_name(function: object) -> str:
    """Return the name of a function or callable object, without its module."""
    return name_of(function).partition(":")[2]


def unbound(function: Any) -> Any:
    """Return the function inside any number of nested `functools.partial` objects."""
    while isinstance(function, functools.partial):
        function = function.func
    return function


def load_built_in(package: str, module: str, name: str) -> Any:
    """Import an entry of a table of models. Unused models and their kernels are never loaded."""
    return getattr(importlib.import_module(f"{package}.{module}"), name)


def load_named(name: str) -> Any:
    """Import the user's `module:function`, looking in the current folder too."""
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(importlib.import_module(module.removesuffix(".py")), attribute)
    except Exception as error:
        raise InputError(f"cannot load {name}: {type(error).__name__}: {error}") from error
