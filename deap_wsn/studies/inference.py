"""Intervals and paired tests, on plain arrays."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import stats

from deap_wsn._arrays import Floats

ALPHA = 0.05
DECIMALS = 9  # Finer differences are rounding, and must not decide a rank.
MOST_EXACT_PAIRS = 200  # The work grows with the cube; beyond, the normal approximation serves.


def mean_and_margin(samples: Floats) -> tuple[Floats, Floats]:
    """The mean over the first two axes, starts and runs, and half of its 95% t interval.

    The spread is that among the runs of each start, so the interval is for these very starts.
    One run has no spread, and gives NaN.
    """
    starts, runs = samples.shape[:2]
    mean = samples.mean(axis=(0, 1))
    if runs < 2:
        return mean, mean * np.nan
    error = np.sqrt(samples.var(axis=1, ddof=1).mean(axis=0) / (starts * runs))
    return mean, error * stats.t.ppf(1 - ALPHA / 2, starts * (runs - 1))


def signed_rank_test(differences: Floats) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the rank-biserial correlation. Zeros are left out.

    The correlation is 1 if every difference is positive, and −1 if every one is negative.
    """
    rounded = np.round(differences, DECIMALS)
    nonzero = rounded[rounded != 0]
    if len(nonzero) == 0:
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(nonzero))
    effect = float(np.sign(nonzero) @ ranks / ranks.sum())
    if len(nonzero) > MOST_EXACT_PAIRS:
        return float(stats.wilcoxon(nonzero).pvalue), effect
    return _exact_p(ranks, min(ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum())), effect


def _exact_p(ranks: Floats, smaller_sum: float) -> float:
    """Twice the chance that the ranks which get a plus by coin toss add up to no more.

    SciPy has this for untied ranks only: with ties, it tries every sign pattern or approximates.
    """
    probabilities = np.zeros(
        round(2 * smaller_sum) + 1
    )  # By sum, in the half ranks that ties give.
    probabilities[0] = 1.0
    for halves in (2 * ranks).astype(int):
        probabilities[halves:] += probabilities[:-halves]
        probabilities /= 2
    return min(2 * float(probabilities.sum()), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values, in the order given. SciPy has only false-discovery corrections."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted.tolist()


def pairs_needed(tests: int) -> int:
    """The fewest pairs with which any of so many tests can be significant.

    At best all n differences have one sign, which chance does with probability 2 / 2ⁿ.
    """
    return next(n for n in itertools.count(1) if tests * 2 / 2**n < ALPHA)
