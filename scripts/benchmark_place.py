"""The benchmark parts on `place`."""

import csv
import importlib.util
import statistics
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import yardsticks
from joblib import Parallel, delayed
from measuring import SEEDS, at_the_papers_density, seconds, show, timed
from scipy.spatial.distance import cdist

from deap_wsn import Scenario, optimize, place

SLACK = 1.002  # `place` gets the published radius times this factor.
SHRINK = 0.999  # Each attempt at a better covering multiplies the radius by this factor.
SAMPLE_STEP = 6  # The part `coverings` runs every sixth case.
# Máximo, Cordeau and Nascimento 2023: the sensing range in metres, and the optimal covered weight
# for each number of chosen sites.
CITIES = {
    "manhattan": (400, {50: 1_153_640, 100: 1_574_256}),
    "bronx": (600, {50: 1_205_051, 100: 1_385_099}),
}
# The time limit of spopt's solver. If it is reached, the ratio of our time to spopt's is too high.
SPOPT_SECONDS = 60
place_without_energy: Any = partial(place, energy_model="none", seed=1)


def coverings(records: Path, step: int = SAMPLE_STEP) -> None:
    """Compare `place` with a sample of the published disc coverings of polygons."""
    with (records / "coverings.csv").open(newline="") as file:
        cases = list(csv.DictReader(file))[::step]
    place_without_energy(min_coverage=1, effort=0.01)  # Compiles.
    rows = Parallel(n_jobs=-1)(delayed(_covering)(records, **case) for case in cases)
    for case, (extra, _, share) in zip(cases, rows, strict=True):
        if extra or share < 1:
            label = f"{case['field']} with {case['n']}: {extra:+} nodes; our radius / published"
            show(label, share)
    extra, times, _ = np.array(rows).T
    show(f"cases of {len(cases)} with at most the published n", np.sum(extra <= 0), "90%")
    show("maximum number of extra nodes", extra.max(), "1 or less")
    show("median time, s", np.median(times))
    show("longest time, s", times.max(), "about 24 or less")


def all_coverings(records: Path) -> None:
    """Compare `place` with all the published disc coverings of polygons."""
    coverings(records, 1)


def _covering(records: Path, field: str, n: str, radius: str) -> tuple[int, float, float]:
    """Compare `place` with one published covering of a polygon by n discs.

    Return the number of nodes that `place` needs beyond n, the seconds that it takes, and the ratio
    of our radius for n nodes to the published radius. The ratio is 1 if ours is not smaller.
    """
    polygon, published = (
        shapely.from_wkt((records / f"fields/{field}.wkt").read_text()),
        float(radius),
    )
    began = time.perf_counter()
    fewest = place_without_energy(field=polygon, sensing_range=SLACK * published, min_coverage=1)
    taken, best_radius = time.perf_counter() - began, published
    if yardsticks.covering_radius(fewest.plan.positions, polygon) > SLACK * published:
        raise AssertionError(f"Shapely finds a gap in {field} with {n}")
    while (
        plan := place_without_energy(
            field=polygon, sensing_range=SHRINK * best_radius, count=int(n)
        ).plan
    ).coverage == 1:
        best_radius = yardsticks.covering_radius(plan.positions, polygon)
    return fewest.added - int(n), taken, best_radius / published


def cities(records: Path) -> None:
    """Solve maximal covering with p candidate sites in Manhattan and the Bronx, and time spopt."""
    # Compile the kernels before anything is timed.
    place_without_energy(count=2, targets=np.eye(5, 2), sites=np.eye(3, 2), sensing_range=0.5)
    for name, (radius, optima) in CITIES.items():
        rows = np.loadtxt(records / f"{name}.csv", delimiter=",", skiprows=1)
        for count, optimum in optima.items():
            city = {"targets": rows, "sites": rows[:, :2], "sensing_range": radius}
            runs = [timed(place_without_energy, count=count, seed=s, **city) for s in SEEDS[:5]]
            scale, taken = rows[:, 2].sum() / optimum, statistics.median(one for _, one in runs)
            shares = [scale * result.plan.coverage for result, _ in runs]
            show(f"{name}, {count}: mean share of the optimum", np.mean(shares), "0.998 or more")
            show("  lowest share", min(shares))
            show("  our upper bound / optimum", scale * runs[0][0].bound, "1.02 or less")
            show("  our median time, s", taken)
            if importlib.util.find_spec("spopt") is None:
                print("  spopt is not installed, and so is skipped.")
                continue
            theirs = seconds(partial(_spopt, rows, radius, count))
            show(f"  our time / spopt's {theirs:.0f} s", taken / theirs, "0.2 or less")


def large_city() -> None:
    """Bound the coverage of 7,730 clustered points that are targets, and perhaps also sites."""
    rng = np.random.default_rng(SEEDS[0])
    centres = rng.uniform(0, 12_000, (60, 2))
    xy = rng.normal(rng.choice(centres, 7730), 900)
    city = {"targets": np.column_stack([xy, rng.lognormal(5, 1, len(xy))]), "sensing_range": 800}
    for where, sites in (("on the points", xy), ("anywhere", None)):
        result, taken = timed(place_without_energy, count=50, sites=sites, **city)
        show(f"50 nodes {where}: coverage", result.plan.coverage)
        show("  upper bound / coverage", result.bound / result.plan.coverage)
        show("  time, s", taken)


def _spopt(rows: Any, radius: float, count: int) -> None:
    import pulp
    from spopt.locate import MCLP

    distances = cdist(rows[:, :2], rows[:, :2])
    model = MCLP.from_cost_matrix(distances, rows[:, 2], radius, p_facilities=count)
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=SPOPT_SECONDS))


def lattices() -> None:
    """Compare complete covers by about 2,000 nodes with regular lattices and `optimize`'s time."""
    warnings.simplefilter("ignore")
    place_without_energy(min_coverage=1, effort=0.01)  # Compiles.
    pond = shapely.from_wkt((Path(__file__).parents[1] / "data/pond.wkt").read_text())
    start = Scenario.random(**at_the_papers_density(2000), move_limit=10, initial_energy=5)
    for name, field in (
        ("square", shapely.box(0, 0, 850, 850)),
        ("disc", shapely.Point(0, 0).buffer(480)),
        ("pond", shapely.transform(pond, lambda xy: 7.75 * xy)),
    ):
        began = time.perf_counter()
        result = place(field=field, min_coverage=1, seed=1)
        taken = time.perf_counter() - began
        optimize_time = seconds(partial(optimize, start, seed=1))
        lattice_nodes = yardsticks.best_plain_lattice(field, 12)
        show(
            f"{name}: {result.added} nodes, minus the lattice's {lattice_nodes}",
            result.added - lattice_nodes,
            "below 0",
        )
        show(
            "  covering radius according to Shapely, m",
            yardsticks.covering_radius(result.plan.positions, field),
            "12 or less",
        )
        show(
            f"  {taken:.0f} s / optimize's {optimize_time:.0f} s", taken / optimize_time, "about 1"
        )


def exhaustive() -> None:
    """Compare the number of nodes with that of an exhaustive search, in small random cases."""
    warnings.simplefilter("ignore")
    found: dict[str, list[bool]] = {}
    for seed in SEEDS:
        for kind, ours, theirs in _small_cases(np.random.default_rng(seed)):
            found.setdefault(kind, []).append(ours == theirs)
    for kind, equal in found.items():
        show(f"{kind}: share of {len(equal)} counts that are equal", statistics.fmean(equal), "1")


def _small_cases(rng: np.random.Generator) -> Iterator[tuple[str, int, int]]:
    """Yield each case's kind, the number of nodes that `place` adds, and the optimal number."""
    targets = np.column_stack([rng.uniform(0, 100, (40, 2)), rng.integers(1, 10, 40)])
    sites, share = (
        rng.uniform(0, 100, (12, 2)),
        partial(yardsticks.share_of_targets, targets=targets, radius=30),
    )
    square = shapely.box(0, 0, 100, 100)

    def area(xy: Any) -> float:
        return square.intersection(shapely.multipoints(xy).buffer(30, 64)).area / square.area

    links: dict[str, Any] = {"sink": sites[0] + 1, "comm_range": 40}
    for kind, options, best in (
        ("targets", {"targets": targets}, yardsticks.best_on_sites(sites, share)),
        (
            "k = 2",
            {"targets": targets, "k_coverage": 2},
            yardsticks.best_on_sites(sites, partial(share, k=2)),
        ),
        ("links", {"targets": targets, **links}, yardsticks.best_on_sites(sites, share, **links)),
        ("area", {}, yardsticks.best_on_sites(sites, area)),
    ):
        for goal in max(best) * np.array([0.47, 0.79, 0.97]):
            result = place_without_energy(
                min_coverage=goal, sites=sites, field=square, sensing_range=30, **options
            )
            yield f"sites, {kind}", result.added, int(np.argmax(best >= goal))
    for radius in (12, 20, 30):
        result = place_without_energy(min_coverage=1, targets=targets[:12], sensing_range=radius)
        yield "anywhere, targets", result.added, yardsticks.fewest_discs(targets[:12, :2], radius)
