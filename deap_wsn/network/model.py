"""Scoring a placement: coverage, rest energy, Score, distance and connectivity."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import mean
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn.network.checks import checked_points
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.energy import energy_of
from deap_wsn.network.geometry.density import density
from deap_wsn.network.position_error import (
    FOR_REPORTS,
    WithError,
    drawn_positions,
    has_error,
    low_percentile,
    report_draw_count,
)
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    has_energy,
    is_outside,
    nodes_of,
    sensors_of,
)

BEYOND_MOVES = 10  # Batteries. No plan is expected to save a network whose nodes each need more.


@dataclass(frozen=True, kw_only=True)
class Measures:
    """How good a placement is."""

    coverage: float  # f1: the covered share of the field, or of what counts in it
    rest_energy: float  # f2: joules left in the weakest live node; negative if it cannot last
    score: float  # Eq. 7; 0 if the network cannot last, and the coverage if energy is no concern
    distance: float  # D, Eq. 8: metres moved in all
    cut_off: tuple[int, ...] = ()  # indices of live nodes with no way to the sink
    gap: float = 0.0  # metres by which the links that would connect them exceed the range
    uncovered: tuple[int, ...] = ()  # indices of missed targets; only `for_report` lists them
    with_error: WithError | None = None  # the same, if the scenario has a `position_error`


AnyMeasures = TypeVar("AnyMeasures", bound=Measures)


class Model(Deployment):
    """The deployment of a scenario, which evaluates whole placements for searches and reports."""

    def __init__(self, scenario: Scenario, *, has_link_margins: bool = False) -> None:
        errors = sensors_of(scenario).errors if has_link_margins else None
        super().__init__(environment_of(scenario), nodes_of(scenario), errors, energy_of(scenario))
        self.scenario = scenario
        self.density_cap = max(scenario.max_density, 3)  # Eq. 4 and 5 tell no higher values apart.

    def measure(self, positions: Floats, *, with_energy: bool = True) -> Measures:
        """Score the placement that the nodes reach by moving to `positions`.

        Without energy, which takes most of the time, the rest energy and the Score are NaN.
        """
        xy, distances = self.of_live(positions), self.distances(positions)
        coverage, (cut_off, gap) = self.coverage(xy), self.connectivity(positions)
        rest = self.least_rest_energy(xy, distances) if with_energy else math.nan
        return Measures(
            coverage=coverage,
            rest_energy=rest,
            score=coverage * self.energy_factor(rest) if with_energy else math.nan,
            distance=float(distances.sum()),
            cut_off=cut_off,
            gap=gap,
        )

    def add_energy(self, measures: Measures, positions: Floats) -> Measures:
        """Fill in those two."""
        rest = self.least_rest_energy(self.of_live(positions), self.distances(positions))
        return replace(
            measures, rest_energy=rest, score=measures.coverage * self.energy_factor(rest)
        )

    def least_rest_energy(self, xy: Floats, distances: Floats) -> float:
        """Return the `rest_energy` of `Measures`, from those and from every node's travel."""
        return float(self._rest_energies(xy, distances).min())

    def for_report(self, measures: AnyMeasures, positions: Floats) -> AnyMeasures:
        """Add the missed targets and the figures with error, which cost too much for a search."""
        missed = self.sensing.uncovered(self.of_live(positions))
        with_error = None if self.scenario.position_error is None else self.with_error(positions)
        return replace(measures, uncovered=tuple(missed.tolist()), with_error=with_error)

    def with_error(self, positions: Floats, count: int | None = None) -> WithError:
        """Score a placement in the draws that are kept for reports. Travel is as planned."""
        scenario, distances = self.scenario, self.distances(positions)
        count = (count or report_draw_count(scenario)) if has_error(scenario) else 1
        xy, errors = self.of_live(positions), self.sensors.errors
        is_surely_connected, rows = not self._connectivity(xy, errors)[0], []
        for drawn in drawn_positions(scenario.field, xy, errors, count, FOR_REPORTS):
            coverage, rest = self.sensing.coverage(drawn), self._rest_energies(drawn, distances)
            is_connected = is_surely_connected or not self._connectivity(drawn, None)[0]
            rows.append((coverage, coverage * self.energy_factor(rest.min()), is_connected))
        coverages, scores, connected = np.array(rows).T
        return WithError(
            coverage=mean(coverages.tolist()),  # NumPy's mean of equal numbers may be below them.
            score=mean(scores.tolist()),
            coverage_low=low_percentile(coverages),
            score_low=low_percentile(scores),
            connected=float(connected.mean()),
        )

    def energy_factor(self, rest_energy: float) -> float:
        """What coverage is multiplied by to give the Score."""
        return max(rest_energy, 0.0) if has_energy(self.scenario) else 1.0

    def check_reachable(self, positions: Floats) -> None:
        """Refuse a user's placement that some node has no way to."""
        for i in np.flatnonzero(self.distances(positions) == math.inf)[:1]:
            raise InputError(
                f"node {self.scenario.ids[i]} has no path inside the field to its new position: "
                "one end is outside the field or in an obstacle, or the two ends are in separate "
                f"parts. Fix the plan, {'lower `clearance`, ' if self.scenario.clearance else ''}"
                'or give `travel="straight"`'
            )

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
        xy = self.of_live(np.clip(self.sink, scenario.nodes - reach, scenario.nodes + reach))
        if energy.least_costs(xy).max() > battery:
            return True
        return bool(energy.total_costs(xy).mean() > BEYOND_MOVES * battery)

    def density(self, positions: Floats) -> Ints:
        """Num(i), counted up to `density_cap`. A dead node has 1."""
        counts = np.ones(len(positions), np.int64)
        counts[self.live] = density(self.of_live(positions), self.ranges, self.density_cap)
        return counts


def checked_positions(scenario: Scenario, positions: ArrayLike | None) -> Floats:
    """A position for each of the scenario's nodes; by default, where they are."""
    xy = checked_points("positions", scenario.nodes if positions is None else positions)
    if len(xy) != len(scenario):
        raise InputError(f"there are {len(scenario)} nodes but {len(xy)} positions")
    return xy
