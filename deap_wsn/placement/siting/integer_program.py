"""Reduced-cost fixing, and HiGHS's branch and bound on the variables that are left.

HiGHS works to absolute tolerances of about 1e-6, and no bound may depend on a margin that small.
So its last constraint is loosened, and its dual bound is lowered by a margin.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import optimize

from deap_wsn._arrays import Bools, Ints
from deap_wsn.placement.siting.highs_output import without_debugging_lines
from deap_wsn.placement.siting.lagrangian import Program, solve_relaxation

MAX_ENTRIES = 30_000  # the largest matrix that HiGHS is given
# Above SMALL_ENTRIES, the entries times the relative gap must be at most MAX_DIFFICULTY.
SMALL_ENTRIES, MAX_DIFFICULTY = 10_000, 600
SECONDS = 10.0  # HiGHS's time limit at an effort of 1
OPTIMAL, OUT_OF_TIME, INFEASIBLE = 0, 1, 2  # status codes of `scipy.optimize.milp`


class IntegerProgram(NamedTuple):
    """A program with its integer variables and its safety margins."""

    program: Program
    is_integer: Bools | None  # None if integer solutions are too inexact to be worth finding
    cutoff: float  # Only solutions that cost at most this are of interest.
    margin: float  # HiGHS's dual bound is lowered by this.
    slack: float = 0.0  # The last limit is raised by this for HiGHS.
    presolve: bool = False  # With weights, HiGHS's presolve can lose the optimum.


def minimise(task: IntegerProgram, effort: float, deadline: float) -> tuple[float, Ints | None]:
    """Return a lower bound, at most the cutoff, and perhaps the variables that equal 1."""
    (costs, matrix, limits, _), is_integer, cutoff, margin, slack, presolve = task
    bound, reduced_costs = solve_relaxation(task.program, cutoff, effort, deadline)
    if (gap := cutoff - bound) <= 0 or is_integer is None:
        return min(bound, cutoff), None
    if len(costs) == 0:
        return bound, np.zeros(0, np.int64)
    # A variable is fixed if leaving its bound would cost more than the gap.
    low, high = -reduced_costs > gap, reduced_costs <= gap
    entries = np.count_nonzero((high & ~low)[matrix.indices]) / max(effort, 1.0)
    is_hard = entries > SMALL_ENTRIES and entries * (gap - 1) > MAX_DIFFICULTY * abs(cutoff)
    if entries > MAX_ENTRIES or is_hard or (seconds := deadline - time.monotonic()) <= 0:
        return bound, None
    limits = np.r_[limits[:-1], limits[-1:] + slack]
    kept = np.union1d(np.flatnonzero(high), [0])  # HiGHS needs at least one variable.
    options = {"time_limit": min(seconds, effort * SECONDS), "mip_rel_gap": 0.0}
    with without_debugging_lines:
        found = optimize.milp(
            costs[kept],
            integrality=is_integer[kept],
            bounds=optimize.Bounds(low[kept], high[kept]),
            constraints=optimize.LinearConstraint(matrix[:, kept], -math.inf, limits),
            options=options | {"presolve": presolve},
        )
    if found.status == INFEASIBLE:
        return cutoff, None
    if found.status in (OPTIMAL, OUT_OF_TIME) and found.mip_dual_bound is not None:
        bound = min(max(bound, found.mip_dual_bound - margin), cutoff)
    if found.x is None or found.fun > cutoff + margin:
        return bound, None
    return bound, kept[found.x > 0.5]
