"""The benchmark parts on obstacles and line of sight."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from measuring import SEEDS, show, timed
from wall_yardsticks import seen_coverage

from deap_wsn import Scenario, evaluate, optimize, place

NODES, RANGE = 100, 120


def _line_of_sight_coverage(scenario: Scenario, positions: Any) -> float:
    """Return the coverage of the positions under line of sight, ignoring travel."""
    return evaluate(scenario.replace(nodes=positions, line_of_sight=True)).coverage


def campus(folder: Path) -> None:
    """Maximise the coverage of 100 nodes of range 120 m among 279 buildings."""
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

    for name, run, warm_up_options in (
        ("optimize", moving, {"generations": 1}),
        ("place", adding, {"effort": 0.01}),
    ):
        for site in sites:  # Compiles.
            run(0, site, **warm_up_options)
        rows = []
        for seed in SEEDS[:5]:
            results, times = zip(*(timed(run, seed, site) for site in sites), strict=True)
            blind, plan, scenario = results[1].plan, results[2].plan, results[2].scenario
            error = abs(plan.coverage - seen_coverage(scenario, plan.positions))
            rows.append(
                [*times, plan.coverage, _line_of_sight_coverage(scenario, blind.positions), error]
            )
        without, straight, walled, coverage, blind_coverage, error = np.transpose(rows)
        show(f"{name}: A, no buildings, s (median)", np.median(without))
        show("B, buildings that block neither moves nor sight, s", np.median(straight))
        show("C, buildings that block both, s", np.median(walled))
        for label, times in (("A", without), ("B", straight)):
            show(f"C / {label}, median", np.median(walled / times), "20 or less")
            show(f"C / {label}, worst", np.max(walled / times))
        show("mean coverage", coverage.mean())
        show("mean coverage of the blind plan", blind_coverage.mean())
        show("minimum gain over the blind plan", np.min(coverage - blind_coverage), "above 0")
        show("worst difference from Shapely", error.max(), "0.001 or less")


def shadows() -> None:
    """Compare plans made with and without line of sight, for 30 nodes among 18 random buildings."""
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
                rows.append([plan.coverage, _line_of_sight_coverage(scenario, other.positions)])
            if scenario.targets is None and scenario.sensing_model == "disc":
                rows[-1].append(abs(plan.coverage - seen_coverage(scenario, plan.positions)))
        coverage, blind_coverage, *errors = np.transpose(rows)
        show(f"{name}: mean coverage", coverage.mean())
        show("mean coverage of the blind plan", blind_coverage.mean())
        show(f"runs of {len(rows)} that beat the blind plan", np.sum(coverage > blind_coverage))
        for error in errors:
            show("worst difference from Shapely", error.max(), "0.001 or less")
