"""The one number that a local search maximises, in m²:

    covered area + price · (soft minimum of the batteries) − penalty · travel

The minimum is softened so that helping a nearly weakest node counts too.
"""

from typing import NamedTuple

from deap_wsn._arrays import Floats
from deap_wsn._jit import part
from deap_wsn.evolution.budget import spend
from deap_wsn.network.deployment import Deployment

LEAST_REST = 0.2  # Of what the weakest spends. Nearer to 0, a percent of rest energy is nothing.
# A multiplier on travel settles sooner if this is larger, but then each step is harder to take.
TRAVEL_STIFFNESS = 4.0


class TradeOff(NamedTuple):
    """How one search weighs the objectives against covered area."""

    energy_weight: float  # With 1, a percent of rest energy equals a percent of area, as in Score.
    travel_penalty: float  # Area per length, in units of the mean sensing range.


def unit_of(model: Deployment) -> float:
    """The length that the searches' settings are multiples of: the mean sensing range."""
    return float(model.sensing.ranges.mean())


class Batteries(NamedTuple):
    """The live nodes' batteries at one placement."""

    rest: Floats  # joules left in each
    spent: float  # joules that the weakest has spent: the scale of the softness
    price: float  # m² for each joule in the weakest

    @classmethod
    def at(cls, model: Deployment, positions: Floats, energy_weight: float) -> "Batteries":
        """At the cost of one evaluation."""
        spend()
        rest = model.rest_energies(positions)
        spent = float(model.batteries[rest.argmin()] - rest.min()) + 1e-12
        scale = max(abs(float(rest.min())), LEAST_REST * spent)
        coverage = model.sensing.expected(model.of_live(positions))
        return cls(rest, spent, energy_weight * coverage * model.sensing.area / scale)


def travel_stiffness(cap: float) -> float:
    """For the multiplier that holds travel to `cap` sensing ranges, which may be 0 or infinite."""
    return TRAVEL_STIFFNESS / min(max(cap, 0.01), 1e12)


@part
def constraint_penalty(excess: float, multiplier: float, stiffness: float) -> tuple[float, float]:
    """The augmented Lagrangian's term for excess ≤ 0, and its slope: the next multiplier."""
    slope = max(multiplier + stiffness * excess, 0.0)
    return slope**2 / (2 * stiffness), slope
