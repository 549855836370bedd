"""The benchmark parts that compare the quality of plans with the best known values."""

import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rivals
from measuring import SEEDS, seconds, show

from deap_wsn import Scenario, evaluate, optimize, read_scenario
from deap_wsn.placement.plans import Plan

PAPER_COVERAGE = 0.7919  # The initial coverage in Table 4. Most random starts cover far more.
TOLERANCE = 0.005  # A start is like the paper's if its coverage differs by less than this.
MESH = {"energy_model": "multi-hop", "comm_range": 30, "sink": (50, 50), "initial_energy": 1}
# The searches that compute a best known value if a start has no reference value of that name.
LONG_SEARCHES: dict[str, Callable[[Scenario], float]] = {
    "coverage": rivals.best_coverage,
    "score": rivals.best_score,
    "distance_to_95": partial(rivals.least_distance, coverage=0.95),
    "moves_to_95": partial(rivals.fewest_moves, coverage=0.95),
    "score_within_200_m": partial(rivals.best_score, max_travel=200),
    "multi_hop_score": lambda scenario: rivals.best_score(scenario.replace(**MESH)),
    "multi_hop_score_with_1_m_error": lambda scenario: rivals.best_mean_score(
        scenario.replace(**MESH, position_error=1)
    ),
}


class Start(NamedTuple):
    """An initial placement, with the seed of its runs and its reference values, if any."""

    scenario: Scenario
    seed: int
    reference: dict[str, float]

    def best_known(self, name: str) -> float:
        """Return the reference value `name`, or compute it by a long search if there is none."""
        return self.reference.get(f"best_known_{name}") or LONG_SEARCHES[name](self.scenario)


def starts(placements: Path | None) -> Iterator[tuple[str, list[Start]]]:
    """Yield labelled groups of starts.

    The first group has random starts with about the paper's initial coverage. If `placements` is
    given, a second group has the starts in its reference.json, with three seeds each.
    """
    drawn = (Start(Scenario.random(seed=seed), seed, {}) for seed in itertools.count(SEEDS[0]))
    alike = (
        one for one in drawn if abs(evaluate(one.scenario).coverage - PAPER_COVERAGE) < TOLERANCE
    )
    yield "starts like the paper's", list(itertools.islice(alike, len(SEEDS)))
    if placements is not None:
        references = json.loads((placements / "reference.json").read_text("utf-8"))
        scenarios = {name: read_scenario(placements / f"{name}.csv") for name in references}
        runs = [Start(scenarios[k], seed, references[k]) for k in references for seed in SEEDS[:3]]
        yield "reference starts", runs


def quality(group: list[Start]) -> None:
    """Compare default runs with the best known values."""
    shares, shortfalls, travels, plans = [], [], [], []
    for start in group:
        run = partial(optimize, start.scenario, seed=start.seed)
        default, short, capped = run(), run(min_coverage=0.95), run(max_travel=200)
        max_coverage = max(plan.coverage for plan in default.front)
        travel = short.plan.distance if short.feasible else np.inf
        shortfalls.append(start.best_known("coverage") - max_coverage)
        travels.append(travel / start.best_known("distance_to_95"))
        best, best_capped = start.best_known("score"), start.best_known("score_within_200_m")
        shares.append([default.plan.score / best, capped.plan.score / best_capped])
        plans.append([default.plan, short.plan, capped.plan, run(algorithm="ad-adensga").plan])
    scores, capped_scores = np.transpose(shares)
    mean_and_worst("Score / best known", scores, "0.997 or more")
    mean_and_worst("Score / best known within 200 m", capped_scores, "0.99 or more")
    show("coverage short of best known, worst", max(shortfalls), "0.003 or less")
    show("distance to 0.95 / best known, worst", np.nanmax(travels), "1.15 or less")
    show(
        "coverage at the start", statistics.fmean(evaluate(one.scenario).coverage for one in group)
    )
    names = ("default", "min_coverage 0.95", "max_travel 200", "ad-adensga")
    for name, chosen in zip(names, zip(*plans, strict=True), strict=True):
        print(f"{name}: {_means(chosen)}")


def mesh(group: list[Start]) -> None:
    """Measure the Score and the run time under multi-hop routing, which has no gradient."""
    optimize(group[0].scenario.replace(**MESH), generations=0, seed=0)  # Compiles its search.
    rows = []
    for start in group:
        run = partial(optimize, start.scenario.replace(**MESH), seed=start.seed)
        leach = seconds(partial(optimize, start.scenario, seed=start.seed))
        began, hybrid = time.perf_counter(), run()
        ratio, score = (time.perf_counter() - began) / leach, hybrid.plan.score * hybrid.feasible
        paper = run(algorithm="ad-adensga").plan.score
        rows.append([score / start.best_known("multi_hop_score"), score / paper, ratio])
    shares, score_ratios, ratios = np.transpose(rows)
    mean_and_worst("Score / best known", shares, "0.97, and 0.9 at worst")
    mean_and_worst("Score / ad-adensga's", score_ratios, "1 or more")
    show("time / a LEACH run's, median", np.median(ratios), "5 or less")
    show("time / a LEACH run's, worst", ratios.max())


def caps(group: list[Start]) -> None:
    """Try to reach coverage 0.95 with the fewest known moves, and 1 with a move limit of 40 m."""
    few, coverage_only, full = [], [], []
    for start in group:
        options: dict[str, Any] = {"max_moves": start.best_known("moves_to_95"), "seed": start.seed}
        few.append(optimize(start.scenario, min_coverage=0.95, **options).feasible)
        coverage_only.append(
            optimize(start.scenario, objectives="coverage", **options).plan.coverage
        )
        far = start.scenario.replace(move_limit=40)
        full.append(optimize(far, min_coverage=1, seed=start.seed).feasible)
    show(f"runs of {len(group)} that reach 0.95 with the fewest moves", sum(few), "all")
    show("the same moves for coverage alone, worst", min(coverage_only), "0.95 or more")
    show(f"runs of {len(group)} that reach full coverage", sum(full), "all")


def mean_and_worst(label: str, values: Any, target: str) -> None:
    """Print the mean and the minimum of the values."""
    show(f"{label}, mean", np.mean(values), target)
    show(f"{label}, worst", np.min(values))


def _means(plans: tuple[Plan, ...]) -> str:
    names = ("coverage", "rest_energy", "score", "distance")
    means = [statistics.fmean(getattr(plan, name) for plan in plans) for name in names]
    return "mean coverage {:.4f}, rest energy {:.4f} J, Score {:.4f}, D {:.0f} m".format(*means)
