"""The benchmark's baselines: the usual grid and LEACH evaluation, pymoo, and long searches."""

import math
import random
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

from deap_wsn import Scenario, evaluate
from deap_wsn._arrays import Floats
from deap_wsn.placement.move_budget import MoveBudget
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.trade_off import TradeOff


def grid_coverage(scenario: Scenario, positions: Floats) -> float:
    """Return the share of the points of a 1 m grid that a node senses, by NumPy broadcasting."""
    x0, y0, x1, y1 = scenario.field.bounds
    dx = np.arange(x0 + 0.5, x1)[:, None] - positions[:, 0]
    dy = np.arange(y0 + 0.5, y1)[:, None] - positions[:, 1]
    return float((dx[:, None] ** 2 + dy**2 <= scenario.sensing_range**2).any(axis=2).mean())


def python_leach(scenario: Scenario, positions: Floats, seed: int) -> float:
    """Return the minimum rest energy after one simulated run of LEACH, in plain Python."""
    xy, energy, rng = positions.tolist(), scenario.initial_energy.tolist(), random.Random(seed)
    bits, p = scenario.packet_bits, scenario.head_probability
    electronics, fuse = bits * scenario.electronics_energy, bits * scenario.fusion_energy
    free_space, multipath = bits * scenario.free_space_energy, bits * scenario.multipath_energy
    epoch, d0 = round(1 / p), math.sqrt(free_space / multipath)

    def send(d: float) -> float:
        return electronics + (free_space * d**2 if d < d0 else multipath * d**4)

    for round_number in range(scenario.rounds):
        if round_number % epoch == 0:
            eligible = list(range(len(xy)))
        heads = [i for i in eligible if rng.random() < p / (1 - p * (round_number % epoch))]
        eligible = [i for i in eligible if i not in heads]
        for i, point in enumerate(xy):
            if i in heads:
                energy[i] -= fuse + send(math.dist(point, scenario.sink))
            elif heads:
                distance, head = min((math.dist(point, xy[h]), h) for h in heads)
                energy[i] -= send(distance)
                energy[head] -= electronics + fuse
    return min(energy)


def pymoo_front(scenario: Scenario, evaluations: int, seed: int) -> Floats:
    """Return the coverage and rest energy of the Pareto front that pymoo's NSGA-II finds."""
    ours = Problem(scenario, None, None)

    class Placement(PymooProblem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            plans = [ours.measure(ours.positions_after(moves.reshape(-1, 2))) for moves in x]
            out["F"] = np.array([(-plan.coverage, -plan.rest_energy) for plan in plans])

    problem = Placement(n_var=ours.low.size, n_obj=2, xl=ours.low.ravel(), xu=ours.high.ravel())
    algorithm = NSGA2(pop_size=scenario.population)
    return -minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).F


def best_coverage(scenario: Scenario) -> float:
    """Return the highest coverage that 150 long gradient descents reach."""
    problem = Problem(scenario, None, None)
    ends = [
        Descent(problem, problem.settings).improve(moves, TradeOff(0.0, 0.0), 300)
        for moves in _random_moves(problem, 150)
    ]
    return max(problem.measure(problem.positions_after(moves)).coverage for moves in ends)


def least_distance(scenario: Scenario, coverage: float) -> float:
    """Return the minimum travel to reach `coverage` in 50 long searches, or NaN if all fail."""
    problem = Problem(scenario, None, None)
    descent = Descent(problem, problem.settings)
    ends = [
        descent.reach(moves, problem.mobile, coverage, 400) for moves in _random_moves(problem, 50)
    ]
    return min(
        (np.hypot(*moves.T).sum() for moves, is_reached in ends if is_reached), default=math.nan
    )


def _random_moves(problem: Problem, count: int) -> list[Floats]:
    """Return `count` random sets of moves, scaled evenly from zero up to the move limit."""
    rng = np.random.default_rng(0)
    return [rng.uniform(problem.low, problem.high) * k / (count - 1) for k in range(count)]


def best_score(scenario: Scenario, max_travel: float | None = None) -> float:
    """Return the best Score of two annealing runs of 400,000 steps, with no penalty on travel."""
    np.random.seed(0)
    problem = Problem(scenario, None, None, MoveBudget(max_travel))
    start = Descent(problem, problem.settings).improve(
        np.zeros(scenario.nodes.shape), TradeOff(0.0, 0.01), 60
    )
    annealed = [
        anneal(problem, problem.settings, start, TradeOff(1.0, 0.0), 400_000) for _ in range(2)
    ]
    plans = [problem.measure(problem.positions_after(moves)) for moves in annealed]
    return max(0.0 if plan.cut_off else plan.score for plan in plans)


def best_mean_score(scenario: Scenario) -> float:
    """Return the best mean Score under position error, of four long annealing runs on 64 draws.

    Each run begins with 400,000 steps without the error. Together they take about four times as
    long as a default run.
    """
    np.random.seed(0)
    problem, trade_off, means = Problem(scenario, None, None), TradeOff(1.0, 0.0), []
    start = Descent(problem, problem.settings).improve(
        np.zeros(scenario.nodes.shape), TradeOff(0.0, 0.01), 60
    )
    for _ in range(4):
        routed = anneal(problem, problem.settings, start, trade_off, 400_000)
        positions = problem.positions_after(
            anneal(problem, problem.settings, routed, trade_off, 100_000, draws=64)
        )
        is_connected = not problem.model.connectivity(positions)[0]
        means.append(is_connected * problem.exact_model.with_error(positions).score)
    return max(means)


def fewest_moves(scenario: Scenario, coverage: float) -> int:
    """Return the number of nodes that a greedy search moves to reach `coverage`.

    Each step tries moving one more node, runs a gradient descent, and keeps the best trial.
    """
    np.random.seed(0)
    moves, reached = np.zeros(scenario.nodes.shape), evaluate(scenario).coverage
    for count in range(len(scenario)):
        if reached >= coverage:
            return count
        problem = Problem(scenario, "coverage", None, MoveBudget(max_moves=count + 1))
        trials = []
        for node in np.flatnonzero(~moves.any(axis=1)).repeat(2):
            trial = moves.copy()
            trial[node] = np.random.uniform(problem.low[node], problem.high[node])
            trial = Descent(problem, problem.settings).improve(trial, TradeOff(0.0, 0.0), 30)
            trials.append((problem.measure(problem.positions_after(trial)).coverage, trial))
        reached, moves = max(trials, key=lambda pair: pair[0])
    return len(scenario)
