"""The compiled loop of simulated annealing.

It is compiled once for each pair of a sensing tracker and an energy tracker. A call copies every
field of the tuples that it is given, which costs both compile time and run time. So the functions
here take as few fields as they can.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.edge_index import has_valid_shapes
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.outline import is_inside
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.placement.search.connectivity import Tree, commit_or_revert, stays_connected
from deap_wsn.placement.search.proposals import State, choose_node, propose
from deap_wsn.placement.search.trade_off import constraint_penalty
from deap_wsn.placement.spacing import Spacing, note_move, too_close_node

STAGES = 40  # The number of temperatures in the cooling schedule.
# After this fraction of the stages, the travel limit and a required coverage are hard constraints.
HARD_LIMITS_FROM = 0.75
# The price of missing area is multiplied by this after a stage that ends below the required
# coverage, and is divided by it after any other stage.
AREA_PRICE_FACTOR = 1.3
# The position errors are redrawn after this number of steps, so that no plan overfits a few draws.
REDRAW_INTERVAL = 100
# The soft minimum ignores a battery that is above the weakest by this multiple of the softness.
SOFT_MIN_CUTOFF = 10.0


class Schedule(NamedTuple):
    """The cooling schedule. Each pair holds the first and last value of a geometric decrease."""

    temperature: tuple[float, float]  # m²
    softness: tuple[float, float]  # the width of the batteries' soft minimum, in joules
    step_size: tuple[float, float]  # the typical length of a step, in metres
    jump_probability: float  # the probability that a step is a long jump
    max_jump: float  # the maximum length of a jump along each axis, in metres


class Objective(NamedTuple):
    """The terms of the weighted sum that is maximised (see `trade_off.py`), and the move budget."""

    energy_price: float  # m² per joule
    move_cost: float  # joules per metre
    # The tracked nodes' rest energies. `metropolis` adds their initial communication and move costs
    # in place, so that subtracting the current costs gives the current rest energies.
    available_energy: Floats
    untracked_minimum: float  # the minimum rest energy of the untracked nodes
    travel_penalty: float  # m² per metre
    spare_travel: float  # metres that the budget has left at the start
    penalty_weight: float  # the augmented Lagrangian's penalty weight for the travel limit
    overrun_price: float  # m² per metre over the travel limit, once that limit is hard
    spare_moves: float  # the number of further nodes that the budget allows to move
    required_gain: float  # m² to gain for the required coverage, or infinity if there is none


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
    """Anneal the positions of the `movers` in `state`, in place.

    Return the gain in the objective's energy and travel terms, in m². The gain in covered area is
    not included. Return 0 if the energy tracker fails.
    """
    xy, lengths, start_xy = state.xy, state.lengths, state.start_xy
    tracked_nodes, costs = energy.tracked_nodes, energy.costs
    require(xy.shape == start_xy.shape == state.low.shape == state.high.shape == (len(lengths), 2))
    require(len(movers) > 0 and are_indices(movers, len(xy)) and has_valid_shapes(state.edges))
    require(len(state.ranges) == len(state.longest) == len(xy) and state.attractions.shape[1] == 2)
    require(
        len(objective.available_energy) == len(tracked_nodes)
        and are_indices(tracked_nodes, len(xy))
    )
    if not energy.update_costs(xy):
        return 0.0
    for k, node in enumerate(tracked_nodes):
        objective.available_energy[k] += costs[k] + objective.move_cost * lengths[node]
    initial_term = _energy_term(lengths, tracked_nodes, costs, objective, schedule.softness[1])
    travel, spare_moves, multiplier, current_term = 0.0, objective.spare_moves, 0.0, 0.0
    shortfall, area_price = objective.required_gain, 1.0
    for stage in range(STAGES):
        temperature = _at_stage(schedule.temperature, stage)
        softness, step_size = (
            _at_stage(schedule.softness, stage),
            _at_stage(schedule.step_size, stage),
        )
        if not energy.update_costs(xy):
            return 0.0
        current_term = _energy_term(lengths, tracked_nodes, costs, objective, softness)
        for step in range(stage * steps // STAGES, (stage + 1) * steps // STAGES):
            if step % REDRAW_INTERVAL == 0 and energy.redraw(xy, rng):
                if not energy.update_costs(xy):
                    return 0.0
                current_term = _energy_term(lengths, tracked_nodes, costs, objective, softness)
            node, returning = choose_node(lengths, movers, spare_moves, rng)
            is_jump = returning != NO_NODE or rng.random() < schedule.jump_probability
            x, y = propose(state, node, schedule.max_jump if is_jump else step_size, is_jump, rng)
            if too_close_node(spacing, node, x, y) != NO_NODE:
                continue
            length = _allowed_length(state, tree, node, x, y)
            if math.isnan(length):
                commit_or_revert(tree, False)
                continue
            was_at_start, before, is_feasible = (
                lengths[node] == 0,
                _current_move(xy, lengths, node),
                True,
            )
            area, extra_travel = sensing.gain(node, x, y), length - lengths[node]
            _apply(xy, lengths, sensing, energy, _Move(node, x, y, length))
            note_move(spacing, node, x, y)
            undo_return = _Move(NO_NODE, 0.0, 0.0, 0.0)
            if returning != NO_NODE:  # This node goes back to its start, to free a move.
                x, y = start_xy[returning, 0], start_xy[returning, 1]
                length = _allowed_length(state, tree, returning, x, y)
                is_feasible = not math.isnan(length)
                if is_feasible:
                    undo_return = _current_move(xy, lengths, returning)
                    area += sensing.gain(returning, x, y)
                    extra_travel += length - lengths[returning]
                    _apply(xy, lengths, sensing, energy, _Move(returning, x, y, length))
                    is_feasible = too_close_node(spacing, returning, x, y) == NO_NODE
                    note_move(spacing, returning, x, y)
            if not energy.update_costs(xy):
                return 0.0
            proposed_term = _energy_term(lengths, tracked_nodes, costs, objective, softness)
            gain = _area_gain(shortfall, area_price, stage, area)
            gain += (
                proposed_term
                - current_term
                + _travel_gain(objective, multiplier, stage, travel, extra_travel)
            )
            # The Metropolis criterion accepts a loss with probability exp(gain / temperature).
            is_accepted = is_feasible and gain > temperature * math.log(1 - rng.random())
            commit_or_revert(tree, is_accepted)
            if is_accepted:
                current_term, travel, shortfall = (
                    proposed_term,
                    travel + extra_travel,
                    shortfall - area,
                )
                if returning == NO_NODE:
                    spare_moves += int(lengths[node] == 0) - int(was_at_start)
                continue
            if undo_return.node != NO_NODE:
                _apply(xy, lengths, sensing, energy, undo_return)
                note_move(spacing, undo_return.node, undo_return.x, undo_return.y)
            _apply(xy, lengths, sensing, energy, before)
            note_move(spacing, node, before.x, before.y)
        excess = travel - objective.spare_travel
        multiplier = constraint_penalty(excess, multiplier, objective.penalty_weight)[1]
        area_price *= AREA_PRICE_FACTOR if shortfall > 0 else 1 / AREA_PRICE_FACTOR
    return current_term - initial_term - objective.travel_penalty * travel


class _Move(NamedTuple):
    """A node with a position, as needed to make a move or to undo it."""

    node: int
    x: float
    y: float
    length: float  # the length of the path from the node's start position


@part
def _current_move(xy: Floats, lengths: Floats, node: int) -> _Move:
    return _Move(node, xy[node, 0], xy[node, 1], lengths[node])


@part
def _allowed_length(state: State, tree: Tree, node: int, x: float, y: float) -> float:
    """Return the length of a node's path to (x, y), or NaN if the node may not move there.

    This takes no tracker, so that it is not compiled again for each pair of trackers.
    """
    origin = state.origin
    is_allowed = squared_distance_to(state.xy, node, x, y) > 0 and (
        state.is_box
        or squared_distance_to(state.start_xy, node, x, y) == 0
        or is_inside(state.edges, x - origin[0], y - origin[1])
    )
    length = state.path_lengths.length(node, x, y) if is_allowed else math.inf
    if length <= state.longest[node] and stays_connected(tree, state.xy, node, x, y):
        return length
    return math.nan


@part
def _apply(
    xy: Floats, lengths: Floats, sensing: SensingTracker, energy: EnergyTracker, move: _Move
) -> None:
    """Move a node, and update both trackers."""
    node, x, y, length = move
    xy[node, 0], xy[node, 1], lengths[node] = x, y, length
    sensing.put(node, x, y)
    energy.note_move(xy, node)


@part
def _energy_term(
    lengths: Floats, tracked_nodes: Ints, costs: Floats, objective: Objective, softness: float
) -> float:
    """Return the objective's energy term in m²: the price times the soft minimum rest energy.

    If the tracker has several draws of the position errors, return the mean over the draws.
    """
    count, minima = len(tracked_nodes), 0.0
    if count == 0:
        return 0.0
    for first in range(0, len(costs), count):
        minimum = objective.untracked_minimum
        for k in range(count):
            minimum = min(
                minimum, _rest_energy(objective, k, costs[first + k], lengths[tracked_nodes[k]])
            )
        total = math.exp((minimum - objective.untracked_minimum) / softness)
        for k in range(count):
            above = (
                _rest_energy(objective, k, costs[first + k], lengths[tracked_nodes[k]]) - minimum
            )
            if above < SOFT_MIN_CUTOFF * softness:
                total += math.exp(-above / softness)
        minima += minimum - softness * math.log(total)
    return objective.energy_price * minima / (len(costs) // count)


@part
def _rest_energy(objective: Objective, k: int, cost: float, length: float) -> float:
    """Return the rest energy of tracked node k, given its tracked cost and its path's length."""
    return objective.available_energy[k] - cost - objective.move_cost * length


@part
def _area_gain(shortfall: float, price: float, stage: int, area: float) -> float:
    """Return the objective's gain when the covered area grows by `area`.

    `shortfall` is the area still missing from the required coverage, or infinity if none is
    required.
    """
    if shortfall == math.inf:
        return area
    if stage >= HARD_LIMITS_FROM * STAGES and shortfall <= 0 < shortfall - area:
        return -math.inf
    return price * (max(shortfall, 0.0) - max(shortfall - area, 0.0))


@part
def _travel_gain(
    objective: Objective, multiplier: float, stage: int, travel: float, extra_travel: float
) -> float:
    """Return the objective's gain when the total travel grows by `extra_travel` metres."""
    before = travel - objective.spare_travel
    after, gain = before + extra_travel, -objective.travel_penalty * extra_travel
    gain += constraint_penalty(before, multiplier, objective.penalty_weight)[0]
    gain -= constraint_penalty(after, multiplier, objective.penalty_weight)[0]
    if stage < HARD_LIMITS_FROM * STAGES:
        return gain
    # The limit is now hard, because shortening moves afterwards could break links or alter routes.
    overrun = max(after, 0.0) - max(before, 0.0)
    return -math.inf if overrun > 0 else gain - objective.overrun_price * overrun


@part
def _at_stage(ends: tuple[float, float], stage: int) -> float:
    """Interpolate geometrically between the values for the first and the last stage."""
    return ends[0] * (ends[1] / ends[0]) ** (stage / (STAGES - 1))
