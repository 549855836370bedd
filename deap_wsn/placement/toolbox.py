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

# What each algorithm changes in the paper's toolbox. The paper's own differ in scheduler alone.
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
    """A plain DEAP toolbox for a scenario. docs/toolbox.md lists its slots.

    Args:
        algorithm: Whose operators to register; by default, the paper's.
        objectives: Any of "coverage", "energy" and "distance", in the order of the fitness's
            values; by default, the first two. Among them may be functions of your own, which take
            the nodes' positions and return a number to minimise.
        min_coverage: Seek the least travel that reaches this coverage.
        max_travel: The most metres that all nodes together may move.
        max_moves: The most nodes that may move. A plan beyond either cap is cut to fit as it is
            decoded.
    """
    budget = MoveBudget(max_travel, max_moves)
    return toolbox_for(Problem(scenario, objectives, min_coverage, budget), algorithm)


def toolbox_for(problem: Problem, algorithm: str) -> base.Toolbox:
    """The named algorithm's toolbox."""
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
    """The individual that takes the nodes to these positions, to the scenario's resolution."""
    scenario = problem.scenario
    xy = checked_positions(scenario, positions)
    moves = xy - scenario.nodes
    excess = np.abs(moves - np.clip(moves, problem.low, problem.high)).max(axis=1)
    leaves = moves.any(axis=1) & problem.mobile & ~scenario.field.contains(xy)
    beyond = np.flatnonzero((excess > scenario.resolution) | leaves)
    if len(beyond):
        (x, y), name = xy[beyond[0]], scenario.ids[beyond[0]]
        raise InputError(
            f"node {name} cannot go to ({x:.10g}, {y:.10g}): that is beyond its move limit or "
            "outside the field, or the node is fixed, stands outside or has no energy"
        )
    if breach := first_breach(scenario, xy, 2 * scenario.resolution):
        raise InputError(breach)
    problem.model.check_reachable(xy)
    lengths = problem.model.distances(xy)
    for i in np.flatnonzero((lengths > problem.longest) & problem.avoids_obstacles)[:1]:
        raise InputError(
            f"node {scenario.ids[i]} has too little energy for its way of {lengths[i]:.6g} m"
        )
    if not problem.budget.allows(lengths):
        raise InputError(
            f"this plan moves {np.count_nonzero(lengths)} nodes {lengths.sum()} m in all, which is "
            "beyond max_moves or max_travel"
        )
    individual = Slots(toolbox).blank()
    individual.values = moves
    return individual


def scheduler_for(scenario: Scenario, algorithm: str) -> AryScheduler:
    """The named algorithm's scheduler. Real-coded algorithms have no digits, and ignore theirs."""
    if algorithm in ("ad-adensga", "hybrid"):
        return AryScheduler.adaptive(
            scenario.initial_ary, k_min=scenario.k_min, k_limit=scenario.k_limit
        )
    if algorithm == "d-adensga":
        return AryScheduler.fixed(scenario.initial_ary)
    return AryScheduler.constant(scenario.initial_ary if algorithm == "n-adensga" else 2)
