"""Seeds, timing and printing, shared by the benchmark parts."""

import time
from collections.abc import Callable
from typing import Any

from deap_wsn import Scenario, optimize

SEEDS = range(101, 111)  # The seeds of the random starts. No setting was tuned on them.


def at_the_papers_density(n: int, seed: int = SEEDS[0]) -> dict[str, Any]:
    """Return `Scenario.random` arguments for `n` nodes, the paper's density and a central sink."""
    side = 100 * (n / 50) ** 0.5
    return {"n": n, "seed": seed, "field": (side, side), "sink": (side / 2, side / 2)}


def warm_up() -> None:
    """Compile or load the kernels of a default run."""
    optimize(Scenario.random(seed=0), seed=0)


def seconds(job: Callable[[], object]) -> float:
    """Call `job`, and return the wall-clock time that it took."""
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """Call `function`, and return its result and the wall-clock time that it took."""
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def show(label: str, value: float, target: str = "") -> None:
    """Print one figure."""
    print(f"{label:<54}{value:>10.5g}   {target}".rstrip(), flush=True)
