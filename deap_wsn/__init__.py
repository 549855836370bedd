"""Plan the moves of a wireless sensor network's nodes, for coverage and battery life.

The names in `__all__` are the public interface. Every module below this one is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from deap_wsn import _earlier_releases

if TYPE_CHECKING:
    from deap_wsn._errors import InputError, OperatorError
    from deap_wsn.evolution.basic_toolbox import make_box_toolbox
    from deap_wsn.evolution.loop import evolve, generations
    from deap_wsn.evolution.scheduler import AryScheduler
    from deap_wsn.io.drawing.front_plot import plot_front
    from deap_wsn.io.drawing.logbook_plot import plot_logbook
    from deap_wsn.io.drawing.network_map import plot_placement
    from deap_wsn.io.place import place
    from deap_wsn.io.reading.nodes import read_nodes
    from deap_wsn.io.reading.scenario_reader import read_scenario
    from deap_wsn.io.writing.report import write_report
    from deap_wsn.io.writing.result import write_result
    from deap_wsn.network.assessment import evaluate
    from deap_wsn.network.lifetime import simulate
    from deap_wsn.network.scenario import Scenario
    from deap_wsn.placement.optimize import optimize
    from deap_wsn.placement.siting.own_matrix import select_sites
    from deap_wsn.placement.toolbox import make_toolbox
    from deap_wsn.studies.algorithm import Algorithm
    from deap_wsn.studies.compare import compare, sweep
    from deap_wsn.studies.store import load_logbook

__version__ = "1.1.0"

_earlier_releases.keep_moved_modules_importable()

# Each name is imported at its first use, so that the command line starts at once.
_HOMES = {
    "Algorithm": "studies.algorithm",
    "AryScheduler": "evolution.scheduler",
    "InputError": "_errors",
    "OperatorError": "_errors",
    "Scenario": "network.scenario",
    "compare": "studies.compare",
    "evaluate": "network.assessment",
    "evolve": "evolution.loop",
    "generations": "evolution.loop",
    "load_logbook": "studies.store",
    "make_box_toolbox": "evolution.basic_toolbox",
    "make_toolbox": "placement.toolbox",
    "optimize": "placement.optimize",
    "place": "io.place",
    "plot_front": "io.drawing.front_plot",
    "plot_logbook": "io.drawing.logbook_plot",
    "plot_placement": "io.drawing.network_map",
    "read_nodes": "io.reading.nodes",
    "read_scenario": "io.reading.scenario_reader",
    "select_sites": "placement.siting.own_matrix",
    "simulate": "network.lifetime",
    "sweep": "studies.compare",
    "write_report": "io.writing.report",
    "write_result": "io.writing.result",
}
__all__ = [
    "Algorithm",
    "AryScheduler",
    "InputError",
    "OperatorError",
    "Scenario",
    "compare",
    "evaluate",
    "evolve",
    "generations",
    "load_logbook",
    "make_box_toolbox",
    "make_toolbox",
    "optimize",
    "place",
    "plot_front",
    "plot_logbook",
    "plot_placement",
    "read_nodes",
    "read_scenario",
    "select_sites",
    "simulate",
    "sweep",
    "write_report",
    "write_result",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
