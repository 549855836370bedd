"""What the benchmark compares with: the field's usual evaluator, pymoo, and long searches."""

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
    """The share of a 1 m grid's points that some node senses, by NumPy broadcasting."""
    x0, y0, x1, y1 = scenario.field.bounds
    dx = np.arange(x0 + 0.5, x1)[:, None] - positions[:, 0]
    dy = np.arange(y0 + 0.5, y1)[:, None] - positions[:, 1]
    return float((dx[:, None] ** 2 + dy**2 <= scenario.sensing_range**2).any(axis=2).mean())


def python_leach(scenario: Scenario, positions: Floats, seed: int) -> float:
    """The least rest energy after one simulated run of LEACH, in plain Python."""
    xy, energy, rng = positions.tolist(), scenario.initial_energy.tolist(), random.Random(seed)
    bits, p = scenario.packet_bits, scenario.head_probability
    hear, fuse = bits * scenario.electronics_energy, bits * scenario.fusion_energy
    near, far = bits * scenario.free_space_energy, bits * scenario.multipath_energy
    epoch, d0 = round(1 / p), math.sqrt(near / far)

    def send(d: float) -> float:
        return hear + (near * d**2 if d < d0 else far * d**4)

    for now in range(scenario.rounds):
        if now % epoch == 0:
            waiting = list(range(len(xy)))
        heads = [i for i in waiting if rng.random() < p / (1 - p * (now % epoch))]
        waiting = [i for i in waiting if i not in heads]
        for i, point in enumerate(xy):
            if i in heads:
                energy[i] -= fuse + send(math.dist(point, scenario.sink))
            elif heads:
                distance, head = min((math.dist(point, xy[h]), h) for h in heads)
                energy[i] -= send(distance)
                energy[head] -= hear + fuse
    return min(energy)


def pymoo_front(scenario: Scenario, evaluations: int, seed: int) -> Floats:
    """The coverage and rest energy of the front that pymoo's NSGA-II finds on our evaluator."""
    ours = Problem(scenario, None, None)

    class Placement(PymooProblem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            plans = [ours.measure(ours.place(moves.reshape(-1, 2))) for moves in x]
            out["F"] = np.array([(-plan.coverage, -plan.rest_energy) for plan in plans])

    problem = Placement(n_var=ours.low.size, n_obj=2, xl=ours.low.ravel(), xu=ours.high.ravel())
    algorithm = NSGA2(pop_size=scenario.population)
    return -minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).F


def best_coverage(scenario: Scenario) -> float:
    """The best of 150 long descents."""
    problem = Problem(scenario, None, None)
    ends = [
        Descent(problem, problem.settings).improve(moves, TradeOff(0.0, 0.0), 300)
        for moves in _shakes(problem, 150)
    ]
    return max(problem.measure(problem.place(moves)).coverage for moves in ends)


def least_distance(scenario: Scenario, coverage: float) -> float:
    """The least travel to a coverage, in 50 long searches."""
    problem = Problem(scenario, None, None)
    descent = Descent(problem, problem.settings)
    ends = [descent.reach(moves, problem.mobile, coverage, 400) for moves in _shakes(problem, 50)]
    return min((np.hypot(*moves.T).sum() for moves, is_there in ends if is_there), default=math.nan)


def _shakes(problem: Problem, count: int) -> list[Floats]:
    """Random moves, from none to the longest."""
    rng = np.random.default_rng(0)
    return [rng.uniform(problem.low, problem.high) * k / (count - 1) for k in range(count)]


def best_score(scenario: Scenario, max_travel: float | None = None) -> float:
    """The best Score of two annealings of 400,000 steps, with no penalty on travel."""
    np.random.seed(0)
    problem = Problem(scenario, None, None, MoveBudget(max_travel))
    start = Descent(problem, problem.settings).improve(
        np.zeros(scenario.nodes.shape), TradeOff(0.0, 0.01), 60
    )
    annealed = [
        anneal(problem, problem.settings, start, TradeOff(1.0, 0.0), 400_000) for _ in range(2)
    ]
    plans = [problem.measure(problem.place(moves)) for moves in annealed]
    return max(0.0 if plan.cut_off else plan.score for plan in plans)


def best_mean_score(scenario: Scenario) -> float:
    """The best mean Score under a position error, of four long annealings on 64 draws.

    Each starts from 400,000 steps without error. Together they take about four runs' time.
    """
    np.random.seed(0)
    problem, trade_off, means = Problem(scenario, None, None), TradeOff(1.0, 0.0), []
    start = Descent(problem, problem.settings).improve(
        np.zeros(scenario.nodes.shape), TradeOff(0.0, 0.01), 60
    )
    for _ in range(4):
        routed = anneal(problem, problem.settings, start, trade_off, 400_000)
        positions = problem.place(
            anneal(problem, problem.settings, routed, trade_off, 100_000, draws=64)
        )
        is_connected = not problem.model.connectivity(positions)[0]
        means.append(is_connected * problem.exact_model.with_error(positions).score)
    return max(means)


def fewest_moves(scenario: Scenario, coverage: float) -> int:
    """The moves that reach a coverage, if the best mover is added each time, with a descent."""
    np.random.seed(0)
    moves, now = np.zeros(scenario.nodes.shape), evaluate(scenario).coverage
    for count in range(len(scenario)):
        if now >= coverage:
            return count
        problem = Problem(scenario, "coverage", None, MoveBudget(max_moves=count + 1))
        trials = []
        for node in np.flatnonzero(~moves.any(axis=1)).repeat(2):
            trial = moves.copy()
            trial[node] = np.random.uniform(problem.low[node], problem.high[node])
            trial = Descent(problem, problem.settings).improve(trial, TradeOff(0.0, 0.0), 30)
            trials.append((problem.measure(problem.place(trial)).coverage, trial))
        now, moves = max(trials, key=lambda pair: pair[0])
    return len(scenario)
