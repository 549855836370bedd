"""The heuristic searches of the siting core, against exhaustive search."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from deap_wsn.placement.siting.choice_search import reaching_goal, within_budget
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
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


@pytest.mark.parametrize("seed", range(60))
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
