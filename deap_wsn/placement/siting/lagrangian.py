"""The Lagrangian bound of a linear program, at any size.

The multipliers come from the primal-dual hybrid gradient method (Chambolle and Pock 2011) with
Halpern's averaging and restarts. A step costs two products of the matrix with a vector. The bound
approaches that of the linear program, and by weak duality it holds after any number of steps.
"""

import time
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._arrays import Floats

FIRST_STEPS, GROWTH = 10, 1.2  # the steps before the first restart, and their growth after each
MIN_STEPS, MAX_STEPS = 300, 4000  # at an effort of 1
WORK = 6e8  # Between those limits, the steps times the matrix's entries are at most this.
SUM_ROUNDING = 1e-14  # the relative rounding error of a sum of floats


class Program(NamedTuple):
    """The program: minimise costs·z with matrix·z ≤ limits and 0 ≤ z ≤ 1."""

    costs: Floats
    matrix: Any
    limits: Floats


class Relaxed(NamedTuple):
    """A lower bound on a program's cost, its reduced costs, and a nearly optimal z."""

    bound: float
    reduced_costs: Floats
    z: Floats


def solve_relaxation(program: Program, cutoff: float, effort: float, deadline: float) -> Relaxed:
    """Raise the bound until it exceeds `cutoff`, or until the steps or the time run out."""
    costs, matrix, limits = program
    sizes = abs(matrix)
    z, duals = np.zeros(len(costs)), np.zeros(len(limits))
    best = Relaxed(*dual_bound(program, sizes, duals), z)
    steps_left = max(effort, 1.0) * np.clip(WORK / max(matrix.nnz, 1), MIN_STEPS, MAX_STEPS)
    steps = float(FIRST_STEPS)
    row_sums = np.maximum(sizes.sum(axis=1), 1e-9)
    norm = np.maximum(sizes.max(axis=1).toarray(), 1e-9) if matrix.nnz else np.ones(len(limits))
    column_sums = np.maximum((1 / norm) @ sizes, 1e-9)
    weight = max(np.abs(costs).sum(), 1e-9) / max(len(limits), 1)
    while steps_left > 0 and best.bound <= cutoff:
        primal, dual = 1 / (weight * column_sums), weight / (norm * row_sums)
        new_z, new_duals = _run(program, z, duals, primal, dual, int(steps))
        moved = np.sum((new_z - z) ** 2 / primal), np.sum((new_duals - duals) ** 2 / dual)
        if min(moved) > 0:
            weight *= np.clip((moved[1] / moved[0]) ** 0.25, 0.25, 4)
        z, duals = new_z, new_duals
        found = Relaxed(*dual_bound(program, sizes, duals), z)
        best = found if found.bound >= best.bound else best._replace(z=z)
        steps_left, steps = steps_left - steps, steps * GROWTH
        if time.monotonic() >= deadline or max(moved) == 0:
            break
    return best


def _run(
    program: Program, z: Floats, duals: Floats, primal: Floats, dual: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Take steps of the sizes `primal` and `dual`, and return the last z and multipliers."""
    (costs, matrix, limits), transposed = program, program.matrix.T
    first_z, first_duals = z, duals
    for step in range(steps):
        new_z = np.clip(z - primal * (costs + transposed @ duals), 0, 1)
        reflected = 2 * new_z - z
        new_duals = np.maximum(duals + dual * (matrix @ reflected - limits), 0)
        share = (step + 1) / (step + 2)
        z = first_z + share * (reflected - first_z)
        duals = first_duals + share * (2 * new_duals - duals - first_duals)
    return new_z, new_duals


def dual_bound(program: Program, sizes: Any, duals: Floats) -> tuple[float, Floats]:
    """Return the lower bound for any non-negative multipliers, and the reduced costs."""
    costs, matrix, limits = program
    reduced_costs = costs + duals @ matrix
    magnitude = np.abs(costs).sum() + (duals @ sizes).sum() + np.sum(duals * np.abs(limits))
    bound = np.minimum(reduced_costs, 0).sum() - np.sum(duals * limits)
    return float(bound - SUM_ROUNDING * magnitude), reduced_costs
