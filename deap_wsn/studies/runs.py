"""One run of a study."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import MethodType
from typing import Any

from deap import base, tools

from deap_wsn._arrays import Floats
from deap_wsn._errors import OperatorError
from deap_wsn._names import unbound
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.loop import generations
from deap_wsn.evolution.randomness import Stream
from deap_wsn.evolution.slots import blame
from deap_wsn.network.model import Model, checked_positions
from deap_wsn.network.scenario import Scenario
from deap_wsn.placement.problem import Problem
from deap_wsn.studies.algorithm import Solver, build
from deap_wsn.studies.design import Task
from deap_wsn.studies.solver import solve

# The logbook's columns by which runs are compared. Of these, only `distance` is better when lower.
MEASURES = ("coverage", "rest_energy", "score", "max_score", "distance", "hypervolume")
# With a position error, runs are also compared by the chosen plan's means over random draws.
ERROR_MEASURES = ("coverage_with_error", "score_with_error")
GN95_COVERAGE = 0.95  # The paper's Gn95 is the first generation that reaches this coverage.


@dataclass(frozen=True)
class Outcome:
    """The result of a run: its logbook's rows, its duration, and any `ERROR_COLUMNS`."""

    rows: list[dict[str, Any]]
    seconds: float
    with_error: dict[str, float] | None = None

    def logbook(self) -> tools.Logbook:
        """Return the rows as a DEAP logbook."""
        logbook = tools.Logbook()
        logbook.extend(self.rows)
        logbook.header = list(self.rows[0])
        return logbook

    def results(self) -> dict[str, Any]:
        """Return the run's columns in runs.csv. `gn95` is None if coverage never reached 0.95."""
        last = self.rows[-1]
        reached = (row["gen"] for row in self.rows if row["coverage"] >= GN95_COVERAGE)
        return {
            **{measure: last[measure] for measure in MEASURES if measure != "hypervolume"},
            "gn95": next(reached, None),
            "hypervolume": last["hypervolume"],
            "evaluations": sum(row["nevals"] for row in self.rows),
            "seconds": self.seconds,
            **(self.with_error or {}),
        }


@dataclass(frozen=True)
class _Search:
    """A finished search."""

    rows: list[dict[str, Any]]
    scenario: Scenario  # A user-defined toolbox may have a different scenario from the task.
    chosen_positions: Callable[[], Floats]


def perform(task: Task, seed: int) -> Outcome:
    """Do one run. Its duration excludes evaluating the chosen plan with the position error."""
    began, algorithm = time.perf_counter(), task.algorithm
    search = (
        _run_solver(task, algorithm, seed)
        if isinstance(algorithm, Solver)
        else _run_toolbox(task, seed)
    )
    seconds, error = time.perf_counter() - began, task.scenario.position_error
    if error is None:
        return Outcome(search.rows, seconds)
    with _naming_the_run(task, seed), Stream.seeded(seed + 2).active():
        positions = search.chosen_positions()
    # The study's error applies also to a toolbox that planned without it.
    model = Model(search.scenario.replace(position_error=error))
    return Outcome(search.rows, seconds, model.with_error(positions).columns())


def _run_toolbox(task: Task, seed: int) -> _Search:
    with Stream.seeded(seed + 1).active():  # A user's function may draw random numbers too.
        toolbox, scheduler = build(task.algorithm, task.scenario)
    with _naming_the_run(task, seed):
        steps = generations(
            toolbox, scheduler, task.generations, seed=seed, evaluations=task.evaluations
        )
        (last,) = deque(steps, maxlen=1)
    if missing := [measure for measure in MEASURES if measure not in last.logbook[-1]]:
        raise OperatorError(
            f"{task.algorithm.name}: toolbox.record must also return {', '.join(missing)}"
        )
    return _Search(
        list(last.logbook), toolbox.scenario, partial(_best_positions, toolbox, last.front)
    )


def _best_positions(toolbox: base.Toolbox, front: Sequence[Genome]) -> Floats:
    """Return the positions of the best plan in a front, by the model that the search used."""
    problem = _problem_of(toolbox)
    with blame("decode"):
        plans = [checked_positions(problem.scenario, toolbox.decode(one)) for one in front]
    return max(plans, key=lambda positions: problem.merit(problem.model.measure(positions)))


def _problem_of(toolbox: base.Toolbox) -> Problem:
    """Return the `Problem` of a toolbox. Its `min_coverage` affects which plan is best.

    `make_toolbox` registers methods of the problem in several slots. A user may have replaced some
    of them, so this looks at all slots.
    """
    for slot in vars(toolbox).values():
        operator = unbound(slot)
        if isinstance(operator, MethodType) and isinstance(operator.__self__, Problem):
            return operator.__self__
    return Problem(toolbox.scenario, None, None)


def _run_solver(task: Task, solver: Solver, seed: int) -> _Search:
    # Without a cap, a solver gets as many evaluations as the paper's algorithms make.
    cap = task.evaluations or task.scenario.population * (task.generations + 1)
    with _naming_the_run(task, seed):
        problem = Problem(task.scenario, solver.objectives, None)
        rows, best = solve(solver.name, solver.solve, problem, cap, seed)
    return _Search(rows, task.scenario, lambda: best.positions)


@contextmanager
def _naming_the_run(task: Task, seed: int) -> Iterator[None]:
    """Add the algorithm's name and the seed to any OperatorError from the block."""
    try:
        yield
    except OperatorError as error:
        raise OperatorError(f"{task.algorithm.name}, with seed {seed}: {error}") from error
