"""A node table in an environment, with its models: all that a local search works on."""

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.energy.none import NoEnergy
from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.travel import travel_of


class Deployment:
    """Nodes at their start positions, and the models of their sensing, energy and travel.

    An argument `positions` has a row for every node, and `xy` has one for each live node. With
    `errors`, one for each live node, a radio link counts only if it holds for all such errors.
    """

    def __init__(
        self,
        environment: Environment,
        nodes: NodeTable,
        errors: Floats | None = None,
        energy: Energy | None = None,
    ) -> None:
        self.environment, self.nodes, self.errors = environment, nodes, errors
        self.live, self.sink = np.flatnonzero(nodes.is_live), np.array(environment.sink)
        self.sensors = Sensors.of(environment, nodes)
        self.batteries, self.ranges = nodes.initial_energy[self.live], self.sensors.ranges
        self.sensing, self.energy = sensing_of(self.sensors), energy or NoEnergy()
        self.travel = travel_of(environment, nodes.xy)

    def of_live(self, rows: Floats) -> Floats:
        """Return a copy of the live nodes' rows."""
        return rows.take(self.live, axis=0)

    def for_all(self, live_rows: Floats) -> Floats:
        """Return a row for every node: the given ones for live nodes, and zeros for the others."""
        rows = np.zeros(self.nodes.xy.shape)
        rows[self.live] = live_rows
        return rows

    def coverage(self, xy: Floats) -> float:
        """Return the coverage by which a search compares placements."""
        return self.sensing.coverage(xy)

    def distances(self, positions: Floats) -> Floats:
        """Return the length of each node's path from its start."""
        return self.travel.lengths(positions)

    def rest_energies(self, positions: Floats) -> Floats:
        """Return the joules that each live node has left after its move and all rounds."""
        return self._rest_energies(self.of_live(positions), self.distances(positions))

    def connectivity(self, positions: Floats) -> tuple[tuple[int, ...], float]:
        """Return the disconnected nodes, and the metres of radio range that their links lack."""
        return self._connectivity(self.of_live(positions), self.errors)

    def links(self, xy: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the minimum spanning tree to the sink, as `shortest_links` does."""
        return shortest_links(xy, self.sink, self.errors)

    def _rest_energies(self, xy: Floats, distances: Floats) -> Floats:
        moving = self.energy.move_cost * self.of_live(distances)
        return self.batteries - moving - self.energy.total_costs(xy)

    def _connectivity(self, xy: Floats, errors: Floats | None) -> tuple[tuple[int, ...], float]:
        reach = self.environment.comm_range
        if reach is None:
            return (), 0.0
        _, lengths, needs = shortest_links(xy, self.sink, errors)
        return tuple(self.live[needs > reach].tolist()), float(np.maximum(lengths - reach, 0).sum())
