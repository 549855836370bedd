"""The benchmark parts on the siting core: set covering, galleries, scattered plots and types."""

import csv
import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from measuring import SEEDS, show, timed
from scipy import optimize, sparse
from scipy.spatial.distance import cdist
from wall_yardsticks import seen_coverage

from deap_wsn import place, select_sites

# The optima of Beasley's OR-Library, and the best known values of the GECCO 2020 camera cases.
SET_COVERS = {"scp41": 429, "scp42": 512, "scp43": 516, "scp44": 494, "scp45": 512}
SET_COVERS |= {"scpa1": 253, "scpb1": 69, "AC_01_cover": 7, "AC_10_cover": 20}
TYPES: list[dict[str, Any]] = [
    {"name": "short", "radius": 80, "cost": 100},
    {"name": "medium", "radius": 125, "cost": 210},
    {"name": "long", "radius": 190, "cost": 430},
]
HIGHS_SECONDS = 60  # HiGHS's time limit for the optimum of a case with types
place_without_energy: Any = partial(place, energy_model="none", seed=1)


def set_cover(records: Path) -> None:
    """Solve published set covering problems, and give HiGHS alone the same time."""
    select_sites(np.eye(4) + np.eye(4, k=1), min_coverage=1)  # Compiles.
    print(f"{'case':<14}{'best':>6}{'ours':>6}{'bound':>7}{'s':>6}{'HiGHS':>7}{'its s':>7}")
    for name, best in SET_COVERS.items():
        matrix, costs = _set_cover_case(records / f"set-cover/{name}.txt")
        ours, taken = timed(select_sites, matrix, costs=costs, min_coverage=1, seed=1)
        if not matrix[:, ours.chosen].sum(axis=1).all():
            raise AssertionError(f"a row of {name} is not covered")
        theirs, its_time = timed(_highs, costs, matrix, 1, np.inf, taken)
        figures = f"{best:6}{ours.cost:6g}{ours.bound:7g}{taken:6.1f}"
        print(f"{name:<14}{figures}{theirs.fun or math.inf:7.0f}{its_time:7.1f}", flush=True)


def _set_cover_case(path: Path) -> tuple[Any, Any]:
    """Read a matrix of rows by columns, and the columns' costs, in either published format."""
    numbers, has_costs = map(int, path.read_text().split()), path.name.startswith("scp")
    matrix = sparse.lil_array((next(numbers), next(numbers)))
    costs = [next(numbers) if has_costs else 1 for _ in range(matrix.shape[1])]
    for row in range(matrix.shape[0]):
        row = row if has_costs else next(numbers)
        matrix[row, [next(numbers) - has_costs for _ in range(next(numbers))]] = 1
    return matrix.tocsr(), np.array(costs)


def _highs(costs: Any, matrix: Any, low: Any, high: Any, seconds: float) -> Any:
    return optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(matrix, low, high),
        integrality=np.ones(len(costs)),
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 1e-6},
    )


def galleries(records: Path) -> None:
    """Guard published art gallery polygons, and look for unseen places with Shapely."""
    warnings.simplefilter("ignore")  # The range dwarfs the field on purpose.
    guard = partial(place_without_energy, line_of_sight=True, sensing_range=150, min_coverage=1)
    guard(field=shapely.box(0, 0, 90, 90) - shapely.box(30, 30, 60, 60))  # Compiles.
    with (records / "galleries.csv").open(newline="") as file:
        optima = {case["field"]: int(case["guards"]) for case in csv.DictReader(file)}
    print(f"{'polygon':<18}{'optimum':>8}{'ours':>6}{'bound':>7}{'s':>6}{'unseen share':>14}")
    counts = []
    for name, optimum in optima.items():
        polygon = shapely.from_wkt((records / f"galleries/{name}.wkt").read_text())
        scale = 100 / np.ptp(np.reshape(polygon.bounds, (2, 2)), axis=0).max()
        result, taken = timed(guard, field=shapely.transform(polygon, partial(np.multiply, scale)))
        unseen = 1 - seen_coverage(result.scenario, result.plan.positions)
        print(f"{name:<18}{optimum:8}{result.added:6}{result.bound:7}{taken:6.1f}{unseen:14.1e}")
        counts.append(result.added)
    show("polygons with the optimum", np.equal(counts, list(optima.values())).sum(), "most")
    show("our guards / the optima, in sum", sum(counts) / sum(optima.values()), "1.05 or less")


def campus_cover(folder: Path) -> None:
    """Cover the whole campus under line of sight, with a sensing range of 120 m."""
    cover = partial(
        place_without_energy,
        field=folder / "campus_boundary.geojson",
        obstacles=folder / "campus_buildings.geojson",
        line_of_sight=True,
        sensing_range=120,
        min_coverage=1,
    )
    cover(effort=0.01)  # Compiles.
    result, taken = timed(cover)
    show("nodes", result.added, "fewer than 303")
    show("lower bound", result.bound)
    show("time, s", taken)
    show("unseen share, by Shapely", 1 - seen_coverage(result.scenario, result.plan.positions))


def plots(field: Path) -> None:
    """Place nodes of range 150 m on a field of scattered plots."""
    on_plots = partial(place_without_energy, field=field, sensing_range=150)
    show("coverage of 10 nodes", on_plots(count=10).plan.coverage, "0.9569")
    show("nodes for a complete cover", on_plots(min_coverage=1).added, "24")


def types() -> None:
    """Choose among 300 priced sites and three types, and compare with HiGHS's optimum."""
    warnings.simplefilter("ignore")
    rows: dict[str, list[tuple[float, ...]]] = {}
    for seed in SEEDS[:5]:
        for question, ours, taken, theirs in _typed_cases(np.random.default_rng(seed)):
            if question == "budget":
                loss, margin = 1 + ours.plan.coverage / theirs.fun, ours.bound + theirs.fun
            else:
                loss, margin = ours.cost / theirs.fun - 1, theirs.fun - ours.bound
            if margin < -1e-6:
                raise AssertionError("HiGHS has found a solution beyond our bound")
            rows.setdefault(question, []).append((loss, ours.proven, taken, theirs.success))
    for question, figures in rows.items():
        losses, proven, times, solved = np.transpose(figures)
        show(f"{question}: worst loss against HiGHS", losses.max(), "0.005 or less")
        show(f"  cases of {len(losses)} that we prove", proven.sum())
        show(f"  cases that HiGHS solves in {HIGHS_SECONDS} s", solved.sum())
        show("  our longest time, s", times.max())


def _typed_cases(rng: np.random.Generator) -> Iterator[tuple[str, Any, float, Any]]:
    """Yield each question, our result and time, and HiGHS's result for the integer program."""
    sites, rents = rng.uniform(0, 1000, (300, 2)), rng.integers(20, 300, 300)
    targets = np.column_stack([rng.uniform(0, 1000, (600, 2)), rng.integers(1, 20, 600)])
    distances, shares = cdist(targets[:, :2], sites), targets[:, 2] / targets[:, 2].sum()
    covers = sparse.csr_array(np.hstack([distances <= one["radius"] for one in TYPES]), dtype=float)
    costs = np.concatenate([rents + one["cost"] for one in TYPES])
    spending, gaining = np.r_[costs, 0 * shares], np.r_[0 * costs, shares]
    one_per_site = sparse.hstack([sparse.eye_array(len(sites))] * len(TYPES))
    rules = sparse.block_array([[-covers, sparse.eye_array(len(shares))], [one_per_site, None]])
    limits = np.r_[0 * shares, np.ones(len(sites))]
    ask = partial(
        place_without_energy,
        sites={"x": sites[:, 0], "y": sites[:, 1], "cost": rents},
        targets=targets,
        types=TYPES,
    )
    ask(count=3, effort=0.01)  # Compiles.
    for name, question, objective, row, limit in (
        ("budget", {"budget": 3000}, -gaining, spending, 3000),
        ("coverage 0.9", {"min_coverage": 0.9}, spending, -1e4 * gaining, -9e3),
        ("coverage 1", {"min_coverage": 1}, spending, -1e4 * gaining, 1e-3 - 1e4),
    ):
        matrix = sparse.vstack([rules, sparse.csr_array(row[None])])
        theirs = _highs(objective, matrix, -np.inf, np.r_[limits, limit], HIGHS_SECONDS)
        yield name, *timed(ask, **question), theirs
