import itertools

import numpy as np
import pytest
from scipy import stats

from deap_wsn.studies.inference import holm, mean_and_margin, pairs_needed, signed_rank_test


def p_by_enumeration(differences):
    """The share of all sign patterns whose signed ranks add up to something as far from zero."""
    nonzero = [d for d in differences if d]
    sizes = [abs(d) for d in nonzero]
    ranks = [sum(s < size for s in sizes) + (sizes.count(size) + 1) / 2 for size in sizes]
    seen = abs(np.sign(nonzero) @ ranks)
    patterns = list(itertools.product((1, -1), repeat=len(ranks)))
    return sum(abs(np.dot(signs, ranks)) >= seen for signs in patterns) / len(patterns)


@pytest.mark.parametrize(
    "differences",
    [
        [1, 2, 3, 4, 5],
        [-1, 2, 3, -4, 5, 6, 7, 8],
        [1, 1, -1, 2, 2, 3, -3, 4],  # ties
        [0, 0, 1, 2, 3, -4, 5],  # zeros
        [2, 2, 2, 2, 2, 2],  # all tied
        [3],
        [1, -1],
        [1, 1, 2, -3, *range(4, 13)],  # 13 and 14 pairs, with a tie
        [1, 1, 2, -3, *range(4, 14)],
    ],
)
def test_p_is_that_of_enumerating_the_signs(differences):
    p, _ = signed_rank_test(np.array(differences, float))
    assert p == pytest.approx(p_by_enumeration(differences))


@pytest.mark.parametrize(
    ("differences", "effect"),
    [([1, 2, 3], 1), ([-1, -2], -1), ([1, -1], 0), ([1, -2, 3, 4, 0], (8 - 2) / 10)],
)
def test_effect_is_the_balance_of_the_ranks(differences, effect):
    assert signed_rank_test(np.array(differences, float))[1] == pytest.approx(effect)


@pytest.mark.parametrize("pairs", [30, 90, 200, 201])
def test_without_ties_p_is_scipys_exact_one_and_beyond_200_pairs_close_to_it(pairs):
    differences = np.random.default_rng(pairs).normal(0.15, 1, pairs)
    exact = stats.wilcoxon(differences, method="exact").pvalue
    assert signed_rank_test(differences)[0] == pytest.approx(
        exact, rel=0.05 if pairs > 200 else 1e-9
    )


def test_with_all_ranks_tied_it_is_the_sign_test():
    p, _ = signed_rank_test(np.array([2.0] * 45 + [-2.0] * 15))
    assert p == pytest.approx(stats.binomtest(15, 60).pvalue)


def test_rounding_error_is_not_a_difference():
    assert signed_rank_test(np.zeros(30)) == (1, 0)
    assert signed_rank_test(np.full(30, 0.1 + 0.2 - 0.3)) == (1, 0)


def test_holm_on_a_worked_example():
    # In order: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.02, 0.02, 0.9]) == pytest.approx([0.06, 0.06, 0.9])
    assert holm([0.6, 0.7]) == [1, 1]
    assert holm([]) == []


@pytest.mark.parametrize(("tests", "pairs"), [(1, 6), (6, 8), (18, 10)])
def test_pairs_needed_is_the_fewest_that_can_be_significant(tests, pairs):
    def best(n):
        return tests * signed_rank_test(np.arange(1.0, n + 1))[0]

    assert pairs_needed(tests) == pairs
    assert best(pairs) < 0.05 <= best(pairs - 1)


def test_one_start_has_students_interval():
    sample = np.array([1.0, 2.0, 4.0, 8.0, 9.0])
    mean, margin = mean_and_margin(sample[None])
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(expected)


def test_the_interval_over_different_starts_contains_their_mean_95_times_in_100():
    noise = np.random.default_rng(0).normal(size=(3, 5, 20_000))
    mean, margin = mean_and_margin(noise + np.reshape([0, 10, 50], (3, 1, 1)))
    assert np.mean(abs(mean - 20) < margin) == pytest.approx(0.95, abs=0.005)


def test_one_run_has_no_interval():
    mean, margin = mean_and_margin(np.array([[1.0], [3.0]]))
    assert mean == 2
    assert np.isnan(margin)
