"""Bounds and proofs of optimality for placements on candidate sites.

HiGHS solves the maximal covering location problem (Church and ReVelle 1974) or the partial set
covering problem. Here x tells which sites are chosen, and y which rows are covered:

    maximise Σ weight·y with Σ x ≤ count,   or   minimise Σ x with Σ weight·y ≥ goal,
    subject to matrix·x + what the existing nodes provide ≥ demand·y

Two sites that are closer than the spacing exclude each other. Radio links are left out, which only
loosens the bound. The LP relaxation is solved first. Its reduced costs fix most variables, and if
few are left, branch and bound follows. With very few sites, all choices are enumerated.

HiGHS works to absolute tolerances of about 1e-6, and no bound may depend on a margin that small.
So the bound of the LP relaxation is computed here from the duals. For the integer program (MILP),
a goal is lowered by GOAL_SLACK, HiGHS's dual bound is lowered by a margin, and its layout is
evaluated exactly.
"""

import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from deap_wsn._arrays import Floats
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.adding.bounds import ACCURACY
from deap_wsn.placement.adding.incidence import Incidence
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.adding.site_search import SiteSearch
from deap_wsn.placement.siting.highs_output import without_debugging_lines

MAX_LP_ENTRIES, MAX_MILP_ENTRIES = 400_000, 30_000  # the largest matrices that HiGHS is given
# A MILP with more entries than this is tried only if its relative gap is at most WIDE_GAP.
SMALL_MILP_ENTRIES, WIDE_GAP = 10_000, 0.01
SECONDS = 10.0  # HiGHS's time limit at an effort of 1. It cannot be given a number of steps.
MAX_CHOICES = 13_000  # Up to this many choices are enumerated, which allows 8 sites out of 16.
OPTIMAL, OUT_OF_TIME, INFEASIBLE = 0, 1, 2  # status codes of `scipy.optimize.milp`
SCALE, GOAL_SCALE = 1e6, 1e4  # factors on the weights, in the objective and in the goal constraint
GOAL_SLACK = 1e-4  # in units of coverage
COUNT_MARGIN, COVERAGE_MARGIN = 0.02, ACCURACY / 4  # safety margins on HiGHS's dual bounds
SUM_ROUNDING = 1e-14  # the relative rounding error of a sum of floats


class Proof(NamedTuple):
    """A bound on the coverage or the count, and perhaps a layout that reaches it."""

    bound: float
    layout: Layout | None = None


class _Program(NamedTuple):
    """The program: minimise costs·z with matrix·z ≤ limits and 0 ≤ z ≤ 1."""

    costs: Floats
    matrix: Any
    limits: Floats
    cutoff: float  # Only solutions that cost at most this are of interest.
    margin: float  # HiGHS's dual bound for the MILP is lowered by this.
    slack: float = 0.0  # The last limit is raised by this for the MILP.


def bound_coverage(search: SiteSearch, best: Layout, effort: float, seconds: float) -> Proof:
    """Return an upper bound on the coverage of as many sites as `best` has."""
    if (incidence := search.incidence) is None or incidence.is_sample:
        return Proof(search.coverage_limit)
    cutoff = best.coverage + ACCURACY / 2
    return _bound_for_count(search, incidence, best.count, cutoff, effort, seconds)


def bound_count(search: SiteSearch, known_count: int, effort: float, seconds: float) -> Proof:
    """Return a lower bound on the count for the search's goal, looking only below `known_count`."""
    incidence, needs_all = search.incidence, search.needs_all and search.is_binary
    if incidence is None or (incidence.is_sample and not needs_all):
        return Proof(0)
    deadline, goal = time.monotonic() + seconds, search.goal
    cutoff = known_count - 1 + ACCURACY
    if needs_all:
        costs = np.ones(len(search.region.xy))
        program = _Program(costs, -incidence.matrix, -incidence.residual, cutoff, COUNT_MARGIN)
    else:
        covering, counting = _coefficients(incidence)
        min_weight = GOAL_SCALE * (goal - incidence.other_coverage - ACCURACY / 10)
        constraints = _with_limit(incidence, -GOAL_SCALE * covering, -min_weight)
        program = _Program(counting, *constraints, cutoff, COUNT_MARGIN, GOAL_SCALE * GOAL_SLACK)
    bound, layout = _solve(search, program, effort, seconds)
    bound = math.ceil(max(bound, 0))
    if needs_all or layout is None or layout.coverage >= goal:
        return Proof(bound, layout)
    # That layout reaches only the lowered goal, so bound the coverage of each count instead.
    deadline = min(deadline, time.monotonic() + max(effort, 1.0) * SECONDS)
    for count in range(bound, known_count):
        cutoff, seconds = goal - 2 * ACCURACY, deadline - time.monotonic()
        upper, layout = _bound_for_count(search, incidence, count, cutoff, effort, seconds)
        if layout is not None and layout.coverage >= goal:
            return Proof(bound, layout)
        if upper < goal - ACCURACY:
            bound = count + 1
    return Proof(bound)


def _bound_for_count(
    search: SiteSearch,
    incidence: Incidence,
    count: int,
    cutoff: float,
    effort: float,
    seconds: float,
) -> Proof:
    """Return an upper bound for `count` sites, and perhaps a layout that exceeds `cutoff`."""
    covering, counting = _coefficients(incidence)
    program = _Program(
        -SCALE * covering,
        *_with_limit(incidence, counting, count),
        cutoff=-SCALE * (cutoff - incidence.other_coverage),
        margin=SCALE * COVERAGE_MARGIN,
    )
    bound, layout = _solve(search, program, effort, seconds)
    # A second bound adds up the best sites as if they did not overlap.
    singles = np.sort((incidence.weights / incidence.demand) @ incidence.matrix)[::-1][:count].sum()
    existing = incidence.weights @ (1 - incidence.residual / incidence.demand)
    return Proof(incidence.other_coverage + min(-bound / SCALE, existing + singles), layout)


def enumerate_layouts(search: SiteSearch, count: int) -> Steps | None:
    """Enumerate all layouts of `count` nodes, or return None if there are too many."""
    sites = search.region.xy
    # A spacing may leave room only for fewer nodes, and those choices would be missed.
    if (total := math.comb(len(sites), count)) > MAX_CHOICES or search.region.spacing:
        return None
    choices = enumerate(itertools.combinations(range(len(sites)), count), 1)
    return (
        (done / total, search.instance.evaluate(sites[list(chosen)])) for done, chosen in choices
    )


def _coefficients(incidence: Incidence) -> tuple[Floats, Floats]:
    """Return the coefficients of (x, y) in the coverage, and those in the count."""
    rows, sites = incidence.matrix.shape
    return np.r_[np.zeros(sites), incidence.weights], np.r_[np.ones(sites), np.zeros(rows)]


def _with_limit(incidence: Incidence, row: Floats, limit: float) -> tuple[Any, Floats]:
    """Return the matrix and limits of the covering constraints, followed by row·(x, y) ≤ limit."""
    counts = sparse.hstack([-incidence.matrix, sparse.diags_array(incidence.demand)])
    limits = np.r_[incidence.demand - incidence.residual, limit]
    return sparse.vstack([counts, sparse.csr_array(row[None])]), limits


def _with_spacing(search: SiteSearch, program: _Program) -> _Program:
    """Add a conflict constraint for each pair of sites that are too close, unless too many are."""
    tree, distance = search.region.tree, search.region.spacing - ROUNDING
    if distance <= 0 or tree.count_neighbors(tree, distance) > MAX_LP_ENTRIES / 2:
        return program
    pairs = tree.query_pairs(distance, output_type="ndarray")
    entries = np.ones(pairs.size), (np.arange(len(pairs)).repeat(2), pairs.ravel())
    conflicts = sparse.csr_array(entries, shape=(len(pairs), len(program.costs)))
    limits = np.r_[np.ones(len(pairs)), program.limits]
    return program._replace(matrix=sparse.vstack([conflicts, program.matrix]), limits=limits)


def _solve(search: SiteSearch, program: _Program, effort: float, seconds: float) -> Proof:
    """Return a lower bound on the cost, at most `cutoff`, and an optimal layout if one is found."""
    program = _with_spacing(search, program)
    costs, matrix, limits, cutoff, margin, slack = program
    sites, allowance = search.region.xy, max(effort, 1.0)
    if seconds <= 0 or matrix.nnz > allowance * MAX_LP_ENTRIES or matrix.shape[0] == 0:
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
    if (gap := cutoff - bound) <= 0 or not search.is_binary:
        return Proof(min(bound, cutoff))
    # Reduced-cost fixing: a variable is fixed if leaving its bound would cost more than the gap.
    low, high = -reduced_costs > gap, reduced_costs <= gap
    entries = sparse.csc_array(matrix)[:, high & ~low].nnz / allowance
    is_wide = entries > SMALL_MILP_ENTRIES and gap > WIDE_GAP * abs(cutoff) + 1
    if entries > MAX_MILP_ENTRIES or is_wide or (seconds := deadline - time.monotonic()) <= 0:
        return Proof(bound)
    # For k = 1, y need not be declared integer, because an integer x makes it so.
    is_integer = (np.arange(len(costs)) < len(sites)) | (search.instance.environment.k_coverage > 1)
    limits = np.r_[limits[:-1], limits[-1] + slack]
    with without_debugging_lines:
        found = optimize.milp(
            costs,
            integrality=is_integer,
            bounds=optimize.Bounds(low, high),
            constraints=optimize.LinearConstraint(matrix, ub=limits),
            options={
                "time_limit": min(seconds, effort * SECONDS),
                "mip_rel_gap": 0.0,
                "presolve": len(costs) == len(sites),  # With weights, it can lose the optimum.
            },
        )
    if found.status == INFEASIBLE:
        return Proof(cutoff)
    if found.status in (OPTIMAL, OUT_OF_TIME) and found.mip_dual_bound is not None:
        bound = min(max(bound, found.mip_dual_bound - margin), cutoff)
    if found.success and found.fun <= cutoff + margin:
        return Proof(bound, search.instance.evaluate(sites[found.x[: len(sites)] > 0.5]))
    return Proof(bound)


def _dual_bound(program: _Program, duals: Floats) -> tuple[float, Floats]:
    """Return the Lagrangian lower bound on the cost, and the reduced costs.

    By weak duality it holds for any non-negative duals, however inexact they are.
    """
    costs, matrix, limits = program[:3]
    reduced_costs = costs + duals @ matrix
    magnitude = np.abs(costs).sum() + (duals @ abs(matrix)).sum() + duals @ np.abs(limits)
    bound = np.minimum(reduced_costs, 0).sum() - np.sum(duals * limits)
    return float(bound - SUM_ROUNDING * magnitude), reduced_costs
