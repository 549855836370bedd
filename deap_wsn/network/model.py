"""Evaluating a placement: coverage, rest energy, Score, distance and connectivity."""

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

# No plan is expected to save a network whose average node needs more than this many batteries.
HOPELESS_BATTERIES = 10


@dataclass(frozen=True, kw_only=True)
class Measures:
    """The figures of one placement, as `evaluate` returns them.

    Attributes:
        coverage: The covered share of the field, or of the weight of the targets or zones, from 0
            to 1. It is the paper's f1.
        rest_energy: The joules that the weakest live node has left after its move and the
            scenario's `rounds` (f2). It is negative if the network cannot last that long.
        score: The coverage times the rest energy (Eq. 7). It is 0 if the network cannot last, and
            equal to the coverage under the energy model "none".
        distance: The metres that all nodes move in total (D in Eq. 8).
        cut_off: The indices of the live nodes that have no path to the sink within `comm_range`.
        gap: The total metres by which the links that would connect those nodes exceed the radio
            range.
        uncovered: The indices of the targets that are missed.
        with_error: A `WithError` if the scenario has a `position_error`, and otherwise None.

    Example:
        >>> from deap_wsn import Scenario, evaluate
        >>> scenario = Scenario(
        ...     [(10, 10), (60, 10)], targets=[(12, 12), (90, 90)], sink=(0, 10), comm_range=30
        ... )
        >>> measures = evaluate(scenario.replace(energy_model="none"))
        >>> measures.coverage, measures.uncovered, measures.cut_off, measures.gap
        (0.5, (1,), (1,), 20.0)
    """

    coverage: float
    rest_energy: float
    score: float
    distance: float
    cut_off: tuple[int, ...] = ()
    gap: float = 0.0
    # Only `Model.for_report` fills in these two.
    uncovered: tuple[int, ...] = ()
    with_error: WithError | None = None


AnyMeasures = TypeVar("AnyMeasures", bound=Measures)


class Model(Deployment):
    """The deployment of a scenario, which evaluates whole placements for searches and reports."""

    def __init__(self, scenario: Scenario, *, has_link_margins: bool = False) -> None:
        errors = sensors_of(scenario).errors if has_link_margins else None
        super().__init__(environment_of(scenario), nodes_of(scenario), errors, energy_of(scenario))
        self.scenario = scenario
        # Eq. 4 and 5 treat all densities from this one upwards alike, so counting can stop there.
        self.density_cap = max(scenario.max_density, 3)

    def measure(self, positions: Floats, *, with_energy: bool = True) -> Measures:
        """Evaluate the placement that the nodes reach by moving to `positions`.

        The energy takes most of the time. Without it, the rest energy and the Score are NaN.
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
        """Add the rest energy and the Score to measures that were computed without them."""
        rest = self.least_rest_energy(self.of_live(positions), self.distances(positions))
        return replace(
            measures, rest_energy=rest, score=measures.coverage * self.energy_factor(rest)
        )

    def least_rest_energy(self, xy: Floats, distances: Floats) -> float:
        """Return the minimum rest energy of the live nodes. `distances` has a row for all nodes."""
        return float(self._rest_energies(xy, distances).min())

    def for_report(self, measures: AnyMeasures, positions: Floats) -> AnyMeasures:
        """Add `uncovered` and `with_error`, which are too expensive to compute in a search."""
        missed = self.sensing.uncovered(self.of_live(positions))
        with_error = None if self.scenario.position_error is None else self.with_error(positions)
        return replace(measures, uncovered=tuple(missed.tolist()), with_error=with_error)

    def with_error(self, positions: Floats, count: int | None = None) -> WithError:
        """Evaluate a placement over the draws of the position error that reports use.

        The travel distances are those of the planned positions.
        """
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
        """Return the factor by which the coverage is multiplied to give the Score."""
        return max(rest_energy, 0.0) if has_energy(self.scenario) else 1.0

    def check_reachable(self, positions: Floats) -> None:
        """Raise InputError if some node has no path to its position in a user's placement."""
        for i in np.flatnonzero(self.distances(positions) == math.inf)[:1]:
            raise InputError(
                f"node {self.scenario.ids[i]} has no path inside the field to its new position: "
                "one end is outside the field or in an obstacle, or the two ends are in separate "
                f"parts. Fix the plan, {'lower `clearance`, ' if self.scenario.clearance else ''}"
                'or give `travel="straight"`'
            )

    def is_hopeless(self, measures: Measures) -> bool:
        """Tell whether a placement cannot last, and no moves are expected to change that."""
        return measures.rest_energy < 0 and self._fails_in_best_case

    @cached_property
    def _fails_in_best_case(self) -> bool:
        """Whether the batteries fail even with every node as near to the sink as it may move.

        What a node then pays to reach the sink is a true lower bound. Its other costs can be
        shared out better, or cut by better spacing, so only their mean counts, with a wide margin.
        """
        scenario, energy, battery = self.scenario, self.energy, self.batteries.max()
        reach = np.outer(~(scenario.fixed | is_outside(scenario)), scenario.move_limit)
        xy = self.of_live(np.clip(self.sink, scenario.nodes - reach, scenario.nodes + reach))
        if energy.cost_lower_bounds(xy).max() > battery:
            return True
        return bool(energy.total_costs(xy).mean() > HOPELESS_BATTERIES * battery)

    def density(self, positions: Floats) -> Ints:
        """Return each node's density Num(i), counted up to `density_cap`. A dead node has 1."""
        counts = np.ones(len(positions), np.int64)
        counts[self.live] = density(self.of_live(positions), self.ranges, self.density_cap)
        return counts


def checked_positions(scenario: Scenario, positions: ArrayLike | None) -> Floats:
    """Return `positions` as an array with a row for each node; None gives the start positions."""
    xy = checked_points("positions", scenario.nodes if positions is None else positions)
    if len(xy) != len(scenario):
        raise InputError(f"there are {len(scenario)} nodes but {len(xy)} positions")
    return xy
