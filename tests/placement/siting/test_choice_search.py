"""The heuristic searches of the siting core, against exhaustive search and integer programs."""

import dataclasses
import itertools
import math

import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from deap_wsn.placement.siting.choice_search import reaching_goal, within_budget
from deap_wsn.placement.siting.cover_search import CoverSearch, cover_steps
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.siting_problem import Links, SitingProblem, is_affordable


def small_problem(seed):
    """At most seven sites on 10 x 10 m, with each rule drawn at random."""
    rng = np.random.default_rng(seed)
    types = rng.integers(1, 3)
    count = rng.integers(2, 9 if types == 1 else 6)
    sites = np.repeat(np.arange(count), types)
    xy = rng.uniform(0, 10, (count, 2))[sites]
    ranges = np.tile([3.0, 5.0][:types], count) * rng.uniform(0.7, 1.4, len(sites))
    targets, existing = rng.uniform(0, 10, (20, 2)), rng.uniform(0, 10, (rng.integers(3), 2))
    is_binary = rng.random() < 0.6

    def detections(nodes, ranges):
        shares = np.linalg.norm(targets[:, None] - nodes, axis=2) / ranges
        return sparse.csr_array(
            (shares <= 1) * 1.0 if is_binary else np.clip(2 - 1.6 * shares, 0, 1)
        )

    matrix = CoverageMatrix(
        detections=detections(xy, ranges),
        existing=detections(existing, 2.0),
        weights=rng.dirichlet(np.ones(len(targets))),
        k=int(rng.choice([1, 1, 2])),
        threshold=None if is_binary or rng.random() < 0.5 else 0.7,
    )
    costs = [
        np.ones(len(sites)),
        rng.integers(0, 4, len(sites)) * 1.0,
        ranges * rng.uniform(0.5, 1.5, len(sites)),
        10 ** rng.uniform(-4, 5, len(sites)),
    ][rng.integers(4)]
    links = Links(
        rng.uniform(2, 8, 2), rng.uniform(4, 6), existing, np.full(len(existing), 0.1), 0.2
    )
    spacing, has_links = rng.choice([0.0, 2.5]), rng.random() < 0.4
    return SitingProblem(
        matrix=matrix,
        costs=costs,
        sites=sites,
        is_required=np.arange(count) == rng.integers(3 * count),
        xy=xy if spacing or has_links or rng.random() < 0.5 else None,
        spacing=spacing,
        links=links if has_links else None,
    )


def connected_choices(problem):
    """The cost and the coverage of every allowed and connected choice."""
    options = [[-1, *np.flatnonzero(problem.sites == site)] for site in np.unique(problem.sites)]
    choices = (np.array(one)[np.array(one) >= 0] for one in itertools.product(*options))
    return [
        (problem.cost(one), problem.matrix.coverage(one))
        for one in choices
        if problem.is_allowed(one) and not problem.count_disconnected(one)
    ]


def last_of(problem, choices):
    shares, chosen = zip(*choices, strict=True)
    assert list(shares) == sorted(shares)
    assert shares[-1] == 1
    assert all(map(problem.is_allowed, chosen))
    return chosen[-1]


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.sample(24)
def test_small_cases_equal_exhaustive_search(seed):
    problem, rng = small_problem(seed), np.random.default_rng(seed)
    known = connected_choices(problem)
    if not known:
        assert problem.count_disconnected(last_of(problem, reaching_goal(problem, 1, 1, rng)))
        return
    for budget in rng.choice([cost for cost, _ in known], 2):
        chosen = last_of(problem, within_budget(problem, budget, 1, rng))
        highest = max(coverage for cost, coverage in known if is_affordable(cost, budget))
        assert is_affordable(problem.cost(chosen), budget)
        assert problem.count_disconnected(chosen) == 0
        assert problem.matrix.coverage(chosen) == pytest.approx(highest, abs=1e-11)
    highest = max(coverage for _, coverage in known)
    for goal in (highest * rng.random(), highest, 1.0):
        chosen = last_of(problem, reaching_goal(problem, goal, 1, rng))
        assert problem.count_disconnected(chosen) == 0
        assert problem.matrix.coverage(chosen) >= min(goal, highest) - 1e-13
        if goal <= highest:
            lowest = min(cost for cost, coverage in known if coverage >= goal - 1e-13)
            assert problem.cost(chosen) == pytest.approx(lowest, rel=1e-11)


def problem_of(detections, costs=None, k=1, **rules):
    detections = sparse.csr_array(np.array(detections, float))
    rows, count = detections.shape
    matrix = CoverageMatrix(
        detections=detections,
        existing=sparse.csr_array((rows, 0)),
        weights=np.ones(rows) / max(rows, 1),
        k=k,
    )
    costs = np.ones(count) if costs is None else np.array(costs, float)
    rules = {"sites": np.arange(count), "is_required": np.zeros(count, bool)} | rules
    return SitingProblem(matrix=matrix, costs=costs, **rules)


def scattered(seed, k=1, **rules):
    """150 sites with costs from 1 to 2 and a range of 16 m, and 200 targets, on 100 x 100 m."""
    rng = np.random.default_rng(seed)
    xy, targets = rng.uniform(0, 100, (150, 2)), rng.uniform(0, 100, (200, 2))
    detections = np.linalg.norm(targets[:, None] - xy, axis=2) <= 16
    return problem_of(
        detections[detections.sum(axis=1) >= k], 1 + rng.random(150), k, xy=xy, **rules
    )


def links_to(sink, comm_range, existing=()):
    existing = np.reshape(existing, (-1, 2)).astype(float)
    return Links(np.array(sink, float), comm_range, existing, np.zeros(len(existing)), 0.0)


@pytest.mark.parametrize("k", [1, 2])
def test_a_cover_costs_what_the_integer_program_finds(k):
    problem = scattered(k, k)
    rows = LinearConstraint(problem.matrix.detections, k)
    optimum = milp(problem.costs, constraints=rows, integrality=1, bounds=(0, 1)).fun
    chosen = last_of(problem, reaching_goal(problem, 1, 0.3, np.random.default_rng(0)))
    assert problem.matrix.coverage(chosen) == pytest.approx(1)
    assert problem.cost(chosen) == pytest.approx(optimum, rel=0.005)
    assert problem.cost(greedy(problem)) > 1.05 * optimum


@pytest.mark.parametrize("goal", [0.8, 1])
def test_every_choice_of_a_larger_search_keeps_the_rules(goal):
    links = links_to((50, 50), 22, [(5, 5), (95, 90)])
    problem = scattered(3, links=links, spacing=6, is_required=np.arange(150) < 1)
    choices = [one for _, one in reaching_goal(problem, goal, 0.1, np.random.default_rng(0))]
    assert all(problem.is_allowed(one) and not problem.count_disconnected(one) for one in choices)
    assert problem.matrix.coverage(choices[-1]) >= goal - 1e-13
    assert problem.cost(choices[-1]) < 0.95 * problem.cost(choices[0])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    problem, results = scattered(4, k=2), []
    for threads in (1, 2):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        rng = np.random.default_rng(0)
        searches = within_budget(problem, 40, 0.02, rng), reaching_goal(problem, 1, 0, rng)
        results.append([one.tolist() for _, one in itertools.chain(*searches)])
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("detections", "costs", "budget", "affordable", "cover"),
    [
        (np.zeros((0, 2)), [1, 1], 1, [], []),
        (np.zeros((2, 0)), [], 1, [], []),
        (np.zeros((2, 2)), [1, 0], 1, [], []),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 0]], [2, 3, 1], 1.5, [], [0, 1]),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 0]], [2, 3, 1], 100, [0, 1], [0, 1]),
        ([[1, 0, 1], [0, 1, 1]], [0, 0, 1], 0, [0, 1], [0, 1]),
        ([[1, 0], [0, 1]], [0.1, 0.2], 0.3, [0, 1], [0, 1]),
        ([[1, 0, 1], [0, 1, 1], [0, 1, 0]], [1e-4, 1e5, 2e-4], 1e5, [2], [0, 1]),
    ],
)
def test_degenerate_problems(detections, costs, budget, affordable, cover):
    problem, rng = problem_of(detections, costs), np.random.default_rng(0)
    assert last_of(problem, within_budget(problem, budget, 0, rng)).tolist() == affordable
    assert last_of(problem, reaching_goal(problem, 1, 0, rng)).tolist() == cover


@pytest.mark.parametrize("seed", range(30))
def test_greedy_repairs_any_start(seed):
    problem, rng = small_problem(seed), np.random.default_rng(seed)
    budget = problem.cost(greedy(problem, goal=0)) + rng.random() * problem.costs.mean()
    chosen = greedy(problem, budget=budget, start=rng.integers(len(problem.costs), size=6))
    assert problem.is_allowed(chosen)
    assert is_affordable(problem.cost(chosen), budget)
    assert problem.count_disconnected(chosen) <= problem.count_disconnected(greedy(problem, goal=0))


def test_greedy_buys_the_cheapest_relays_and_pruning_keeps_them():
    xy = np.array([(10, 0), (10, 1), (20, 0), (30, 0), (0, 10), (0, 20)], float)
    detections, costs = [[0, 0, 0, 1, 0, 0]], [2, 1, 1, 1, 1, 1]
    problem = problem_of(detections, costs, xy=xy, links=links_to((0, 0), 11))
    assert greedy(problem).tolist() == [1, 2, 3]
    assert greedy(problem, budget=2).tolist() == []
    assert pruned(problem, np.arange(6), 1).tolist() == [1, 2, 3]


def test_pruning_exchanges_a_node_for_a_cheaper_type():
    sites = {"sites": np.array([0, 0, 1]), "is_required": np.array([True, False])}
    problem = problem_of([[1, 1, 0], [0, 1, 1]], [1, 3, 1], **sites)
    assert pruned(problem, np.array([1]), 1).tolist() == [1]
    assert pruned(problem, np.array([1]), 0).tolist() == [0]


@pytest.mark.parametrize("links", [None, links_to((50, 50), 30)])
def test_a_cover_search_continues_on_a_larger_matrix(links):
    problem, rng = scattered(5, links=links), np.random.default_rng(0)
    smaller = dataclasses.replace(problem, matrix=problem.matrix.with_rows(np.arange(150)))
    search, costs = CoverSearch(smaller, rng), [math.inf]
    while (cover := search.run(cover_steps(smaller, 0.02), costs[-1])) is not None:
        assert (smaller.matrix.detections[:, cover].sum(axis=1) > 0).all()
        costs.append(smaller.cost(cover))
    assert len(costs) > 3
    assert (np.diff(costs) < 0).all()
    assert search.row_weights.max() > 1

    warm = CoverSearch(problem, rng, search.chosen, search.row_weights)
    assert set(search.chosen) <= set(warm.chosen)
    assert warm.row_weights[:150].tolist() == search.row_weights.tolist()
    cover = warm.run(cover_steps(problem, 0.02), math.inf)
    assert problem.matrix.coverage(cover) == pytest.approx(1)
    assert problem.count_disconnected(cover) == 0
