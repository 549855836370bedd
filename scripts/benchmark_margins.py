"""The benchmark's parts on position error: what planning for it gains, and what it costs."""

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

ERROR, DRAWS, TARGETS = 1.0, 1000, 200
SEED = 2024  # Of the draws here, which neither a search nor a report has.
WAYS = ("plain", "position_error", "shorter ranges")


def fresh_draws(scenario: Scenario, positions: Floats) -> Floats:
    """By draw: the coverage, the Score and whether all are connected. The field is a rectangle."""
    model, square = Model(scenario), np.random.default_rng(SEED).uniform(-1, 1, (2**20, 2))
    offsets = square[np.hypot(*square.T) <= 1][: DRAWS * len(positions)].reshape(DRAWS, -1, 2)
    draws = np.clip(positions + ERROR * offsets, *np.reshape(scenario.field.bounds, (2, 2)))
    return np.array([(m.coverage, m.score, not m.cut_off) for m in map(model.measure, draws)]).T


def mesh_error(group: list[Start]) -> None:
    """Multi-hop routing with 1 m of position error: mean Scores in 1,000 fresh draws."""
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
        means = [fresh_draws(exact, plan.positions)[1].mean() for plan in plans]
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
    leads = ours / np.maximum(paper, paper_with_error)
    mean_and_worst("Score / ad-adensga's better one", leads, "1 or more at worst")
    show("time / a plain run's, median", np.median(ratios), "5 or less")
    show("time / a plain run's, worst", ratios.max())


def safety(group: list[Start]) -> None:
    """What 1 m of position error costs, and in how many of 1,000 fresh draws a goal holds."""
    for name, goal, site in _questions():
        rows = []
        for start in group:
            scenario = start.scenario.replace(**_with_targets(site, start.seed))
            run = partial(optimize, min_coverage=goal, seed=start.seed)
            plans = [run(scenario.replace(**way)).plan for way in _ways(site)]
            rows.append([(p.distance, _held(scenario, p.positions, goal)) for p in plans])
        _show_costs(f"optimize, {name}", "m", rows)


def safety_placed() -> None:
    """The same for the number of new nodes, with five seeds."""
    relays = {"targets": 8, "sensing_range": 5, "comm_range": 15, "sink": (50, 50)}
    for name, goal, site in (*_questions(), ("8 targets and relays", 1.0, relays)):
        rows = []
        for seed in range(101, 106):
            given: dict[str, Any] = _with_targets(site, seed) | {
                "field": (100, 100),
                "energy_model": "none",
            }
            row = []
            for way in _ways(site):
                result = place(min_coverage=goal, seed=seed, **given | way)
                true_ranges = {key: site.get(key) for key in ("sensing_range", "comm_range")}
                scenario = result.scenario.replace(**true_ranges)
                row.append((result.added, _held(scenario, result.plan.positions, goal)))
            rows.append(row)
        _show_costs(f"place, {name}", "nodes", rows)
    show("a default run with position_error / without", _time_ratio())


def _questions() -> Iterator[tuple[str, float, dict[str, Any]]]:
    yield "area, 0.95", 0.95, {"sensing_range": 12}
    yield f"{TARGETS} targets, 0.9", 0.9, {"sensing_range": 10, "targets": TARGETS}
    links = {"comm_range": 20, "sink": (50, 50), "move_limit": 40}
    yield "area, 1, with links", 1.0, {"sensing_range": 12, **links}


def _with_targets(site: dict[str, Any], seed: int) -> dict[str, Any]:
    if "targets" not in site:
        return site
    # Another stream than that of a start with this seed, whose nodes would stand on the targets.
    rng = np.random.default_rng([SEED, seed])
    return site | {"targets": rng.uniform(0, 100, (site["targets"], 2))}


def _ways(site: dict[str, Any]) -> list[dict[str, Any]]:
    """The parameters of each of `WAYS`."""
    shorter = {"sensing_range": site["sensing_range"] - ERROR}
    if "comm_range" in site:
        shorter["comm_range"] = site["comm_range"] - 2 * ERROR
    return [{}, {"position_error": ERROR}, shorter]


def _held(scenario: Scenario, positions: Floats, goal: float) -> float:
    coverages, _, connected = fresh_draws(scenario, positions)
    return float(np.mean((coverages >= goal) * connected))


def _show_costs(label: str, unit: str, rows: list[Any]) -> None:
    print(label)
    for way, (costs, held) in zip(WAYS, np.transpose(rows, (1, 2, 0)), strict=True):
        print(
            f"  {way:<16}{costs.mean():8.1f} {unit}; holds in {held.mean():6.1%} of the draws, "
            f"and {held.min():6.1%} at worst",
            flush=True,
        )


def _time_ratio() -> float:
    ratios = []
    for seed in range(101, 104):
        sites = (Scenario.random(seed=seed, position_error=error) for error in (None, ERROR))
        plain, with_error = (seconds(partial(optimize, site, seed=seed)) for site in sites)
        ratios.append(with_error / plain)
    return statistics.median(ratios)
