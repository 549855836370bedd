"""Free placement from the siting core, and its bounds, on cases whose optimum is known."""

import math
from functools import partial

import numpy as np
import pytest
import shapely

import deap_wsn
from deap_wsn.placement.adding import matrix_builder, search_choice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
place = partial(deap_wsn.place, seed=1, energy_model="none", effort=0.1)


def comb(teeth):
    """Return Chvátal's comb, in which the tip of each tooth needs a guard of its own."""
    spikes = [
        shapely.Polygon([(15 * i, 4), (15 * i + 5, 60), (15 * i + 8, 4)]) for i in range(teeth)
    ]
    return shapely.union_all([shapely.box(0, 0, 15 * teeth - 7, 4), *spikes])


@pytest.mark.parametrize(("teeth", "k"), [(6, 1), (3, 2)])
@pytest.mark.sample(1)
def test_a_comb_takes_one_guard_for_each_tooth(yardsticks, teeth, k):
    options = {"line_of_sight": True, "sensing_range": 150, "k_coverage": k}
    result = place(field=comb(teeth), min_coverage=1, **options)
    assert (result.added, result.bound, result.proven) == (k * teeth, k * teeth, True)
    assert yardsticks.seen_coverage(result.scenario, result.plan.positions) > 1 - 1e-6


def test_a_cross_is_guarded_from_its_small_kernel():
    """Only a square of 2 m in the middle sees into all four arms."""
    arms = [shapely.box(-60, -1, 45, 1), shapely.box(-1, -50, 1, 70), shapely.box(-9, -9, 9, 9)]
    result = place(
        field=shapely.union_all(arms), min_coverage=1, line_of_sight=True, sensing_range=80
    )
    assert result.added == 1
    assert np.abs(result.plan.positions).max() <= 1 + 1e-6


def test_a_gallery_on_given_sites_gains_rows_until_no_gap_is_left(yardsticks):
    sites = np.random.default_rng(0).uniform((0, 0), (68, 30), (600, 2))
    options = {"line_of_sight": True, "sensing_range": 150, "sites": sites}
    result = place(field=comb(5), min_coverage=1, **options)
    assert (result.added, result.proven) == (5, True)
    assert yardsticks.seen_coverage(result.scenario, result.plan.positions) > 1 - 1e-6


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sample(1)
def test_the_bounds_on_squares_hold_for_the_proven_optima(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    options = {
        "nodes": rng.uniform(0, 100, (2, 2)) if seed % 2 else None,
        "targets": np.column_stack([rng.uniform(0, 100, (14, 2)), rng.integers(1, 9, 14)]),
        "types": [{"radius": 10, "cost": 2}, {"radius": 18, "cost": 4.5}],
        "k_coverage": 1 + seed // 2 % 2,
        "field": (100, 100),
    }
    questions = [{"count": 4}, {"budget": 13}, {"min_coverage": 0.8}, {"min_coverage": 1}]
    optima = [place(**one, **options, effort=1) for one in questions]
    assert all(one.proven for one in optima)
    monkeypatch.setattr(search_choice, "sufficient_candidates", lambda *_: None)
    for question, optimum in zip(questions, optima, strict=True):
        bound = place(**question, **options, effort=0.001).bound
        if "min_coverage" in question:
            assert 0.7 * optimum.cost < bound <= optimum.cost
        else:
            assert optimum.plan.coverage <= bound + 1e-9 < 1.5 * optimum.plan.coverage


def test_the_bounds_for_a_straight_road_follow_from_its_length():
    road = {"targets": [shapely.LineString([(0, 0), (990, 0)])], "sensing_range": 50}
    assert 0.4 / 0.99 <= place(count=4, **road).bound < 0.5
    assert 4 <= place(min_coverage=0.5, **road).bound <= 5


@pytest.mark.parametrize("k", [1, 2])
def test_the_bounds_for_a_sampled_line_hold_for_the_proven_optima(monkeypatch, k):
    rng = np.random.default_rng(k)
    options = {"targets": [shapely.LineString(rng.uniform(0, 100, (6, 2)))], "k_coverage": k}
    options |= {"sites": rng.uniform(0, 100, (30, 2)), "sensing_range": 20, "field": (100, 100)}
    most, fewest = place(count=6, **options), place(min_coverage=0.6, **options)
    assert (most.proven, fewest.proven) == (True, True)
    monkeypatch.setattr(matrix_builder, "_exact_matrix", lambda *_: None)
    assert most.plan.coverage <= place(count=6, **options).bound < 1.1 * most.plan.coverage
    assert fewest.added - 1 <= place(min_coverage=0.6, **options).bound <= fewest.added


def test_the_area_bound_for_types_is_that_of_the_best_value():
    """A long range senses 4 times the area for 3 times the cost."""
    types = [{"radius": 5, "cost": 1}, {"radius": 10, "cost": 3}]
    share_per_cost = math.pi * 10**2 / 3 / 10_000
    assert place(types=types, budget=10, effort=0.01).bound == pytest.approx(10 * share_per_cost)
    bound = place(types=types, min_coverage=0.11, effort=0.01).bound
    assert bound == pytest.approx(0.11 / share_per_cost)
