"""The rate at which the local searches trade rest energy for covered area."""

from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import spend
from deap_wsn.placement.problem import Problem


def unit_of(problem: Problem) -> float:
    """The length that the searches' settings are multiples of: the mean sensing range."""
    return float(problem.model.radii.mean())


class Stakes(NamedTuple):
    """The batteries at one placement, and what the weakest is worth."""

    rest: Floats  # joules left in each live node
    worth: float  # m² of covered area for each joule in the weakest battery
    softness: float  # joules: batteries about this close to the weakest count with it

    @classmethod
    def at(cls, problem: Problem, positions: Floats, care: float) -> "Stakes":
        """With `care` 1, a percent of rest energy is worth a percent of area, as in the Score."""
        spend()
        model = problem.model
        rest = model.rest_energies(positions, model.distances(positions))
        used = float(model.batteries[rest.argmin()] - rest.min())
        coverable = min(problem.scenario.field.area, np.pi * float(np.sum(model.radii**2)))
        # A rest energy near 0 would make a percent of it worth nothing in joules.
        scale = max(abs(float(rest.min())), 0.2 * used, 1e-12)
        return cls(rest, care * coverable / scale, 0.01 * used + 1e-12)
