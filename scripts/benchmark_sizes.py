"""The benchmark parts on large networks."""

import multiprocessing
import resource
import sys
import warnings
from functools import partial

import numpy as np
from measuring import at_the_papers_density, seconds, show, warm_up

from deap_wsn import Scenario, optimize
from deap_wsn._names import ENERGY_MODELS
from deap_wsn.network.model import Model


def scale() -> None:
    """Time default runs of 500 and 5,000 nodes, each in a separate process."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (small, _), (large, memory) = (pool.apply(_run_at, (n,)) for n in (500, 5000))
    show("500 nodes, s", small)
    show("5,000 nodes, s", large)
    show("growth", large / small, "15 or less")
    show("5,000 nodes, peak memory, MB", memory, "under 1,000")


def _run_at(n: int) -> tuple[float, float]:
    """Return the seconds and the peak memory in MB of a default run with `n` nodes."""
    warm_up()
    scenario = Scenario.random(**at_the_papers_density(n), move_limit=10, initial_energy=50)
    taken = seconds(lambda: optimize(scenario, seed=1))
    unit = 1e6 if sys.platform == "darwin" else 1e3  # ru_maxrss is in bytes on macOS, else in kB.
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def growth() -> None:
    """Time one evaluation of 5,000 and of 50,000 nodes in turn, and take the medians of 15."""
    warnings.simplefilter("ignore")
    for name in ENERGY_MODELS:
        if name == "leach-simulated":  # Its time is quadratic in the number of nodes.
            continue
        for comm_range in (None, 30):
            jobs = []
            for n in (5_000, 50_000):
                site = Scenario.random(
                    **at_the_papers_density(n), energy_model=name, comm_range=comm_range
                )
                jobs.append(partial(Model(site).measure, site.nodes.copy()))
            small, large = 1e3 * np.median([list(map(seconds, jobs)) for _ in range(15)], axis=0)
            label = f"{name}, range {comm_range}: {small:.1f} to {large:.0f} ms, growth"
            show(label, large / small, "15 or less")
