from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from deap_wsn import Scenario


@pytest.fixture
def relaying():
    """A multi-hop network. Its first node has failed, and its last is too far off for any link."""
    nodes = [*np.random.default_rng(3).uniform(0, 60, (18, 2)), (115, 55)]
    return Scenario(
        nodes,
        ids=[f"{number:03}" for number in range(len(nodes))],
        initial_energy=[0, *np.linspace(2, 2.2, len(nodes) - 1)],
        field=(120, 60),
        sink=(5, 30),
        comm_range=25,
        move_limit=4,
        energy_model="multi-hop",
    )


@pytest.fixture
def cheapest_routes():
    """Finds the routes with scipy, and the weakest node from the radio model's default values."""

    def find(scenario, positions):
        places, sink = np.vstack([positions, scenario.sink]), len(positions)
        lengths, reach = cdist(places, places), scenario.comm_range or np.inf
        live = np.flatnonzero(scenario.initial_energy)
        receiving = 4000 * 50e-9

        def sending(metres):
            return receiving + 4000 * np.maximum(10e-12 * metres**2, 0.0013e-12 * metres**4)

        costs = np.where(lengths <= reach, sending(lengths) + receiving, np.inf)
        costs[:, np.flatnonzero(scenario.initial_energy == 0)] = np.inf
        _, hops = dijkstra(costs, indices=sink, return_predecessors=True)
        packets, joules = np.zeros(sink, int), np.zeros(sink)
        for node in live:
            if hops[node] < 0:
                joules[node] = sending(reach)
            while hops[node] >= 0:
                packets[node] += 1
                joules[node] += sending(lengths[node, hops[node]])
                if (node := hops[node]) != sink:
                    joules[node] += receiving
        moved = np.hypot(*(positions - scenario.nodes).T)
        left = scenario.initial_energy - 300 * joules - 5e-6 * moved
        senders = np.flatnonzero(packets)
        senders = senders[np.argsort(packets[senders], kind="stable")]
        return SimpleNamespace(
            hops=hops,
            packets=packets,
            ends=places[np.c_[senders, hops[senders]]],  # The busiest hop is the last.
            loads=packets[senders],
            weakest=live[left[live].argmin()],
        )

    return find
