"""A smooth stand-in for the rest energy near one placement, with its gradient.

The true rest energy has a kink where another node becomes the weakest, and under LEACH a jump
wherever two neighbours change rank. The stand-in softens the minimum and freezes the ranks.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, require
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.model import Model

WATCHED = 100  # The weakest nodes. The others are taken to stay stronger.


class EnergySlope:
    """The stand-in around `positions`, where the live nodes have `rest` joules left."""

    def __init__(self, model: Model, positions: Floats, rest: Floats, softness: float) -> None:
        self.model, self.softness = model, softness
        xy, energy = model.of_live(positions), model.energy
        self.watched = np.argsort(rest, kind="stable")[:WATCHED]
        squares = ((xy[self.watched, None] - xy) ** 2).sum(axis=2)
        squares[np.arange(len(self.watched)), self.watched] = np.inf
        self.heads = np.argsort(squares, axis=1, kind="stable")[:, : len(energy.joins)].copy()
        self.rest = rest[self.watched] + self._sending(positions)[0]

    def __call__(self, positions: Floats) -> tuple[float, Floats]:
        """The softened least rest energy, and its derivative by each node's x and y."""
        costs, slopes = self._sending(positions)
        rest = self.rest - costs
        least = rest.min()
        weights = np.exp((least - rest) / self.softness)
        total = weights.sum()
        gradient = np.zeros(positions.shape)
        _collect(weights / -total, slopes, self.watched, self.heads, self.model.live, gradient)
        return least - self.softness * math.log(total), gradient

    def _sending(self, positions: Floats) -> tuple[Floats, Floats]:
        model, energy = self.model, self.model.energy
        xy, home = model.of_live(positions), model.of_live(model.scenario.nodes)
        return _sending(
            energy.radio,
            xy,
            home,
            energy.sink,
            self.watched,
            self.heads,
            energy.joins,
            energy.sink_rounds,
            model.scenario.move_energy,
        )


@kernel
def _sending(
    radio: Radio,
    xy: Floats,
    home: Floats,
    sink: Floats,
    watched: Ints,
    heads: Ints,
    joins: Floats,
    sink_rounds: float,
    move_energy: float,
) -> tuple[Floats, Floats]:
    """What each watched node pays to send and to move, and the slopes of that by its position.

    slopes[w, k] is the part that is due to its k-th head, and slopes[w, -1] the remainder.
    """
    require(xy.shape == home.shape and xy.shape[1] == len(sink) == 2)
    require(heads.shape == (len(watched), len(joins)))
    require(are_indices(watched, len(xy)) and are_indices(heads, len(xy)))
    costs, slopes = np.zeros(len(watched)), np.zeros((len(watched), len(joins) + 1, 2))
    for w in range(len(watched)):
        i = watched[w]
        for k in range(len(joins) + 1):
            if k < len(joins):
                times, dx, dy = (
                    joins[k],
                    xy[i, 0] - xy[heads[w, k], 0],
                    xy[i, 1] - xy[heads[w, k], 1],
                )
            else:
                times, dx, dy = sink_rounds, xy[i, 0] - sink[0], xy[i, 1] - sink[1]
            squared = dx * dx + dy * dy
            costs[w] += times * send_cost(radio, squared)
            far = radio.multipath * squared
            slope = times * (4 * far if far > radio.free_space else 2 * radio.free_space)
            slopes[w, k, 0], slopes[w, k, 1] = slope * dx, slope * dy
        dx, dy = xy[i, 0] - home[i, 0], xy[i, 1] - home[i, 1]
        moved = math.sqrt(dx * dx + dy * dy + 1e-4)  # Rounded off within a centimetre of the start.
        costs[w] += move_energy * moved
        slopes[w, -1, 0] += move_energy * dx / moved
        slopes[w, -1, 1] += move_energy * dy / moved
    return costs, slopes


@kernel
def _collect(
    weights: Floats, slopes: Floats, watched: Ints, heads: Ints, live: Ints, gradient: Floats
) -> None:
    """Add up the weighted slopes. A link pulls both its ends, in opposite directions."""
    require(len(weights) == len(slopes) == len(heads) == len(watched))
    require(slopes.shape[2] == gradient.shape[1] == 2 and are_indices(live, len(gradient)))
    require(are_indices(watched, len(live)) and are_indices(heads, len(live)))
    for w in range(len(watched)):
        for k in range(slopes.shape[1]):
            for axis in range(2):
                gradient[live[watched[w]], axis] += weights[w] * slopes[w, k, axis]
                if k < heads.shape[1]:
                    gradient[live[heads[w, k]], axis] -= weights[w] * slopes[w, k, axis]
