"""The energy-aware local step: simulated annealing, one node at a time.

It maximises covered area + worth · (the weakest battery) − toll · travel. The minimum over the
batteries is softened, so that helping a nearly weakest node counts too. Only a patch of nodes
around the weakest takes part, which keeps the cost of a step bounded in a large network. The
result is a proposal: the loop scores it exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn.evolution.budget import spend
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.geometry.coverage import room_for_spans
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.geometry.outline import is_inside
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.single_moves import Ledger, area_gain, open_ledger, post_move
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.stakes import Stakes, unit_of

PATCH = 100
STAGES = 20
# From the first stage to the last, the heat, the softness and the stride fall to these shares.
COOLING, SHARPENING, SHORTENING = 0.03, 0.2, 0.3


class Site(NamedTuple):
    """The live nodes and their limits, measured from the field's middle."""

    xy: Floats
    home: Floats
    low: Floats
    high: Floats
    radii: Floats
    edges: EdgeIndex
    sink: Floats
    parents: Ints  # links that must not grow beyond `comm_range`; empty without one
    comm_range: float


class Prices(NamedTuple):
    """What things are worth in m² of covered area, and cost in joules."""

    worth: float  # m² per joule of the weakest battery
    toll: float  # m² per metre travelled
    heat: float  # m²: the first temperature
    softness: float  # joules: at first, batteries this close to the weakest count with it
    stride: float  # metres: the first typical step
    move_energy: float  # joules per metre
    sink_rounds: float  # rounds in which a node sends to the sink


def anneal(
    problem: Problem, moves: Floats, *, care: float, toll: float, heat: float, steps: int
) -> Floats:
    """Improve some moves with `steps` evaluations.

    `care` is as in `Stakes`. `toll` and `heat` are in units of the mean sensing range.
    """
    scenario, model, energy = problem.scenario, problem.model, problem.model.energy
    positions, unit = problem.place(moves), unit_of(problem)
    site, stakes = _site(problem, positions), Stakes.at(problem, positions, care)
    centre = stakes.rest.argmin() if care else np.random.randint(len(model.live))
    members = np.argsort(np.hypot(*(site.xy - site.xy[centre]).T), kind="stable")[:PATCH]
    movers = np.flatnonzero(problem.mobile[model.live[members]])
    if len(movers) == 0:
        return moves
    spend(steps - 1)
    prices = Prices(
        worth=stakes.worth,
        toll=toll * unit,
        heat=heat * unit**2,
        softness=stakes.softness,
        stride=0.15 * unit,
        move_energy=scenario.move_energy,
        sink_rounds=energy.sink_rounds,
    )
    ledger = open_ledger(energy.radio, site.xy, members, stakes.rest, energy.joins)
    _anneal(site, ledger, energy.radio, prices, movers, np.random.random((steps - 1, 5)))
    annealed = np.zeros(moves.shape)
    annealed[model.live] = site.xy - site.home
    return annealed


def climb(problem: Problem, moves: Floats, *, care: float, steps: int) -> Floats:
    """Hill climbing on whole evaluations, for an energy model with no update for a single move."""
    mobile, stride = np.flatnonzero(problem.mobile), 0.3 * unit_of(problem)
    now = problem.measure(problem.place(moves))
    for _ in range(steps - 1):
        i, trial = np.random.choice(mobile), moves.copy()
        trial[i] = np.clip(
            moves[i] + np.random.normal(0, stride, 2), problem.low[i], problem.high[i]
        )
        then = problem.measure(problem.place(trial))
        gain = (then.coverage - now.coverage) * abs(now.rest_energy)
        gain += care * (then.rest_energy - now.rest_energy) * now.coverage
        if (-then.gap, gain) > (-now.gap, 0):
            moves, now = trial, then
    return moves


def _site(problem: Problem, positions: Floats) -> Site:
    model, comm_range = problem.model, problem.scenario.comm_range
    xy, home = model.of_live(positions) - model.origin, model.of_live(problem.home)
    low, high = home + model.of_live(problem.low), home + model.of_live(problem.high)
    sink = model.energy.sink - model.origin
    parents = np.zeros(0, np.int64) if comm_range is None else shortest_links(xy, sink)[0]
    # Short of the range by what rounding the moves to the resolution may add.
    reach = (comm_range or 0.0) - 1.5 * problem.scenario.resolution
    return Site(xy, home, low, high, model.radii, model.edges, sink, parents, reach)


@kernel
def _anneal(
    site: Site, ledger: Ledger, radio: Radio, prices: Prices, movers: Ints, draws: Floats
) -> None:
    xy, members = site.xy, ledger.members
    require(xy.shape == site.home.shape == site.low.shape == site.high.shape)
    require(xy.shape == (len(site.radii), 2) and draws.shape[1] == 5 and is_whole(site.edges))
    require(len(site.parents) in (0, len(xy)) and are_indices(members, len(xy)))
    require(len(movers) > 0 and are_indices(movers, len(members)))
    near, spans = np.zeros(len(xy) + 1, np.int64), room_for_spans(xy, site.edges)
    for stage in range(STAGES):
        progress = stage / (STAGES - 1)
        heat = prices.heat * COOLING**progress
        softness = prices.softness * SHARPENING**progress
        stride = prices.stride * SHORTENING**progress
        weakest = _soft_minimum(ledger.rest, softness)
        for step in range(stage * len(draws) // STAGES, (stage + 1) * len(draws) // STAGES):
            member = movers[int(draws[step, 0] * len(movers))]
            i = members[member]
            x, y = xy[i, 0], xy[i, 1]
            new_x, new_y = _propose(site, i, stride, draws[step, 1], draws[step, 2], draws[step, 3])
            if (new_x == x and new_y == y) or not _is_allowed(site, i, new_x, new_y):
                continue
            gain = area_gain(xy, site.radii, site.edges, i, new_x - x, new_y - y, near, spans)
            gain -= prices.toll * (_apart(site.home, i, new_x, new_y) - _apart(site.home, i, x, y))
            gain -= heat * math.log(1 - draws[step, 4])  # Metropolis: a loss this small is borne.
            if prices.worth == 0:
                if gain > 0:
                    xy[i, 0], xy[i, 1] = new_x, new_y
                continue
            _move(site, ledger, radio, prices, member, new_x, new_y)
            now_weakest = _soft_minimum(ledger.rest, softness)
            if gain + prices.worth * (now_weakest - weakest) > 0:
                weakest = now_weakest
            else:
                _move(site, ledger, radio, prices, member, x, y)


@part
def _propose(
    site: Site, i: int, stride: float, size: float, u: float, v: float
) -> tuple[float, float]:
    """A place near node `i` within its limits, or now and then its start."""
    x, y = site.xy[i, 0], site.xy[i, 1]
    if size < 0.03 and _apart(site.home, i, x, y) < 20 * stride:
        return site.home[i, 0], site.home[i, 1]
    reach = 4 * stride * size * size
    return (
        min(max(x + reach * (2 * u - 1), site.low[i, 0]), site.high[i, 0]),
        min(max(y + reach * (2 * v - 1), site.low[i, 1]), site.high[i, 1]),
    )


@part
def _is_allowed(site: Site, i: int, x: float, y: float) -> bool:
    """Whether node `i` may stand there: in the field, and stretching no link out of range."""
    for child in range(len(site.parents)):
        parent = site.parents[child]
        if i in (child, parent):
            other = parent if child == i else child
            ox, oy = (
                (site.sink[0], site.sink[1])
                if other == SINK
                else (site.xy[other, 0], site.xy[other, 1])
            )
            if math.hypot(x - ox, y - oy) > max(site.comm_range, _apart(site.xy, i, ox, oy)):
                return False
    return is_inside(site.edges, x, y)


@part
def _move(
    site: Site, ledger: Ledger, radio: Radio, prices: Prices, member: int, x: float, y: float
) -> None:
    i = ledger.members[member]
    for sign in (1, -1):  # Refund the node's own costs where it was, and charge them where it is.
        to_sink = _apart(site.xy, i, site.sink[0], site.sink[1])
        ledger.rest[member] += sign * prices.sink_rounds * send_cost(radio, to_sink**2)
        ledger.rest[member] += (
            sign * prices.move_energy * _apart(site.home, i, site.xy[i, 0], site.xy[i, 1])
        )
        site.xy[i, 0], site.xy[i, 1] = x, y
    if ledger.joins[0] > 0:
        post_move(ledger, radio, site.xy, member)


@part
def _soft_minimum(values: Floats, softness: float) -> float:
    least, total = math.inf, 0.0
    for value in values:
        least = min(least, value)
    for value in values:
        if value - least < 10 * softness:
            total += math.exp((least - value) / softness)
    return least - softness * math.log(total)


@part
def _apart(xy: Floats, i: int, x: float, y: float) -> float:
    return math.sqrt((xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2)
