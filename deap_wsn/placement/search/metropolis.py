"""The compiled loop of simulated annealing. It is compiled once for each pair of trackers.

A call copies every field of the tuples that it is given, which costs time both to compile and to
run. So the parts here take as few fields as they can.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.edge_index import is_whole
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.outline import is_inside
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.placement.search.connectivity import Tree, settle, stays_linked
from deap_wsn.placement.search.proposals import State, pick, propose
from deap_wsn.placement.search.trade_off import constraint_penalty
from deap_wsn.placement.spacing import Spacing, note_move, too_close_node

STAGES = 40
CLOSING = 0.75  # From this share of the stages on, the cap on travel is hard, as is an aim.
REPRICING = 1.3  # Of area short of an aim: up after a stage that ends short, and else down.
REDRAW = 100  # Steps between new draws of the position error, so that no plan can fit a few.
NEGLIGIBLE = 10.0  # A battery this many softnesses above the weakest does not count.


class Schedule(NamedTuple):
    """Each pair falls geometrically from the first stage to the last."""

    temperature: tuple[float, float]  # m²
    softness: tuple[float, float]  # joules
    stride: tuple[float, float]  # metres: a typical step
    jumps: float  # the share of steps that are far longer
    jump: float  # metres: the longest of those


class Objective(NamedTuple):
    """The prices in `trade_off`'s sum, and the budget."""

    energy_price: float  # m² per joule
    move_cost: float  # joules per metre
    to_spend: Floats  # by tracked node: its rest energy, less the tracked costs and its move's
    others: float  # the least rest energy among the untracked nodes
    travel_penalty: float  # m² per metre
    spare_travel: float  # metres that the budget has left at the start
    stiffness: float  # of the multiplier that holds the travel to that
    overrun_price: float  # m² per metre beyond it, once the cap is hard
    spare_moves: float  # the moves that the budget has left
    aim: float  # m² to gain, beyond which area is worth nothing; infinite for none


@kernel
def metropolis(
    state: State,
    spacing: Spacing,
    movers: Ints,
    sensing: SensingTracker,
    energy: EnergyTracker,
    tree: Tree,
    objective: Objective,
    schedule: Schedule,
    steps: int,
    rng: np.random.Generator,
) -> float:
    """Anneal the movers in place; return the gain in m² besides that in covered area."""
    xy, lengths, home = state.xy, state.lengths, state.home
    members, costs = energy.members, energy.costs
    require(xy.shape == home.shape == state.low.shape == state.high.shape == (len(lengths), 2))
    require(len(movers) > 0 and are_indices(movers, len(xy)) and is_whole(state.edges))
    require(len(state.ranges) == len(state.longest) == len(xy) and state.attractions.shape[1] == 2)
    require(len(objective.to_spend) == len(members) and are_indices(members, len(xy)))
    if not energy.tally(xy):
        return 0.0
    for k, node in enumerate(members):
        objective.to_spend[k] += costs[k] + objective.move_cost * lengths[node]
    at_first = _energy_term(lengths, members, costs, objective, schedule.softness[1])
    travel, spare_moves, multiplier, now = 0.0, objective.spare_moves, 0.0, 0.0
    shortfall, area_price = objective.aim, 1.0
    for stage in range(STAGES):
        temperature = _at_stage(schedule.temperature, stage)
        softness, stride = _at_stage(schedule.softness, stage), _at_stage(schedule.stride, stage)
        if not energy.tally(xy):
            return 0.0
        now = _energy_term(lengths, members, costs, objective, softness)
        for step in range(stage * steps // STAGES, (stage + 1) * steps // STAGES):
            if step % REDRAW == 0 and energy.redraw(xy, rng):
                if not energy.tally(xy):
                    return 0.0
                now = _energy_term(lengths, members, costs, objective, softness)
            node, returner = pick(lengths, movers, spare_moves, rng)
            jumps = returner != NO_NODE or rng.random() < schedule.jumps
            x, y = propose(state, node, schedule.jump if jumps else stride, jumps, rng)
            if too_close_node(spacing, node, x, y) != NO_NODE:
                continue
            length = _allowed_length(state, tree, node, x, y)
            if math.isnan(length):
                settle(tree, False)
                continue
            was_home, before, is_tried = lengths[node] == 0, _spot_of(xy, lengths, node), True
            area, longer = sensing.gain(node, x, y), length - lengths[node]
            _put(xy, lengths, sensing, energy, _Spot(node, x, y, length))
            note_move(spacing, node, x, y)
            returned = _Spot(NO_NODE, 0.0, 0.0, 0.0)
            if returner != NO_NODE:
                x, y = home[returner, 0], home[returner, 1]
                length = _allowed_length(state, tree, returner, x, y)
                is_tried = not math.isnan(length)
                if is_tried:
                    returned = _spot_of(xy, lengths, returner)
                    area += sensing.gain(returner, x, y)
                    longer += length - lengths[returner]
                    _put(xy, lengths, sensing, energy, _Spot(returner, x, y, length))
                    is_tried = too_close_node(spacing, returner, x, y) == NO_NODE
                    note_move(spacing, returner, x, y)
            if not energy.tally(xy):
                return 0.0
            then = _energy_term(lengths, members, costs, objective, softness)
            gain = _area_gain(shortfall, area_price, stage, area)
            gain += then - now + _travel_gain(objective, multiplier, stage, travel, longer)
            is_taken = is_tried and gain > temperature * math.log(1 - rng.random())
            settle(tree, is_taken)
            if is_taken:
                now, travel, shortfall = then, travel + longer, shortfall - area
                if returner == NO_NODE:
                    spare_moves += int(lengths[node] == 0) - int(was_home)
                continue
            if returned.node != NO_NODE:
                _put(xy, lengths, sensing, energy, returned)
                note_move(spacing, returned.node, returned.x, returned.y)
            _put(xy, lengths, sensing, energy, before)
            note_move(spacing, node, before.x, before.y)
        excess = travel - objective.spare_travel
        multiplier = constraint_penalty(excess, multiplier, objective.stiffness)[1]
        area_price *= REPRICING if shortfall > 0 else 1 / REPRICING
    return now - at_first - objective.travel_penalty * travel


class _Spot(NamedTuple):
    node: int
    x: float
    y: float
    length: float  # of the way there


@part
def _spot_of(xy: Floats, lengths: Floats, node: int) -> _Spot:
    return _Spot(node, xy[node, 0], xy[node, 1], lengths[node])


@part
def _allowed_length(state: State, tree: Tree, node: int, x: float, y: float) -> float:
    """Return the length of a node's path to (x, y), or NaN if the node may not move there.

    This takes no tracker, so that it is not compiled again for each pair of trackers.
    """
    origin = state.origin
    is_allowed = squared_to(state.xy, node, x, y) > 0 and (
        state.is_box
        or squared_to(state.home, node, x, y) == 0
        or is_inside(state.edges, x - origin[0], y - origin[1])
    )
    length = state.path_lengths.length(node, x, y) if is_allowed else math.inf
    if length <= state.longest[node] and stays_linked(tree, state.xy, node, x, y):
        return length
    return math.nan


@part
def _put(
    xy: Floats, lengths: Floats, sensing: SensingTracker, energy: EnergyTracker, spot: _Spot
) -> None:
    node, x, y, length = spot
    xy[node, 0], xy[node, 1], lengths[node] = x, y, length
    sensing.put(node, x, y)
    energy.follow(xy, node)


@part
def _energy_term(
    lengths: Floats, members: Ints, costs: Floats, objective: Objective, softness: float
) -> float:
    """The price of the batteries' soft minimum, as a mean over the tracker's draws."""
    count, minima = len(members), 0.0
    if count == 0:
        return 0.0
    for first in range(0, len(costs), count):
        least = objective.others
        for k in range(count):
            least = min(least, _rest(objective, k, costs[first + k], lengths[members[k]]))
        total = math.exp((least - objective.others) / softness)
        for k in range(count):
            above = _rest(objective, k, costs[first + k], lengths[members[k]]) - least
            if above < NEGLIGIBLE * softness:
                total += math.exp(-above / softness)
        minima += least - softness * math.log(total)
    return objective.energy_price * minima / (len(costs) // count)


@part
def _rest(objective: Objective, k: int, cost: float, length: float) -> float:
    """Return the rest energy of tracked node k, given its tracked cost and its path's length."""
    return objective.to_spend[k] - cost - objective.move_cost * length


@part
def _area_gain(shortfall: float, price: float, stage: int, area: float) -> float:
    """What the objective gains when the covered area grows by `area`."""
    if shortfall == math.inf:
        return area
    if stage >= CLOSING * STAGES and shortfall <= 0 < shortfall - area:
        return -math.inf
    return price * (max(shortfall, 0.0) - max(shortfall - area, 0.0))


@part
def _travel_gain(
    objective: Objective, multiplier: float, stage: int, travel: float, longer: float
) -> float:
    """What the objective gains when the travel grows by `longer`."""
    before = travel - objective.spare_travel
    after, gain = before + longer, -objective.travel_penalty * longer
    gain += constraint_penalty(before, multiplier, objective.stiffness)[0]
    gain -= constraint_penalty(after, multiplier, objective.stiffness)[0]
    if stage < CLOSING * STAGES:
        return gain
    # Cutting a plan to fit afterwards could tear links, and change routes.
    overrun = max(after, 0.0) - max(before, 0.0)
    return -math.inf if overrun > 0 else gain - objective.overrun_price * overrun


@part
def _at_stage(ends: tuple[float, float], stage: int) -> float:
    return ends[0] * (ends[1] / ends[0]) ** (stage / (STAGES - 1))
