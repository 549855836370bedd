"""The gradient of the transmit costs, for nodes that send to the sink and to near neighbours.

These costs are not smooth where two neighbours change rank, so the ranks are held fixed.
"""

from collections.abc import Callable

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, require
from deap_wsn.network.energy.energy_model import CostGradient
from deap_wsn.network.energy.radio import Radio, send_cost


def sending_gradient(
    radio: Radio, xy: Floats, selected: Ints, sink: Floats, to_sink: float, to_neighbours: Floats
) -> CostGradient:
    """Return the `CostGradient` of the `selected` nodes, with the neighbours' ranks as at `xy`.

    Each node sends `to_sink` packets to the sink, and `to_neighbours` holds its numbers of packets
    to its 1st, 2nd, ... nearest neighbour.
    """
    from scipy.spatial import KDTree

    nearest = KDTree(xy).query(xy[selected], range(1, len(to_neighbours) + 2))[1]
    receivers = nearest.astype(np.int64)
    receivers[:, 0] = len(xy)  # The nearest is the node itself, so the sink takes that column.
    packets = np.append(float(to_sink), to_neighbours)

    def cost_gradient(xy: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        gradients = np.empty((*receivers.shape, 2))
        costs = _transmit_costs(
            radio, np.vstack([xy, sink]), selected, receivers, packets, gradients
        )

        def weighted_gradient(weights: Floats) -> Floats:
            # The last row belongs to the sink, and is dropped.
            return _sum_gradients(len(xy) + 1, selected, receivers, gradients, weights)[:-1]

        return costs, weighted_gradient

    return cost_gradient


@kernel
def _transmit_costs(
    radio: Radio, xy: Floats, selected: Ints, receivers: Ints, packets: Floats, gradients: Floats
) -> Floats:
    """Return each selected node's transmit cost.

    Also fill `gradients`, for each node and receiver, with the gradient of that link's cost with
    respect to the node's position.
    """
    require(xy.shape[1] == 2 and receivers.shape == (len(selected), len(packets)))
    require(are_indices(selected, len(xy)) and are_indices(receivers, len(xy)))
    require(gradients.shape == (len(selected), len(packets), 2))
    costs = np.zeros(len(selected))
    for w, i in enumerate(selected):
        for k, j in enumerate(receivers[w]):
            dx, dy = xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]
            squared = dx * dx + dy * dy
            costs[w] += packets[k] * send_cost(radio, squared)
            multipath = radio.multipath * squared
            factor = packets[k] * (
                4 * multipath if multipath > radio.free_space else 2 * radio.free_space
            )
            gradients[w, k, 0], gradients[w, k, 1] = factor * dx, factor * dy
    return costs


@kernel
def _sum_gradients(
    n: int, selected: Ints, receivers: Ints, gradients: Floats, weights: Floats
) -> Floats:
    """Return the weighted sum of the links' gradients. A link's two ends get opposite signs."""
    require(
        len(weights) == len(selected) and gradients.shape == (len(selected), receivers.shape[1], 2)
    )
    require(
        len(receivers) == len(selected) and are_indices(selected, n) and are_indices(receivers, n)
    )
    gradient = np.zeros((n, 2))
    for w, i in enumerate(selected):
        for k, j in enumerate(receivers[w]):
            for axis in range(2):
                gradient[i, axis] += weights[w] * gradients[w, k, axis]
                gradient[j, axis] -= weights[w] * gradients[w, k, axis]
    return gradient
