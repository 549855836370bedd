"""The last step of planning: no node travels for a gain that nobody could see."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import BudgetSpentError, remaining, spend
from deap_wsn.placement.plans import Plan, best_first, led_by, plan_of
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.assignment import assign_destinations

UNSEEN = 5e-5  # In joules: what the four decimals of a report cannot show.
UNSEEN_OF_GAPS = 0.01  # Nor may the gaps grow by more than this share, where little is uncovered.
TOLERATED_HARM = 2e-4  # Of the smallest battery: the rest energy that less travel may cost.
ROUNDING = 1e-12
# The most moves to try, shortest first, where a try is a whole evaluation. Where energy counts, few
# of the longer ones are needless.
MOST_TRIED, MOST_TRIED_FOR_ENERGY = 2_000, 100


class Tidying:
    """Judges which gains count, and takes back the moves that bring none."""

    def __init__(self, problem: Problem, target_coverage: float | None) -> None:
        self.problem = problem
        self.unseen = problem.settings.negligible_coverage
        self.marks = (0.0, target_coverage or 0.0, 1.0)  # A coverage that is kept once reached.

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
        return led_by(self.problem, chosen, plans[1:])

    def gains(self, plan: Plan, other: Plan, share: float = 1.0) -> bool:
        """Whether `plan` is visibly ahead of `other` in anything that was asked for.

        `share` makes a smaller lead visible.
        """
        problem = self.problem
        if len(plan.cut_off) < len(other.cut_off):  # A narrower gap connects nobody.
            return True
        if problem.min_coverage is not None and plan.coverage >= problem.min_coverage:
            return other.coverage < problem.min_coverage
        mark = max(mark for mark in self.marks if mark <= plan.coverage)
        least = 0.0
        if "coverage" in problem.objectives:
            least = plan.coverage - share * min(self.unseen, UNSEEN_OF_GAPS * (1 - plan.coverage))
        if other.coverage < max(least, mark - ROUNDING):
            return True
        unseen = share * UNSEEN * min(problem.model.batteries.min(), 1.0)
        if self._counts_energy(plan) and other.rest_energy < max(plan.rest_energy - unseen, 0.0):
            return True
        return self._is_ahead_in_own(plan.positions, other.positions)

    def _counts_energy(self, plan: Plan) -> bool:
        """Less of a shortfall is no gain: the network still cannot last."""
        return "energy" in self.problem.objectives and plan.rest_energy >= 0

    def _is_ahead_in_own(self, positions: Floats, others: Floats) -> bool:
        ours, theirs = self.problem.own_values(positions), self.problem.own_values(others)
        return any(theirs[name] > ours[name] + ROUNDING * abs(ours[name]) for name in ours)

    def _swapped(self, plan: Plan) -> Plan:
        problem = self.problem
        positions = assign_destinations(problem, plan.positions)
        if np.array_equal(positions, plan.positions):
            return plan
        if self._is_ahead_in_own(plan.positions, positions):  # They may tell the nodes apart.
            return plan
        swapped = plan_of(positions, problem.measure(positions))
        # Each node has its own draws of the position error, so with those a swap changes the plan.
        if problem.model.errors is not None and swapped.coverage < self._goal_met_by(plan):
            return plan
        # Less travel in all may be more for the weakest node, which matters if moving is costly.
        harm = max(plan.rest_energy, 0.0) - max(swapped.rest_energy, 0.0)
        return swapped if harm <= TOLERATED_HARM * problem.model.batteries.min() else plan

    def _goal_met_by(self, plan: Plan) -> float:
        goal = self.problem.min_coverage or 0.0
        return goal if plan.coverage >= goal else 0.0

    def _shortened(self, plan: Plan) -> Plan:
        """Drop each move, or else halve a long one, while all of that together stays unseen."""
        problem, scenario = self.problem, self.problem.scenario
        is_costly = self._counts_energy(plan) or problem.model.errors is not None
        is_local = not (scenario.comm_range or problem.own or is_costly)
        distances = problem.model.distances(plan.positions)
        movers = [i for i in np.argsort(distances, kind="stable").tolist() if distances[i]]
        most = MOST_TRIED_FOR_ENERGY if is_costly else MOST_TRIED
        movers, shorter = movers if is_local else movers[:most], plan

        def takes(node: int, move: Floats, share: float) -> bool:
            nonlocal shorter
            if remaining() < (2 if is_local else 1):  # Keeps one, to measure the result.
                return False
            positions = shorter.positions.copy()
            positions[node] = scenario.nodes[node] + move
            if not problem.keeps_spacing(positions, node):
                return False
            trial = self._changed(shorter, positions, is_local=is_local)
            if is_taken := not self.gains(plan, trial, share):
                shorter = trial
            return is_taken

        for number, node in enumerate(movers, 1):
            move, share = plan.positions[node] - scenario.nodes[node], number / len(movers)
            if takes(node, np.zeros(2), share):
                continue
            while np.hypot(*move) > scenario.sensing_range[node]:
                move = np.trunc(move / 2 / scenario.resolution) * scenario.resolution
                if not (self._is_nearer(shorter, node, move) and takes(node, move, share)):
                    break
        if is_local and shorter is not plan:
            return plan_of(shorter.positions, problem.measure(shorter.positions))
        return shorter

    def _is_nearer(self, plan: Plan, node: int, move: Floats) -> bool:
        """Whether a smaller move ends in the field, and its way is no longer for that."""
        scenario = self.problem.scenario
        places = np.array([scenario.nodes[node] + move, plan.positions[node]])
        new, old = self.problem.model.travel.lengths_of(np.full(2, node), places)
        return bool(new <= old and self.problem.region.contains(places[:1], 0.0).all())

    def _changed(self, plan: Plan, positions: Floats, *, is_local: bool) -> Plan:
        """The plan with another move for one node. If local, only its coverage is brought along."""
        if not is_local:
            return plan_of(positions, self.problem.measure(positions))
        spend()
        model = self.problem.model
        change = model.sensing.change(model.of_live(plan.positions), model.of_live(positions))
        return replace(plan, positions=positions, coverage=plan.coverage + change)
