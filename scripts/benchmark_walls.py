"""The benchmark's parts on obstacles and line of sight."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from measuring import SEEDS, show
from wall_yardsticks import seen_coverage

from deap_wsn import Scenario, evaluate, optimize, place

NODES, RANGE = 100, 120


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def _seen(scenario: Scenario, positions: Any) -> float:
    """The coverage under line of sight, however the nodes got there."""
    return evaluate(scenario.replace(nodes=positions, line_of_sight=True)).coverage


def campus(folder: Path) -> None:
    """100 nodes of range 120 m among 279 buildings, for coverage alone."""
    files: dict[str, Any] = {
        "field": folder / "campus_boundary.geojson",
        "obstacles": folder / "campus_buildings.geojson",
    }
    read = place(count=1, effort=0.01, energy_model="none", sensing_range=RANGE, **files).scenario
    bare = {"field": read.replace(obstacles=None).field, "sensing_range": RANGE}
    bare |= {"energy_model": "none"}
    built = bare | {"obstacles": read.obstacles}
    sites = [bare, built | {"travel": "straight"}, built | {"line_of_sight": True}]

    def moving(seed: int, site: dict[str, Any], **options: Any) -> Any:
        start = Scenario.random(NODES, seed=seed, **built).nodes
        return optimize(Scenario(start, **site), seed=seed, **options)

    def adding(seed: int, site: dict[str, Any], **options: Any) -> Any:
        return place(count=NODES, seed=seed, **site, **options)

    for name, run, briefly in (
        ("optimize", moving, {"generations": 1}),
        ("place", adding, {"effort": 0.01}),
    ):
        for site in sites:  # Compiles.
            run(0, site, **briefly)
        rows = []
        for seed in SEEDS[:5]:
            results, times = zip(*(_timed(run, seed, site) for site in sites), strict=True)
            blind, plan, scenario = results[1].plan, results[2].plan, results[2].scenario
            error = abs(plan.coverage - seen_coverage(scenario, plan.positions))
            rows.append([*times, plan.coverage, _seen(scenario, blind.positions), error])
        without, straight, walled, coverage, blindly, error = np.transpose(rows)
        show(f"{name}: without buildings, s (median)", np.median(without))
        show("with buildings, but straight and seeing through, s", np.median(straight))
        show("going round, with line of sight, s", np.median(walled))
        for label, times in (("the first", without), ("the second", straight)):
            show(f"over {label}: median", np.median(walled / times), "20 or less")
            show("and at most", np.max(walled / times))
        show("mean coverage", coverage.mean())
        show("that of a plan made blind to the walls", blindly.mean())
        show("least lead over that", np.min(coverage - blindly), "above 0")
        show("worst error beside Shapely", error.max(), "0.001 or less")


def shadows() -> None:
    """Thirty nodes among 18 random buildings, beside plans made blind to the walls."""
    demands: dict[str, dict[str, Any]] = {
        "area": {},
        "a zone": {"zones": [(shapely.Point(40, 60).buffer(25), 5)]},
        "k = 2": {"k_coverage": 2, "sensing_range": 18},
        "targets": {"targets": Scenario.random(300, seed=0).nodes, "sensing_range": 11},
        "elfes": {"sensing_model": "elfes"},
    }
    for name, demand in demands.items():
        rows = []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            corners = rng.uniform(0, 95, (18, 2))
            buildings = shapely.box(*corners.T, *(corners + rng.uniform(3, 14, (18, 2))).T)
            site = {"obstacles": buildings, "sensing_range": 13, "move_limit": 15} | demand
            blind = Scenario.random(30, seed=seed, energy_model="none", **site)
            scenario = blind.replace(line_of_sight=True)
            with warnings.catch_warnings(action="ignore"):  # Some targets lie in buildings.
                plan, other = (optimize(one, seed=seed).plan for one in (scenario, blind))
                rows.append([plan.coverage, _seen(scenario, other.positions)])
            if scenario.targets is None and scenario.sensing_model == "disc":
                rows[-1].append(abs(plan.coverage - seen_coverage(scenario, plan.positions)))
        coverage, blindly, *errors = np.transpose(rows)
        show(f"{name}: mean coverage", coverage.mean())
        show("that of a plan made blind to the walls", blindly.mean())
        show(f"runs of {len(rows)} that are ahead of that", np.sum(coverage > blindly))
        for error in errors:
            show("worst error beside Shapely", error.max(), "0.001 or less")
