"""Tidying, the last step of planning: removing travel whose gain is too small to be visible."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import BudgetSpentError, remaining, spend
from deap_wsn.placement.plans import Plan, best_first, front_led_by, plan_of
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.assignment import assign_destinations

NEGLIGIBLE_ENERGY = 5e-5  # Joules. The four decimals of a report cannot show a smaller change.
# A loss of coverage is negligible only if it is also below this fraction of the uncovered share.
# That matters when the coverage is nearly complete.
NEGLIGIBLE_GAP_GROWTH = 0.01
# Swapping destinations may lower the rest energy by this fraction of the smallest battery.
MAX_SWAP_ENERGY_LOSS = 2e-4
ROUNDING_ERROR = 1e-12  # The relative tolerance for comparing coverages and user-defined values.
# If each trial needs a full evaluation, only this number of the shortest moves are tried.
MAX_TRIALS = 2_000
# The same limit if energy or a position error counts. Few of the longer moves are needless then.
MAX_EXPENSIVE_TRIALS = 100


class Tidying:
    """The rules for which gains are visible, and the removal of moves without a visible gain."""

    def __init__(self, problem: Problem, target_coverage: float | None) -> None:
        self.problem = problem
        self.negligible_coverage = problem.settings.negligible_coverage
        # A plan that has reached one of these coverages must not fall below it, however slightly.
        self.thresholds = (0.0, target_coverage or 0.0, 1.0)

    def tidy(self, plans: Sequence[Plan]) -> list[Plan]:
        """Shorten every plan by swapping destinations, and drop the chosen one's needless moves."""
        plans = list(plans)
        with suppress(BudgetSpentError):
            for number, plan in enumerate(plans):
                plans[number] = self._swapped(plan)
        plans = best_first(self.problem, plans)
        chosen = self._shortened(plans[0])
        with suppress(BudgetSpentError):
            chosen = self._swapped(chosen)
        return front_led_by(self.problem, chosen, plans[1:])

    def is_visibly_better(self, plan: Plan, other: Plan, share: float = 1.0) -> bool:
        """Tell whether `plan` is visibly better than `other` in any objective or constraint.

        `share` scales the tolerances, so with a share below 1 a smaller difference is visible.
        """
        problem = self.problem
        if len(plan.cut_off) < len(other.cut_off):  # A smaller `gap` alone connects no node.
            return True
        if problem.min_coverage is not None and plan.coverage >= problem.min_coverage:
            return other.coverage < problem.min_coverage
        threshold = max(value for value in self.thresholds if value <= plan.coverage)
        as_good = 0.0
        if "coverage" in problem.objectives:
            negligible = min(self.negligible_coverage, NEGLIGIBLE_GAP_GROWTH * (1 - plan.coverage))
            as_good = plan.coverage - share * negligible
        if other.coverage < max(as_good, threshold - ROUNDING_ERROR):
            return True
        margin = share * NEGLIGIBLE_ENERGY * min(problem.model.batteries.min(), 1.0)
        if self._counts_energy(plan) and other.rest_energy < max(plan.rest_energy - margin, 0.0):
            return True
        return self._wins_a_user_objective(plan.positions, other.positions)

    def _counts_energy(self, plan: Plan) -> bool:
        """Tell whether rest energy matters. A smaller deficit is no gain: the node still dies."""
        return "energy" in self.problem.objectives and plan.rest_energy >= 0

    def _wins_a_user_objective(self, positions: Floats, others: Floats) -> bool:
        ours, theirs = self.problem.user_values(positions), self.problem.user_values(others)
        return any(theirs[name] > ours[name] + ROUNDING_ERROR * abs(ours[name]) for name in ours)

    def _swapped(self, plan: Plan) -> Plan:
        """Return the plan with destinations reassigned for less travel, unless that harms it."""
        problem = self.problem
        positions = assign_destinations(problem, plan.positions)
        if np.array_equal(positions, plan.positions):
            return plan
        # A user-defined objective may depend on which node is at which position.
        if self._wins_a_user_objective(plan.positions, positions):
            return plan
        swapped = plan_of(positions, problem.measure(positions))
        # Each node has separate draws of the position error, so a swap can change the coverage.
        if problem.model.errors is not None and swapped.coverage < self._goal_met_by(plan):
            return plan
        # Less total travel may mean more for the weakest node, which matters if moves use energy.
        harm = max(plan.rest_energy, 0.0) - max(swapped.rest_energy, 0.0)
        return swapped if harm <= MAX_SWAP_ENERGY_LOSS * problem.model.batteries.min() else plan

    def _goal_met_by(self, plan: Plan) -> float:
        goal = self.problem.min_coverage or 0.0
        return goal if plan.coverage >= goal else 0.0

    def _shortened(self, plan: Plan) -> Plan:
        """Drop each move, or else halve a long one, as long as the total loss stays negligible.

        The shortest moves are tried first, and the tolerance is released evenly over the trials.
        """
        problem, scenario = self.problem, self.problem.scenario
        is_expensive = self._counts_energy(plan) or problem.model.errors is not None
        # If only coverage matters, a trial needs only the nodes near the one that changes.
        is_local = not (scenario.comm_range or problem.user_objectives or is_expensive)
        distances = problem.model.distances(plan.positions)
        movers = [i for i in np.argsort(distances, kind="stable").tolist() if distances[i]]
        max_trials = MAX_EXPENSIVE_TRIALS if is_expensive else MAX_TRIALS
        movers, shorter = movers if is_local else movers[:max_trials], plan

        def try_move(node: int, move: Floats, share: float) -> bool:
            nonlocal shorter
            if remaining() < (2 if is_local else 1):  # Local trials need a final full evaluation.
                return False
            positions = shorter.positions.copy()
            positions[node] = scenario.nodes[node] + move
            if not problem.keeps_spacing(positions, node):
                return False
            trial = self._changed(shorter, positions, is_local=is_local)
            if is_accepted := not self.is_visibly_better(plan, trial, share):
                shorter = trial
            return is_accepted

        for number, node in enumerate(movers, 1):
            move, share = plan.positions[node] - scenario.nodes[node], number / len(movers)
            if try_move(node, np.zeros(2), share):
                continue
            while np.hypot(*move) > scenario.sensing_range[node]:
                move = np.trunc(move / 2 / scenario.resolution) * scenario.resolution
                if not (self._is_nearer(shorter, node, move) and try_move(node, move, share)):
                    break
        if is_local and shorter is not plan:
            return plan_of(shorter.positions, problem.measure(shorter.positions))
        return shorter

    def _is_nearer(self, plan: Plan, node: int, move: Floats) -> bool:
        """Tell whether a smaller move ends in the allowed region, and its path is no longer."""
        scenario = self.problem.scenario
        ends = np.array([scenario.nodes[node] + move, plan.positions[node]])
        new, old = self.problem.model.travel.lengths_of(np.full(2, node), ends)
        return bool(new <= old and self.problem.region.contains(ends[:1], 0.0).all())

    def _changed(self, plan: Plan, positions: Floats, *, is_local: bool) -> Plan:
        """Return the plan with one node's position changed. If `is_local`, update only coverage."""
        if not is_local:
            return plan_of(positions, self.problem.measure(positions))
        spend()
        model = self.problem.model
        change = model.sensing.change(model.of_live(plan.positions), model.of_live(positions))
        return replace(plan, positions=positions, coverage=plan.coverage + change)
