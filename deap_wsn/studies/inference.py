"""Confidence intervals and paired tests, on plain arrays."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import stats

from deap_wsn._arrays import Floats

ALPHA = 0.05  # the significance level
DECIMALS = 9  # Smaller differences are rounding error, and must not decide a rank.
MAX_EXACT_PAIRS = 200  # The exact test takes cubic time, so more pairs use a normal approximation.


def mean_and_margin(samples: Floats) -> tuple[Floats, Floats]:
    """Return the mean over starts and runs, and the half-width of its 95% t interval.

    Starts and runs are the first two axes. The variance is that among the runs of each start, so
    the interval holds for these starts only. With one run on each start, the half-width is NaN.
    """
    starts, runs = samples.shape[:2]
    mean = samples.mean(axis=(0, 1))
    if runs < 2:
        return mean, mean * np.nan
    error = np.sqrt(samples.var(axis=1, ddof=1).mean(axis=0) / (starts * runs))
    return mean, error * stats.t.ppf(1 - ALPHA / 2, starts * (runs - 1))


def signed_rank_test(differences: Floats) -> tuple[float, float]:
    """Return the two-sided p-value of Wilcoxon's test, and the rank-biserial correlation.

    Zero differences are left out. The correlation is 1 if every difference is positive, and −1 if
    every difference is negative.
    """
    rounded = np.round(differences, DECIMALS)
    nonzero = rounded[rounded != 0]
    if len(nonzero) == 0:
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(nonzero))
    effect = float(np.sign(nonzero) @ ranks / ranks.sum())
    if len(nonzero) > MAX_EXACT_PAIRS:
        return float(stats.wilcoxon(nonzero).pvalue), effect
    return _exact_p(ranks, min(ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum())), effect


def _exact_p(ranks: Floats, smaller_sum: float) -> float:
    """Return twice the probability that random signs give a positive rank sum ≤ `smaller_sum`.

    SciPy computes this for untied ranks only. With ties, it tries every pattern of signs, or it
    approximates.
    """
    # The index is twice the rank sum, because ties give half ranks.
    probabilities = np.zeros(round(2 * smaller_sum) + 1)
    probabilities[0] = 1.0
    for halves in (2 * ranks).astype(int):
        probabilities[halves:] += probabilities[:-halves]
        probabilities /= 2
    return min(2 * float(probabilities.sum()), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return Holm's adjusted p-values in the given order. SciPy does not have this correction."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted.tolist()


def pairs_needed(tests: int) -> int:
    """Return the minimum number of pairs with which one of `tests` tests can be significant.

    The smallest p-value for n pairs is 2 / 2ⁿ, when all differences have the same sign. Holm's
    correction multiplies it by the number of tests.
    """
    return next(n for n in itertools.count(1) if tests * 2 / 2**n < ALPHA)
