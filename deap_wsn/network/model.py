"""Scoring a placement: coverage, rest energy, Score, distance and connectivity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn.network.energy import Energy
from deap_wsn.network.energy.radio import sink_costs
from deap_wsn.network.geometry.coverage import covered_area
from deap_wsn.network.geometry.density import density
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.scenario import Scenario, checked_points, has_energy, is_outside

BEYOND_MOVES = 10  # Batteries. No plan is expected to save a network whose nodes each need more.


@dataclass(frozen=True, kw_only=True)
class Measures:
    """How good a placement is."""

    coverage: float  # f1: the covered share of the field
    rest_energy: float  # f2: joules left in the weakest live node; negative if it cannot last
    score: float  # Eq. 7; 0 if the network cannot last, and the coverage if energy is no concern
    distance: float  # D, Eq. 8: metres moved in all
    cut_off: tuple[int, ...] = ()  # indices of live nodes with no way to the sink
    gap: float = 0.0  # metres by which the links that would connect them exceed the range


class Model:
    """A scenario in the form that the kernels take. Its `positions` hold a row for every node."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.energy = Energy(scenario)
        self.live = np.flatnonzero(scenario.initial_energy)
        self.radii = scenario.sensing_range[self.live]
        self.batteries = scenario.initial_energy[self.live]
        self.origin, self.edges = scenario.field.middle, scenario.field.edges

    def measure(self, positions: Floats) -> Measures:
        """Score the placement that the nodes reach by moving straight to `positions`."""
        coverage = self.coverage(self.of_live(positions), self.radii)
        distances = self.distances(positions)
        rest_energy = float(self.rest_energies(positions, distances).min())
        cut_off, gap = self._connectivity(positions)
        return Measures(
            coverage=coverage,
            rest_energy=rest_energy,
            score=coverage * self.energy_factor(rest_energy),
            distance=float(distances.sum()),
            cut_off=cut_off,
            gap=gap,
        )

    def energy_factor(self, rest_energy: float) -> float:
        """What coverage is multiplied by to give the Score."""
        return max(rest_energy, 0.0) if has_energy(self.scenario) else 1.0

    def of_live(self, rows: Floats) -> Floats:
        """A copy of the live nodes' rows."""
        return rows.take(self.live, axis=0)

    def coverage(self, xy: Floats, radii: Floats) -> float:
        """The share of the field that some discs cover."""
        if len(xy) == 0:
            return 0.0
        area, _ = covered_area(xy - self.origin, radii, self.edges)
        share = max(area / self.scenario.field.area, 0.0)
        return 1.0 if share > 1 - 1e-12 else share  # Rounding must not make a full field miss 1.

    def coverage_gradient(self, positions: Floats) -> tuple[float, Floats]:
        """The coverage, and its derivative by each node's x and y, per metre."""
        area, slopes = covered_area(self.of_live(positions) - self.origin, self.radii, self.edges)
        gradient = np.zeros(positions.shape)
        gradient[self.live] = slopes
        return area / self.scenario.field.area, gradient / self.scenario.field.area

    def coverage_change(self, positions: Floats, node: int, target: Floats) -> float:
        """What moving one live node to `target` would add to the coverage, from the discs near."""
        moved = positions.copy()
        moved[node] = target
        reach = self.radii + self.scenario.sensing_range[node]
        before, after = self.of_live(positions), self.of_live(moved)
        near = (np.hypot(*(before - positions[node]).T) < reach) | (
            np.hypot(*(after - target).T) < reach
        )
        radii = self.radii[near]
        return self.coverage(after[near], radii) - self.coverage(before[near], radii)

    def distances(self, positions: Floats) -> Floats:
        """Each node's straight-line move."""
        moves = positions - self.scenario.nodes
        return np.hypot(moves[:, 0], moves[:, 1])

    def rest_energies(self, positions: Floats, distances: Floats) -> Floats:
        """What each live node has left after its move and the scenario's rounds."""
        moving = self.energy.move_cost * self.of_live(distances)
        return self.batteries - moving - self.energy.total_costs(self.of_live(positions))

    def is_hopeless(self, measures: Measures) -> bool:
        """Whether a placement cannot last, and no moves are going to change that."""
        return measures.rest_energy < 0 and self._fails_at_its_best

    @cached_property
    def _fails_at_its_best(self) -> bool:
        """With every node as near to the sink as its limits allow.

        What a node then pays to reach the sink is a true bound. Other costs can be shared out
        better, and cut by better spacing, so only their mean counts, and with a margin.
        """
        scenario, energy, battery = self.scenario, self.energy, self.batteries.max()
        reach = np.outer(~(scenario.fixed | is_outside(scenario)), scenario.move_limit)
        xy = self.of_live(np.clip(energy.sink, scenario.nodes - reach, scenario.nodes + reach))
        least = energy.sink_rounds * sink_costs(energy.radio, xy, energy.sink).max()
        if energy.has_slope and least > battery:
            return True
        return bool(energy.total_costs(xy).mean() > BEYOND_MOVES * battery)

    def density(self, positions: Floats) -> Ints:
        """Num(i), counted as far as Eq. 4 and 5 tell values apart. A dead node has 1."""
        counts = np.ones(len(positions), np.int64)
        cap = max(self.scenario.max_density, 3)
        counts[self.live] = density(self.of_live(positions), self.radii, cap)
        return counts

    def _connectivity(self, positions: Floats) -> tuple[tuple[int, ...], float]:
        reach = self.scenario.comm_range
        if reach is None:
            return (), 0.0
        _, lengths, needs = shortest_links(self.of_live(positions), self.energy.sink)
        return tuple(self.live[needs > reach].tolist()), float(np.maximum(lengths - reach, 0).sum())


def checked_positions(scenario: Scenario, positions: ArrayLike | None) -> Floats:
    """A position for each of the scenario's nodes; by default, where they are."""
    xy = checked_points("positions", scenario.nodes if positions is None else positions)
    if len(xy) != len(scenario):
        raise InputError(f"there are {len(scenario)} nodes but {len(xy)} positions")
    return xy
