"""Running an external optimiser on the model, while counting and logging its evaluations."""

import logging
import os
import threading
from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._errors import InputError, OperatorError
from deap_wsn.evolution.randomness import Stream
from deap_wsn.network.model import Measures
from deap_wsn.placement.plans import Plan, plan_of
from deap_wsn.placement.problem import Problem

# solver(objective, low, high, evaluations, seed)
Solve = Callable[[Callable[[ArrayLike], float], Floats, Floats, int, int], object]

SEED_LIMIT = 2**32  # Many libraries accept only seeds below this.
# Each thread of a solver may need its own `_Stop`. After this many, the solver is catching them.
STOPS_BEFORE_WARNING = 100
SAME_PROCESS_ONLY = "objective cannot go to another process, where its calls would not be counted"


class _Stop(BaseException):
    """The signal that ends a solver. It is not an `Exception`, which a solver might catch."""


def solve(
    name: str, solver: Solve, problem: Problem, cap: int, seed: int
) -> tuple[list[dict[str, Any]], Plan]:
    """Let a solver make up to `cap` evaluations; return its logbook's rows and its best plan."""
    counted = _CountedObjective(name, problem, cap)
    low = problem.low.flatten()
    high = np.maximum(problem.high.ravel(), low + 1e-9)  # Some solvers refuse equal bounds.
    try:
        # BLAS gets one thread, as in a worker, so that its sums do not depend on `jobs`.
        with Stream.seeded(seed).active(), threadpool_limits(1):
            solver(counted.objective, low, high, cap, seed % SEED_LIMIT)
    except _Stop:
        pass
    except (Exception, SystemExit) as error:
        if not counted.stops:  # After a stop, the error is only a library's wrapper for `_Stop`.
            cause = f" (caused by: {error.__cause__})" if error.__cause__ else ""
            raise OperatorError(
                f"the solver failed after {counted.calls:,} evaluations: "
                f"{type(error).__name__}: {error}{cause}"
            ) from error
    if counted.fault is not None:
        raise OperatorError(
            f"the solver's call {counted.calls + 1:,} of objective failed: {counted.fault}"
        ) from counted.fault
    if counted.best is None:
        raise OperatorError(
            "the solver returned without calling objective. It must pass its plans to objective, "
            "because its return value is ignored"
        )
    counted.log()
    return counted.rows, counted.best


class _CountedObjective:
    """The objective function for a solver, which counts its calls and keeps the best plan.

    The logbook gets a row after every `population` calls, so its rows match the generations of the
    paper's algorithms.
    """

    def __init__(self, name: str, problem: Problem, cap: int) -> None:
        self.name, self.problem, self.cap = name, problem, cap
        self.calls = self.logged = self.stops = 0
        self.rows: list[dict[str, Any]] = []
        self.best: Plan | None = None
        self.fault: Exception | None = None
        self._lock, self._process = threading.Lock(), os.getpid()

    def objective(self, flat_moves: ArrayLike) -> float:
        """Return −Score or −coverage for the moves dx1, dy1, dx2, ..., clipped to their bounds."""
        if os.getpid() != self._process:
            raise RuntimeError(SAME_PROCESS_ONLY)
        with self._lock:
            if self.calls < self.cap and self.fault is None:
                try:
                    return self._evaluate(flat_moves)
                except (InputError, OperatorError) as error:
                    self.fault = error
            self.stops += 1
            if self.stops == STOPS_BEFORE_WARNING:
                logging.getLogger("deap_wsn").warning(
                    "%s goes on after being told to stop, and its calls no longer count. If it "
                    "never ends, change its bare `except:` to `except Exception:`.",
                    self.name,
                )
            raise _Stop

    def log(self) -> None:
        """Log any calls since the previous row. The figures are those without position error."""
        if self.best and self.calls > self.logged:
            row = {"gen": len(self.rows), "nevals": self.calls - self.logged, "ary": 0}
            problem, best = self.problem, self.best
            is_exact = problem.exact_model is problem.model
            measures = best if is_exact else problem.exact_model.measure(best.positions)
            self.rows.append(row | problem.columns([measures]))
            self.logged = self.calls

    def _evaluate(self, flat_moves: ArrayLike) -> float:
        problem, values = self.problem, as_floats("the moves", flat_moves)
        if values.size != problem.low.size:
            raise InputError(
                f"it takes one plan of {problem.low.size} numbers, not the shape {values.shape}"
            )
        if np.isnan(values).any():
            raise InputError("the moves hold NaN")
        moves = np.clip(values.reshape(-1, 2), problem.low, problem.high)
        positions = problem.positions_after(moves)
        plan = plan_of(positions, problem.model.measure(positions))
        self.best = max(self.best or plan, plan, key=self._ranking_key)
        self.calls += 1
        if self.calls % problem.scenario.population == 0:
            self.log()
        return problem.cost(plan)

    def _ranking_key(self, plan: Measures) -> tuple[float, ...]:
        return -self.problem.cost(plan), *self.problem.merit(plan)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Some libraries copy the objective, but all calls must share one count.

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{SAME_PROCESS_ONLY}: use the study's `jobs` to do whole runs in parallel")
