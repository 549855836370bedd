"""The benchmark parts on position error: what planning for the error gains and costs."""

import statistics
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from benchmark_plans import MESH, Start, mean_and_worst
from measuring import seconds, show

from deap_wsn import Scenario, optimize, place
from deap_wsn._arrays import Floats
from deap_wsn.network.model import Model

ERROR = 1.0  # The position error, in metres.
DRAWS, TARGETS = 1000, 200
SEED = 2024  # Seeds the benchmark's draws, which differ from those of searches and reports.
VARIANTS = ("plain", "position_error", "shorter ranges")


def evaluate_draws(scenario: Scenario, positions: Floats) -> Floats:
    """Return three rows: each draw's coverage, its Score, and whether all nodes are connected.

    The draws are clipped to the field's bounds, so the field must be a rectangle.
    """
    model, square = Model(scenario), np.random.default_rng(SEED).uniform(-1, 1, (2**20, 2))
    offsets = square[np.hypot(*square.T) <= 1][: DRAWS * len(positions)].reshape(DRAWS, -1, 2)
    draws = np.clip(positions + ERROR * offsets, *np.reshape(scenario.field.bounds, (2, 2)))
    return np.array([(m.coverage, m.score, not m.cut_off) for m in map(model.measure, draws)]).T


def mesh_error(group: list[Start]) -> None:
    """Compare mean Scores under multi-hop routing, over 1,000 draws of a 1 m position error."""
    for error in (None, ERROR):  # Compiles both searches.
        optimize(group[0].scenario.replace(**MESH, position_error=error), generations=0, seed=0)
    rows = []
    for start in group:
        exact = start.scenario.replace(**MESH)
        scenario, plans, times = exact.replace(position_error=ERROR), [], []
        for site in (exact, scenario):
            began = time.perf_counter()
            plans.append(optimize(site, seed=start.seed).plan)
            times.append(time.perf_counter() - began)
            plans.append(optimize(site, seed=start.seed, algorithm="ad-adensga").plan)
        means = [evaluate_draws(exact, plan.positions)[1].mean() for plan in plans]
        best = start.best_known("multi_hop_score_with_1_m_error")
        rows.append([plans[0].score, *means, best, times[1] / times[0]])
    reported, plain, paper, ours, paper_with_error, best_known, ratios = np.transpose(rows)
    for label, scores in {
        "the plain plan, as reported": reported,
        "the plain plan": plain,
        "ad-adensga's plain plan": paper,
        "ad-adensga's plan with position_error": paper_with_error,
        "the hybrid's plan with position_error": ours,
    }.items():
        mean_and_worst(label, scores, "")
    mean_and_worst("Score / best known", ours / best_known, "0.97, and 0.95 at worst")
    score_ratios = ours / np.maximum(paper, paper_with_error)
    mean_and_worst("Score / ad-adensga's better one", score_ratios, "1 or more at worst")
    show("time / a plain run's, median", np.median(ratios), "5 or less")
    show("time / a plain run's, worst", ratios.max())


def safety(group: list[Start]) -> None:
    """Measure the travel that a 1 m position error costs, and how often the goal then holds."""
    for name, goal, site in _cases():
        rows = []
        for start in group:
            scenario = start.scenario.replace(**_with_targets(site, start.seed))
            run = partial(optimize, min_coverage=goal, seed=start.seed)
            plans = [run(scenario.replace(**variant)).plan for variant in _variants(site)]
            rows.append([(p.distance, _success_rate(scenario, p.positions, goal)) for p in plans])
        _show_costs(f"optimize, {name}", "m", rows)


def safety_placed() -> None:
    """Measure the new nodes that a 1 m position error costs, and how often the goal then holds."""
    relays = {"targets": 8, "sensing_range": 5, "comm_range": 15, "sink": (50, 50)}
    for name, goal, site in (*_cases(), ("8 targets and relays", 1.0, relays)):
        rows = []
        for seed in range(101, 106):
            given: dict[str, Any] = _with_targets(site, seed) | {
                "field": (100, 100),
                "energy_model": "none",
            }
            row = []
            for variant in _variants(site):
                result = place(min_coverage=goal, seed=seed, **given | variant)
                true_ranges = {key: site.get(key) for key in ("sensing_range", "comm_range")}
                scenario = result.scenario.replace(**true_ranges)
                row.append((result.added, _success_rate(scenario, result.plan.positions, goal)))
            rows.append(row)
        _show_costs(f"place, {name}", "nodes", rows)
    show("a default run with position_error / without", _time_ratio())


def _cases() -> Iterator[tuple[str, float, dict[str, Any]]]:
    """Yield the label, the coverage goal and the scenario parameters of each case."""
    yield "area, 0.95", 0.95, {"sensing_range": 12}
    yield f"{TARGETS} targets, 0.9", 0.9, {"sensing_range": 10, "targets": TARGETS}
    links = {"comm_range": 20, "sink": (50, 50), "move_limit": 40}
    yield "area, 1, with links", 1.0, {"sensing_range": 12, **links}


def _with_targets(site: dict[str, Any], seed: int) -> dict[str, Any]:
    """Replace a number of targets in the parameters with that many random points."""
    if "targets" not in site:
        return site
    # With `seed` alone, the targets would coincide with the nodes of the start with that seed.
    rng = np.random.default_rng([SEED, seed])
    return site | {"targets": rng.uniform(0, 100, (site["targets"], 2))}


def _variants(site: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the scenario parameters that each of `VARIANTS` changes."""
    shorter = {"sensing_range": site["sensing_range"] - ERROR}
    if "comm_range" in site:
        shorter["comm_range"] = site["comm_range"] - 2 * ERROR
    return [{}, {"position_error": ERROR}, shorter]


def _success_rate(scenario: Scenario, positions: Floats, goal: float) -> float:
    """Return the share of the draws that reach the coverage goal with all nodes connected."""
    coverages, _, connected = evaluate_draws(scenario, positions)
    return float(np.mean((coverages >= goal) * connected))


def _show_costs(label: str, unit: str, rows: list[Any]) -> None:
    print(label)
    for variant, (costs, rates) in zip(VARIANTS, np.transpose(rows, (1, 2, 0)), strict=True):
        print(
            f"  {variant:<16}{costs.mean():8.1f} {unit}; "
            f"holds in {rates.mean():6.1%} of the draws, "
            f"and {rates.min():6.1%} at worst",
            flush=True,
        )


def _time_ratio() -> float:
    """Return the median ratio of a default run's time with position error to that without."""
    ratios = []
    for seed in range(101, 104):
        sites = (Scenario.random(seed=seed, position_error=error) for error in (None, ERROR))
        plain, with_error = (seconds(partial(optimize, site, seed=seed)) for site in sites)
        ratios.append(with_error / plain)
    return statistics.median(ratios)
