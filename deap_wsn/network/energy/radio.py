"""The first-order radio model."""

from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.grid import squared_to


class Radio(NamedTuple):
    """Table 1's energies times the packet's length l, so in joules per packet."""

    electronics: float  # l·E_elec, to send or to receive
    fusion: float  # l·E_DA
    free_space: float  # l·E_fs, per m²
    multipath: float  # l·E_mp, per m⁴


@part
def send_cost(radio: Radio, squared: float) -> float:
    """Joules to send a packet over a distance, given by its square.

    The two amplifier terms are equal at d0 = sqrt(E_fs / E_mp), so the larger is the right one.
    """
    return radio.electronics + squared * max(radio.free_space, radio.multipath * squared)


def send_costs(radio: Radio, squares: Floats) -> Floats:
    """The same for an array of distances."""
    return radio.electronics + squares * np.maximum(radio.free_space, radio.multipath * squares)


@part
def hearing_cost(radio: Radio) -> float:
    """Joules for a head to receive a member's packet, and to fuse it."""
    return radio.electronics + radio.fusion


@kernel
def sink_costs(radio: Radio, xy: Floats, sink: Floats) -> Floats:
    """Joules for each node to send a packet straight to the sink."""
    require(xy.shape[1] == len(sink) == 2)
    costs = np.zeros(len(xy))
    for i in range(len(xy)):
        costs[i] = send_cost(radio, squared_to(xy, i, sink[0], sink[1]))
    return costs
