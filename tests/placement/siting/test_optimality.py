"""The bounds and proofs of the siting core, against exhaustive search."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from deap_wsn.placement.siting import integer_program, lagrangian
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
    granularity,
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


@pytest.mark.sample(20)
@pytest.mark.parametrize("seed", range(200))
def test_no_bound_is_false(seed):
    check_bounds(seed)


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(50))
def test_no_bound_is_false_with_wrong_multipliers(monkeypatch, seed):
    search, rng = lagrangian._line_search, np.random.default_rng(seed)

    def inexact(program, duals, is_scaled):
        return search(program, duals, is_scaled) * rng.uniform(0.9, 1.1, len(duals))

    monkeypatch.setattr(lagrangian, "_line_search", inexact)
    monkeypatch.setattr(lagrangian, "MAX_STEPS", 200)
    check_bounds(seed)


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(100))
def test_no_lagrangian_bound_is_false(monkeypatch, seed):
    monkeypatch.setattr(integer_program, "MAX_ENTRIES", -1)
    check_bounds(seed)


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(50))
def test_no_bound_is_false_without_time(seed):
    check_bounds(seed, seconds=0)


@pytest.mark.sample(20)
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


def plain_problem(detections, weights=None, costs=None, k=1):
    """Return a problem with one candidate on each site, and no rules."""
    rows, count = detections.shape
    weights = np.ones(rows) if weights is None else weights
    matrix = CoverageMatrix(
        detections=sparse.csr_array(1.0 * detections),
        existing=sparse.csr_array((rows, 0)),
        weights=weights / weights.sum(),
        k=k,
    )
    costs = np.ones(count) if costs is None else costs
    return SitingProblem(
        matrix=matrix, costs=costs, sites=np.arange(count), is_required=np.zeros(count, bool)
    )


def distances(rng, targets, sites):
    offsets = rng.uniform(0, 100, (targets, 1, 2)) - rng.uniform(0, 100, (sites, 2))
    return np.linalg.norm(offsets, axis=2)


@pytest.mark.sample(4)
@pytest.mark.parametrize("error", [0, -1e-5, 1e-5])
@pytest.mark.parametrize("kind", ["unit", "cents"])
@pytest.mark.parametrize("k", [1, 2])
def test_goals_close_to_a_coverage_are_proven_even_if_highs_misjudges(monkeypatch, k, kind, error):
    milp, calls, rng = optimize.milp, [], np.random.default_rng(k)

    def misjudging(costs, constraints, **options):
        if costs.min() >= 0:  # It minimises the cost, and its last row is the goal.
            calls.append(costs)
            constraints.ub = np.r_[constraints.ub[:-1], constraints.ub[-1] * (1 + error)]
        return milp(costs, constraints=constraints, **options)

    monkeypatch.setattr(optimize, "milp", misjudging)
    weights = 10.0 ** rng.integers(0, 7, 60)
    problem = plain_problem(distances(rng, 60, 10) <= 35, weights, COSTS[kind](rng, 10), k)
    costs, coverages = outcomes(problem)
    budget = 0.2 * k * problem.costs.sum()
    best = coverages[is_affordable(costs, budget)].max()
    assert bound_coverage(problem, budget, 0, 1.0, math.inf).bound == pytest.approx(best, abs=1e-9)
    for goal in best + np.array([-1e-6, -1e-14, 1e-8]):
        bound, chosen = bound_cost(problem, goal, problem.costs.sum(), 1.0, math.inf)
        assert bound == problem.cost(chosen) == pytest.approx(costs[coverages >= goal].min())
        assert problem.matrix.coverage(chosen) >= goal
    assert calls


def test_the_lagrangian_bounds_are_close_to_the_linear_programs(monkeypatch):
    monkeypatch.setattr(integer_program, "MAX_ENTRIES", -1)
    rng = np.random.default_rng(0)
    covers, costs = distances(rng, 300, 200) <= 15, rng.uniform(1, 3, 200)
    problem = plain_problem(covers, rng.lognormal(0, 1, 300), costs)
    spending, gaining = np.r_[costs, np.zeros(300)], np.r_[np.zeros(200), -problem.matrix.weights]

    def linear(objective, row, limit):
        matrix = np.vstack([np.hstack([-1.0 * covers, np.eye(300)]), row])
        return optimize.linprog(objective, matrix, np.r_[np.zeros(300), limit], bounds=(0, 1)).fun

    upper = bound_coverage(problem, 12, -math.inf, 1.0, math.inf).bound
    assert 1 <= upper / -linear(gaining, spending, 12) <= 1.002
    for goal in (0.8, problem.coverage_limit):
        lower = bound_cost(problem, goal, math.inf, 1.0, math.inf).bound
        assert 0.998 <= lower / linear(spending, gaining, -goal) <= 1 + 1e-9


def test_the_bound_for_probabilities_counts_the_overlap():
    problem = plain_problem(np.full((1, 10), 0.3))  # The sum of three probabilities is 0.9.
    assert 1 - 0.7**3 <= bound_coverage(problem, 3, -math.inf, 1.0, math.inf).bound <= 0.7


def test_a_complete_cover_ignores_weights_and_rows_that_cannot_be_covered():
    covers = np.array([[1, 1, 1, 0], [0, 0, 1, 1], [1, 1, 0, 0]])
    problem = plain_problem(covers, np.array([1.0, 0, 1]), np.array([2.0, 1, 4, 8]), k=2)
    problem = replace(problem, sites=np.array([0, 0, 1, 2]), is_required=np.zeros(3, bool))
    bound, chosen = bound_cost(problem, problem.coverage_limit, math.inf, 1.0, math.inf)
    assert (bound, list(chosen)) == (13, [1, 2, 3])


@pytest.mark.parametrize(
    ("costs", "expected"),
    [([0, 500, 750], 250), ([0.1 + 0.2, 1.07], 0.01), ([1 / 3, 1], 1 / 3), ([1, math.pi], 0)],
)
def test_granularity(costs, expected):
    assert granularity(np.array(costs, float)) == pytest.approx(expected)


@pytest.mark.parametrize("has_links", [False, True])
@pytest.mark.parametrize(
    ("sites", "count", "expected"),
    [(16, 8, 12_870), (17, 8, None), (50_000, 3, None), (60, 59, 60)],
)
def test_the_number_of_listed_choices(has_links, sites, count, expected):
    links = Links(np.zeros(2), 1.0, np.zeros((0, 2)), np.zeros(0), 0.0) if has_links else None
    problem = replace(plain_problem(np.ones((1, sites))), xy=np.zeros((sites, 2)), links=links)
    choices = all_choices(problem, count)
    assert (choices and len(choices)) == expected
