"""`select_sites`, against exhaustive search."""

import numpy as np
import pytest
from scipy import sparse

from deap_wsn import InputError, select_sites

CANDIDATES = 9
CHOICES = np.arange(2**CANDIDATES)[:, None] >> np.arange(CANDIDATES) & 1


def coverages(detections, weights, k):
    """Return the coverage of every choice, from the probabilities of 0 and of 1 detections."""
    p = CHOICES[:, None, :] * detections
    fewer = np.prod(1 - p, axis=2)
    for i in range(CANDIDATES if k == 2 else 0):
        fewer += p[:, :, i] * np.prod(np.delete(1 - p, i, axis=2), axis=2)
    return (1 - fewer) @ weights / weights.sum()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sample(4)
def test_all_three_questions_are_solved_and_proven(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 2
    detections = (rng.random((25, CANDIDATES)) < 0.35) * rng.choice(
        [1, 0.7][: 1 + seed // 2 % 2], (25, 1)
    )
    weights, costs = rng.integers(0, 9, 25), rng.choice([0, 0.1, 1, 2.35, 1e4], CANDIDATES)
    options = {"weights": weights, "costs": costs, "k_coverage": k, "seed": seed}
    coverage, cost = coverages(detections, weights, k), CHOICES @ costs

    result = select_sites(detections, count=3, **options)
    best = coverage[CHOICES.sum(axis=1) == 3].max()
    assert (len(result.chosen), result.coverage, result.proven) == (3, pytest.approx(best), True)
    result = select_sites(sparse.coo_array(detections), budget=3.45, **options)
    assert (result.coverage, result.proven) == (pytest.approx(coverage[cost < 3.46].max()), True)
    assert result.cost == pytest.approx(costs[result.chosen].sum())
    assert result.cost < 3.46
    for goal in coverage.max() * np.array([0.61, 1 - 1e-9]):
        result = select_sites(detections.tolist(), min_coverage=goal, **options)
        assert (result.cost, result.proven) == (pytest.approx(cost[coverage >= goal].min()), True)
        assert coverage[np.sum(2**result.chosen)] == pytest.approx(result.coverage)


def test_a_complete_cover_includes_the_lightest_target():
    result = select_sites(np.eye(3, dtype=bool), weights=[1e15, 1e-9, 0], min_coverage=1)
    assert (result.chosen.tolist(), result.coverage, result.proven) == ([0, 1], 1, True)


def test_nineteen_of_twenty_targets_reach_95_percent():
    assert select_sites(np.eye(20), min_coverage=0.95).cost == 19


def test_a_goal_out_of_reach_is_reported_and_the_rest_is_covered():
    with pytest.warns(UserWarning, match="all candidates together cover 0.5"):
        result = select_sites([[1, 1], [0, 0]], costs=[2, 1], min_coverage=1)
    assert (result.chosen.tolist(), result.coverage, result.proven) == ([1], 0.5, False)


def test_a_budget_that_buys_nothing_and_a_matrix_that_covers_nothing():
    assert select_sites([[1]], costs=5, budget=4).chosen.tolist() == []
    assert select_sites(np.zeros((2, 3)), costs=[2, 1, 3], count=1).chosen.tolist() == [1]


def test_a_seed_repeats_and_a_time_limit_still_gives_a_cover_with_a_bound():
    rng = np.random.default_rng(0)
    matrix = sparse.csc_array(rng.random((150, 300)) < 0.05)
    first, second = (select_sites(matrix, count=9, effort=0.01, seed=4) for _ in range(2))
    assert np.array_equal(first.chosen, second.chosen)
    hurried = select_sites(matrix, min_coverage=1, time_limit=1e-9)
    assert matrix[:, hurried.chosen].sum(axis=1).all()
    assert 0 <= hurried.bound < hurried.cost


@pytest.mark.parametrize(
    ("detections", "options", "message"),
    [
        ([[1]], {"budget": 1}, "either `count`"),
        ([1, 0], {}, "row for each target"),
        ([[1, 0], [1]], {}, "same length"),
        ([["yes"]], {}, "matrix of numbers"),
        ([[0, 1], [-87, 0]], {}, "row 1 has -87 in column 0"),
        ([[np.nan]], {}, "row 0 has nan"),
        ([[1, 0]], {"weights": [1, 2]}, r"each row \(target\).* 1, but"),
        ([[1, 0]], {"costs": [1, -2]}, "costs must be a number of at least 0"),
        ([[1, 0]], {"weights": [0]}, "nothing to cover"),
        ([[1, 0]], {"count": 3}, "count must be"),
    ],
)
def test_bad_input_is_named(detections, options, message):
    with pytest.raises(InputError, match=message):
        select_sites(detections, **{"count": 1} | options)
