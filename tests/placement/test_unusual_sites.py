"""Nodes outside the field, networks without batteries, and sites that the defaults do not suit."""

import math
import warnings

import numpy as np
import pytest
import shapely

from deap_wsn import Algorithm, InputError, Scenario, compare, evaluate, make_toolbox, optimize
from deap_wsn._names import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore:only .* of rounds")
SUITS_NOT = "ignore:.* not suit"


def moves(result):
    return np.hypot(*(result.plan.positions - result.before.positions).T)


def test_a_node_outside_senses_and_relays():
    site = {"sink": (-30, 50), "comm_range": 25, "sensing_range": 10, "allow_outside": True}
    measures = evaluate(Scenario([(-5, 50), (20, 50)], **site))
    segment = 100 * math.acos(0.5) - 5 * math.sqrt(75)
    assert measures.coverage == pytest.approx((100 * math.pi + segment) / 1e4)
    assert measures.cut_off == ()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_nodes_outside_stay(pond, algorithm):
    nodes = pond.nodes.copy()
    nodes[[4, 5, 6]] = np.add([(35, 15), (-3, 20), (90, 90)], (500_000, 5_400_000))
    scenario = pond.replace(nodes=nodes, allow_outside=True)
    result = optimize(scenario, algorithm=algorithm, generations=15, seed=1)
    assert result.plan.score > result.before.score
    for plan in result.front:
        inside = shapely.intersects_xy(scenario.field.polygon, plan.positions)
        assert np.flatnonzero(~inside).tolist() == [4, 5, 6]
        np.testing.assert_array_equal(plan.positions[~inside], nodes[~inside])
    toolbox = make_toolbox(scenario)
    np.testing.assert_array_equal(toolbox.decode(toolbox.encode(nodes)), nodes)


def test_all_nodes_outside_is_suspect():
    with pytest.warns(UserWarning, match="every node is outside"):
        evaluate(Scenario([(50, 105)], allow_outside=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_without_batteries_the_score_is_coverage(small, algorithm):
    scenario = small.replace(energy_model="none", sink=(9e5, 0), move_energy=1e3)
    result = optimize(scenario, algorithm=algorithm, generations=10, seed=1)
    assert result.objectives == ("coverage",)
    assert result.plan.score == result.plan.coverage > result.before.coverage
    assert result.plan.rest_energy == 0.5
    assert result.logbook[-1]["hypervolume"] == pytest.approx(result.logbook[-1]["coverage"])


def test_without_batteries_energy_is_no_objective(small):
    scenario = small.replace(energy_model="none")
    with pytest.raises(InputError, match="energy cannot be an objective"):
        optimize(scenario, objectives="coverage,energy")
    stay = Algorithm.from_solver("stay", lambda objective, low, *_: objective(0 * low))
    study = compare([scenario], [stay], runs=1, generations=1)
    assert study.rows[0]["score"] == evaluate(scenario).coverage


@pytest.mark.filterwarnings(SUITS_NOT)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("options", [{}, {"evaluations": 100}, {"min_coverage": 0.5}])
@pytest.mark.sample(8)
def test_nobody_travels_for_nothing(algorithm, options):
    nodes = np.random.default_rng(1).uniform(0, 20_000, (8, 2))
    result = optimize(
        Scenario(nodes, field="auto"), algorithm=algorithm, generations=8, seed=1, **options
    )
    assert result.plan == result.before == result.front[0]


@pytest.mark.filterwarnings(SUITS_NOT)
@pytest.mark.parametrize(
    ("algorithm", "model"), [("hybrid", "none"), ("hybrid", "leach"), ("nsga2", "leach")]
)
@pytest.mark.sample(1)
def test_in_a_sparse_network_only_those_move_who_gain_and_not_far(algorithm, model):
    lattice = 1000.0 * np.mgrid[1:13, 1:13].reshape(2, -1).T
    nodes = np.vstack([lattice, lattice[:1]])  # Only one pair overlaps.
    scenario = Scenario(
        nodes, field=(13e3, 13e3), sensing_range=100, move_limit=390, energy_model=model
    )
    result = optimize(scenario, algorithm=algorithm, generations=30, seed=1)
    assert result.plan.coverage > 145 * math.pi * 1e4 / 13e3**2 - 5e-5
    assert np.flatnonzero(moves(result)).tolist() in ([0], [144], [0, 144])
    assert moves(result).sum() < 400


@pytest.mark.parametrize("seed", range(3))
def test_tidying_keeps_a_coverage_that_was_asked_for(small, seed):
    scenario = small.replace(energy_model="none")
    reached = optimize(scenario, generations=0, seed=seed).logbook[0]["coverage"]
    assert optimize(scenario, target_coverage=reached, seed=seed).plan.coverage >= reached - 1e-12


def test_unsuitable_settings_are_named_before_the_first_generation():
    scenario = Scenario([(0, 0), (9000, 9000)], field="auto")
    with warnings.catch_warnings(record=True, action="always") as said:
        early = []
        optimize(scenario, seed=1, stop=lambda _: early.extend(said) or True)
    reach, radio = (str(warning.message) for warning in early)
    assert "at most 0.0011% of it" in reach
    assert "3,600 m" in reach
    assert '`energy_model="none"`' in radio
    assert len(said) == 2


def test_a_network_that_moves_can_save_is_not_called_hopeless():
    # 300 packets over 110 m cost 0.288 J, and over 100 m 0.216 J.
    site = {"sink": (0, 160), "energy_model": "direct", "initial_energy": 0.25}
    with warnings.catch_warnings(action="error"):
        assert optimize(Scenario([(0, 50)], **site), generations=5, seed=1).plan.rest_energy > 0
    with pytest.warns(UserWarning, match="do not suit"):
        optimize(Scenario([(0, 50)], move_limit=2, **site), generations=5, seed=1)


@pytest.mark.filterwarnings(SUITS_NOT)
def test_a_hopeless_energy_costs_no_more_travel_than_none():
    site = Scenario.random(30, seed=1, field=(3000, 3000), sensing_range=100)
    hopeless, none = (
        [optimize(site.replace(energy_model=model), generations=60, seed=k).plan for k in range(3)]
        for model in ("leach", "none")
    )
    assert min(plan.coverage for plan in hopeless) > max(plan.coverage for plan in none) - 1e-4
    assert sum(plan.distance for plan in hopeless) < 1.3 * sum(plan.distance for plan in none)


@pytest.mark.parametrize("algorithm", ["hybrid", "ad-adensga"])
def test_nobody_travels_towards_a_link_that_cannot_close(algorithm):
    site = {"field": (1000, 1000), "sensing_range": 90, "energy_model": "none", "comm_range": 50}
    scenario = Scenario([(100, 100), (900, 100), (500, 500)], **site)
    result = optimize(scenario, algorithm=algorithm, generations=10, seed=1)
    assert (result.feasible, result.plan.distance) == (False, 0)


def test_all_needless_moves_of_a_connected_network_are_tried():
    site = {"sensing_range": 8, "energy_model": "none", "comm_range": 30, "sink": (50, 50)}
    scenario = Scenario.random(200, seed=1, **site)
    plan = optimize(scenario, generations=3, population=4, seed=1).plan
    for node in np.flatnonzero((plan.positions != scenario.nodes).any(axis=1)):
        positions = plan.positions.copy()
        positions[node] = scenario.nodes[node]
        assert evaluate(scenario, positions).coverage < plan.coverage - 1e-12


def test_one_overloaded_relay_is_no_reason_to_give_up():
    scenario = Scenario.random(seed=1, energy_model="multi-hop")
    with pytest.warns(UserWarning, match="cannot last") as said:
        assert evaluate(scenario).rest_energy < -1
    assert "not suit" not in str(said[0].message)
    with pytest.warns(UserWarning, match="not suit"):
        evaluate(
            Scenario.random(seed=1, energy_model="multi-hop", field=(5000, 5000), sensing_range=400)
        )
