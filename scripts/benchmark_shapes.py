"""The benchmark part on lines and polygons as targets."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
import shapely
from measuring import SEEDS, seconds, show

from deap_wsn import Scenario, optimize, place

RANGE = 50.0
# Lines for which the minimum number of nodes is known. A node of range r covers a length 2r of a
# straight road, a chord of each of two parallel roads, or an angle 2 asin(r / R) of a ring of
# radius R.
KNOWN_OPTIMA = {
    "a straight road of 999 m": ([shapely.LineString([(0, 0), (999, 0)])], 10),
    "a straight road of 20,050 m": ([shapely.LineString([(0, 0), (12_030, 16_040)])], 201),
    "two roads of 1 km, 60 m apart": (
        [shapely.LineString([(0, y), (1000, y)]) for y in (0, 60)],
        math.ceil(1000 / (2 * math.sqrt(RANGE**2 - 30**2))),
    ),
    "a ring of radius 300 m": (
        [shapely.Point(0, 0).buffer(300, quad_segs=64).exterior],
        math.ceil(math.pi / math.asin(RANGE / 300)),
    ),
}


def shapes() -> None:
    """Measure the coverage error and the run time for target shapes, and check known optima."""
    for kind in ("lines", "polygons"):
        errors, ratios, wins = [], [], 0
        for seed in SEEDS:
            plain = Scenario.random(seed=seed, sensing_range=6)
            scenario = plain.replace(targets=_random_targets(kind, seed))
            began = time.perf_counter()
            plan = optimize(scenario, seed=seed).plan
            took = time.perf_counter() - began
            ratios.append(took / seconds(partial(optimize, plain, seed=seed)))
            errors.append(abs(plan.coverage - _shapely_coverage(scenario, plan.positions)))
            wins += plan.score > optimize(scenario, algorithm="ad-adensga", seed=seed).plan.score
        show(f"{kind}: worst difference from Shapely", max(errors), "1e-3 or less")
        show(f"{kind}: run time / run time for area coverage", float(np.median(ratios)))
        show(f"{kind}: runs of 10 that beat ad-adensga", wins)
    for name, (lines, fewest) in KNOWN_OPTIMA.items():
        found = place(
            targets=lines, sensing_range=RANGE, min_coverage=1, energy_model="none", seed=1
        )
        show(f"nodes for {name}", found.added, f"the optimum is {fewest}")


def _random_targets(kind: str, seed: int) -> list[tuple[Any, float]]:
    """Return twelve weighted lines of four vertices each, or their convex hulls."""
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.uniform(10, 90, (12, 1, 2)) + rng.normal(0, 18, (12, 4, 2)))
    targets = lines if kind == "lines" else shapely.convex_hull(lines)
    return list(zip(targets, rng.uniform(1, 10, 12).tolist(), strict=True))


def _shapely_coverage(scenario: Scenario, xy: np.ndarray) -> float:
    discs = shapely.buffer(shapely.points(xy), scenario.sensing_range, quad_segs=1024)
    targets, weights = zip(*scenario.targets, strict=True)
    size = shapely.area if targets[0].area else shapely.length
    covered = shapely.intersection(targets, shapely.union_all(discs))
    return float(np.average(size(covered) / size(targets), weights=weights))
