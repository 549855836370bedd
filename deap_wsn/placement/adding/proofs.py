"""How far an answer on sites can be from the best.

HiGHS solves the maximal covering location problem (Church and ReVelle 1974), or its converse,
where x is the choice of sites and y says which rows count:

    most Σ weight·y with Σ x ≤ count,   or   least Σ x with Σ weight·y ≥ goal,
    where matrix·x + what the standing nodes give ≥ need·y

Two sites that are nearer than the spacing exclude each other. Radio links are left out, which only
loosens the bound. First x and y may be fractions. That rules out most sites, and if few are left,
whole numbers follow. Where sites are very few, every choice of them is tried.

HiGHS works to absolute tolerances of about 1e-6, and no bound may depend on a margin that small.
So the bound of the linear relaxation is computed here from the duals. In whole numbers, a goal is
lowered by GOAL_SLACK, HiGHS's dual bound is lowered by a margin, and its layout is judged exactly.
"""

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from deap_wsn._arrays import Floats
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.highs_output import without_debugging_lines
from deap_wsn.placement.adding.incidence import Incidence
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.site_search import SiteSearch

# The entries of a matrix up to which HiGHS gets it in fractions, and in whole numbers. Of the
# second kind, those with over SMALL are tried only if the fractions promise no more than WIDE_GAP.
MOST_FRACTIONAL, MOST_WHOLE, SMALL, WIDE_GAP = 400_000, 30_000, 10_000, 0.01
SECONDS = 10.0  # For HiGHS, which cannot be told a number of steps.
MOST_CHOICES = 13_000  # Up to so many are tried one by one: 8 sites of 16.
OPTIMAL, OUT_OF_TIME, INFEASIBLE = 0, 1, 2  # of milp's statuses
SCALE, GOAL_SCALE = 1e6, 1e4  # The weights' sum for HiGHS, in the objective and in a constraint.
GOAL_SLACK = 1e-4  # Of the coverage.
COUNT_MARGIN, COVERAGE_MARGIN = 0.02, ACCURACY / 4
SUM_ROUNDING = 1e-14  # The relative error of a sum of floats.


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
    margin: float  # By which HiGHS's bound for whole numbers is lowered.
    slack: float = 0.0  # By which the last limit is raised for whole numbers.


def bound_coverage(search: SiteSearch, best: Layout, effort: float, seconds: float) -> Proof:
    """On as many sites as a layout has."""
    if (incidence := search.incidence) is None or incidence.is_sample:
        return Proof(search.ceiling)
    to_beat = best.coverage + ACCURACY / 2
    return _most_coverage(search, incidence, best.count, to_beat, effort, seconds)


def bound_count(search: SiteSearch, enough: int, effort: float, seconds: float) -> Proof:
    """For the search's goal. Only counts below `enough` are of interest."""
    incidence, needs_all = search.incidence, search.needs_all and search.is_binary
    if incidence is None or (incidence.is_sample and not needs_all):
        return Proof(0)
    deadline, goal = time.monotonic() + seconds, search.goal
    to_beat = enough - 1 + ACCURACY
    if needs_all:
        costs = np.ones(len(search.region.xy))
        program = _Program(costs, -incidence.matrix, -incidence.lacks, to_beat, COUNT_MARGIN)
    else:
        covering, counting = _sums(incidence)
        least = GOAL_SCALE * (goal - incidence.rest - ACCURACY / 10)
        constraints = _with_limit(incidence, -GOAL_SCALE * covering, -least)
        program = _Program(counting, *constraints, to_beat, COUNT_MARGIN, GOAL_SCALE * GOAL_SLACK)
    bound, layout = _solve(search, program, effort, seconds)
    bound = math.ceil(max(bound, 0))
    if needs_all or layout is None or layout.coverage >= goal:
        return Proof(bound, layout)
    # That layout reaches only the lowered goal. The most coverage of each count decides instead.
    deadline = min(deadline, time.monotonic() + max(effort, 1.0) * SECONDS)
    for count in range(bound, enough):
        nearly, seconds = goal - 2 * ACCURACY, deadline - time.monotonic()
        most, layout = _most_coverage(search, incidence, count, nearly, effort, seconds)
        if layout is not None and layout.coverage >= goal:
            return Proof(bound, layout)
        if most < goal - ACCURACY:
            bound = count + 1
    return Proof(bound)


def _most_coverage(
    search: SiteSearch,
    incidence: Incidence,
    count: int,
    to_beat: float,
    effort: float,
    seconds: float,
) -> Proof:
    """A bound on the coverage of `count` sites, and perhaps a layout that exceeds `to_beat`."""
    covering, counting = _sums(incidence)
    program = _Program(
        -SCALE * covering,
        *_with_limit(incidence, counting, count),
        to_beat=-SCALE * (to_beat - incidence.rest),
        margin=SCALE * COVERAGE_MARGIN,
    )
    bound, layout = _solve(search, program, effort, seconds)
    singles = np.sort((incidence.weights / incidence.needs) @ incidence.matrix)[::-1][:count].sum()
    standing = incidence.weights @ (1 - incidence.lacks / incidence.needs)
    return Proof(incidence.rest + min(-bound / SCALE, standing + singles), layout)


def every_choice(search: SiteSearch, count: int) -> Iterator[tuple[float, Layout]] | None:
    """All layouts of `count` nodes, as `Steps`, if they are few."""
    sites = search.region.xy
    # A spacing may leave room for fewer nodes only, and those choices are not listed.
    if (total := math.comb(len(sites), count)) > MOST_CHOICES or search.region.spacing:
        return None
    choices = enumerate(itertools.combinations(range(len(sites)), count), 1)
    return ((done / total, search.instance.judge(sites[list(chosen)])) for done, chosen in choices)


def _sums(incidence: Incidence) -> tuple[Floats, Floats]:
    """The factors of x and y in the coverage, and in the count."""
    rows, sites = incidence.matrix.shape
    return np.r_[np.zeros(sites), incidence.weights], np.r_[np.ones(sites), np.zeros(rows)]


def _with_limit(incidence: Incidence, row: Floats, limit: float) -> tuple[Any, Floats]:
    """The constraints on x and y, and then row·(x, y) ≤ limit."""
    counts = sparse.hstack([-incidence.matrix, sparse.diags_array(incidence.needs)])
    limits = np.r_[incidence.needs - incidence.lacks, limit]
    return sparse.vstack([counts, sparse.csr_array(row[None])]), limits


def _with_spacing(search: SiteSearch, program: _Program) -> _Program:
    """Allow only one of each two sites that are too near, unless there are too many such pairs."""
    tree, distance = search.region.tree, search.region.spacing - ROUNDING
    if distance <= 0 or tree.count_neighbors(tree, distance) > MOST_FRACTIONAL / 2:
        return program
    pairs = tree.query_pairs(distance, output_type="ndarray")
    entries = np.ones(pairs.size), (np.arange(len(pairs)).repeat(2), pairs.ravel())
    conflicts = sparse.csr_array(entries, shape=(len(pairs), len(program.costs)))
    limits = np.r_[np.ones(len(pairs)), program.limits]
    return program._replace(matrix=sparse.vstack([conflicts, program.matrix]), limits=limits)


def _solve(search: SiteSearch, program: _Program, effort: float, seconds: float) -> Proof:
    """A bound on the least cost, up to `to_beat`; and the layout of an optimum below that."""
    program = _with_spacing(search, program)
    costs, matrix, limits, to_beat, margin, slack = program
    sites, allowance = search.region.xy, max(effort, 1.0)
    if seconds <= 0 or matrix.nnz > allowance * MOST_FRACTIONAL or matrix.shape[0] == 0:
        return Proof(-math.inf)
    deadline = time.monotonic() + seconds
    options = {"time_limit": min(seconds, allowance * SECONDS)}
    with without_debugging_lines:
        relaxed = optimize.linprog(
            costs, matrix, limits, bounds=(0, 1), method="highs-ipm", options=options
        )
    if not relaxed.success:
        return Proof(-math.inf)
    bound, reduced_costs = _dual_bound(program, np.maximum(-relaxed.ineqlin.marginals, 0))
    if (gap := to_beat - bound) <= 0 or not search.is_binary:
        return Proof(min(bound, to_beat))
    # A variable is settled if leaving its bound would cost more than the gap.
    low, high = -reduced_costs > gap, reduced_costs <= gap
    entries = sparse.csc_array(matrix)[:, high & ~low].nnz / allowance
    is_wide = entries > SMALL and gap > WIDE_GAP * abs(to_beat) + 1
    if entries > MOST_WHOLE or is_wide or (seconds := deadline - time.monotonic()) <= 0:
        return Proof(bound)
    # For k = 1, y follows x by itself.
    is_whole = (np.arange(len(costs)) < len(sites)) | (search.instance.environment.k_coverage > 1)
    limits = np.r_[limits[:-1], limits[-1] + slack]
    with without_debugging_lines:
        found = optimize.milp(
            costs,
            integrality=is_whole,
            bounds=optimize.Bounds(low, high),
            constraints=optimize.LinearConstraint(matrix, ub=limits),
            options={
                "time_limit": min(seconds, effort * SECONDS),
                "mip_rel_gap": 0.0,
                "presolve": len(costs) == len(sites),  # With weights, it can lose the optimum.
            },
        )
    if found.status == INFEASIBLE:
        return Proof(to_beat)
    if found.status in (OPTIMAL, OUT_OF_TIME) and found.mip_dual_bound is not None:
        bound = min(max(bound, found.mip_dual_bound - margin), to_beat)
    if found.success and found.fun <= to_beat + margin:
        return Proof(bound, search.instance.judge(sites[found.x[: len(sites)] > 0.5]))
    return Proof(bound)


def _dual_bound(program: _Program, duals: Floats) -> tuple[float, Floats]:
    """The Lagrangian bound on the least cost, and the reduced costs.

    By weak duality it holds for any duals of at least 0, however inexact they are.
    """
    costs, matrix, limits = program[:3]
    reduced_costs = costs + duals @ matrix
    magnitude = np.abs(costs).sum() + (duals @ abs(matrix)).sum() + duals @ np.abs(limits)
    bound = np.minimum(reduced_costs, 0).sum() - np.sum(duals * limits)
    return float(bound - SUM_ROUNDING * magnitude), reduced_costs
