"""Measure the figures of docs/model.md, which compare interpretations of the paper."""

import random
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from deap_wsn import AryScheduler, Scenario, evaluate, evolve, make_toolbox


def protocols() -> None:
    """Print the minimum rest energy of one run under each protocol, over 300 random starts."""
    starts = [
        Scenario.random(seed=k, energy_model="leach-simulated", schedule_seed=k) for k in range(300)
    ]
    choices: dict[str, dict[str, Any]] = {
        "LEACH p = 0.05, headless rounds silent": {},
        "LEACH p = 0.05, headless rounds direct": {"headless_rounds": "direct"},
        "LEACH p = 0.1, headless rounds silent": {"head_probability": 0.1},
        "direct": {"energy_model": "direct"},
        "the first one's expectation": {"energy_model": "leach"},
    }
    for label, changes in choices.items():
        rest_energies = [evaluate(start.replace(**changes)).rest_energy for start in starts]
        print(f"{label:<44}{np.mean(rest_energies):.3f} ± {np.std(rest_energies):.3f} J")
    rest_energies = [evaluate(starts[0].replace(schedule_seed=k)).rest_energy for k in range(300)]
    print(f"{'noise of one run on one start':<44}{np.std(rest_energies):.3f} J")


def operators() -> None:
    """Print AD-ADENSGA's coverage and travel under each interpretation of its operators.

    The figures are means for the Pareto front at generation 200, over three runs on each of ten
    random starts.
    """
    readings: dict[str, Callable[[Any], None]] = {
        "as built": lambda toolbox: None,
        "limit on the whole displacement": lambda t: t.register("update", t.limit_displacement),
        "mutation per digit": lambda t: t.register("mutate", _mutate, per_digit=True),
        "mutation per individual": lambda t: t.register("mutate", _mutate, per_digit=False),
    }
    for label, change in readings.items():
        rows = []
        for run in range(30):
            toolbox = make_toolbox(Scenario.random(seed=run // 3))
            change(toolbox)
            last = evolve(toolbox, AryScheduler.adaptive(), seed=run)[1][-1]
            rows.append((last["coverage"], last["distance"]))
        print("{:<44}coverage {:.3f}, D {:.0f} m".format(label, *np.mean(rows, axis=0)))


def _mutate(individual: Any, per_digit: bool) -> tuple[Any]:
    count = np.random.binomial(len(individual) if per_digit else 1, 0.1)
    for digit in random.sample(range(len(individual)), count):
        individual[digit] += random.randrange(1, individual.ary)
    return (individual,)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Under some protocols, the batteries run out.
    protocols()
    operators()
