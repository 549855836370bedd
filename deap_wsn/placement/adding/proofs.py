"""How far an answer can be from the best.

On sites, HiGHS solves the maximal covering location problem (Church and ReVelle 1974), or its
converse, where x is the choice of sites and y says which rows count:

    most Σ weight·y with Σ x ≤ count,   or   least Σ x with Σ weight·y ≥ goal,
    where matrix·x + what the standing nodes give ≥ need·y

Radio links are left out, which can only loosen the bound. Where the problem is too large, x and y
may be fractions; where it is tiny, every choice is tried.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding.ground import Ground, Layout
from deap_wsn.placement.adding.incidence import Incidence
from deap_wsn.placement.adding.on_sites import SiteSearch

# A matrix's entries up to which HiGHS gets the whole problem, and the one with fractions.
MOST_WHOLE, MOST_FRACTIONAL = 50_000, 400_000
SECONDS = 10.0  # For HiGHS, which cannot be told a number of steps.
MOST_CHOICES = 13_000  # Up to so many are tried one by one: 8 sites of 16.
ACCURACY = 1e-9  # Of a coverage that HiGHS gives.
SCALE = 1e4  # The weights' sum for HiGHS, whose tolerances are absolute.


class Proof(NamedTuple):
    """A bound on the coverage or the count, and perhaps a layout that reaches it."""

    bound: float
    layout: Layout | None = None


def most_by_area(ground: Ground, count: int, before: float) -> float:
    """A coverage that `count` new nodes cannot exceed, since each senses only so much."""
    sensing = ground.sensing(1)
    most = sensing.with_ranges(ground.ranges(count)).most
    if ground.scenario.k_coverage == 1 and ground.scenario.detection_threshold is None:
        most = min(most, before + sensing.with_ranges(np.full(count, ground.range)).most)
    return most


def least_by_area(ground: Ground, goal: float, before: float) -> int:
    """The fewest new nodes that this allows for a goal; or one more than there is room for."""
    counts = range(max(ground.request.least, 1), ground.room.size + 1)
    return counts.start + bisect.bisect_left(
        counts, goal - ACCURACY, key=lambda n: most_by_area(ground, n, before)
    )


def most_coverage(search: SiteSearch, count: int, effort: float, seconds: float) -> Proof:
    """On `count` sites."""
    if (incidence := search.incidence) is None or incidence.is_sample:
        return Proof(search.ceiling)
    rows, sites = incidence.matrix.shape
    costs, counting = (
        np.r_[np.zeros(sites), -SCALE * incidence.weights],
        np.r_[np.ones(sites), np.zeros(rows)],
    )
    bound, chosen = _solve(search, costs, *_with_limit(incidence, counting, count), effort, seconds)
    if chosen is not None:
        layout = search.ground.judge(chosen)
        return Proof(layout.coverage, layout)
    single = np.sort((incidence.weights / incidence.needs) @ incidence.matrix)[-count:].sum()
    standing = incidence.weights @ (1 - incidence.lacks / incidence.needs)
    return Proof(incidence.rest + min(-bound / SCALE, standing + single))


def fewest_nodes(search: SiteSearch, effort: float, seconds: float) -> Proof:
    """For the search's goal."""
    incidence, needs_all = search.incidence, search.needs_all and search.has_discs
    if incidence is None or (incidence.is_sample and not needs_all):
        return Proof(0)
    rows, sites = incidence.matrix.shape
    if needs_all:
        problem = np.ones(sites), -incidence.matrix, -incidence.lacks
    else:
        covering, goal = (
            np.r_[np.zeros(sites), -SCALE * incidence.weights],
            search.goal - incidence.rest,
        )
        problem = (
            np.r_[np.ones(sites), np.zeros(rows)],
            *_with_limit(incidence, covering, -SCALE * (goal - ACCURACY / 10)),
        )
    bound, chosen = _solve(search, *problem, effort, seconds)
    return Proof(
        math.ceil(max(bound, 0) - 1e-6), None if chosen is None else search.ground.judge(chosen)
    )


def every_choice(search: SiteSearch, count: int) -> Iterator[tuple[float, Layout]] | None:
    """All layouts of `count` nodes, as `Steps`, if they are few."""
    sites = search.room.xy
    if (total := math.comb(len(sites), count)) > MOST_CHOICES:
        return None
    choices = enumerate(itertools.combinations(range(len(sites)), count), 1)
    return ((done / total, search.ground.judge(sites[list(chosen)])) for done, chosen in choices)


def _with_limit(incidence: Incidence, row: Floats, limit: float) -> tuple[Any, Floats]:
    """The constraints on x and y, and then row·(x, y) ≤ limit."""
    counts = sparse.hstack([-incidence.matrix, sparse.diags_array(incidence.needs)])
    return sparse.vstack([counts, sparse.csr_array(row[None])]), np.r_[
        incidence.needs - incidence.lacks, limit
    ]


def _solve(
    search: SiteSearch, costs: Floats, matrix: Any, limits: Floats, effort: float, seconds: float
) -> tuple[float, Floats | None]:
    """A bound on the least cost with matrix·z ≤ limits, and the sites of a proven optimum."""
    seconds, bound, sites = min(seconds, effort * SECONDS), -math.inf, search.room.xy
    entries = matrix.nnz / max(effort, 1.0)
    if seconds <= 0 or entries > MOST_FRACTIONAL or matrix.shape[0] == 0:
        return bound, None
    if search.has_discs and entries <= MOST_WHOLE:
        is_whole = np.ones(len(costs))
        if search.ground.scenario.k_coverage == 1:  # Then y follows x by itself.
            is_whole[len(sites) :] = 0
        found = optimize.milp(
            costs,
            integrality=is_whole,
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(matrix, ub=limits),
            options={"time_limit": seconds, "mip_rel_gap": 0.0},
        )
        if found.success:
            return found.fun, sites[found.x[: len(sites)] > 0.5]
        return (bound if found.mip_dual_bound is None else found.mip_dual_bound), None
    found = optimize.linprog(
        costs, matrix, limits, bounds=(0, 1), method="highs-ipm", options={"time_limit": seconds}
    )
    return (found.fun if found.success else bound), None
