"""The Lagrangian bound of a linear program, at any size.

The multipliers come from the primal-dual hybrid gradient method (Chambolle and Pock 2011) with
Halpern's averaging and restarts. A step costs two products of the matrix with a vector. The bound
approaches that of the linear program, and by weak duality it holds after any number of steps.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats

FIRST_STEPS, GROWTH = 6, 1.3  # the steps before the first restart, and their growth after each
MIN_STEPS, MAX_STEPS = 120, 4000  # the steps at an effort of 1
WORK = 8e8  # Between those limits, the steps times the matrix's entries are at most this many.
QUICK_SHARE = 0.05  # This share of the steps is taken even if no time is left.
BALANCE = 1.5  # the factor on the primal step sizes, and the divisor of the dual ones
CONVERGED = 1e-6  # the relative change of the bound, and the relative gap, that end the steps
SUM_ROUNDING = 1e-14  # the relative rounding error of a sum of floats
TINY = 1e-100  # It keeps the step sizes of empty columns finite.


class Program(NamedTuple):
    """The program: minimise costs·z with matrix·z ≤ limits and 0 ≤ z ≤ 1."""

    costs: Floats
    matrix: Any  # a CSR array
    limits: Floats
    prices: Floats  # a positive guess of the multipliers, up to a common factor


class Relaxed(NamedTuple):
    """A lower bound on a program's cost, and the reduced costs that go with it."""

    bound: float
    reduced_costs: Floats


def solve_relaxation(program: Program, cutoff: float, effort: float, deadline: float) -> Relaxed:
    """Raise the bound until it exceeds `cutoff` or converges, or the steps or the time run out."""
    costs, matrix, limits, prices = program
    sizes = abs(matrix)
    z, duals = np.zeros(len(costs)), np.zeros(len(limits))
    found = best = _dual_bound(program, sizes, duals)
    if matrix.nnz == 0:
        return best._replace(bound=math.inf) if (limits < 0).any() else best
    max_steps = np.clip(min(WORK / matrix.nnz, 10 * sum(matrix.shape)), MIN_STEPS, MAX_STEPS)
    # Each step size is in proportion to the typical size of its variable or multiplier.
    entries = np.bincount(matrix.indices, minlength=len(costs))
    typical_z = np.full(len(costs), min(2 * len(limits) / matrix.nnz, 1))
    typical_duals = prices * (np.abs(costs).sum() or 1) / ((prices @ sizes)[costs != 0].sum() or 1)
    done, steps, is_last = 0, FIRST_STEPS, np.arange(len(limits)) == len(limits) - 1
    while done + steps <= max(effort, 1.0) * max_steps and best.bound <= cutoff:
        primal = BALANCE * typical_z / (typical_duals @ sizes + TINY)
        dual = typical_duals / BALANCE / (sizes @ typical_z + np.abs(limits) / 100 + 1e-6)
        z, duals = _run(program, z, duals, primal, dual, steps)
        done, steps = done + steps, int(steps * GROWTH)
        # The last constraint is the budget or the goal, so the first search solves its knapsack.
        polished = _line_search(program, _line_search(program, duals, is_last), True)
        previous, found = found, _dual_bound(program, sizes, polished)
        best = found if found.bound >= best.bound else best
        error = max(abs(found.bound - previous.bound), abs(found.bound - np.sum(costs * z)))
        is_late = done >= QUICK_SHARE * max_steps and time.monotonic() >= deadline
        if is_late or error < CONVERGED * abs(found.bound):
            break
        # The typical sizes move half way to the latest values, which get a floor above 0.
        recent_duals = duals + 0.3 * prices * np.mean(duals / prices)
        typical_duals = np.sqrt(typical_duals * np.maximum(recent_duals, typical_duals / 8))
        typical_z = np.sqrt(typical_z * (z + min(2 * np.average(z + 1e-4, weights=entries), 1)))
    return best


def _run(
    program: Program, z: Floats, duals: Floats, primal: Floats, dual: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Take steps of the sizes `primal` and `dual`, and return the last z and multipliers."""
    (costs, matrix, limits, _), transposed = program, program.matrix.T
    first_z, first_duals = z, duals
    for step in range(steps):
        new_z = np.clip(z - primal * (costs + transposed @ duals), 0, 1)
        reflected = 2 * new_z - z
        new_duals = np.maximum(duals + dual * (matrix @ reflected - limits), 0)
        share = (step + 1) / (step + 2)
        z = first_z + share * (reflected - first_z)
        duals = first_duals + share * (2 * new_duals - duals - first_duals)
    return new_z, new_duals


def _line_search(program: Program, duals: Floats, is_scaled: Bools | bool) -> Floats:
    """Multiply some of the multipliers by the factor that gives the highest bound.

    The bound is concave in that factor, and has a corner wherever a reduced cost changes its sign.
    """
    scaled, others = duals * is_scaled, np.where(is_scaled, 0, duals)
    starts, rates = program.costs + others @ program.matrix, scaled @ program.matrix
    slope = rates[np.where(starts == 0, rates, starts) < 0].sum() - np.sum(scaled * program.limits)
    (changing,) = np.nonzero((starts * rates < 0) & (np.abs(starts) < 1e6 * np.abs(rates)))
    factors = -starts[changing] / rates[changing]
    order = np.argsort(factors)
    slopes = slope - np.cumsum(np.r_[0, np.abs(rates[changing[order]])])
    factors = np.r_[0, factors[order]]
    return others + scaled * float(factors[slopes <= 0].min(initial=max(factors[-1], 1)))


def _dual_bound(program: Program, sizes: Any, duals: Floats) -> Relaxed:
    """Return the lower bound for any non-negative multipliers; `sizes` is |matrix|."""
    costs, matrix, limits, _ = program
    reduced_costs = costs + duals @ matrix
    magnitude = np.abs(costs).sum() + (duals @ sizes).sum() + np.sum(duals * np.abs(limits))
    bound = np.minimum(reduced_costs, 0).sum() - np.sum(duals * limits)
    return Relaxed(float(bound - SUM_ROUNDING * magnitude), reduced_costs)
