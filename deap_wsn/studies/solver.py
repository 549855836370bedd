"""Running someone else's optimiser on our model, and keeping its accounts."""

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

SEEDS = 2**32  # Many libraries take no larger seed.
MOST_STOPS = 100  # Threads may each need one. A solver that takes this many is catching them.
ELSEWHERE = "objective cannot go to another process, where its calls would not be counted"


class _Stop(BaseException):
    """Ends a solver. It is no `Exception`, which a solver may catch and carry on."""


def solve(
    name: str, solver: Solve, problem: Problem, cap: int, seed: int
) -> tuple[list[dict[str, Any]], Plan]:
    """Let a solver make up to `cap` evaluations; return its logbook's rows and its best plan."""
    meter = _Meter(name, problem, cap)
    low = problem.low.flatten()
    high = np.maximum(problem.high.ravel(), low + 1e-9)  # Some solvers refuse equal bounds.
    try:
        # With one thread, as in a worker, BLAS's sums do not depend on the number of jobs.
        with Stream.seeded(seed).active(), threadpool_limits(1):
            solver(meter.objective, low, high, cap, seed % SEEDS)
    except _Stop:
        pass
    except (Exception, SystemExit) as error:
        if not meter.stops:  # Else it is what a library made of our stop.
            cause = f" (caused by: {error.__cause__})" if error.__cause__ else ""
            raise OperatorError(
                f"the solver failed after {meter.calls:,} evaluations: "
                f"{type(error).__name__}: {error}{cause}"
            ) from error
    if meter.fault is not None:
        raise OperatorError(
            f"the solver's call {meter.calls + 1:,} of objective failed: {meter.fault}"
        ) from meter.fault
    if meter.best is None:
        raise OperatorError(
            "the solver returned without calling objective. Its plan is the best that it passes "
            "to objective, whatever it returns"
        )
    meter.log()
    return meter.rows, meter.best


class _Meter:
    """The objective, with a count of its calls and the best plan that it has seen.

    The logbook gets a row for each population's worth of calls, as the paper's algorithms' does.
    """

    def __init__(self, name: str, problem: Problem, cap: int) -> None:
        self.name, self.problem, self.cap = name, problem, cap
        self.calls = self.logged = self.stops = 0
        self.rows: list[dict[str, Any]] = []
        self.best: Plan | None = None
        self.fault: Exception | None = None
        self._lock, self._process = threading.Lock(), os.getpid()

    def objective(self, flat_moves: ArrayLike) -> float:
        """−Score, or −coverage, after the moves dx1, dy1, dx2, ..., each clipped to its bounds."""
        if os.getpid() != self._process:
            raise RuntimeError(ELSEWHERE)
        with self._lock:
            if self.calls < self.cap and self.fault is None:
                try:
                    return self._evaluate(flat_moves)
                except (InputError, OperatorError) as error:
                    self.fault = error
            self.stops += 1
            if self.stops == MOST_STOPS:
                logging.getLogger("deap_wsn").warning(
                    "%s goes on after being told to stop, and its calls no longer count. If it "
                    "never ends, change its bare `except:` to `except Exception:`.",
                    self.name,
                )
            raise _Stop

    def log(self) -> None:
        """Add a row for the calls since the last, if there were any. Its figures are exact."""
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
        positions = problem.place(moves)
        plan = plan_of(positions, problem.model.measure(positions))
        self.best = max(self.best or plan, plan, key=self._standing)
        self.calls += 1
        if self.calls % problem.scenario.population == 0:
            self.log()
        return problem.cost(plan)

    def _standing(self, plan: Measures) -> tuple[float, ...]:
        return -self.problem.cost(plan), *self.problem.merit(plan)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Libraries copy the problem that they are given, and there is one count.

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{ELSEWHERE}: the study's jobs share out whole runs instead")
