"""The first-order radio model."""

from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.grid import squared_distance_to


class Radio(NamedTuple):
    """The radio's energies per packet: the paper's Table 1 values times the packet's l bits."""

    electronics: float  # l·E_elec, to send or to receive
    fusion: float  # l·E_DA, to aggregate the data
    free_space: float  # l·E_fs, per m²
    multipath: float  # l·E_mp, per m⁴


@part
def send_cost(radio: Radio, squared: float) -> float:
    """Return the joules to send a packet over a distance, given the square of that distance.

    The free-space term applies below d0 = sqrt(E_fs / E_mp) and the multipath term above it. They
    are equal at d0, so the term that applies is always the larger one.
    """
    return radio.electronics + squared * max(radio.free_space, radio.multipath * squared)


def send_costs(radio: Radio, squares: Floats) -> Floats:
    """Return the joules to send a packet over each of an array of squared distances."""
    return radio.electronics + squares * np.maximum(radio.free_space, radio.multipath * squares)


@part
def receive_cost(radio: Radio) -> float:
    """Return the joules for a cluster head to receive a member's packet and aggregate it."""
    return radio.electronics + radio.fusion


@kernel
def sink_costs(radio: Radio, xy: Floats, sink: Floats) -> Floats:
    """Return the joules for each node to send a packet directly to the sink."""
    require(xy.shape[1] == len(sink) == 2)
    costs = np.zeros(len(xy))
    for i in range(len(xy)):
        costs[i] = send_cost(radio, squared_distance_to(xy, i, sink[0], sink[1]))
    return costs
