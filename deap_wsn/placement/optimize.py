"""`optimize`, which plans the moves for a scenario in one call, and its `Result`."""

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
from deap_wsn.network.assessment import energy_warnings, unsuitable_settings
from deap_wsn.network.scenario import Scenario, environment_of, has_energy
from deap_wsn.network.travel import travel_of
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.move_budget import MoveBudget
from deap_wsn.placement.objectives import Objectives
from deap_wsn.placement.plans import Plan, best_first, front_led_by, plan_of
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.tidying import MAX_EXPENSIVE_TRIALS, Tidying
from deap_wsn.placement.toolbox import toolbox_for


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The plans that `optimize` found, with the run's history and its arguments.

    Attributes:
        plan: The chosen `Plan`, which is the first plan of `front`.
        front: The Pareto front: the non-dominated plans, from the most to the least preferred.
        before: The `Plan` in which no node moves, for comparison.
        logbook: A `deap.tools.Logbook` with one row for each generation.
        evaluations: The number of evaluations made, including those inside local searches.
        stopped_by: The name of the argument that ended the run: "generations", "evaluations",
            "target_coverage", "time_limit", "patience" or "stop".
        scenario: The scenario that was planned, with the run's population size.
        algorithm: The name of the algorithm.
        objectives: The names of the objectives, including those that `min_coverage` added.
        min_coverage: The requested coverage, or None.
        seed: The random seed. Pass it to `optimize` to repeat the run.
        max_travel: The limit on the total travel in metres, or None.
        max_moves: The limit on the number of nodes that move, or None.

    Example:
        >>> from deap_wsn import Scenario, optimize
        >>> scenario = Scenario.random(50, seed=1)
        >>> result = optimize(scenario, min_coverage=0.95, generations=3, seed=1)
        >>> round(result.before.coverage, 2), round(result.plan.coverage, 2), result.feasible
        (0.84, 0.95, True)
        >>> result.stopped_by, result.logbook.select("gen")
        ('generations', [0, 1, 2, 3])
    """

    plan: Plan  # In a result from `with_plan`, this may be any plan of the front.
    front: tuple[Plan, ...]
    before: Plan
    logbook: tools.Logbook
    evaluations: int
    stopped_by: str
    scenario: Scenario
    algorithm: str
    objectives: tuple[str, ...]
    min_coverage: float | None
    seed: int
    max_travel: float | None = None
    max_moves: int | None = None

    @property
    def feasible(self) -> bool:
        """Whether the chosen plan reaches `min_coverage` and connects every live node to the sink.

        Each condition applies only if it was requested. With a `position_error`, the links must
        hold for every error, and the coverage in 95% of the draws (a coverage of 1, in all cases).
        """
        return assurance_of(self.scenario, self.plan, self.min_coverage).holds(self.min_coverage)

    @cached_property
    def routes(self) -> tuple[Floats, ...]:
        """Each node's waypoints in the chosen plan, as an array of (x, y) rows from start to end.

        A node that does not move has one waypoint.
        """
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
    """Plan where the nodes of a scenario should move.

    The search finds a Pareto front of plans and chooses one of them. By default it chooses the plan
    with the best Score, which is the coverage times the rest energy of the weakest node. If no plan
    is visibly better than the start, the chosen plan moves no node. The run ends as soon as any of
    its stopping conditions holds.

    Args:
        scenario: The nodes, the field and the models.
        algorithm: "hybrid" (the paper's algorithm with local searches), one of the paper's
            "ad-adensga", "d-adensga", "n-adensga" and "adensga", or one of the baselines "nsga2",
            "lloyd" and "virtual-force".
        objectives: Any of "coverage", "energy" and "distance", as a list or a comma-separated
            string. A list may also hold functions that take the nodes' positions, an array of shape
            (n, 2), and return a number to minimise. The default is coverage and energy, or coverage
            alone if the scenario has `energy_model="none"`.
        min_coverage: A coverage from 0 to 1. The chosen plan is then the one that reaches it with
            the shortest total travel, and coverage and distance are added to the objectives. If no
            plan reaches it, the closest plan is chosen and `Result.feasible` is False.
        max_travel: The maximum distance in metres that all nodes together may move. By default
            there is no limit.
        max_moves: The maximum number of nodes that may move. By default there is no limit.
        generations: The maximum number of generations after generation 0, the initial population.
        population: The population size, as a number of individuals. The default is the scenario's
            `population`.
        evaluations: The maximum number of evaluations, including those inside local searches. By
            default there is no limit.
        seed: The random seed. The same seed gives the same result. By default it is the
            checkpoint's seed, or is drawn from the module `random`.
        checkpoint: A file in which the run is saved regularly, and when it ends. By default the run
            is not saved.
        resume: Whether to continue from `checkpoint` if that file exists. False starts afresh and
            replaces the file.
        target_coverage: Stop as soon as the plan that would be chosen has this coverage, from 0 to
            1, and is connected. Unlike `min_coverage`, it does not change the objectives.
        time_limit: Stop after the generation in which this number of seconds has passed.
        patience: Stop after this number of consecutive generations in which the Pareto front has
            not improved.
        stop: A function that is called with each `Generation`. The run stops when it returns a true
            value. It can also be used to report progress.

    Returns:
        A `Result` with the chosen plan, the Pareto front and the logbook.

    Raises:
        InputError: If an argument is invalid, or the checkpoint is damaged or has other settings.
        OperatorError: If a user-defined objective fails or does not return a finite number.

    Example:
        Improve the coverage by moving at most three of the 50 nodes.

        >>> from deap_wsn import Scenario, optimize
        >>> scenario = Scenario.random(50, seed=1)
        >>> result = optimize(scenario, objectives="coverage", max_moves=3, generations=3, seed=1)
        >>> round(result.before.coverage, 2), result.plan.coverage > 0.88
        (0.84, True)
        >>> int((result.plan.positions != scenario.nodes).any(axis=1).sum())
        3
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
        # For a fair comparison, the other algorithms' plans are not tidied on the paper's problem.
        if is_hybrid or plans[0].rest_energy < 0 or not has_energy(scenario):
            plans = tidying.tidy(plans)
    last.logbook[-1]["nevals"] += spare.spent
    if problem.merit(before) >= problem.merit(plans[0]):  # No plan is better than not moving.
        plans = best_first(problem, [before, *plans])
    if not tidying.is_visibly_better(plans[0], before):
        plans = front_led_by(problem, before, plans)
    before, *plans = (
        exact.for_report(_exact(problem, one), one.positions) for one in (before, *plans)
    )
    for message in energy_warnings(exact, plans[0]):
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
    """Return a copy of a result in which another plan of its front is the chosen one."""
    if not isinstance(plan, Plan) or plan not in result.front:
        given = "another plan" if isinstance(plan, Plan) else reprlib.repr(plan)
        raise InputError(
            f"`plan` must be one of the {len(result.front)} plans in result.front, not {given}: "
            "plan N of front.csv is result.front[N - 1]"
        )
    return replace(result, plan=plan)


def _exact(problem: Problem, plan: Plan) -> Plan:
    """Return the plan with the measures of its exact positions, without any position error."""
    if problem.exact_model is problem.model:
        return plan
    return plan_of(plan.positions, problem.exact_model.measure(plan.positions))


def _reaches(problem: Problem, target_coverage: float) -> Rule:
    """Return the stopping rule for `target_coverage`."""
    target = check_number("target_coverage", target_coverage, 0, 1)

    def rule(generation: Generation) -> bool:
        chosen = max(map(problem.measures_of, generation.front), key=problem.merit)
        return chosen.coverage >= target and not chosen.cut_off

    return rule


def _tidying_reserve(scenario: Scenario, evaluations: int) -> int:
    """Return the number of evaluations to set aside for tidying.

    That is one for each plan and each move, but at most a tenth of those left after generation 0.
    """
    needed = scenario.population + min(len(scenario), MAX_EXPENSIVE_TRIALS) + 1
    spare = check_integer("evaluations", evaluations, 1) - scenario.population
    return min(needed, max(spare, 0) // 10)
