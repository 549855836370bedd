import math

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate, make_toolbox, optimize
from deap_wsn._names import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore:only .* of rounds")


def lengths(scenario, positions):
    return np.hypot(*(positions - scenario.nodes).T)


def assert_within(scenario, positions, max_travel=math.inf, max_moves=math.inf):
    assert lengths(scenario, positions).sum() <= max_travel
    assert np.count_nonzero(lengths(scenario, positions)) <= max_moves
    assert shapely.intersects_xy(scenario.field.polygon, positions).all()
    assert (np.abs(positions - scenario.nodes) <= np.add(scenario.move_limit, 1e-9)).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "caps", [{"max_travel": 15}, {"max_moves": 2}, {"max_travel": 9, "max_moves": 3}]
)
@pytest.mark.sample(8)
def test_every_algorithms_plans_keep_to_it(pond, algorithm, caps):
    result = optimize(pond, algorithm=algorithm, generations=10, seed=1, **caps)
    assert result.plan.score > result.before.score
    for plan in result.front:
        assert_within(pond, plan.positions, **caps)
        assert vars(evaluate(pond, plan.positions)).items() <= vars(plan).items()


@pytest.mark.parametrize("objectives", ["coverage", "energy", "coverage,energy,distance"])
@pytest.mark.parametrize("model", ["leach", "multi-hop"])
@pytest.mark.sample(2)
def test_so_does_every_objective_with_a_radio_range(pond, objectives, model):
    scenario, caps = (
        pond.replace(energy_model=model, comm_range=25),
        {"max_travel": 20, "max_moves": 3},
    )
    result = optimize(scenario, objectives=objectives, generations=20, seed=1, **caps)
    assert result.feasible
    assert result.plan.distance > 0
    for plan in result.front:
        assert_within(scenario, plan.positions, **caps)


@pytest.mark.parametrize("caps", [{"max_travel": 0}, {"max_moves": 0}, {"max_travel": 1e-9}])
def test_with_nothing_to_spend_nobody_moves(small, caps):
    assert optimize(small, generations=10, seed=1, **caps).plan.distance == 0


def test_any_individual_decodes_within_it(pond):
    for caps in ({"max_travel": 0.3}, {"max_travel": 60}, {"max_travel": 25, "max_moves": 4}):
        toolbox = make_toolbox(pond, **caps)
        for individual in toolbox.population(n=200):
            assert_within(pond, toolbox.decode(individual), **caps)


def test_a_cap_that_never_binds_changes_no_decoding(small):
    free, capped = make_toolbox(small), make_toolbox(small, max_travel=1e4, max_moves=12)
    one = free.individual()
    np.testing.assert_array_equal(free.decode(one), capped.decode(one))


def test_the_travel_goes_where_it_gains_most():
    # A disc on the edge gains a whole chord for each metre inward; the other is nearly in.
    scenario = Scenario([(0, 50), (50, 9.5)], sensing_range=10, energy_model="none")
    plan = optimize(scenario, max_travel=4, generations=10, seed=1).plan
    np.testing.assert_allclose(plan.positions, [(4, 50), (50, 9.5)], atol=0.05)


def test_the_one_move_goes_to_the_node_that_gains_most():
    # The first can gain 125 m² by a long move, and the last, in the corner, 146 by a shorter one.
    nodes, ranges = [(1, 50), (50, 50), (100, 100)], [9.6, 10, 7.9]
    scenario = Scenario(nodes, sensing_range=ranges, energy_model="none")
    plan = optimize(scenario, max_moves=1, generations=60, seed=1).plan
    assert np.flatnonzero(lengths(scenario, plan.positions)).tolist() == [2]
    gain = plan.coverage - evaluate(scenario).coverage
    assert gain == pytest.approx(0.75 * math.pi * 7.9**2 / 1e4, abs=1e-4)


def test_a_coverage_is_reached_with_fewer_moves_than_the_least_travel_takes():
    scenario = Scenario.random(25, seed=1, field=(70, 70), move_limit=10, energy_model="none")
    free = optimize(scenario, min_coverage=0.96, generations=10, seed=1).plan
    fewer = np.count_nonzero(lengths(scenario, free.positions)) - 1
    result = optimize(scenario, min_coverage=0.96, max_moves=fewer, generations=60, seed=1)
    assert result.feasible
    assert_within(scenario, result.plan.positions, max_moves=fewer)


def test_a_plan_beyond_it_cannot_be_encoded(small):
    positions = small.nodes + 0.01 * np.sign(25 - small.nodes)
    with pytest.raises(InputError, match="moves 12 nodes"):
        make_toolbox(small, max_moves=3).encode(positions)


@pytest.mark.parametrize(
    "caps", [{"max_travel": -1}, {"max_travel": math.nan}, {"max_moves": 2.5}, {"max_moves": True}]
)
def test_a_bad_cap_is_named(small, caps):
    with pytest.raises(InputError, match=next(iter(caps))):
        optimize(small, **caps)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sample(1)
def test_a_budget_goes_into_links_first(seed):
    scenario = Scenario.random(seed=seed, comm_range=14, sink=(50, 50), energy_model="none")
    least = optimize(scenario, min_coverage=0.01, generations=0, seed=1)
    assert least.before.cut_off
    result = optimize(scenario, max_travel=1.5 * least.plan.distance, generations=10, seed=1)
    assert result.feasible == least.feasible


def test_the_last_metres_are_not_spread_over_many_nodes():
    scenario = Scenario.random(seed=1)
    distances = lengths(
        scenario, optimize(scenario, max_travel=60, generations=50, seed=1).plan.positions
    )
    assert distances.sum() > 59
    assert distances[distances > 0].min() > 0.95
