"""From a scenario to a plan of moves, in one call."""

import math
import reprlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from deap import tools

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._files import PathLike
from deap_wsn.evolution import loop
from deap_wsn.evolution.budget import metered
from deap_wsn.evolution.run import Generation
from deap_wsn.evolution.stopping import Rule, StopRules
from deap_wsn.network.assessment import unsuitable_settings, weaknesses
from deap_wsn.network.scenario import Scenario, environment_of, has_energy
from deap_wsn.network.travel import travel_of
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.move_budget import MoveBudget
from deap_wsn.placement.objectives import Objectives
from deap_wsn.placement.plans import Plan, best_first, led_by, plan_of
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.tidying import MOST_TRIED_FOR_ENERGY, Tidying
from deap_wsn.placement.toolbox import toolbox_for


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `optimize` found, and how it was asked."""

    plan: Plan  # the chosen one, which is front[0] unless `with_plan` chose another
    front: tuple[Plan, ...]  # the non-dominated plans, best first
    before: Plan  # staying put
    logbook: tools.Logbook
    evaluations: int
    stopped_by: str  # the name of the option that ended the run
    scenario: Scenario
    algorithm: str
    objectives: tuple[str, ...]
    min_coverage: float | None
    seed: int
    max_travel: float | None = None
    max_moves: int | None = None

    @property
    def feasible(self) -> bool:
        """Whether the plan is connected and reaches `min_coverage`, where those were asked.

        Under a position error, both must also survive that.
        """
        return assurance_of(self.scenario, self.plan, self.min_coverage).holds(self.min_coverage)

    @cached_property
    def routes(self) -> tuple[Floats, ...]:
        """For each node, the chosen plan's waypoints from start to end; just one if it stays."""
        return tuple(
            travel_of(environment_of(self.scenario), self.scenario.nodes).routes(
                self.plan.positions
            )
        )


def optimize(
    scenario: Scenario,
    *,
    algorithm: str = "hybrid",
    objectives: Objectives = None,
    min_coverage: float | None = None,
    max_travel: float | None = None,
    max_moves: int | None = None,
    generations: int = 200,
    population: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = True,
    target_coverage: float | None = None,
    time_limit: float | None = None,
    patience: int | None = None,
    stop: Callable[[Generation], object] | None = None,
) -> Result:
    """Plan the moves. The chosen plan has the best Score, or the least travel to `min_coverage`.

    The options up to `max_moves` are as in `make_toolbox`. `target_coverage` stops the run once the
    plan that would be chosen has that coverage, and is connected. The others are as in `evolve`.
    """
    if population is not None:
        scenario = scenario.replace(population=population)
    problem = Problem(scenario, objectives, min_coverage, MoveBudget(max_travel, max_moves))
    toolbox = toolbox_for(problem, algorithm)
    rules = StopRules(
        stop=stop,
        target_coverage=None if target_coverage is None else _reaches(problem, target_coverage),
        time_limit=time_limit,
        patience=patience,
    )
    before = plan_of(scenario.nodes.copy(), problem.start)
    exact = problem.exact_model
    for message in unsuitable_settings(exact, _exact(problem, before)):
        warnings.warn(message, stacklevel=2)
    is_hybrid = algorithm == "hybrid"
    reserve = (
        _tidying_reserve(scenario, evaluations) if is_hybrid and evaluations is not None else 0
    )
    steps = loop.generations(
        toolbox,
        toolbox.scheduler(),
        generations,
        seed=seed,
        evaluations=None if evaluations is None else evaluations - reserve,
        checkpoint=checkpoint,
        resume=resume,
    )
    last, rule = rules.follow(steps)

    plans = [plan_of(problem.decode(one), problem.measures_of(one)) for one in last.front]
    plans, tidying = best_first(problem, plans), Tidying(problem, target_coverage)
    with metered(math.inf if evaluations is None else evaluations - last.evaluations) as spare:
        # On the paper's problem, the other algorithms' plans are as they found them.
        if is_hybrid or plans[0].rest_energy < 0 or not has_energy(scenario):
            plans = tidying.tidy(plans)
    last.logbook[-1]["nevals"] += spare.spent
    if problem.merit(before) >= problem.merit(plans[0]):  # Never advise worse than doing nothing.
        plans = best_first(problem, [before, *plans])
    if not tidying.gains(plans[0], before):
        plans = led_by(problem, before, plans)
    before, *plans = (
        exact.for_report(_exact(problem, one), one.positions) for one in (before, *plans)
    )
    for message in weaknesses(exact, plans[0]):
        warnings.warn(message, stacklevel=2)
    return Result(
        plan=plans[0],
        front=tuple(plans),
        before=before,
        logbook=last.logbook,
        evaluations=last.evaluations + spare.spent,
        stopped_by=rule or ("generations" if last.gen == generations else "evaluations"),
        scenario=scenario,
        algorithm=algorithm,
        objectives=problem.objectives,
        min_coverage=problem.min_coverage,
        seed=last.seed,
        max_travel=problem.budget.max_travel,
        max_moves=problem.budget.max_moves,
    )


def with_plan(result: Result, plan: object) -> Result:
    """The same result, with another plan of its front as the chosen one."""
    if not isinstance(plan, Plan) or plan not in result.front:
        given = "another plan" if isinstance(plan, Plan) else reprlib.repr(plan)
        raise InputError(
            f"plan must be one of the {len(result.front)} in result.front, not {given}: plan N of "
            "front.csv is result.front[N - 1]"
        )
    return replace(result, plan=plan)


def _exact(problem: Problem, plan: Plan) -> Plan:
    """Return a plan of the search with the measures of its exact positions."""
    if problem.exact_model is problem.model:
        return plan
    return plan_of(plan.positions, problem.exact_model.measure(plan.positions))


def _reaches(problem: Problem, target_coverage: float) -> Rule:
    target = check_number("target_coverage", target_coverage, 0, 1)

    def rule(generation: Generation) -> bool:
        chosen = max(map(problem.measures_of, generation.front), key=problem.merit)
        return chosen.coverage >= target and not chosen.cut_off

    return rule


def _tidying_reserve(scenario: Scenario, evaluations: int) -> int:
    """What to keep of a cap for tidying: one for each plan and move, or a tenth of a tight cap."""
    most = scenario.population + min(len(scenario), MOST_TRIED_FOR_ENERGY) + 1
    spare = check_integer("evaluations", evaluations, 1) - scenario.population
    return min(most, max(spare, 0) // 10)
