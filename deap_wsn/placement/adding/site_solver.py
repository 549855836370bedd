"""Solving a request on a finite set of candidates, with the siting core and the exact geometry."""

import dataclasses
import math

import numpy as np

from deap_wsn._arrays import Ints
from deap_wsn.placement.adding.candidates import Candidates
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.matrix_builder import MAX_ENTRIES, matrix_of, point_matrix
from deap_wsn.placement.siting.base_solver import Solver
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.filling import filled
from deap_wsn.placement.siting.judge import Choice, Judge
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.selector import Selector
from deap_wsn.placement.siting.siting_problem import is_affordable
from deap_wsn.placement.siting.solution import Answer, better_for


class GeometricJudge(Judge):
    """A judge that evaluates candidates with the sensing model."""

    def __init__(self, instance: Instance, candidates: Candidates) -> None:
        self.instance, self.candidates = instance, candidates
        self.coverage_limit = instance.coverage_limit(*candidates.longest())
        self.trusts_matrix = instance.exact is instance

    def coverage(self, chosen: Ints) -> float:
        if len(chosen) + len(self.instance.existing_xy) == 0:
            return 0.0
        return self.instance.coverage(self.candidates.xy[chosen], self.candidates.kinds[chosen])

    def missed_rows(self, chosen: Ints) -> CoverageMatrix | None:
        gaps = self.instance.gaps(self.candidates.xy[chosen], self.candidates.kinds[chosen])
        matrix = point_matrix(self.instance, self.candidates, *gaps, MAX_ENTRIES)
        return matrix and matrix.simplified()


class SiteSolver(Solver[Layout]):
    """The siting core's solver, in terms of layouts. Its bounds hold for these candidates."""

    def __init__(self, run: Run, instance: Instance, candidates: Candidates, effort: float) -> None:
        self.instance, self.candidates, self.effort = instance, candidates, effort
        problem = candidates.problem(instance, matrix_of(instance, candidates))
        judge = GeometricJudge(instance, candidates)
        self.selector = Selector(problem, judge, run, effort, np.random.randint(2**31))
        self.coverage_limit = judge.coverage_limit

    def for_count(self, count: int, start: Layout | None = None) -> Answer[Layout]:
        return self._answer(self.selector.for_count(count, self._start(start)))

    def for_budget(self, budget: float, start: Layout | None = None) -> Answer[Layout]:
        return self._answer(self.selector.for_budget(budget, self._start(start)), budget)

    def sketch(self, budget: float, start: Layout | None) -> Layout | None:
        choice = self.selector.sketch(budget, self._start(start))
        return None if choice is None else self._layout(choice)

    def begin(self, goal: float) -> Layout:
        first = self.selector.begin(goal)
        self.goal = self.selector.goal
        return self._layout(first)

    def finish(self) -> Answer[Layout]:
        self.selector.effort = self.effort
        return self._answer(self.selector.finish())

    def reduce_from(self, start: Layout, goal: float) -> Layout:
        found = self.selector.reduce_from(self._choice(start), goal)
        return better_for(goal, start, self._layout(found))

    def _answer(self, answer: Answer[Choice], budget: float = math.inf) -> Answer[Layout]:
        """Convert an answer, and fill it up to the k nodes that a scenario needs.

        They cover nothing then. If linked sites exceed the budget, the cheapest sites are taken.
        """
        problem, (best, bound) = self.selector.problem, answer
        for rules in (problem, dataclasses.replace(problem, links=None)):
            chosen = filled(rules, best.chosen, self.instance.request.min_count)
            if is_affordable(problem.cost(chosen), budget):
                return Answer(self._layout(self.selector.evaluate(chosen)), bound)
        return Answer(self._layout(best), bound)

    def _layout(self, choice: Choice) -> Layout:
        xy, kinds = self.candidates.xy[choice.chosen], self.candidates.kinds[choice.chosen]
        figures = {"cost": choice.cost, "coverage": choice.coverage}
        return Layout(xy=xy, kinds=kinds, cut_off=choice.cut_off, **figures)

    def _start(self, layout: Layout | None) -> Choice | None:
        return None if layout is None else self._choice(layout)

    def _choice(self, layout: Layout) -> Choice:
        return self.selector.evaluate(self.candidates.indices(layout))
