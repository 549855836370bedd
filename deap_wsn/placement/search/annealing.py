"""Simulated annealing of a `TradeOff`, moving one node at a time. It needs no gradient.

A large network is annealed in patches, which lie far enough apart to run in parallel. The result is
only a proposal, which the evolutionary loop then evaluates exactly.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._threads import in_parallel
from deap_wsn.evolution.budget import remaining, spend
from deap_wsn.network.energy.trackers import EnergyTracker, Untracked
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.connectivity import tree_for
from deap_wsn.placement.search.metropolis import Objective, Schedule, metropolis
from deap_wsn.placement.search.patches import PATCH, patch_around, patches_apart
from deap_wsn.placement.search.proposals import State
from deap_wsn.placement.search.settings import SearchSettings
from deap_wsn.placement.search.trade_off import Batteries, TradeOff, travel_limit_weight, unit_of
from deap_wsn.placement.spacing import spacing_for


class Cooling(NamedTuple):
    """A cooling schedule in relative units. Each pair holds the first and the last value."""

    # In squared sensing ranges. A hotter start escapes more local optima, but needs more steps.
    temperature: tuple[float, float]
    # The width of the batteries' soft minimum, as a fraction of the energy that the weakest node
    # spends. A wider one responds to more batteries, but is further from the true minimum.
    softness: tuple[float, float]
    # In sensing ranges. Longer steps explore further, but fewer of them are accepted.
    step_size: tuple[float, float]
    jump_probability: float  # the probability that a step is a long jump


# The default schedule, for objectives that vary smoothly with the positions.
SMOOTH = Cooling(
    temperature=(0.025, 0.00015),
    softness=(0.006, 0.0007),
    step_size=(0.35, 0.04),
    jump_probability=0.0,
)
# For discontinuous energy costs. The minimum rest energy stays flat until the last overloaded relay
# is relieved, but a wide soft minimum rewards relieving each one. Long jumps change the routes.
RUGGED = SMOOTH._replace(temperature=(0.1, 0.0003), softness=(0.3, 0.005), jump_probability=0.1)
# For the mean of such costs over draws of the position error. The mean is smoother, and this search
# starts from good routes.
SAMPLED = Cooling(
    temperature=(0.03, 0.001), softness=(0.25, 0.04), step_size=(0.3, 0.05), jump_probability=0.15
)
# For `max_moves`. Changing which nodes move exchanges whole moves, each of which is worth much.
FEW_MOVES = SMOOTH._replace(temperature=(0.1, 0.0005), jump_probability=0.1)
# For other coverage than the paper's, which has deep local optima: to leave one, nodes must form
# pairs or exchange targets.
BARRIERS = SMOOTH._replace(temperature=(0.4, 0.0005), step_size=(0.35, 0.07))
# For minimising the travel to a required coverage, with a travel penalty of 1.
MIN_TRAVEL = SMOOTH._replace(temperature=(0.1, 0.0002))

# With fewer steps per node than this, the start temperature is lowered in proportion.
FULL_STEPS_PER_NODE = 300
# When only coverage counts, the start temperature is at most this multiple of the mean node loss.
MAX_TEMPERATURE_PER_LOSS = 3.0
MAX_JUMP = 1.0  # The longest jump, in sensing ranges. Under `max_moves`, it is the move limit.
NODES_PER_PATCH_PAIR = 2000  # A large network gets up to two patches per this number of nodes.
CENTRES_PER_PATCH = 3  # Spare centres are drawn, because patches that are too close are dropped.
WEAKEST_PROBABILITY = 0.5  # The probability that a single patch is centred on the weakest node.
# A patch's batteries are tracked only if one of them could become the weakest: its rest energy is
# above the minimum by less than this fraction of the energy that the weakest node spends.
TRACKING_MARGIN = 0.2
ROUNDING_ERROR = 1e-12  # The coverage by which a sum of gains may miss the required coverage.
# Under a move budget, this number of moved nodes from outside a patch are annealed with it, so that
# they can give up their part of the budget.
BUDGET_DONORS = 30


def anneal(
    space: MoveSpace,
    settings: SearchSettings,
    moves: Floats,
    trade_off: TradeOff,
    steps: int,
    *,
    min_coverage: float = math.inf,
    size: int | None = None,
    draws: int = 0,
) -> Floats:
    """Return improved moves, after `steps` steps per patch or as many as the evaluations allow.

    If `min_coverage` is given, reaching it has priority, and more coverage is worth nothing. If
    `size` is given, a network that is not large is annealed in one random patch of that number of
    nodes. If `draws` is given, the energy term is a mean over that many position error draws.
    """
    # One evaluation each for the batteries, the node losses, a step and any required coverage.
    if remaining() < (3 if min_coverage == math.inf else 4):
        return moves
    positions = space.positions_after(space.snapped(moves))
    search = _Annealing(space, settings, positions, trade_off, min_coverage, draws)
    patches = search.choose_patches(size)
    steps = int(min(steps, remaining() / len(patches))) - 1  # One is kept to evaluate the result.
    if steps < 1:
        return moves
    spend((steps + 1) * len(patches))
    tasks = list(zip(patches, np.random.randint(2**31, size=len(patches)), strict=True))
    annealed = space.model.for_all(search.xy - search.start_xy)
    for xy in in_parallel(lambda task: search.run(*task, steps), tasks):
        (moved,) = np.nonzero((xy != search.xy).any(axis=1))
        annealed[space.model.live[moved]] = xy[moved] - search.start_xy[moved]
    return annealed


class _Annealing:
    """The data that the patches of one search share. Its arrays have a row for each live node."""

    def __init__(
        self,
        space: MoveSpace,
        settings: SearchSettings,
        positions: Floats,
        trade_off: TradeOff,
        min_coverage: float,
        draws: int,
    ) -> None:
        self.settings, self.draws = settings, draws
        model = self.model = space.model
        self.space, self.trade_off, self.unit = space, trade_off, unit_of(model)
        self.xy, self.start_xy = model.of_live(positions), model.of_live(space.starts)
        self.lengths = model.of_live(model.distances(positions))
        self.mobile = space.mobile[model.live]
        self.batteries = Batteries(rest=np.zeros(len(self.xy)), spent=1.0, price=0.0)
        if trade_off.energy_weight:
            self.batteries = Batteries.at(model, positions, trade_off.energy_weight)
        self.is_rugged = bool(trade_off.energy_weight) and not settings.descends_on_energy
        self.losses, self.attractions = self._losses(), model.sensing.attractions(self.xy)
        self.required_gain = math.inf  # the area in m² that must be gained to reach `min_coverage`
        if min_coverage < math.inf:
            spend()
            shortfall = min_coverage - model.sensing.coverage(self.xy) - ROUNDING_ERROR
            self.required_gain = model.sensing.area * shortfall
        self.parents = np.zeros(0, np.int64)
        if space.environment.comm_range is not None:
            self.parents = model.links(self.xy)[0]

    def choose_patches(self, size: int | None) -> list[Ints]:
        """Return the patches to anneal, each as the indices of its nodes.

        In a large network, the centres are drawn with a preference for nodes with high losses. If
        energy counts, the first centre is usually the weakest node.
        """
        if not self.settings.is_large:
            if size is None:
                return [np.arange(len(self.xy))]
            return [patch_around(self.xy, np.random.choice(np.flatnonzero(self.mobile)), size)]
        # A move budget, a required coverage or multi-hop costs would couple parallel patches.
        is_coupled = self.space.budget or self.is_rugged or self.required_gain < math.inf
        count = 1 if is_coupled else 2 * math.ceil(len(self.xy) / NODES_PER_PATCH_PAIR)
        # The losses are squared, so that a few large gaps outweigh the travel of many nodes.
        weights = self.losses**2 * self.mobile
        centres = np.random.choice(
            len(weights), CENTRES_PER_PATCH * count, p=weights / weights.sum()
        )
        if self.batteries.price and (count > 1 or np.random.random() < WEAKEST_PROBABILITY):
            centres[0] = self.batteries.rest.argmin()
        return patches_apart(self.xy, centres, 2 * self.model.sensing.ranges.max(), count)

    def run(self, patch: Ints, seed: int, steps: int) -> Floats:
        """Anneal one patch. Return the new positions, or the old ones if there was no gain."""
        space, model, rng = self.space, self.model, np.random.default_rng(seed)
        movers = patch[self.mobile[patch]]
        if space.budget:
            lenders = np.setdiff1d(np.flatnonzero(self.lengths), patch)
            movers = np.append(movers, rng.permutation(lenders)[:BUDGET_DONORS])
        if len(movers) == 0:
            return self.xy
        state = self._state(patch)
        comm_range = space.environment.comm_range
        tree = tree_for(self.parents, movers, model.sink, comm_range, model.errors)
        sensing = model.sensing.tracker(self.xy)
        with self._energy_tracker(state.xy, patch) as energy:
            objective = self._objective(energy.tracked_nodes)
            schedule = self._schedule(patch, steps / len(movers), len(energy.tracked_nodes))
            spacing = spacing_for(space.environment.spacing, self.xy, self.start_xy)
            gain = metropolis(
                state, spacing, movers, sensing, energy, tree, objective, schedule, steps, rng
            )
        if self.settings.defers_acceptance and not self.batteries.price:
            # The tracker is coarse, so only the descent that follows shows the result's value.
            return state.xy
        if self.draws:  # The draws were renewed on the way, so `gain` is no fair comparison.
            return state.xy
        area = model.sensing.area * model.sensing.change(self.xy, state.xy)
        if self.required_gain == math.inf:
            return state.xy if gain + area > 0 else self.xy
        return (
            state.xy
            if (min(area, self.required_gain), gain) > (min(0.0, self.required_gain), 0.0)
            else self.xy
        )

    def _losses(self) -> Floats:
        """Return each node's loss in m²: its travel penalty plus its part of the uncovered area.

        The uncovered area is divided among the nodes in proportion to the norms of their gradients.
        """
        spend()
        sensing = self.model.sensing
        coverage, gradient = sensing.gradient(self.xy)
        norms = np.hypot(*gradient.T) * sensing.area + 1e-9 * self.unit
        gaps = max(1 - coverage, 1e-12) * sensing.area * norms / norms.sum()
        return gaps + self.trade_off.travel_penalty * self.unit * self.lengths

    def _energy_tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        rest, spent, price = self.batteries
        if price and (self.is_rugged or rest[patch].min() < rest.min() + TRACKING_MARGIN * spent):
            energy, errors = self.model.energy, self.model.errors
            if errors is None or not self.draws:
                return energy.tracker(xy, patch)
            return energy.tracker_with_error(xy, patch, errors, self.draws)
        return nullcontext(Untracked())

    def _state(self, patch: Ints) -> State:
        model, environment, encoding = self.model, self.space.environment, self.space.encoding
        margin = np.add(environment.move_limit, model.sensing.ranges.max())
        low, high = (
            self.start_xy[patch].min(axis=0) - margin,
            self.start_xy[patch].max(axis=0) + margin,
        )
        is_near = ((low <= self.attractions) & (self.attractions <= high)).all(axis=1)
        return State(
            xy=self.xy.copy(),
            lengths=self.lengths.copy(),
            path_lengths=model.travel.path_lengths(model.live),
            longest=self.space.longest[model.live],
            start_xy=self.start_xy,
            low=model.of_live(encoding.offset.reshape(-1, 2)),
            high=model.of_live((encoding.offset + encoding.top).reshape(-1, 2)),
            resolution=self.space.resolution,
            shortest_move=self.space.shortest_move,
            is_box=self.space.is_box,
            origin=self.space.region.middle,
            edges=self.space.region.edges,
            ranges=model.sensing.ranges.copy(),
            attractions=self.attractions[is_near],
        )

    def _schedule(self, patch: Ints, steps_per_node: float, tracked: int) -> Schedule:
        """Choose the cooling schedule for a patch, and convert it to m², joules and metres."""
        usual = BARRIERS if self.settings.has_deep_local_optima and not tracked else SMOOTH
        cooling, max_jump = usual, MAX_JUMP * self.unit
        if self.space.budget.max_moves is not None:
            cooling, max_jump = FEW_MOVES, max(self.space.environment.move_limit)
        if self.is_rugged:
            cooling = SAMPLED if self.draws else RUGGED
        if self.required_gain < math.inf:
            cooling = MIN_TRAVEL._replace(jump_probability=cooling.jump_probability)
        scale = self.unit**2
        if cooling is usual and not tracked:  # A hot start would destroy a nearly optimal patch.
            max_temperature = MAX_TEMPERATURE_PER_LOSS * self.losses[patch].mean()
            scale = min(scale, max_temperature / cooling.temperature[0])
        hot, cold = (scale * end for end in cooling.temperature)
        if self.required_gain == math.inf:
            hot = max(hot, self.settings.min_start_temperature)
        spent, unit = self.batteries.spent, self.unit
        return Schedule(
            temperature=(max(hot * min(steps_per_node / FULL_STEPS_PER_NODE, 1.0), cold), cold),
            softness=(spent * cooling.softness[0], spent * cooling.softness[1]),
            step_size=(unit * cooling.step_size[0], unit * cooling.step_size[1]),
            jump_probability=cooling.jump_probability,
            max_jump=max_jump,
        )

    def _objective(self, tracked: Ints) -> Objective:
        budget, rest = self.space.budget, self.batteries.rest
        # The penalty weight is scaled to the part of `max_travel` that these nodes can expect.
        share = (PATCH + BUDGET_DONORS) / len(self.xy) if self.settings.is_large else 1.0
        return Objective(
            energy_price=self.batteries.price,
            move_cost=self.model.energy.move_cost,
            available_energy=rest[tracked],
            untracked_minimum=float(np.delete(rest, tracked).min(initial=math.inf)),
            travel_penalty=self.trade_off.travel_penalty * self.unit,
            spare_travel=(1 - 1e-9) * budget.travel - float(self.lengths.sum()),
            penalty_weight=travel_limit_weight(share * budget.travel / self.unit),
            overrun_price=2 * self.unit,  # A metre of travel gains at most a disc's diameter in m².
            spare_moves=float(budget.moves - np.count_nonzero(self.lengths)),
            required_gain=self.required_gain,
        )
