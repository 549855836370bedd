"""The weighted sum of the objectives that a local search maximises, in m²:

    covered area + price · (soft minimum of the rest energies) − penalty · travel

A soft minimum is used so that helping a node that is almost the weakest also counts.
"""

from typing import NamedTuple

from deap_wsn._arrays import Floats
from deap_wsn._jit import part
from deap_wsn.evolution.budget import spend
from deap_wsn.network.deployment import Deployment

# The price of energy is inversely proportional to the minimum rest energy. To keep the price finite
# near 0, that energy counts as at least this fraction of what the weakest node spends.
MIN_REST_SHARE = 0.2
# The augmented Lagrangian's penalty weight for `max_travel`, before it is divided by that limit.
# With a larger weight, the Lagrange multiplier converges sooner, but each subproblem is harder.
TRAVEL_LIMIT_WEIGHT = 4.0


class TradeOff(NamedTuple):
    """The weights of energy and travel in one search, relative to the covered area."""

    energy_weight: float  # At 1, 1% of rest energy is worth 1% of coverage, as in the Score.
    travel_penalty: float  # the area that a unit of travel costs, with lengths in sensing ranges


def unit_of(model: Deployment) -> float:
    """Return the searches' unit of length, which is the mean sensing range, in metres."""
    return float(model.sensing.ranges.mean())


class Batteries(NamedTuple):
    """The live nodes' batteries at one placement."""

    rest: Floats  # the rest energy of each node, in joules
    spent: float  # the joules that the weakest node spends, which scale the soft minimum's width
    price: float  # the area in m² that one more joule in the weakest node is worth

    @classmethod
    def at(cls, model: Deployment, positions: Floats, energy_weight: float) -> "Batteries":
        """Return the batteries after the moves to `positions`, at the cost of one evaluation."""
        spend()
        rest = model.rest_energies(positions)
        spent = float(model.batteries[rest.argmin()] - rest.min()) + 1e-12
        scale = max(abs(float(rest.min())), MIN_REST_SHARE * spent)
        coverage = model.sensing.expected_coverage(model.of_live(positions))
        return cls(rest, spent, energy_weight * coverage * model.sensing.area / scale)


def travel_limit_weight(cap: float) -> float:
    """Return the penalty weight for a travel limit of `cap` sensing ranges (even 0 or infinite)."""
    return TRAVEL_LIMIT_WEIGHT / min(max(cap, 0.01), 1e12)


@part
def constraint_penalty(excess: float, multiplier: float, weight: float) -> tuple[float, float]:
    """Return the augmented Lagrangian term for the constraint excess ≤ 0, and its derivative.

    `weight` is the penalty weight. The derivative is also the next Lagrange multiplier.
    """
    derivative = max(multiplier + weight * excess, 0.0)
    return derivative**2 / (2 * weight), derivative
