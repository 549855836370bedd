import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from deap_wsn import OperatorError, Scenario, evaluate, simulate
from deap_wsn.network.energy.leach_rounds import draw_turns, play_rounds
from deap_wsn.network.model import Model

RECEIVE, FUSE = 4000 * 50e-9, 4000 * 5e-9


def send(d):
    near = d < math.sqrt(10e-12 / 0.0013e-12)
    return 4000 * (50e-9 + np.where(near, 10e-12 * d**2, 0.0013e-12 * d**4))


def rest(scenario, positions=None):
    xy = scenario.nodes.copy() if positions is None else np.array(positions, float)
    model = Model(scenario)
    return model.rest_energies(xy)


def plain_round(scenario, heads):
    """Return the costs of one round of LEACH, computed as in a textbook."""
    xy, costs = scenario.nodes, np.zeros(len(scenario))
    for i in range(len(xy)):
        to_sink = send(math.dist(xy[i], scenario.sink))
        if i in heads:
            costs[i] += FUSE + to_sink
        elif heads:
            head = min(heads, key=lambda h: (math.dist(xy[i], xy[h]), h))
            costs[i] += send(math.dist(xy[i], xy[head]))
            costs[head] += RECEIVE + FUSE
        elif scenario.headless_rounds == "direct":
            costs[i] += to_sink
    return costs


def test_a_round_worked_by_hand():
    scenario = Scenario([(50, 75), (50, 45), (10, 75), (90, 0)])
    energy = np.zeros(4)
    xy, radio = scenario.nodes.copy(), Model(scenario).energy.radio
    to_sink = send(cdist(xy, [scenario.sink])[:, 0])
    play_rounds(radio, xy, to_sink, np.array([0, 1, 2, 0]), 0, 1, False, energy, -math.inf)
    expected = [
        # This head receives from two members, fuses three signals, and sends over 100 m, beyond d0.
        2 * 2e-4 + 3 * 2e-5 + (2e-4 + 5.2e-12 * 100**4),
        2e-4 + 4e-8 * 30**2,
        2e-4 + 4e-8 * 40**2,
        # A head with no members.
        2e-5 + (2e-4 + 5.2e-12 * (40**2 + 175**2) ** 2),
    ]
    np.testing.assert_allclose(-energy, expected, rtol=1e-12)


def test_every_node_is_head_once_in_each_epoch():
    # With only the fusion of a lone head to pay for, the cost counts the rounds as head.
    scenario = Scenario(
        [(50, 50)],
        energy_model="leach-simulated",
        electronics_energy=0,
        free_space_energy=0,
        multipath_energy=0,
    )
    for seed in range(5):
        assert rest(scenario.replace(schedule_seed=seed)) == pytest.approx(0.5 - 15 * FUSE)


@pytest.mark.parametrize("p", [0.05, 0.3])
def test_a_node_is_head_with_probability_p_in_each_round(p):
    turns = draw_turns(200_000, p, np.random.default_rng(0))
    np.testing.assert_allclose(np.bincount(turns)[: int(1 / p)] / 200_000, p, rtol=0.04)


@pytest.mark.parametrize("headless", ["silent", "direct"])
@pytest.mark.parametrize("p", [0.05, 0.3, 1])
def test_expectation_is_the_sum_over_every_set_of_heads(headless, p):
    nodes = [(0, 0), (20, 0), (40, 0), (20, 20), (20, 20), (100, 95), (63, 7)]  # With ties.
    scenario = Scenario(nodes, head_probability=p, headless_rounds=headless)
    expected = sum(
        p**count * (1 - p) ** (7 - count) * plain_round(scenario, heads)
        for count in range(8)
        for heads in itertools.combinations(range(7), count)
    )
    np.testing.assert_allclose(rest(scenario), 0.5 - 300 * expected, atol=1e-12)


@pytest.mark.parametrize("headless", ["silent", "direct"])
def test_expectation_is_the_mean_of_many_simulations(headless):
    scenario = Scenario.random(30, seed=4, headless_rounds=headless, initial_energy=2)
    runs = np.array(
        [
            rest(scenario.replace(energy_model="leach-simulated", schedule_seed=s))
            for s in range(300)
        ]
    )
    assert (np.abs(runs.mean(0) - rest(scenario)) < 4 * runs.std(0) / math.sqrt(300)).all()


@pytest.mark.parametrize("layout", ["even", "heaps", "line"])
def test_a_large_network_drops_less_than_a_microjoule(layout):
    rng = np.random.default_rng(1)
    nodes = {
        "even": rng.uniform(0, 400, (900, 2)),
        "heaps": rng.integers(0, 3, (900, 2)) * 190 + rng.integers(0, 3, (900, 2)),
        "line": np.column_stack([rng.uniform(0, 400, 900), np.zeros(900)]),
    }[layout]
    scenario = Scenario(nodes, field=(400, 400))
    apart = cdist(nodes, nodes) + np.diag(np.full(900, np.inf))
    order, probabilities = (
        np.argsort(apart, axis=1, kind="stable")[:, :-1],
        0.05 * 0.95 ** np.arange(1, 900),
    )
    costs = send(np.take_along_axis(apart, order, axis=1)) @ probabilities
    costs += np.bincount(order.ravel(), np.tile(probabilities, 900)) * (RECEIVE + FUSE)
    costs += 0.05 * (FUSE + send(cdist(nodes, [scenario.sink])[:, 0]))
    np.testing.assert_allclose(rest(scenario), 0.5 - 300 * costs, atol=1e-6, rtol=0)


def test_moving_is_paid_by_the_metre():
    before = Scenario([(10, 10), (50, 50)], move_energy=1e-3)
    after = before.replace(nodes=[(13, 14), (50, 50)])
    np.testing.assert_allclose(rest(after) - rest(before, after.nodes), [5e-3, 0], atol=1e-15)


def test_a_node_without_energy_takes_no_part():
    with_dead = Scenario([(10, 10), (20, 20), (70, 30)], initial_energy=[0.5, 0, 0.5])
    assert rest(with_dead).tolist() == rest(Scenario([(10, 10), (70, 30)])).tolist()


def test_direct_routing():
    scenario = Scenario([(50, 100), (50, 0)], energy_model="direct", rounds=10)
    np.testing.assert_allclose(rest(scenario), 0.5 - 10 * send(np.array([75, 175])))


@pytest.mark.parametrize("comm_range", [None, 90, 45])
def test_multi_hop_routing_agrees_with_scipy(comm_range):
    scenario = Scenario.random(
        60,
        seed=2,
        field=(300, 300),
        sink=(150, 150),
        energy_model="multi-hop",
        comm_range=comm_range,
        rounds=1,
    )
    points = np.vstack([scenario.nodes, scenario.sink])
    apart = cdist(points, points)
    weights = np.where(apart <= (comm_range or np.inf), send(apart) + RECEIVE, 0)
    _, parents = csgraph.dijkstra(weights, indices=60, return_predecessors=True)
    costs = np.zeros(61)
    for node in range(60):
        if parents[node] < 0:
            costs[node] += send(comm_range)
        while parents[node] >= 0:
            costs[node] += send(apart[node, parents[node]])
            node = parents[node]
            costs[node] += RECEIVE
    np.testing.assert_allclose(rest(scenario), 0.5 - costs[:60])


@pytest.mark.parametrize("comm_range", [10, 16, 20, 40])
def test_cut_off_nodes_agree_with_scipy(comm_range):
    scenario = Scenario.random(
        50, seed=6, sink=(50, 50), comm_range=comm_range, initial_energy=[0] * 5 + [1] * 45
    )
    points = np.vstack([scenario.nodes[5:], scenario.sink])
    _, groups = csgraph.connected_components(cdist(points, points) <= comm_range)
    links = csgraph.minimum_spanning_tree(cdist(points, points)).data
    measures = evaluate(scenario)
    assert measures.cut_off == tuple(5 + np.flatnonzero(groups != groups[-1]))
    assert measures.gap == pytest.approx(np.maximum(links - comm_range, 0).sum())


def test_a_hop_of_exactly_the_range_connects():
    assert (
        evaluate(
            Scenario([(3, 4), (6, 8)], sink=(0, 0), comm_range=5, energy_model="direct")
        ).cut_off
        == ()
    )


def test_a_user_defined_energy_model_works_in_evaluate_and_simulate():
    scenario = Scenario([(10, 0), (20, 0)], energy_model=lambda xy, scenario: xy[:, 0] * 1e-5)
    assert evaluate(scenario).rest_energy == pytest.approx(0.5 - 300 * 2e-4)
    assert simulate(scenario).death_round.tolist() == [[5000, 2500]]


@pytest.mark.parametrize(
    "model", [lambda xy, _: [np.nan] * 2, lambda xy, _: xy, lambda xy, _: 1 / 0]
)
def test_a_broken_energy_model_is_named(model):
    with pytest.raises(OperatorError, match="energy_model"):
        evaluate(Scenario([(10, 0), (20, 0)], energy_model=model))


def test_a_network_that_cannot_last_scores_zero_and_warns():
    with pytest.warns(UserWarning, match="cannot last 3000 rounds"):
        measures = evaluate(Scenario.random(seed=1, rounds=3000))
    assert measures.rest_energy < 0
    assert measures.score == 0


def test_few_delivering_rounds_are_warned_of():
    with pytest.warns(UserWarning, match="only 40% of rounds"):
        evaluate(Scenario.random(10, seed=1))
