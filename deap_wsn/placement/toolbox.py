"""The toolbox of each named algorithm, and the scheduler that goes with it."""

import numpy as np
from deap import base
from numpy.typing import ArrayLike

from deap_wsn._errors import InputError, check_choice
from deap_wsn._names import ALGORITHMS
from deap_wsn.evolution.basic_toolbox import basic_toolbox
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.scheduler import AryScheduler
from deap_wsn.evolution.slots import Slots
from deap_wsn.evolution.variation import mutate_digits
from deap_wsn.network.model import checked_positions
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.separation import first_breach
from deap_wsn.placement.baselines import register_lloyd, register_nsga2, register_virtual_force
from deap_wsn.placement.hybrid import register_hybrid
from deap_wsn.placement.move_budget import MoveBudget
from deap_wsn.placement.objectives import Objectives
from deap_wsn.placement.operators import DensityOperators
from deap_wsn.placement.problem import Problem

# How each algorithm changes the paper's toolbox. The paper's variants differ only in the scheduler.
_CHANGES = {
    "hybrid": register_hybrid,
    "nsga2": register_nsga2,
    "lloyd": register_lloyd,
    "virtual-force": register_virtual_force,
}


def make_toolbox(
    scenario: Scenario,
    *,
    algorithm: str = "ad-adensga",
    objectives: Objectives = None,
    min_coverage: float | None = None,
    max_travel: float | None = None,
    max_moves: int | None = None,
) -> base.Toolbox:
    """Return a DEAP toolbox with one algorithm's operators for a scenario.

    Replace any operator with `toolbox.register`, and run the toolbox with `evolve`, `generations`
    or one of DEAP's loops. The manual's page on the toolbox lists all the operators.

    Args:
        scenario: The nodes, the field and the models.
        algorithm: The algorithm whose operators are registered, with any name that `optimize`
            accepts. The default is the paper's AD-ADENSGA.
        objectives: Any of "coverage", "energy" and "distance", as a list or a comma-separated
            string, in the order of the fitness values. A list may also hold functions that take the
            nodes' positions, an array of shape (n, 2), and return a number to minimise. The default
            is coverage and energy, or coverage alone if the scenario has `energy_model="none"`.
        min_coverage: A coverage from 0 to 1, to be reached with the shortest total travel. It adds
            coverage and distance to the objectives.
        max_travel: The maximum distance in metres that all nodes together may move. By default
            there is no limit. Decoding shortens the moves of an individual that exceeds it.
        max_moves: The maximum number of nodes that may move. By default there is no limit. Decoding
            keeps only the longest moves of an individual that exceeds it.

    Returns:
        A plain `deap.base.Toolbox`. Besides the genetic operators, it has `decode(individual)` for
        the nodes' positions, `encode(positions)` for an individual, `gradient(positions)` for the
        coverage and its gradient, and `scheduler()` for the algorithm's `AryScheduler`.

    Raises:
        InputError: If an argument is invalid.

    Example:
        Run the paper's algorithm with one of DEAP's crossovers.

        >>> from deap import tools
        >>> from deap_wsn import Scenario, evolve, make_toolbox
        >>> toolbox = make_toolbox(Scenario.random(50, seed=1))
        >>> toolbox.register("mate", tools.cxTwoPoint)
        >>> population, logbook = evolve(toolbox, toolbox.scheduler(), ngen=5, seed=1)
        >>> len(population), toolbox.decode(population[0]).shape
        (20, (50, 2))
        >>> logbook[-1]["max_score"] > logbook[0]["max_score"]
        True
    """
    budget = MoveBudget(max_travel, max_moves)
    return toolbox_for(Problem(scenario, objectives, min_coverage, budget), algorithm)


def toolbox_for(problem: Problem, algorithm: str) -> base.Toolbox:
    """Return the named algorithm's toolbox for a problem."""
    check_choice("algorithm", algorithm, ALGORITHMS)
    scenario, operators = problem.scenario, DensityOperators(problem)
    toolbox = basic_toolbox(problem.encoding, problem.weights, scenario.population)
    toolbox.register("mate", operators.mate)
    toolbox.register("mutate", mutate_digits, indpb=scenario.mutation_probability, group=2)
    toolbox.register("limit_step", operators.limit_step)
    toolbox.register("limit_displacement", operators.limit_displacement)
    toolbox.register("update", operators.limit_step)
    toolbox.register("evaluate", problem.evaluate)
    toolbox.register("encode", encode_plan, toolbox, problem)
    toolbox.register("decode", problem.decode)
    toolbox.register("gradient", problem.gradient)
    toolbox.register("record", problem.record)
    toolbox.register("score_limit", problem.score_limit)
    toolbox.register("problem", problem.identity)
    toolbox.register("scheduler", scheduler_for, scenario, algorithm)
    toolbox.scenario = scenario
    if algorithm in _CHANGES:
        _CHANGES[algorithm](toolbox, problem)
    return toolbox


def encode_plan(toolbox: base.Toolbox, problem: Problem, positions: ArrayLike) -> Genome:
    """Return the individual that moves the nodes to `positions`, to the scenario's resolution.

    Raise InputError if the positions break a constraint.
    """
    scenario = problem.scenario
    xy = checked_positions(scenario, positions)
    moves = xy - scenario.nodes
    excess = np.abs(moves - np.clip(moves, problem.low, problem.high)).max(axis=1)
    leaves = moves.any(axis=1) & problem.mobile & ~scenario.field.contains(xy)
    beyond = np.flatnonzero((excess > scenario.resolution) | leaves)
    if len(beyond):
        (x, y), name = xy[beyond[0]], scenario.ids[beyond[0]]
        raise InputError(
            f"node {name} cannot go to ({x:.10g}, {y:.10g}): that position is beyond its move "
            "limit or outside the field, or the node cannot move at all because it is fixed, "
            "starts outside the field or has no energy"
        )
    if breach := first_breach(scenario, xy, 2 * scenario.resolution):
        raise InputError(breach)
    problem.model.check_reachable(xy)
    lengths = problem.model.distances(xy)
    for i in np.flatnonzero((lengths > problem.longest) & problem.avoids_obstacles)[:1]:
        raise InputError(
            f"node {scenario.ids[i]} has too little energy for its path of {lengths[i]:.6g} m: "
            "give it a position nearer to its start"
        )
    if not problem.budget.allows(lengths):
        raise InputError(
            f"this plan moves {np.count_nonzero(lengths)} nodes by {lengths.sum()} m in total, "
            "which exceeds `max_moves` or `max_travel`: raise that limit, or change the plan"
        )
    individual = Slots(toolbox).blank()
    individual.values = moves
    return individual


def scheduler_for(scenario: Scenario, algorithm: str) -> AryScheduler:
    """Return the named algorithm's scheduler. Real-coded algorithms ignore its base N."""
    if algorithm in ("ad-adensga", "hybrid"):
        return AryScheduler.adaptive(
            scenario.initial_ary, k_min=scenario.k_min, k_limit=scenario.k_limit
        )
    if algorithm == "d-adensga":
        return AryScheduler.fixed(scenario.initial_ary)
    return AryScheduler.constant(scenario.initial_ary if algorithm == "n-adensga" else 2)
