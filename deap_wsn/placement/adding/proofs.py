"""How far an answer on sites can be from the best.

HiGHS solves the maximal covering location problem (Church and ReVelle 1974), or its converse,
where x is the choice of sites and y says which rows count:

    most Σ weight·y with Σ x ≤ count,   or   least Σ x with Σ weight·y ≥ goal,
    where matrix·x + what the standing nodes give ≥ need·y

Radio links are left out, which only loosens the bound. First x and y may be fractions. That rules
out most sites, and if few are left, whole numbers follow. Where sites are very few, every choice
of them is tried.
"""

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.incidence import Incidence
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.on_sites import SiteSearch

# The entries of a matrix up to which HiGHS gets it in fractions, and in whole numbers. Of the
# second kind, those with over SMALL are tried only if the fractions promise no more than WIDE_GAP.
MOST_FRACTIONAL, MOST_WHOLE, SMALL, WIDE_GAP = 400_000, 30_000, 10_000, 0.01
SECONDS = 10.0  # For HiGHS, which cannot be told a number of steps.
MOST_CHOICES = 13_000  # Up to so many are tried one by one: 8 sites of 16.
COUNT_ROUNDING = 1e-4  # Of a count that HiGHS gives.
OPTIMAL, INFEASIBLE = 0, 2  # of milp's statuses
SCALE = 1e4  # The weights' sum for HiGHS, whose tolerances are absolute.


class Proof(NamedTuple):
    """A bound on the coverage or the count, and perhaps a layout that reaches it."""

    bound: float
    layout: Layout | None = None


class _Program(NamedTuple):
    """The least costs·z with matrix·z ≤ limits. Only costs up to `to_beat` are of interest."""

    costs: Floats
    matrix: Any
    limits: Floats
    to_beat: float


def bound_coverage(search: SiteSearch, best: Layout, effort: float, seconds: float) -> Proof:
    """On as many sites as a layout has."""
    if (incidence := search.incidence) is None or incidence.is_sample:
        return Proof(search.ceiling)
    covering, counting = _sums(incidence)
    to_beat = -SCALE * (best.coverage - incidence.rest + ACCURACY / 2)
    program = _Program(-covering, *_with_limit(incidence, counting, best.count), to_beat)
    bound, layout = _solve(search, program, effort, seconds)
    if layout is not None:
        return Proof(max(layout.coverage, best.coverage), layout)
    single = np.sort((incidence.weights / incidence.needs) @ incidence.matrix)[-best.count :].sum()
    standing = incidence.weights @ (1 - incidence.lacks / incidence.needs)
    return Proof(incidence.rest + min(-bound / SCALE, standing + single))


def bound_count(search: SiteSearch, best: Layout, effort: float, seconds: float) -> Proof:
    """For the search's goal, which a layout reaches."""
    incidence, needs_all = search.incidence, search.needs_all and search.is_binary
    if incidence is None or (incidence.is_sample and not needs_all):
        return Proof(0)
    to_beat = best.count - 1 + COUNT_ROUNDING
    if needs_all:
        program = _Program(
            np.ones(len(search.room.xy)), -incidence.matrix, -incidence.lacks, to_beat
        )
    else:
        covering, counting = _sums(incidence)
        least = SCALE * (search.goal - incidence.rest - ACCURACY / 10)
        program = _Program(counting, *_with_limit(incidence, -covering, -least), to_beat)
    bound, layout = _solve(search, program, effort, seconds)
    return Proof(math.ceil(max(bound, 0) - COUNT_ROUNDING / 2), layout)


def every_choice(search: SiteSearch, count: int) -> Iterator[tuple[float, Layout]] | None:
    """All layouts of `count` nodes, as `Steps`, if they are few."""
    sites = search.room.xy
    if (total := math.comb(len(sites), count)) > MOST_CHOICES:
        return None
    choices = enumerate(itertools.combinations(range(len(sites)), count), 1)
    return ((done / total, search.instance.judge(sites[list(chosen)])) for done, chosen in choices)


def _sums(incidence: Incidence) -> tuple[Floats, Floats]:
    """The factors of x and y in the coverage, and in the count."""
    rows, sites = incidence.matrix.shape
    return np.r_[np.zeros(sites), SCALE * incidence.weights], np.r_[np.ones(sites), np.zeros(rows)]


def _with_limit(incidence: Incidence, row: Floats, limit: float) -> tuple[Any, Floats]:
    """The constraints on x and y, and then row·(x, y) ≤ limit."""
    counts = sparse.hstack([-incidence.matrix, sparse.diags_array(incidence.needs)])
    limits = np.r_[incidence.needs - incidence.lacks, limit]
    return sparse.vstack([counts, sparse.csr_array(row[None])]), limits


def _solve(search: SiteSearch, program: _Program, effort: float, seconds: float) -> Proof:
    """A bound on the least cost, up to `to_beat`; and the layout of an optimum below that."""
    costs, matrix, limits, to_beat = program
    sites, allowance = search.room.xy, max(effort, 1.0)
    if seconds <= 0 or matrix.nnz > allowance * MOST_FRACTIONAL or matrix.shape[0] == 0:
        return Proof(-math.inf)
    deadline = time.monotonic() + seconds
    options = {"time_limit": min(seconds, allowance * SECONDS)}
    relaxed = optimize.linprog(
        costs, matrix, limits, bounds=(0, 1), method="highs-ipm", options=options
    )
    if not relaxed.success:
        return Proof(-math.inf)
    if (gap := to_beat - relaxed.fun) <= 0 or not search.is_binary:
        return Proof(min(relaxed.fun, to_beat))
    # A variable is settled if leaving its bound would cost more than the gap.
    low, high = -relaxed.upper.marginals > gap, relaxed.lower.marginals <= gap
    entries = sparse.csc_array(matrix)[:, high & ~low].nnz / allowance
    is_wide = entries > SMALL and gap > WIDE_GAP * abs(to_beat) + 1
    if entries > MOST_WHOLE or is_wide or (seconds := deadline - time.monotonic()) <= 0:
        return Proof(relaxed.fun)
    # For k = 1, y follows x by itself.
    is_whole = (np.arange(len(costs)) < len(sites)) | (search.instance.scenario.k_coverage > 1)
    found = optimize.milp(
        costs,
        integrality=is_whole,
        bounds=optimize.Bounds(low, high),
        constraints=optimize.LinearConstraint(matrix, ub=limits),
        options={"time_limit": min(seconds, effort * SECONDS), "mip_rel_gap": 0.0},
    )
    if found.success and found.fun <= to_beat:
        return Proof(found.fun, search.instance.judge(sites[found.x[: len(sites)] > 0.5]))
    if found.status in (OPTIMAL, INFEASIBLE):
        return Proof(to_beat)
    return Proof(min(max(relaxed.fun, found.mip_dual_bound or -math.inf), to_beat))
