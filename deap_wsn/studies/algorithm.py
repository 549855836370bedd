"""The algorithms of a study, which are built in or user-defined."""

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
    """A user-defined algorithm, for `compare` and `sweep`.

    For an optimiser that has its own loop and no toolbox, use `Algorithm.from_solver`.

    Args:
        name: The name of the algorithm in the results, tables and figures.
        toolbox: A function that is called with the scenario before each run. It returns a new
            toolbox from `make_toolbox`, or a pair of such a toolbox and an `AryScheduler`.
        scheduler: The scheduler to use if the function returns only a toolbox. The default is
            `toolbox.scheduler()`, the scheduler of the algorithm given to `make_toolbox`.

    Raises:
        InputError: If the name is not one line of text, or another argument has the wrong type.

    Example:
        >>> from deap import tools
        >>> from deap_wsn import Algorithm, Scenario, compare, make_toolbox
        >>> def two_point(scenario):
        ...     toolbox = make_toolbox(scenario)
        ...     toolbox.register("mate", tools.cxTwoPoint)
        ...     return toolbox
        >>> algorithms = ["ad-adensga", Algorithm("two-point", two_point)]
        >>> study = compare(Scenario.random(50, seed=1), algorithms, runs=1, generations=5)
        >>> {row["algorithm"]: round(row["coverage"], 2) for row in study.rows}
        {'ad-adensga': 0.94, 'two-point': 0.92}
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
        """Wrap any optimiser, so that a study can compare it with the other algorithms.

        The study counts the calls of the objective function, and stops the solver at the first call
        beyond its budget. The result is the best plan that the solver evaluated. Its return value
        is ignored.

        Args:
            name: The name of the algorithm in the results, tables and figures.
            solver: A function `solver(objective, low, high, evaluations, seed)`. It should minimise
                `objective(moves)` between the arrays `low` and `high`, in at most `evaluations`
                calls. `moves` is the flat array dx1, dy1, dx2, ... in metres. The objective is
                −Score, or −coverage if coverage is the study's only objective.

        Returns:
            An `Algorithm` for `compare` or `sweep`.

        Raises:
            InputError: If `solver` does not take those five arguments.

        Example:
            >>> import numpy as np
            >>> from deap_wsn import Algorithm, Scenario, compare
            >>> def random_search(objective, low, high, evaluations, seed):
            ...     rng = np.random.default_rng(seed)
            ...     for _ in range(evaluations):
            ...         objective(rng.uniform(low, high))
            >>> algorithm = Algorithm.from_solver("random", random_search)
            >>> study = compare(Scenario.random(50, seed=1), algorithm, runs=1, evaluations=100)
            >>> study.rows[0]["evaluations"], round(study.rows[0]["coverage"], 2)
            (100, 0.92)
        """
        if not _accepts(solver, *SOLVER_ARGUMENTS):
            raise InputError(f"the solver of {name} must be a function of {SOLVER_SIGNATURE}")
        return Solver(name, make_toolbox, solve=solver)


@dataclass(frozen=True, kw_only=True)
class Solver(Algorithm):
    """An optimiser with a loop of its own, which uses none of the toolbox's operators."""

    solve: Solve
    objectives: str | None = None  # "coverage", or None for the Score


def resolve(algorithm: str | Algorithm, objectives: Objectives) -> Algorithm:
    """Return the `Algorithm` for a built-in name, a `module:function` name or an `Algorithm`."""
    if isinstance(algorithm, str) and ":" in algorithm:
        algorithm = _load_algorithm(algorithm)
    if isinstance(algorithm, Solver) and checked_objectives(objectives, None)[0] == ("coverage",):
        return replace(algorithm, objectives="coverage")
    if isinstance(algorithm, Algorithm):
        return algorithm
    name = check_choice("algorithm", algorithm, ALGORITHMS)
    return Algorithm(name, partial(make_toolbox, algorithm=name, objectives=objectives))


def build(algorithm: Algorithm, scenario: Scenario) -> tuple[base.Toolbox, AryScheduler]:
    """Return a new toolbox for a scenario, and the scheduler to run it with."""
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
        case (base.Toolbox() as toolbox, AryScheduler() as given) if hasattr(toolbox, "scenario"):
            return toolbox, given
    raise OperatorError(
        f"{algorithm.name} must return a toolbox from make_toolbox, or a pair of such a toolbox "
        f"and an AryScheduler, not {reprlib.repr(made)}"
    )


def _load_algorithm(name: str) -> Algorithm:
    """Load `module:name`. A function's parameters show whether it is a solver."""
    found = load_named(name)
    if isinstance(found, Algorithm):
        return found
    takes_scenario = _accepts(found, "scenario")
    if _accepts(found, *SOLVER_ARGUMENTS) and (
        not takes_scenario or _accepts(found, objective=None)
    ):
        return Algorithm.from_solver(name, found)
    if takes_scenario:
        return Algorithm(name, found)
    raise InputError(
        f"{name} must be an Algorithm, a function of (scenario) that returns a toolbox, or a "
        f"solver: a function of {SOLVER_SIGNATURE}"
    )


def _accepts(function: Any, *arguments: object, **keywords: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # Compiled code may have no signature to read.
        return not keywords
    return True
