"""The slope of a model in which a node sends to the sink and to its nearest neighbours.

Such costs jump wherever two neighbours change rank, so the ranks are frozen.
"""

from collections.abc import Callable

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, require
from deap_wsn.network.energy.energy_model import CostGradient
from deap_wsn.network.energy.radio import Radio, send_cost


def sending_gradient(
    radio: Radio, xy: Floats, watched: Ints, sink: Floats, to_sink: float, to_neighbours: Floats
) -> CostGradient:
    """For nodes that send so many packets to the sink, and to their 1st, 2nd, ... neighbour."""
    from scipy.spatial import KDTree

    nearest = KDTree(xy).query(xy[watched], range(1, len(to_neighbours) + 2))[1]
    receivers = nearest.astype(np.int64)
    receivers[:, 0] = len(xy)  # In place of the node itself, the sink.
    packets = np.append(float(to_sink), to_neighbours)

    def cost_gradient(xy: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        slopes = np.empty((*receivers.shape, 2))
        costs = _sending(radio, np.vstack([xy, sink]), watched, receivers, packets, slopes)

        def pull(weights: Floats) -> Floats:
            return _collect(len(xy) + 1, watched, receivers, slopes, weights)[:-1]  # Less the sink.

        return costs, pull

    return cost_gradient


@kernel
def _sending(
    radio: Radio, xy: Floats, watched: Ints, receivers: Ints, packets: Floats, slopes: Floats
) -> Floats:
    """Return what each watched node pays to send.

    `slopes` is filled, for each node and receiver, with the gradient of that cost by the node's
    position.
    """
    require(xy.shape[1] == 2 and receivers.shape == (len(watched), len(packets)))
    require(are_indices(watched, len(xy)) and are_indices(receivers, len(xy)))
    require(slopes.shape == (len(watched), len(packets), 2))
    costs = np.zeros(len(watched))
    for w, i in enumerate(watched):
        for k, j in enumerate(receivers[w]):
            dx, dy = xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]
            squared = dx * dx + dy * dy
            costs[w] += packets[k] * send_cost(radio, squared)
            far = radio.multipath * squared
            slope = packets[k] * (4 * far if far > radio.free_space else 2 * radio.free_space)
            slopes[w, k, 0], slopes[w, k, 1] = slope * dx, slope * dy
    return costs


@kernel
def _collect(n: int, watched: Ints, receivers: Ints, slopes: Floats, weights: Floats) -> Floats:
    """Add up the weighted slopes. A link pulls both its ends, in opposite directions."""
    require(len(weights) == len(watched) and slopes.shape == (len(watched), receivers.shape[1], 2))
    require(
        len(receivers) == len(watched) and are_indices(watched, n) and are_indices(receivers, n)
    )
    gradient = np.zeros((n, 2))
    for w, i in enumerate(watched):
        for k, j in enumerate(receivers[w]):
            for axis in range(2):
                gradient[i, axis] += weights[w] * slopes[w, k, axis]
                gradient[j, axis] -= weights[w] * slopes[w, k, axis]
    return gradient
