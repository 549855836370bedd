"""What changes when one node moves, without scoring the whole network again."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.geometry.coverage import arc_gradient, cut_discs, cut_outside, whole_span
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.grid import squared_distance


class Ledger(NamedTuple):
    """LEACH's expected costs among a few nodes, kept up to date as they move.

    Rows and entries count within `members`. Row h lists h's neighbours, nearest first.
    """

    members: Ints
    rest: Floats  # each member's rest energy
    joins: Floats  # how often, over all rounds, a node joins its k-th neighbour
    neighbours: Ints  # [h, k]: h's k-th neighbour
    sends: Floats  # [h, k]: the cost of sending to it
    places: Ints  # [h, j]: where j stands in row h


def open_ledger(radio: Radio, xy: Floats, members: Ints, rest: Floats, joins: Floats) -> Ledger:
    """The ledger of some nodes, whose rest energies are `rest[members]`."""
    squares = ((xy[members, None] - xy[members]) ** 2).sum(axis=2)
    np.fill_diagonal(squares, np.inf)
    order = np.argsort(squares, axis=1, kind="stable")
    nearest = np.take_along_axis(squares, order[:, :-1], axis=1)
    sends = np.zeros(squares.shape)
    _fill_sends(radio, nearest, sends)
    padded = np.zeros(len(members))
    padded[: len(joins)] = joins[: len(members)]
    return Ledger(members, rest[members], padded, order, sends, np.argsort(order, axis=1))


@kernel
def _fill_sends(radio: Radio, squares: Floats, sends: Floats) -> None:
    require(len(squares) == len(sends) and squares.shape[1] <= sends.shape[1])
    for h in range(squares.shape[0]):
        for k in range(squares.shape[1]):
            sends[h, k] = send_cost(radio, squares[h, k])


@part
def post_move(ledger: Ledger, radio: Radio, xy: Floats, i: int) -> None:
    """Update the ledger for member `i`, which now stands where `xy` says."""
    members, rest, joins, neighbours, sends, places = ledger
    hearing, last = radio.electronics + radio.fusion, len(members) - 2
    for other in range(len(members)):
        if other == i:
            continue
        send = send_cost(radio, squared_distance(xy, members[i], members[other]))
        for h, j in ((other, i), (i, other)):
            k = places[h, j]
            rest[h] += joins[k] * sends[h, k]
            rest[j] += joins[k] * hearing
            way = 1 if send > sends[h, k] else -1
            # Those whom j passes in row h each take the place next to theirs.
            while 0 <= k + way <= last and way * (send - sends[h, k + way]) > 0:
                passed, change = neighbours[h, k + way], joins[k] - joins[k + way]
                rest[h] -= change * sends[h, k + way]
                rest[passed] -= change * hearing
                neighbours[h, k], sends[h, k], places[h, passed] = passed, sends[h, k + way], k
                k += way
            neighbours[h, k], sends[h, k], places[h, j] = j, send, k
            rest[h] -= joins[k] * send
            rest[j] -= joins[k] * hearing


@part
def area_gain(
    xy: Floats,
    radii: Floats,
    index: EdgeIndex,
    i: int,
    dx: float,
    dy: float,
    near: Ints,
    spans: Floats,
) -> float:
    """About how much area moving node `i` would gain: the midpoint rule on the exact gradient.

    `near` and `spans` are room to work in.
    """
    x, y, radius, length, count = xy[i, 0], xy[i, 1], radii[i], math.sqrt(dx * dx + dy * dy), 0
    for j in range(len(xy)):
        near[count] = j
        count += squared_distance(xy, i, j) < (radius + radii[j] + length) ** 2
    gain, pieces = 0.0, 1 + int(10 * length / radius)
    for piece in range(pieces):
        xy[i, 0], xy[i, 1] = x + dx * (piece + 0.5) / pieces, y + dy * (piece + 0.5) / pieces
        arcs = cut_discs(spans, whole_span(spans, 4.0), xy, radii, i, near[:count])
        arcs = cut_outside(spans, arcs, index, xy[i, 0], xy[i, 1], radius)
        gx, gy = arc_gradient(spans, arcs, radius)
        gain += (gx * dx + gy * dy) / pieces
    xy[i, 0], xy[i, 1] = x, y
    return gain
