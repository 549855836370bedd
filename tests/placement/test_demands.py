"""Planning for targets, zones, k-coverage and probabilistic sensing."""

import itertools

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario, evaluate, optimize
from deap_wsn._names import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FREE = {"field": (600, 600), "move_limit": 600, "energy_model": "none", "population": 6}


@pytest.fixture(params=["zones", "k", "targets", "elfes", "all at once"])
def demanding(request, pond):
    zones = [(shapely.Point(pond.nodes[14]).buffer(12), 6)]
    targets = Scenario.random(60, seed=9, field=pond.field).nodes
    elfes = {"sensing_model": "elfes"}
    options = {
        "zones": {"zones": zones},
        "k": {"k_coverage": 2},
        "targets": {"targets": targets},
        "elfes": elfes,
        "all at once": elfes | {"targets": targets, "k_coverage": 2, "detection_threshold": 0.5},
    }
    return pond.replace(population=6, **options[request.param])


@pytest.mark.sample(2)
def test_every_algorithm_runs_and_the_hybrid_leads(demanding):
    plans = {
        name: optimize(demanding, algorithm=name, objectives="coverage", generations=8, seed=1).plan
        for name in ALGORITHMS
    }
    for plan in plans.values():
        measures = evaluate(demanding, plan.positions)
        assert (plan.coverage, plan.uncovered) == (measures.coverage, measures.uncovered)
    assert plans.pop("hybrid").coverage > max(plan.coverage for plan in plans.values())


def test_with_links_budgets_and_a_least_coverage(demanding):
    scenario = demanding.replace(comm_range=24)
    aim = evaluate(scenario).coverage + 0.05
    result = optimize(
        scenario,
        min_coverage=aim,
        max_moves=5,
        max_travel=40,
        generations=8,
        evaluations=30_000,
        seed=1,
    )
    moved = (result.plan.positions != scenario.nodes).any(axis=1)
    assert result.feasible
    assert result.evaluations <= 30_000
    assert (moved.sum(), (moved & scenario.fixed).sum()) <= (5, 0)
    assert result.plan.distance <= 40
    assert scenario.field.contains(result.plan.positions).all()


@pytest.mark.parametrize("seed", range(3))
def test_far_targets_get_the_least_travel_that_brute_force_finds(seed):
    targets = np.array([(50, 60), (300, 80), (540, 310), (120, 500)])
    scenario = Scenario.random(6, seed=seed, targets=targets, **FREE)
    distances = np.maximum(np.linalg.norm(scenario.nodes[:, None] - targets, axis=2) - 12, 0)
    shortest = min(
        distances[nodes, range(4)].sum() for nodes in itertools.permutations(range(6), 4)
    )
    plan = optimize(scenario, min_coverage=1, generations=20, seed=seed).plan
    assert (plan.coverage, plan.uncovered) == (1, ())
    assert shortest <= plan.distance < 1.005 * shortest


def test_too_few_nodes_take_the_heaviest_targets():
    targets = [(50, 60, 1), (300, 80, 5), (540, 310, 2), (120, 500, 3), (130, 510, 3)]
    scenario = Scenario.random(2, seed=1, targets=targets, **FREE)
    assert optimize(scenario, generations=20, seed=1).plan.uncovered == (0, 2)


def test_nodes_find_a_far_zone_and_each_other():
    zones = [(shapely.box(500, 500, 512, 512), 1)]
    lone = Scenario([(10, 10), (90, 300)], zones=zones, background_weight=0, **FREE)
    assert optimize(lone, min_coverage=1, generations=10, seed=1).plan.coverage == 1
    assert optimize(lone, generations=0, seed=1).plan.coverage > 0.99
    apart = Scenario([(100, 100), (400, 300)], k_coverage=2, **FREE)
    disc = np.pi * 12**2 / 600**2
    assert optimize(apart, generations=20, seed=1).plan.coverage == pytest.approx(disc, rel=0.02)


@pytest.mark.parametrize("threshold", [None, 0.9])
@pytest.mark.parametrize("seed", range(3))
def test_isolated_probabilistic_sensors_do_not_move_to_exploit_the_scan_lines(seed, threshold):
    nodes = np.random.default_rng(seed).uniform(-3, 3, (2, 2)) + np.array([(35, 50), (110, 50)])
    probabilistic = {"sensing_model": "elfes", "detection_threshold": threshold, "move_limit": 10}
    scenario = Scenario(nodes, field=(150, 100), energy_model="none", population=6, **probabilistic)
    assert optimize(scenario, generations=30, seed=seed).plan.distance == 0


@pytest.mark.parametrize("options", [{"k_coverage": 2}, {"sensing_model": "elfes"}, "targets"])
def test_a_large_network_gains_too(options):
    site = {"field": (220, 220), "move_limit": 10, "energy_model": "none"}
    if options == "targets":
        options = {"targets": Scenario.random(900, seed=2, **site).nodes, "sensing_range": 8}
    scenario = Scenario.random(210, seed=1, **site | options)
    result = optimize(scenario, generations=0, seed=1)
    assert result.plan.coverage > result.before.coverage + 0.1


@pytest.mark.sample(2)
def test_a_run_resumes_bit_for_bit(demanding, tmp_path):
    options = {"seed": 1, "objectives": "coverage"}
    optimize(demanding, generations=2, checkpoint=tmp_path / "run.json", **options)
    resumed = optimize(demanding, generations=5, checkpoint=tmp_path / "run.json", **options)
    assert resumed.plan == optimize(demanding, generations=5, **options).plan
