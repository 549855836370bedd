import math

import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from deap_wsn import Scenario
from deap_wsn.network.geometry import trees
from deap_wsn.network.geometry.links import last_contacts, shortest_links
from deap_wsn.network.model import Model

SINK = np.array([200.0, 200.0])


@pytest.fixture(
    params=["uniform", "lattice", "clusters", "line", "coincident", "coincident groups"]
)
def xy(request):
    rng = np.random.default_rng(1)
    return {
        "uniform": rng.uniform(0, 400, (625, 2)),
        "lattice": rng.permutation(16.0 * np.mgrid[:25, :25].reshape(2, -1).T),
        "clusters": rng.uniform(30, 370, (9, 2))[np.arange(625) % 9] + rng.normal(0, 6, (625, 2)),
        "line": np.column_stack([rng.uniform(0, 400, 625), np.full(625, 190)]),
        "coincident": np.full((625, 2), 190.0),
        "coincident groups": 150.0 + 25 * rng.integers(0, 4, (625, 2)),
    }[request.param].copy()


def test_the_k_d_tree_gives_the_same_trees_and_ties_as_brute_force(xy, monkeypatch):
    def results():
        site = {"field": (400, 400), "sink": SINK, "energy_model": "multi-hop"}
        models = [Model(Scenario(xy, comm_range=reach, **site)) for reach in (None, 30, 100)]
        return [*shortest_links(xy, SINK), *(model.energy.round_costs(xy) for model in models)]

    by_rings = results()
    monkeypatch.setattr(trees, "SMALL_NETWORK", math.inf)
    np.testing.assert_array_equal(by_rings, results())


def test_the_spanning_tree_is_as_short_as_scipys(xy):
    distinct = np.unique(np.vstack([xy, SINK]), axis=0)  # To scipy, a length of 0 is no link.
    expected = csgraph.minimum_spanning_tree(cdist(distinct, distinct)).sum()
    assert shortest_links(xy, SINK)[1].sum() == pytest.approx(expected)


def test_the_last_contacts_are_those_of_a_search_in_each_round(xy):
    deaths = np.random.default_rng(2).integers(0, 8, len(xy)).astype(float)
    points, expected = np.vstack([xy, SINK]), np.zeros(len(xy))
    for now in range(1, 8):
        live = np.append(deaths >= now, True)
        links = (cdist(points, points) <= 30) & live & live[:, None]
        groups = csgraph.connected_components(links)[1]
        expected[groups[:-1] == groups[-1]] = now
    np.testing.assert_array_equal(last_contacts(xy, SINK, 30.0, deaths), expected)
