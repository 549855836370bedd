import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import distance_matrix

from deap_wsn import InputError, Scenario, simulate
from deap_wsn.network.model import Model


def test_direct_deaths_by_hand():
    # A round costs 2e-4 + 4e-8·d² J: 2.36e-4 at 30 m, 3e-4 at 50 m and 3.44e-4 at 60 m.
    scenario = Scenario(
        [(20, 50), (50, 0), (50, 90), (100, 83.1662479)],
        sink=(50, 50),
        energy_model="direct",
        initial_energy=[0.5, 0.3, 0, 0.05],
    )
    life = simulate(scenario)
    assert life.death_round.tolist() == [[2119, 1000, 0, 146]]
    assert [*life.first_death, *life.half_dead, *life.last_death] == [146, 1000, 2119]
    np.testing.assert_allclose(life.energy, [[0.5 - 300 * 2.36e-4, 0.21, 0, 0]])
    late = (life.rounds >= 1000) & (life.rounds < 2119)
    np.testing.assert_allclose(life.coverage[0, late], 144 * math.pi / 1e4)
    assert (life.live_nodes[0, [0, -1]] == [3, 0]).all()


def test_a_relay_dies_first_and_cuts_off_the_node_behind_it():
    scenario = Scenario([(50, 0), (100, 0)], sink=(0, 0), comm_range=50, energy_model="multi-hop")
    # The relay sends twice for 3e-4 J and receives for 2e-4 J. The other node always pays 3e-4 J.
    life = simulate(scenario)
    assert life.death_round.tolist() == [[625, 1667]]
    assert (life.sink_lost.tolist(), life.delivered.tolist()) == ([626], [2 * 625])
    late = life.rounds >= 625
    assert (life.coverage[0, ~late] > 0).all()
    assert not life.coverage[0, late].any()
    assert (life.live_nodes[0, late][0], life.connected_nodes[0, late][0]) == (1, 0)


@pytest.mark.filterwarnings("ignore:.* cut off from the sink", "ignore:the network cannot last")
@pytest.mark.parametrize("model", ["multi-hop", "direct", "leach"])
@pytest.mark.parametrize("seed", range(4))
def test_service_agrees_with_a_search_of_the_graph_in_each_round(model, seed):
    options = {"comm_range": 27, "sink": (50, 50), "headless_rounds": "direct"}
    batteries = np.random.default_rng(seed).uniform(0.01, 0.05, 25) * (np.arange(25) > 0)
    scenario = Scenario.random(
        25, seed=seed, energy_model=model, initial_energy=batteries, **options
    )
    life = simulate(scenario, runs=1)
    deaths, links = life.death_round[0], distance_matrix(*[[*scenario.nodes, (50, 50)]] * 2) <= 27
    reaching = []  # From round 1 on.
    for now in range(1, int(deaths.max()) + 2):
        live = np.append(deaths >= now, True)
        parts = connected_components(links & live & live[:, None])[1]
        reaching.append(parts[:-1] == parts[-1])
    counts = np.sum(reaching, axis=1)
    assert (life.delivered[0], life.sink_lost[0]) == (counts.sum(), counts.argmin() + 1)
    after = life.rounds.astype(int)
    assert life.connected_nodes[0].tolist() == counts[after].tolist()
    for at in np.flatnonzero(counts[after])[::20]:
        rest = scenario.replace(nodes=scenario.nodes[reaching[after[at]]], initial_energy=1)
        assert life.coverage[0, at] == pytest.approx(
            Model(rest).measure(rest.nodes.copy()).coverage
        )


def test_leach_delivers_only_in_rounds_with_a_head():
    # A lone node is head once in each epoch of ten rounds, and pays 3.2e-4 J for that alone.
    scenario = Scenario([(50, 0)], sink=(0, 0), head_probability=0.1, initial_energy=0.0319)
    life = simulate(scenario, runs=5)
    assert life.delivered.tolist() == [100] * 5
    assert (life.sink_lost == life.last_death + 1).all()


def test_there_is_no_lifetime_without_an_energy_model(small):
    with pytest.raises(InputError, match="no battery runs down"):
        simulate(small.replace(energy_model="none"))


def test_leach_runs_to_the_last_death_and_repeats(small):
    life = simulate(small, runs=5, seed=2)
    assert np.isfinite(life.death_round).all()
    assert (life.first_death <= life.half_dead).all()
    assert (life.half_dead < life.last_death).all()
    assert (np.diff(life.live_nodes) <= 0).all()
    assert (np.diff(life.coverage) <= 1e-12).all()
    assert np.array_equal(life.death_round, simulate(small, runs=5, seed=2).death_round)
    assert len(np.unique(life.death_round, axis=0)) == 5


def test_the_mean_energy_is_the_expectation_while_all_live(small):
    energy = simulate(small, runs=300, max_rounds=1).energy
    expected = Model(small).rest_energies(small.nodes.copy())
    assert (np.abs(energy.mean(0) - expected) < 4 * energy.std(0) / math.sqrt(300)).all()


@pytest.mark.filterwarnings("ignore:the network cannot last")
def test_an_empty_battery_stays_at_zero(small):
    assert (simulate(small.replace(initial_energy=1e-3), runs=3).energy == 0).all()


def test_a_move_can_empty_a_battery():
    scenario = Scenario([(0, 0), (9, 9)], move_energy=1, energy_model="direct", sink=(9, 9))
    assert simulate(scenario, [(3, 4), (9, 9)]).death_round.tolist() == [[0, 2500]]


def test_nodes_that_outlive_the_simulation(small):
    assert np.isinf(
        simulate(small.replace(initial_energy=1e4), runs=2, max_rounds=500).first_death
    ).all()


@pytest.mark.parametrize("options", [{"runs": 0}, {"seed": -1}, {"max_rounds": 10**9}])
def test_bad_options(small, options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(small, **options)
