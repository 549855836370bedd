"""Proofs for goals very close to the optimal coverage of a count, against exhaustive search."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize

import deap_wsn

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("only_bounds"),
]
SITES, RANGE = 14, 30


def problem(seed, k):
    """Return `place` for targets of very different weights, and the optimum of each count."""
    rng = np.random.default_rng(seed)
    sites, targets = rng.uniform(0, 100, (SITES, 2)), rng.uniform(0, 100, (60, 2))
    weights = 10.0 ** rng.integers(0, 7, len(targets))
    choices = np.arange(2**SITES)[:, None] >> np.arange(SITES) & 1
    detections = choices @ (np.linalg.norm(sites[:, None] - targets, axis=2) <= RANGE)
    coverages = (detections >= k) @ weights / weights.sum()
    best = np.array([coverages[choices.sum(axis=1) == n].max() for n in range(SITES + 1)])
    options = {"sensing_range": RANGE, "k_coverage": k, "energy_model": "none", "seed": 1}
    targets = np.column_stack([targets, weights])
    return partial(deap_wsn.place, field=(100, 100), sites=sites, targets=targets, **options), best


def check_goals(place, best, count):
    for goal in best[count] + np.array([-1e-6, -1e-14, 1e-8]):
        result = place(min_coverage=goal)
        assert (result.added, result.proven) == (np.argmax(best >= goal), True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("k", "count"), [(1, 3), (2, 6)])
def test_goals_close_to_the_best_coverage_are_proven(seed, k, count):
    place, best = problem(seed, k)
    result = place(count=count)
    assert (result.plan.coverage, result.proven) == (pytest.approx(best[count], abs=1e-12), True)
    check_goals(place, best, count)


@pytest.mark.parametrize("error", [-1e-5, 1e-5])
def test_proofs_hold_if_highs_misjudges_the_goal(monkeypatch, error):
    milp, calls = optimize.milp, []

    def misjudging(costs, constraints, **options):
        if costs.min() >= 0:  # It counts nodes, and its last row is the goal.
            calls.append(costs)
            constraints.ub = np.r_[constraints.ub[:-1], constraints.ub[-1] * (1 + error)]
        return milp(costs, constraints=constraints, **options)

    monkeypatch.setattr(optimize, "milp", misjudging)
    place, best = problem(0, 2)
    check_goals(place, best, 6)
    assert calls
