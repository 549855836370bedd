"""Measure the figures of docs/benchmark.md. Name some parts to run only those."""

import argparse
import importlib.util
import statistics
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import benchmark_margins as margins
import benchmark_page
import benchmark_place as placing
import benchmark_plans as plans
import benchmark_sensing as sensing
import benchmark_shapes
import benchmark_siting as siting
import benchmark_sizes as sizes
import benchmark_walls as walls
import moocore
import numpy as np
import rivals
import shapely
from measuring import SEEDS, seconds, show, warm_up

from deap_wsn import Algorithm, AryScheduler, Scenario, compare, evolve, make_toolbox, optimize
from deap_wsn.network.model import Model


def speed() -> None:
    """Time single evaluations and whole runs in turn, and take the best of three times."""
    trials = ([_speed_on(seed) for _ in range(3)] for seed in SEEDS)
    rows = [{name: min(one[name] for one in three) for name in three[0]} for three in trials]

    def ratio(slow: str, fast: str) -> float:
        return statistics.median(row[slow] / row[fast] for row in rows)

    for name in rows[0]:
        show(f"{name}, ms", 1e3 * statistics.median(row[name] for row in rows))
    show(
        "usual approach / our evaluation", ratio("usual approach", "our evaluation"), "100 or more"
    )
    show("ad-adensga / bare evaluations", ratio("ad-adensga", "bare evaluations"), "aim: 2")
    show("pymoo / bare evaluations", ratio("pymoo", "bare evaluations"))
    show("ad-adensga / pymoo", ratio("ad-adensga", "pymoo"), "1 or less")
    show("hybrid / ad-adensga", ratio("hybrid", "ad-adensga"), "3 or less")


def _speed_on(seed: int) -> dict[str, float]:
    """Return the time of each method, in seconds, on one random start."""
    scenario = Scenario.random(seed=seed)
    toolbox, model = make_toolbox(scenario), Model(scenario)
    evaluated: list[np.ndarray] = []

    def recording_map(function: Callable[..., Any], individuals: list[Any]) -> Any:
        evaluated.extend(map(toolbox.decode, individuals))
        return map(function, individuals)

    toolbox.register("map", recording_map)
    evolve(toolbox, AryScheduler.adaptive(), 199, seed=seed)
    sample = evaluated[::400]
    grid = seconds(lambda: [rivals.grid_coverage(scenario, xy) for xy in sample]) / len(sample)
    leach = seconds(lambda: [rivals.python_leach(scenario, xy, 1) for xy in sample]) / len(sample)
    bare = seconds(lambda: [model.measure(xy) for xy in evaluated])
    run = partial(optimize, scenario, generations=199, seed=seed)
    return {
        "our evaluation": bare / len(evaluated),
        "grid alone": grid,
        "usual approach": grid + leach,
        "bare evaluations": bare,
        "ad-adensga": seconds(partial(run, algorithm="ad-adensga")),
        "pymoo": seconds(lambda: rivals.pymoo_front(scenario, len(evaluated), seed)),
        "hybrid": seconds(run),
    }


def budget() -> None:
    """Compare the hypervolumes after 4,000 evaluations, in 30 paired runs."""
    rows = []
    for scenario, seed in ((Scenario.random(seed=s), 3 * s + k) for s in SEEDS for k in range(3)):
        fronts = [
            [(plan.coverage, plan.rest_energy) for plan in result.front]
            for result in (
                optimize(scenario, algorithm=name, evaluations=4000, seed=seed)
                for name in ("hybrid", "ad-adensga")
            )
        ]
        fronts.append(rivals.pymoo_front(scenario, 4000, seed).tolist())
        rows.append([moocore.hypervolume(front, ref=[0, 0], maximise=True) for front in fronts])
    hybrid, *others = np.array(rows).T
    show("hybrid, mean hypervolume", hybrid.mean())
    for name, other in zip(("ad-adensga", "pymoo"), others, strict=True):
        show(f"{name}, mean hypervolume", other.mean())
        show(f"runs of 30 in which hybrid beats {name}", (hybrid > other).sum(), "28 or more")


def free() -> None:
    """Maximise the coverage of 40 nodes of range 5 m that move freely in a 50 x 50 m field."""
    site: dict[str, Any] = {"field": (50, 50), "sensing_range": 5, "move_limit": 50}
    starts = [Scenario.random(40, seed=seed, **site) for seed in SEEDS]
    coverages = [
        optimize(start, objectives="coverage", seed=seed).plan.coverage
        for start, seed in zip(starts, SEEDS, strict=True)
    ]
    show("mean coverage", statistics.fmean(coverages), "0.990 or more")
    show("minimum coverage", min(coverages))

    others: list[Algorithm] = []
    if importlib.util.find_spec("mealpy"):
        others = importlib.import_module("swarms").algorithms()
    else:
        print("mealpy is not installed, so GWO, PSO, WOA and L-SHADE are skipped.")
    same_budget: dict[str, Any] = {
        "evaluations": 15_000,
        "generations": 15_000,
        "objectives": "coverage",
    }
    study = compare(starts, ["hybrid", "ad-adensga", *others], runs=1, jobs=-1, **same_budget)
    hybrid = study.values("hybrid", "coverage")
    print(f"{'at 15,000 evaluations':<24}{'mean':>8}{'min':>8}{'max':>8}  hybrid ahead")
    for name in dict.fromkeys(row["algorithm"] for row in study.rows):
        found = study.values(name, "coverage")
        figures = "".join(f"{figure:8.4f}" for figure in (found.mean(), found.min(), found.max()))
        ahead = "" if name == "hybrid" else f"  {(hybrid > found).sum()} of {len(starts)}"
        print(f"{name:<24}{figures}{ahead}")


def coast() -> None:
    """Time 500 nodes on an island of 50,000 vertices, and on a square of the same area."""
    warnings.simplefilter("ignore")
    rng, waves = np.random.default_rng(SEEDS[0]), np.arange(2, 25_001)
    # The shore sums waves of every length. Its fractal dimension is about 1.25, like a real coast.
    bays = np.fft.irfft(np.r_[0, 0, waves**-1.25 * np.exp(2j * np.pi * rng.random(len(waves)))])
    shore = 178 * (1 + 0.1 * bays / bays.std()) * np.exp(2j * np.pi * np.arange(50_000) / 50_000)
    island = shapely.Polygon(np.column_stack([shore.real, shore.imag]))
    for model in ("leach", "none"):
        jobs = []
        for field in (island, (island.area**0.5,) * 2):
            toolbox = make_toolbox(
                Scenario.random(500, seed=SEEDS[0], field=field, energy_model=model)
            )
            jobs.append([partial(toolbox.evaluate, one) for one in toolbox.population(n=200)])
        on_coast, on_square = np.median(
            [list(map(seconds, pair)) for pair in zip(*jobs, strict=True)], axis=0
        )
        show(f"{model}: the square, ms", 1e3 * on_square)
        show(f"{model}: the coast, ms", 1e3 * on_coast)
        show("coast / square", on_coast / on_square, "5 or less")


if __name__ == "__main__":
    # `scale` comes first, because its child processes inherit this process's peak memory use.
    without_input: tuple[Any, ...] = (sizes.scale, sizes.growth, speed, budget, free, coast)
    without_input += (sensing.sensing_speed, sensing.sensing_wins, sensing.sensing_long)
    without_input += (placing.lattices, placing.exhaustive, walls.shadows, benchmark_page.page)
    without_input += (
        benchmark_shapes.shapes,
        margins.safety_placed,
        siting.types,
        placing.large_city,
    )
    # These parts need the file or folder of an option.
    on_records = (placing.coverings, placing.cities, placing.all_coverings)
    options: dict[Any, str] = dict.fromkeys(
        (*on_records, siting.set_cover, siting.galleries), "records"
    )
    options |= {walls.campus: "campus", siting.campus_cover: "campus", siting.plots: "plots"}
    on_starts = (plans.quality, plans.mesh, plans.caps, margins.mesh_error, margins.safety)
    all_parts = (*without_input, *options, *on_starts)
    parts: dict[str, Any] = {part.__name__: part for part in all_parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--placements", type=Path, metavar="DIR", help="more starts, with their reference.json"
    )
    parser.add_argument("--records", type=Path, metavar="DIR", help="published results for place")
    parser.add_argument("--campus", type=Path, metavar="DIR", help="campus boundary and buildings")
    parser.add_argument("--plots", type=Path, metavar="FILE", help="a field of scattered plots")
    args = parser.parse_args()
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"unknown part {min(unknown)!r}: choose from {', '.join(parts)}")
    warm_up()
    for name in args.parts or [name for name in parts if name != "all_coverings"]:
        print(f"\n{name}: {parts[name].__doc__}")
        if parts[name] in without_input:
            parts[name]()
        elif parts[name] in on_starts:
            for label, group in plans.starts(args.placements):
                print(f"On the {label}:")
                parts[name](group)
        elif folder := getattr(args, option := options[parts[name]]):
            parts[name](folder)
        else:
            print(f"Skipped, since it needs --{option}.")
