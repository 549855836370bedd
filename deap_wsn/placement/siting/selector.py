"""The siting core's solver: a search, then a bound, and for tiny problems every choice."""

import dataclasses
import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from deap_wsn._arrays import Ints
from deap_wsn.placement.siting.base_solver import Solver, goal_at, stage_name
from deap_wsn.placement.siting.choice_search import reaching_goal, within_budget
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.filling import filled, rewarding_nodes
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.growing_cover import GrowingCover
from deap_wsn.placement.siting.judge import Choice, Judge
from deap_wsn.placement.siting.optimality import all_choices, bound_cost, bound_coverage
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.siting_problem import (
    ACCURACY,
    COST_ROUNDING,
    COVERAGE_ROUNDING,
    NO_CHOICE,
    Choices,
    SitingProblem,
    is_affordable,
)
from deap_wsn.placement.siting.solution import (
    COST_RESOLUTION,
    QUICK_EFFORT,
    Answer,
    best_of,
    better_for,
)

Steps = Iterator[tuple[float, Choice]]
MAX_REPAIRS = 200  # Greedy repairs of a first choice end after this many rounds.


class Selector(Solver[Choice]):
    """The solver for a `SitingProblem`. The matrix guides it, and the judge evaluates."""

    def __init__(
        self, problem: SitingProblem, judge: Judge, run: Run, effort: float, seed: int
    ) -> None:
        self.problem, self.judge, self.run, self.effort = problem, judge, run, effort
        self.rng, self.coverage_limit = np.random.default_rng(seed), judge.coverage_limit
        self.is_exact = judge.trusts_matrix and not problem.matrix.is_sample
        self._last: Choice | None = None
        self._aim_at(math.inf, covers_all=False)

    @property
    def has_bounds(self) -> bool:
        """Whether the matrix can bound the present question. A sample does so only for a cover."""
        return self.is_exact or self.is_covering

    def evaluate(self, chosen: Ints) -> Choice:
        """Return a choice with its exact figures."""
        problem, chosen = self.problem, np.sort(chosen)
        if self._last is None or not np.array_equal(chosen, self._last.chosen):
            self._last = Choice(
                chosen=chosen,
                cost=problem.cost(chosen),
                coverage=self.judge.coverage(chosen),
                cut_off=problem.count_disconnected(chosen),
            )
        return self._last

    def for_count(self, count: int, start: Choice | None = None) -> Answer[Choice]:
        counting = self.problem.with_unit_costs()
        best, bound = self._maximise(counting, count, start)
        if np.ptp(self.problem.costs) > 0:
            best = self._economised(best, best.as_goal)
        best = self.evaluate(filled(self.problem, best.chosen, count))
        if best.count < count and self.problem.spacing and not self.run.stopped_by:
            # The chosen sites block the others, but another choice may cover as much and have room.
            if self.judge.trusts_matrix and (choices := all_choices(counting, count)):
                others = self._each_of(choices)
            else:
                others = self._within(rewarding_nodes(counting, count), count, self.effort, best)
            for done, other in others:
                best = other if other.reaches(best.as_goal) and other.count > best.count else best
                if self.run.report("making room", done, best) or best.count == count:
                    break
        return Answer(best, bound)

    def for_budget(self, budget: float, start: Choice | None = None) -> Answer[Choice]:
        best, bound = self._maximise(self.problem, budget, start)
        best = self._economised(best, best.as_goal)
        if best.reaches(self.coverage_limit - COVERAGE_ROUNDING):
            best = self.reduce_from(best, best.as_goal, covers_all=True)
        return Answer(best, bound)

    def sketch(self, budget: float, start: Choice | None) -> Choice | None:
        if not is_affordable(self.problem.required_cost, budget):
            return None
        return self.run.follow("the curve", self._within(self.problem, budget, 0.0, start))

    def begin(self, goal: float) -> Choice:
        limit = self.coverage_limit
        self._aim_at(goal if goal <= limit else limit - COVERAGE_ROUNDING, goal >= limit)
        self.best = self.run.follow("finding enough nodes", self._greedy_steps(), self.goal)
        if not self.best.reaches(self.goal) and self._has_conflicts:
            self._follow("finding enough nodes", self._cheaper(self.effort))
            if not self.best.reaches(self.goal):
                self._bound()
        if self.best.coverage < self.goal:
            self._aim_at(self.best.as_goal, covers_all=False)
        self.best = self._economised(self.best, self.goal)
        return self.best

    def finish(self) -> Answer[Choice]:
        bound = self.problem.required_cost
        if not self.best.reaches(self.goal):
            return Answer(self.best, bound)
        self._reduce()
        if self.best.cost > bound:
            bound = max(bound, self._bound())
        while self.judge.trusts_matrix and self.best.cost > bound and not self.run.stopped_by:
            choices = all_choices(self.problem, self.best.cost * (1 - 10 * COST_ROUNDING))
            if choices is None:
                break
            known = self.best.cost
            steps = self._each_of(sorted(choices, key=self.problem.cost) or [self.best.chosen])
            self._record(self.run.follow("proving", steps, self.goal))
            if self.best.cost == known and not self.run.stopped_by:
                bound = known
        return Answer(self.best, bound)

    def reduce_from(self, start: Choice, goal: float, *, covers_all: bool = False) -> Choice:
        self._aim_at(goal, covers_all)
        self.best = start
        self._reduce()
        return self.best

    # The highest coverage within a budget.

    def _maximise(
        self, problem: SitingProblem, budget: float, start: Choice | None
    ) -> Answer[Choice]:
        run, bound = self.run, self.coverage_limit
        stage = stage_name(budget, is_count=bool((problem.costs == 1).all()) and budget % 1 == 0)
        good_enough = goal_at(bound)
        best = run.follow(stage, self._within(problem, budget, self.effort, start), good_enough)
        if best.reaches(good_enough) or not self.judge.trusts_matrix:
            return Answer(best, bound)
        run.report("proving", 0.0, best)
        if self.is_exact:
            known = -math.inf if best.cut_off else best.coverage
            proof = bound_coverage(problem, budget, known, self.effort, run.seconds_left)
            bound = min(bound, proof.bound)
            if proof.chosen is not None:
                steps = self._within(problem, budget, QUICK_EFFORT, self.evaluate(proof.chosen))
                best = best_of(best, run.follow(stage, steps, bound))
        if not best.reaches(bound - ACCURACY) and (choices := all_choices(problem, budget)):
            best = best_of(best, run.follow("proving", self._each_of(choices)))
            if not (run.stopped_by or best.cut_off):
                bound = best.coverage
        return Answer(best, bound)

    def _within(
        self, problem: SitingProblem, budget: float, effort: float, start: Choice | None
    ) -> Steps:
        chosen = NO_CHOICE if start is None else start.chosen
        return self._judged(within_budget(problem, budget, effort, self.rng, chosen))

    # The cheapest choice for a goal.

    def _aim_at(self, goal: float, covers_all: bool) -> None:
        """Set the goal, and the problem and the matrix's coverage (`aim`) that stand for it."""
        self.goal, self.aimed, self.aim = goal, self.problem, goal
        self.is_covering = covers_all and self.problem.matrix.is_binary and self.judge.trusts_matrix
        if self.is_covering:
            self._cover_rows(self.problem.matrix.without_implied_rows())

    def _cover_rows(self, matrix: CoverageMatrix) -> None:
        self.aimed = dataclasses.replace(self.problem, matrix=matrix.unweighted())
        self.aim = self.aimed.coverage_limit

    def _add_rows(self, chosen: Ints) -> bool:
        """Add rows for the gaps that a cover of the present rows leaves; tell if there were any."""
        more = self.judge.missed_rows(chosen) if self.is_covering else None
        if more is None or not len((more := self.aimed.open_rows(more, chosen)).weights):
            return False
        self._cover_rows(self.aimed.matrix.joined(more))
        return True

    @property
    def _has_conflicts(self) -> bool:
        """Whether a greedy choice may miss a goal that another choice reaches."""
        return bool(self.problem.spacing) or len(self.problem.costs) > len(self.problem.is_required)

    def _greedy_steps(self) -> Steps:
        """Add nodes until the judge is satisfied, or until the matrix shows no further gain."""
        chosen = NO_CHOICE
        for repair in range(MAX_REPAIRS):
            chosen = greedy(self.aimed, goal=self.aim, start=chosen)
            choice, modelled = self.evaluate(chosen), self.aimed.matrix.coverage(chosen)
            if choice.coverage >= self.goal:
                break
            if not self.is_covering and modelled >= self.aim - COVERAGE_ROUNDING:
                self.aim = modelled + 2**repair * max(self.goal - choice.coverage, ACCURACY / 100)
            elif not self._add_rows(chosen):
                break
        if not (choice.reaches(self.goal) or self.problem.spacing):
            choice = best_of(choice, self.evaluate(self.problem.last_of_each_site))
        yield 0.0, choice

    def _reduce(self) -> None:
        if self.effort == 0 or self.best.cost <= self.problem.required_cost:
            return
        if self.has_bounds:
            self._follow("lowering the cost", self._cheaper(self.effort))
            return
        # The matrix only approximates the goal, so try budgets: quick searches bisect them first.
        failed, least = self.problem.required_cost, float(self.problem.costs.min())
        while self.best.cost - failed > max(least, self.best.cost / COST_RESOLUTION):
            if not self._try(budget := (failed + self.best.cost) / 2, QUICK_EFFORT * self.effort):
                failed = budget
        while self._try(self.best.cost * (1 - 1 / COST_RESOLUTION), self.effort):
            pass

    def _cheaper(self, effort: float) -> Steps:
        if not (self.is_covering and self.problem.matrix.is_sample):
            search = reaching_goal(self.aimed, self.aim, effort, self.rng, self.best.chosen)
            for done, choice in self._judged(search):
                yield done, choice
                is_met = self.aimed.matrix.coverage(choice.chosen) >= self.aim - COVERAGE_ROUNDING
                if is_met and choice.coverage < self.goal and self._add_rows(choice.chosen):
                    break  # Rounding error hid a gap.
            else:
                return
        cover = GrowingCover(self.best.chosen, effort, self.rng)
        while cover.done < 1:
            is_found = cover.run(self.aimed, self._known_cost)
            if is_found and not self._record(self.evaluate(cover.chosen)):
                self._add_rows(cover.chosen)
            yield cover.done, self.best

    @property
    def _known_cost(self) -> float:
        return self.best.cost if self.best.reaches(self.goal) else math.inf

    def _try(self, budget: float, effort: float) -> bool:
        """Search within a budget, and tell whether that gives a cheaper choice for the goal."""
        if self.run.stopped_by or budget <= self.problem.required_cost:
            return False
        steps, known = self._within(self.problem, budget, effort, self.best), self.best.cost
        self._record(self.run.follow("lowering the cost", steps, self.goal))
        return self.best.cost < known

    def _bound(self) -> float:
        """Return a lower bound on the cost, and record any better choice that turns up."""
        bound = 0.0
        while self.has_bounds:
            self.run.report("proving", 0.0, self.best)
            aim, known = self.aim if self.is_covering else self.goal, self._known_cost
            proof = bound_cost(self.aimed, aim, known, self.effort, self.run.seconds_left)
            bound = max(bound, proof.bound)
            if proof.chosen is None or self._record(self.evaluate(proof.chosen)):
                break
            if self.run.stopped_by or not self._add_rows(proof.chosen):
                break
        return bound

    def _follow(self, stage: str, steps: Steps) -> None:
        self._record(self.run.follow_costs(stage, chain([(0.0, self.best)], steps), self.goal))

    def _record(self, choice: Choice) -> bool:
        """Keep a choice if it is the best so far, and tell whether it reaches the goal."""
        if better_for(self.goal, self.best, choice) is not self.best:
            self.best = self._economised(choice, self.goal)
        return choice.reaches(self.goal)

    def _economised(self, choice: Choice, goal: float) -> Choice:
        """Drop the nodes that a choice does not need for `goal`, and make others cheaper."""
        if not choice.reaches(goal):
            return choice
        problem, aim = self.aimed, self.aim
        if not self.is_covering:
            aim = problem.matrix.coverage(choice.chosen) - choice.coverage + goal
        fewer = self.evaluate(pruned(problem, choice.chosen, aim))
        return fewer if fewer.reaches(goal) else choice

    def _each_of(self, choices: list[Ints]) -> Steps:
        return self._judged((done / len(choices), one) for done, one in enumerate(choices, 1))

    def _judged(self, choices: Choices) -> Steps:
        return ((done, self.evaluate(chosen)) for done, chosen in choices)
