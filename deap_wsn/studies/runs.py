"""One run of a study."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from deap import base, tools

from deap_wsn._arrays import Floats
from deap_wsn._errors import OperatorError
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

# The logbook's columns by which runs are judged. Of these, only `distance` is better when lower.
MEASURES = ("coverage", "rest_energy", "score", "max_score", "distance", "hypervolume")
# Under a position error, the chosen plan is judged too: by these means over the reports' draws.
ERROR_MEASURES = ("coverage_with_error", "score_with_error")
GN95_COVERAGE = 0.95


@dataclass(frozen=True)
class Outcome:
    """What a run leaves: its logbook's rows, how long it took, and any `ERROR_COLUMNS`."""

    rows: list[dict[str, Any]]
    seconds: float
    with_error: dict[str, float] | None = None

    def logbook(self) -> tools.Logbook:
        """The rows as DEAP keeps them."""
        logbook = tools.Logbook()
        logbook.extend(self.rows)
        logbook.header = list(self.rows[0])
        return logbook

    def results(self) -> dict[str, Any]:
        """The run's columns in runs.csv. `gn95` is None if the coverage never got there."""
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
    scenario: Scenario  # A user's toolbox may have another than the task's.
    chosen_positions: Callable[[], Floats]


def perform(task: Task, seed: int) -> Outcome:
    """Do one run. Its time does not include the draws for the report."""
    began, algorithm = time.perf_counter(), task.algorithm
    search = (
        _solved(task, algorithm, seed) if isinstance(algorithm, Solver) else _evolved(task, seed)
    )
    seconds, error = time.perf_counter() - began, task.scenario.position_error
    if error is None:
        return Outcome(search.rows, seconds)
    with _naming(task, seed), Stream.seeded(seed + 2).active():
        positions = search.chosen_positions()
    # The study's error applies also to a toolbox that planned without it.
    model = Model(search.scenario.replace(position_error=error))
    return Outcome(search.rows, seconds, model.with_error(positions).columns())


def _evolved(task: Task, seed: int) -> _Search:
    with Stream.seeded(seed + 1).active():  # A user's function may draw random numbers too.
        toolbox, scheduler = build(task.algorithm, task.scenario)
    with _naming(task, seed):
        steps = generations(
            toolbox, scheduler, task.generations, seed=seed, evaluations=task.evaluations
        )
        (last,) = deque(steps, maxlen=1)
    if missing := [measure for measure in MEASURES if measure not in last.logbook[-1]]:
        raise OperatorError(
            f"{task.algorithm.name}: toolbox.record must also return {', '.join(missing)}"
        )
    return _Search(list(last.logbook), toolbox.scenario, partial(_choose, toolbox, last.front))


def _choose(toolbox: base.Toolbox, front: Sequence[Genome]) -> Floats:
    """Return the positions of a front's best plan, as judged by the search's own model."""
    problem = _problem_of(toolbox)
    with blame("decode"):
        plans = [checked_positions(problem.scenario, toolbox.decode(one)) for one in front]
    return max(plans, key=lambda positions: problem.merit(problem.model.measure(positions)))


def _problem_of(toolbox: base.Toolbox) -> Problem:
    """Return the problem behind a toolbox's slots, which knows any `min_coverage`."""
    for slot in vars(toolbox).values():
        if isinstance(owner := getattr(getattr(slot, "func", None), "__self__", None), Problem):
            return owner
    return Problem(toolbox.scenario, None, None)


def _solved(task: Task, solver: Solver, seed: int) -> _Search:
    # Without a cap, a solver gets what the paper's algorithms spend.
    cap = task.evaluations or task.scenario.population * (task.generations + 1)
    with _naming(task, seed):
        problem = Problem(task.scenario, solver.objectives, None)
        rows, best = solve(solver.name, solver.solve, problem, cap, seed)
    return _Search(rows, task.scenario, lambda: best.positions)


@contextmanager
def _naming(task: Task, seed: int) -> Iterator[None]:
    try:
        yield
    except OperatorError as error:
        raise OperatorError(f"{task.algorithm.name}, with seed {seed}: {error}") from error
