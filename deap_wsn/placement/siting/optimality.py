"""Bounds and proofs of optimality for the two questions of a siting problem.

Each question is an integer program over the constraints of `relaxation.py`. Its Lagrangian bound
is computed at any size. The reduced costs then fix most variables, and if few are left, HiGHS's
branch and bound follows. For very small problems, `all_choices` lists what is worth evaluating.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.placement.siting.enumeration import all_choices
from deap_wsn.placement.siting.integer_program import SECONDS, IntegerProgram, minimise
from deap_wsn.placement.siting.lagrangian import Program
from deap_wsn.placement.siting.relaxation import Rows, covering_rows, rules
from deap_wsn.placement.siting.siting_problem import (
    ACCURACY,
    COST_ROUNDING,
    COVERAGE_ROUNDING,
    SitingProblem,
    granularity,
    is_affordable,
)

__all__ = ["COST_ACCURACY", "Proof", "all_choices", "bound_cost", "bound_coverage"]

COST_ACCURACY = 1e-7  # A cost is proven to within this share, unless its granularity is coarser.
SCALE = 1e6  # the factor on the coverage in the objective
LIMIT_SCALE = 1e4  # the size of a coverage of 1, or of a budget, in the last constraint
SLACK = 1e-4  # the share of that size by which HiGHS may miss the goal or exceed the budget
COST_MARGIN, COVERAGE_MARGIN = 0.02, ACCURACY / 4  # safety margins on HiGHS's dual bounds


class Proof(NamedTuple):
    """A bound, and perhaps an allowed choice, which may ignore the links or just miss the goal."""

    bound: float
    chosen: Ints | None = None


def bound_coverage(
    problem: SitingProblem, budget: float, known_coverage: float, effort: float, seconds: float
) -> Proof:
    """Return an upper bound on the coverage within a budget.

    The known coverage is optimal if it is at least the bound minus ACCURACY.
    """
    deadline = time.monotonic() + seconds
    (candidates,) = np.nonzero(problem.costs <= budget * (1 + COST_ROUNDING))
    costs, rows = problem.costs[candidates], covering_rows(problem, candidates)
    limit, slack = min(budget, costs.sum()) * (1 + 2 * COST_ROUNDING), 0.0
    if grain := granularity(costs):
        costs, limit = np.round(costs / grain), math.floor(limit / grain)
    if limit > (LIMIT_SCALE if grain else 0):  # Small integers need no scale and no slack.
        costs, limit, slack = costs * (LIMIT_SCALE / limit), LIMIT_SCALE, LIMIT_SCALE * SLACK
    objective = np.r_[np.zeros(len(costs)), -SCALE * rows.gains]
    spending = np.r_[costs, np.zeros(len(rows.gains))]
    task = IntegerProgram(
        _program(problem, candidates, rows, objective, spending, limit),
        _integers(problem, rows),
        cutoff=-SCALE * (max(known_coverage, rows.base - ACCURACY) + ACCURACY / 2 - rows.base),
        margin=SCALE * COVERAGE_MARGIN,
        slack=slack,
    )
    bound, ones = minimise(task, effort, deadline)
    chosen = _choice(problem, candidates, ones)
    if chosen is not None and not is_affordable(problem.cost(chosen), budget):
        chosen = None
    upper = min(rows.base - bound / SCALE, problem.coverage_limit + problem.matrix.slivers)
    return Proof(float(upper), chosen)


def bound_cost(
    problem: SitingProblem, goal: float, known_cost: float, effort: float, seconds: float
) -> Proof:
    """Return a lower bound on the cost of a coverage, which equals `known_cost` if that is optimal.

    It equals the cost of the returned choice if that is optimal, and is infinite only if no choice
    reaches the goal. On a binary matrix, a goal at the coverage limit asks for every row that the
    sites can cover, whatever its weight.
    """
    deadline = time.monotonic() + seconds
    if known_cost == 0:
        return Proof(0.0)
    needs_all = problem.matrix.is_binary and goal >= problem.coverage_limit - COVERAGE_ROUNDING
    bound, chosen = _bound_cheaper(problem, goal, needs_all, known_cost, effort, deadline)
    if chosen is None or needs_all or _reaches(problem, chosen, goal):
        return Proof(bound, chosen)
    # That choice reaches only the lowered goal, so bound the coverage of lower costs instead.
    deadline = min(deadline, time.monotonic() + max(effort, 1.0) * SECONDS)
    grain, best = granularity(problem.costs), None
    while bound < known_cost:
        budget = known_cost - max(grain / 2, COST_ACCURACY * min(known_cost, problem.costs.sum()))
        seconds = deadline - time.monotonic()
        upper, chosen = bound_coverage(problem, budget, goal - 2 * ACCURACY, effort, seconds)
        if upper < goal - ACCURACY:
            return Proof(known_cost, best)
        if chosen is None or not _reaches(problem, chosen, goal):
            break
        best, known_cost = chosen, problem.cost(chosen)
    return Proof(min(bound, known_cost), best)


def _bound_cheaper(
    problem: SitingProblem,
    goal: float,
    needs_all: bool,
    known_cost: float,
    effort: float,
    deadline: float,
) -> Proof:
    """Solve the program for the cost, in units of the smallest saving that counts."""
    (candidates,) = np.nonzero(problem.costs < known_cost)
    costs, rows = problem.costs[candidates], covering_rows(problem, candidates, needs_all)
    # No choice of these candidates costs twice their sum, so that stands in for an infinite cost.
    ceiling, grain = min(known_cost, 2 * costs.sum() or 1.0), granularity(costs)
    unit = max(grain, COST_ACCURACY * ceiling)
    if unit == grain:
        costs = np.round(costs / unit)
        cutoff = math.ceil(ceiling / unit * (1 - COST_ROUNDING)) - 1 + COST_MARGIN
    else:
        costs, cutoff = costs / unit, ceiling / unit - 1 + COST_MARGIN
    if needs_all:
        matrix, limits = rules(problem, candidates)
        matrix = sparse.vstack([-rows.supplies, matrix], format="csr")
        limits = np.r_[-rows.demands.diagonal(), limits]
        program = Program(costs, matrix, limits, np.ones(len(limits)))
        is_plain = bool(unit == grain and (costs <= LIMIT_SCALE).all())  # only small integers
        everything = np.ones(len(costs), bool)
        task = IntegerProgram(program, everything, cutoff, COST_MARGIN, presolve=is_plain)
    else:
        objective = np.r_[costs, np.zeros(len(rows.gains))]
        gaining = np.r_[np.zeros(len(costs)), -LIMIT_SCALE * rows.gains]
        limit = -LIMIT_SCALE * (goal - rows.base - ACCURACY / 10)
        program = _program(problem, candidates, rows, objective, gaining, limit)
        is_integer = _integers(problem, rows)
        task = IntegerProgram(program, is_integer, cutoff, COST_MARGIN, LIMIT_SCALE * SLACK)
    bound, ones = minimise(task, effort, deadline)
    if bound >= cutoff:
        return Proof(known_cost)
    bound = max(bound * unit, problem.required_cost)
    if grain > 0:
        bound = math.ceil(bound / grain * (1 - COST_ROUNDING)) * grain
    chosen = _choice(problem, candidates, ones)
    if chosen is not None and bound >= (cost := problem.cost(chosen)) * (1 - COST_ACCURACY):
        bound = cost if needs_all or _reaches(problem, chosen, goal) else min(bound, cost)
    return Proof(float(min(bound, known_cost)), chosen)


def _program(
    problem: SitingProblem, candidates: Ints, rows: Rows, costs: Floats, last: Floats, limit: float
) -> Program:
    """Return the program in (x, y) whose last constraint is last·(x, y) ≤ limit."""
    matrix, limits = rules(problem, candidates)
    matrix.resize(len(limits), len(costs))
    covering = sparse.hstack([-rows.supplies, rows.demands], format="csr")
    matrix = sparse.vstack([covering, matrix, sparse.csr_array(last[None])], format="csr")
    # A row's multiplier is about its gain, and the last one is about the mean gain for one unit.
    total = rows.gains.sum() or 1.0
    mean = total / max(covering.shape[0], 1)
    prices = (rows.demands @ rows.gains) / rows.demands.power(2).sum(axis=1) + mean / 100
    prices = np.r_[prices, np.full(len(limits), mean), total / max(abs(limit), 1) / 2]
    return Program(costs, matrix, np.r_[np.zeros(covering.shape[0]), limits, limit], prices)


def _integers(problem: SitingProblem, rows: Rows) -> Bools | None:
    """Mark the integer variables. If one node covers a row, an integer x makes its y integer."""
    if not rows.is_exact:
        return None
    is_integer = (rows.demands.diagonal() > 1) | (not problem.matrix.is_binary)
    return np.r_[np.ones(rows.supplies.shape[1], bool), is_integer]


def _choice(problem: SitingProblem, candidates: Ints, ones: Ints | None) -> Ints | None:
    """Return the choice in a solution, if it is allowed."""
    chosen = None if ones is None else candidates[ones[ones < len(candidates)]]
    return chosen if chosen is not None and problem.is_allowed(chosen) else None


def _reaches(problem: SitingProblem, chosen: Ints, goal: float) -> bool:
    return problem.matrix.coverage(chosen) >= goal - COVERAGE_ROUNDING
