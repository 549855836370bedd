"""The algorithms of a study: built in, or the user's own."""

import inspect
import reprlib
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

from deap import base

from deap_wsn._errors import InputError, OperatorError, check_choice
from deap_wsn._names import ALGORITHMS, load_named
from deap_wsn.evolution.scheduler import AryScheduler
from deap_wsn.network.scenario import Scenario
from deap_wsn.placement.objectives import Objectives, checked_objectives
from deap_wsn.placement.toolbox import make_toolbox
from deap_wsn.studies.solver import Solve
from deap_wsn.studies.starts import check_name

SOLVER_ARGUMENTS = ("objective", "low", "high", "evaluations", "seed")
SOLVER_SIGNATURE = f"({', '.join(SOLVER_ARGUMENTS)})"


@dataclass(frozen=True)
class Algorithm:
    """An algorithm of your own, for `compare` and `sweep`.

    Args:
        name: What tables and figures call it.
        toolbox: Called with the scenario before each run. It returns a new toolbox, or a pair of
            toolbox and scheduler.
        scheduler: For a toolbox that comes alone; by default, that of the toolbox's algorithm.
    """

    name: str
    toolbox: Callable[[Scenario], Any]
    _: KW_ONLY
    scheduler: AryScheduler | None = None

    def __post_init__(self) -> None:
        check_name("an algorithm", self.name)
        if not callable(self.toolbox):
            raise InputError(
                f"{self.name} needs a function that takes a scenario and returns a toolbox, "
                f"not a {type(self.toolbox).__name__}"
            )
        if not isinstance(self.scheduler, AryScheduler | None):
            raise InputError(f"scheduler must be an AryScheduler, not {self.scheduler!r}")

    @classmethod
    def from_solver(cls, name: str, solver: Solve) -> "Algorithm":
        """Any optimiser, as `solver(objective, low, high, evaluations, seed)`.

        It is to minimise `objective(flat_moves)` between the bounds: −Score, or −coverage where
        that is the study's only objective. The calls are counted, and the one beyond `evaluations`
        ends the solver. Its result is the best plan among them, whatever it returns.
        """
        if not _takes(solver, *SOLVER_ARGUMENTS):
            raise InputError(f"the solver of {name} must be a function of {SOLVER_SIGNATURE}")
        return Solver(name, make_toolbox, solve=solver)


@dataclass(frozen=True, kw_only=True)
class Solver(Algorithm):
    """An optimiser with a loop of its own, which uses none of the toolbox's operators."""

    solve: Solve
    objectives: str | None = None  # "coverage", or None for the Score


def resolve(algorithm: str | Algorithm, objectives: Objectives) -> Algorithm:
    """The algorithm that a built-in name or `module:function` stands for, in a study."""
    if isinstance(algorithm, str) and ":" in algorithm:
        algorithm = _loaded(algorithm)
    if isinstance(algorithm, Solver) and checked_objectives(objectives, None)[0] == ("coverage",):
        return replace(algorithm, objectives="coverage")
    if isinstance(algorithm, Algorithm):
        return algorithm
    name = check_choice("algorithm", algorithm, ALGORITHMS)
    return Algorithm(name, partial(make_toolbox, algorithm=name, objectives=objectives))


def build(algorithm: Algorithm, scenario: Scenario) -> tuple[base.Toolbox, AryScheduler]:
    """A new toolbox for a scenario, and the scheduler that goes with it."""
    try:
        made = algorithm.toolbox(scenario)
    except InputError:
        raise
    except Exception as error:
        raise OperatorError(
            f"{algorithm.name} failed to make its toolbox: {type(error).__name__}: {error}"
        ) from error
    match made:
        case base.Toolbox() if hasattr(made, "scenario"):
            return made, algorithm.scheduler or made.scheduler()
        case (base.Toolbox() as toolbox, AryScheduler() as own) if hasattr(toolbox, "scenario"):
            return toolbox, own
    raise OperatorError(
        f"{algorithm.name} must return a toolbox from make_toolbox, or a pair of one and an "
        f"AryScheduler, not {reprlib.repr(made)}"
    )


def _loaded(name: str) -> Algorithm:
    """An `Algorithm`, or a function that is told from a solver by its arguments."""
    found = load_named(name)
    if isinstance(found, Algorithm):
        return found
    takes_scenario = _takes(found, "scenario")
    if _takes(found, *SOLVER_ARGUMENTS) and (not takes_scenario or _takes(found, objective=None)):
        return Algorithm.from_solver(name, found)
    if takes_scenario:
        return Algorithm(name, found)
    raise InputError(
        f"{name} must be an Algorithm, a function of (scenario) that returns a toolbox, or a "
        f"solver: a function of {SOLVER_SIGNATURE}"
    )


def _takes(function: Any, *arguments: object, **keywords: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # Compiled code may have no signature to read.
        return not keywords
    return True
