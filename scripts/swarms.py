"""mealpy's optimisers as solvers. mealpy pins an old NumPy, so it is not a dependency."""

from collections.abc import Callable
from functools import partial

from mealpy import GWO, PSO, SHADE, WOA, FloatVar

from deap_wsn import Algorithm
from deap_wsn._arrays import Floats

SWARM_SIZE = 30  # As is usual in papers on coverage. All other settings are mealpy's defaults.
OPTIMISERS = {
    "GWO": GWO.OriginalGWO,
    "PSO": PSO.OriginalPSO,
    "WOA": WOA.OriginalWOA,
    "L-SHADE": SHADE.L_SHADE,
}


def algorithms() -> list[Algorithm]:
    """Return each optimiser as an `Algorithm` for `compare`."""
    return [Algorithm.from_solver(name, partial(solve, kind)) for name, kind in OPTIMISERS.items()]


def solve(
    kind: type,
    objective: Callable[[Floats], float],
    low: Floats,
    high: Floats,
    evaluations: int,
    seed: int,
) -> None:
    """Run one optimiser, with the number of epochs that the evaluation budget allows.

    The number must be right, because the optimisers schedule their parameters by it.
    """
    problem = {
        "obj_func": objective,
        "bounds": FloatVar(low, high),
        "minmax": "min",
        "log_to": None,
    }
    kind(epoch=evaluations // SWARM_SIZE, pop_size=SWARM_SIZE).solve(problem, seed=seed)
