"""The bounds and proofs of the siting core, against exhaustive search."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

from deap_wsn.placement.siting import integer_program
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.optimality import (
    COST_ACCURACY,
    all_choices,
    bound_cost,
    bound_coverage,
)
from deap_wsn.placement.siting.siting_problem import (
    ACCURACY,
    Links,
    SitingProblem,
    is_affordable,
)

COSTS = {
    "unit": lambda rng, n: np.ones(n),
    "integer": lambda rng, n: 250.0 * rng.integers(0, 6, n),
    "cents": lambda rng, n: rng.integers(1, 300, n) / 100 + 0.1,
    "fractional": lambda rng, n: rng.uniform(0.5, 3, n),
    "wide": lambda rng, n: 10 ** rng.uniform(-6, 9, n) * (rng.random(n) < 0.9),
    "wide integer": lambda rng, n: 10.0 ** rng.integers(0, 9, n) + rng.integers(0, 3, n),
}


def random_problem(seed, links=False):
    """Return a problem with up to 10 candidates, and a random mixture of everything else."""
    rng = np.random.default_rng(seed)
    sites = np.unique(np.sort(rng.integers(0, 12, rng.integers(1, 11))), return_inverse=True)[1]
    xy, rows = rng.uniform(0, 10, (sites[-1] + 1, 2))[sites], rng.integers(1, 40)
    is_binary, existing = rng.random() < 0.6, rng.integers(0, 3)
    nodes = 1.0 * (rng.random((rows, len(sites) + existing)) < rng.uniform(0.15, 0.6))
    if not is_binary:
        nodes *= np.minimum(rng.uniform(0, 1.2, nodes.shape), 1) ** rng.choice([1, 4])
    weights = 10.0 ** rng.integers(0, rng.choice([1, 3, 8]), rows)
    matrix = CoverageMatrix(
        detections=sparse.csr_array(nodes[:, existing:]),
        existing=sparse.csr_array(nodes[:, :existing]),
        weights=0.9 * weights / weights.sum(),
        covered=0.1,
        k=int(rng.choice([1, 1, 2, 3])),
        threshold=None if is_binary else [None, None, 0.3, 0.9, 1.0][rng.integers(5)],
    )
    errors = rng.choice([0, 0.5], existing + 1)
    return SitingProblem(
        matrix=matrix.simplified() if rng.random() < 0.5 else matrix,
        costs=list(COSTS.values())[rng.integers(len(COSTS))](rng, len(sites)),
        sites=sites,
        is_required=rng.random(sites[-1] + 1) < rng.choice([0, 0.2]),
        xy=xy,
        spacing=rng.choice([0, 0, 2.5]),
        links=Links(np.full(2, 5), 5, rng.uniform(0, 10, (existing, 2)), errors[1:], errors[0])
        if links
        else None,
    )


def allowed_choices(problem):
    masks = itertools.product([False, True], repeat=len(problem.costs))
    return [one for one in map(np.flatnonzero, masks) if problem.is_allowed(one)]


def outcomes(problem):
    """Return the cost and the coverage of every allowed choice."""
    pairs = [(problem.cost(one), problem.matrix.coverage(one)) for one in allowed_choices(problem)]
    return np.reshape(pairs, (-1, 2)).T


def check_bounds(seed, seconds=math.inf):
    """Check budgets and goals at and beside attainable values. Return which were proven."""
    problem, rng, proven = random_problem(seed), np.random.default_rng(seed), []
    costs, coverages = outcomes(problem)
    for shift in (-1e-7, 0, 1e-7):
        budget = max(rng.choice(np.r_[costs, 1]) + shift, 0)
        values = coverages[is_affordable(costs, budget)]
        best = values.max(initial=-math.inf)
        second = values[values < best].max(initial=-math.inf)
        known = rng.choice([best, second, -math.inf])
        bound, chosen = bound_coverage(problem, budget, known, 1.0, seconds)
        assert bound >= best - 1e-12
        if chosen is not None:
            assert problem.is_allowed(chosen)
            assert is_affordable(problem.cost(chosen), budget)
            known = max(known, problem.matrix.coverage(chosen))
        proven.append(known >= bound - ACCURACY or len(values) == 0)

        goal = min(rng.choice(np.r_[coverages, 1]) + shift, problem.coverage_limit)
        values = costs[coverages >= goal - 1e-13]
        best = values.min(initial=math.inf)
        known = rng.choice([best, values[values > best].min(initial=math.inf), math.inf])
        bound, chosen = bound_cost(problem, goal, known, 1.0, seconds)
        if chosen is not None:
            assert problem.is_allowed(chosen)
            if problem.matrix.coverage(chosen) >= goal - 1e-13:
                known = min(known, problem.cost(chosen))
        assert 0 <= bound <= known
        assert bound <= best * (1 + (COST_ACCURACY if bound == known else 1e-12))
        proven.append(bound == known)
    return problem, proven


@pytest.mark.sample(25)
@pytest.mark.parametrize("seed", range(200))
def test_no_bound_is_false(seed):
    check_bounds(seed)


@pytest.mark.sample(15)
@pytest.mark.parametrize("seed", range(100))
def test_no_lagrangian_bound_is_false(monkeypatch, seed):
    monkeypatch.setattr(integer_program, "MAX_ENTRIES", -1)
    check_bounds(seed)


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(50))
def test_no_bound_is_false_without_time(seed):
    check_bounds(seed, seconds=0)


@pytest.mark.sample(40)
@pytest.mark.parametrize("seed", range(300))
def test_the_listed_choices_are_the_maximal_ones(seed):
    problem = random_problem(seed, links=seed % 2)
    budget = problem.cost(np.random.default_rng(seed).random(len(problem.costs)) < 0.6)
    feasible = {
        frozenset(one)
        for one in allowed_choices(problem)
        if is_affordable(problem.cost(one), budget) and not problem.count_disconnected(one)
    }
    maximal = [sorted(one) for one in feasible if not any(one < other for other in feasible)]
    assert sorted(map(list, all_choices(problem, budget))) == sorted(maximal)
