"""The benchmark parts on targets, zones, k-coverage and probabilistic sensing."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import shapely
from joblib import Parallel, delayed
from measuring import SEEDS, seconds, show
from scipy.stats import qmc

from deap_wsn import Scenario, optimize
from deap_wsn.network.model import Model
from deap_wsn.network.sensing.maps import detection_count_pmf

ZONES = [
    (shapely.box(10, 10, 40, 35), 5),
    (shapely.Point(70, 65).buffer(18, 8), 3),
    (shapely.Polygon([(25, 25), (60, 30), (35, 70)]), 8),
]


def gaussian(distance: Any, sensing_range: Any) -> Any:
    """Return the detection probability of a user-defined sensing model with a long tail."""
    return np.exp(-((distance / sensing_range) ** 2))


def targets(count: int) -> Any:
    """Return random targets in the field, with weights from 1 to 5."""
    rng = np.random.default_rng(count)
    return np.column_stack([rng.uniform(0, 100, (count, 2)), rng.integers(1, 6, count)])


# Some sensing ranges are shorter than 12 m, with which every algorithm would cover everything.
MODELS: dict[str, dict[str, Any]] = {
    "three zones": {"zones": ZONES, "sensing_range": 8},
    "k = 2": {"k_coverage": 2},
    "300 targets": {"targets": targets(300), "sensing_range": 8},
    "elfes": {"sensing_model": "elfes"},
    "elfes, threshold 0.9": {"sensing_model": "elfes", "detection_threshold": 0.9},
    "user-defined": {"sensing_model": gaussian, "sensing_range": 9},
}
ONLY_TIMED: dict[str, dict[str, Any]] = {
    "50,000 targets": {"targets": targets(50_000)},
    "50,000 targets, elfes": {"targets": targets(50_000), "sensing_model": "elfes"},
}
OBJECTIVES = {"score": None, "coverage": "coverage"}  # The objectives for each measure.


def sensing_speed() -> None:
    """Time each sensing model relative to the paper's model, in turn on three starts."""
    for name, options in (MODELS | ONLY_TIMED).items():
        optimize(Scenario.random(seed=0, **options), generations=30, seed=0)  # Compiles.
        ratios = []
        for seed in SEEDS[:3]:
            pair = Scenario.random(seed=seed, **options), Scenario.random(seed=seed)
            ours, plain = np.array([_times(scenario, seed) for scenario in pair])
            ratios.append(ours / plain)
        coverage, run = np.median(ratios, axis=0)
        show(f"{name}: coverage", coverage, "4 or less" if name in list(MODELS)[:2] else "")
        show(f"{name}: a default run", run, "5 or less")


def _times(scenario: Scenario, seed: int) -> tuple[float, float]:
    """Return the seconds of one coverage evaluation and of a default run."""
    evaluation = partial(Model(scenario).sensing.coverage, scenario.nodes)
    median = statistics.median(seconds(evaluation) for _ in range(100))
    return median, seconds(partial(optimize, scenario, seed=seed))


def sensing_wins() -> None:
    """Compare the hybrid with AD-ADENSGA in paired runs, and measure the integration error."""
    pairs = [(start, 2 * start + run) for start in SEEDS for run in range(2)]
    for name in MODELS:
        ours, theirs = (
            np.array([*_in_parallel([(name, "score", *two, {"algorithm": one}) for two in pairs])])
            for one in ("hybrid", "ad-adensga")
        )
        show(f"{name}: runs of 20 with a higher Score", (ours > theirs)[:, 0].sum(), "19 or more")
        show(f"{name}: mean Score", ours[:, 0].mean())
        show(f"{name}: ad-adensga's", theirs[:, 0].mean())
        if "sensing_model" in MODELS[name]:
            show(f"{name}: worst error", np.abs([ours, theirs])[..., 1].max(), "0.001 or less")


def sensing_long() -> None:
    """Compare default runs with runs of fifty times as many generations."""
    aims = [("coverage", SEEDS[0]), ("coverage", SEEDS[1]), ("score", SEEDS[2])]
    runs = [(name, measure, seed, seed) for measure, seed in aims for name in MODELS]
    shorts = list(_in_parallel([(*run, {}) for run in runs]))
    longs = _in_parallel([(*run, {"generations": 10_000}) for run in runs])
    for (name, measure, *_), (short, _), (long, error) in zip(runs, shorts, longs, strict=True):
        show(f"{name}: {measure} of {short:.4f} is short by", long - short, "0.005 or less")
        if error:
            show(f"{name}: the long run's error", error, "0.001 or less")


def _in_parallel(runs: list[tuple[Any, ...]]) -> Iterator[tuple[float, float]]:
    return Parallel(n_jobs=-1, return_as="generator")(delayed(_run)(*run) for run in runs)


def _run(
    name: str, measure: str, start: int, seed: int, options: dict[str, Any]
) -> tuple[float, float]:
    """Return the chosen plan's `measure`, and the error of its coverage.

    The error is relative to an estimate from a million Sobol points. It is 0 for the binary disc
    model, whose coverage is exact.
    """
    scenario = Scenario.random(seed=start, **MODELS[name])
    plan = optimize(scenario, objectives=OBJECTIVES[measure], seed=seed, **options).plan
    if "sensing_model" not in MODELS[name]:
        return getattr(plan, measure), 0.0
    points = 100 * qmc.Sobol(2, rng=0).random_base2(20)
    probabilities = 1 - detection_count_pmf(scenario, plan.positions, points, 1)[:, 0]
    threshold = scenario.detection_threshold
    estimate = np.mean(probabilities if threshold is None else probabilities >= threshold)
    return getattr(plan, measure), plan.coverage - float(estimate)
