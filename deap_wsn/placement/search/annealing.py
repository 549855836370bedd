"""Simulated annealing on a trade-off, one node at a time. It needs no slope.

A large network is annealed in patches, which lie far enough apart to run at once. The result is a
proposal: the loop scores it exactly.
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
from deap_wsn.placement.search.trade_off import Batteries, TradeOff, travel_stiffness, unit_of
from deap_wsn.placement.spacing import spacing_for


class Cooling(NamedTuple):
    """A `Schedule` in units of the sensing range, and of what the weakest node spends."""

    temperature: tuple[float, float]  # Hotter finds other arrangements, and needs more steps.
    softness: tuple[float, float]  # Softer sees more batteries, and strays from the weakest.
    stride: tuple[float, float]  # Longer goes further, and is refused more often.
    jumps: float


SMOOTH = Cooling(
    temperature=(0.025, 0.00015), softness=(0.006, 0.0007), stride=(0.35, 0.04), jumps=0.0
)
# Where costs jump, the minimum stays level until the last of the weakest is relieved. A very soft
# one sees each of them, and long jumps change who relays for whom.
RUGGED = SMOOTH._replace(temperature=(0.1, 0.0003), softness=(0.3, 0.005), jumps=0.1)
# A mean over draws of the position error is smoother, and its search starts from good routes.
IN_DRAWS = Cooling(temperature=(0.03, 0.001), softness=(0.25, 0.04), stride=(0.3, 0.05), jumps=0.15)
# Which nodes move is a choice between whole moves, and each is worth much.
FEW_MOVES = SMOOTH._replace(temperature=(0.1, 0.0005), jumps=0.1)
# Beyond the paper's model, good plans lie behind barriers: nodes must pair up or trade targets.
BARRIERS = SMOOTH._replace(temperature=(0.4, 0.0005), stride=(0.35, 0.07))
# For the least travel to an aim, where the penalty on it is 1.
SHORTENING = SMOOTH._replace(temperature=(0.1, 0.0002))
THOROUGH = 300  # Steps for each node. With fewer, the start is that much cooler.
LOSS_SCALE = 3.0  # For area alone, it is no hotter than this times the mean loss of a node.
JUMP = 1.0  # The longest, unless the number of moves is capped: then it is the move limit.
NODES_PER_PAIR = 2000  # A search has two patches for each so many nodes.
CENTRES = 3  # Drawn for each patch, since some lie too near each other.
WEAKEST_FIRST = 0.5  # The chance that a lone patch lies round the weakest node, not round a loss.
AT_RISK = 0.2  # A battery is tracked if within this share of the weakest's spending of it.
ROUNDING = 1e-12  # Of an aim, which a sum of gains may just miss.
LENDERS = 30  # Under a budget, the movers from elsewhere that can yield their share to a patch.


def anneal(
    space: MoveSpace,
    settings: SearchSettings,
    moves: Floats,
    trade_off: TradeOff,
    steps: int,
    *,
    enough: float = math.inf,
    size: int | None = None,
    draws: int = 0,
) -> Floats:
    """Improve some moves with `steps` for each patch, or as many as the cap leaves.

    A coverage that is `enough` must be reached first of all, and more is worth nothing. With a
    `size`, a network that is searched whole gets one patch of that size instead. With `draws`, the
    batteries count by their mean over so many draws of the position error.
    """
    least = 3 if enough == math.inf else 4  # For the batteries, the losses, any aim, and a step.
    if remaining() < least:
        return moves
    positions = space.place(space.snapped(moves))
    search = _Annealing(space, settings, positions, trade_off, enough, draws)
    patches = search.choose_patches(size)
    steps = int(min(steps, remaining() / len(patches))) - 1  # One more judges the result.
    if steps < 1:
        return moves
    spend((steps + 1) * len(patches))
    tasks = list(zip(patches, np.random.randint(2**31, size=len(patches)), strict=True))
    annealed = space.model.for_all(search.xy - search.home)
    for xy in in_parallel(lambda task: search.run(*task, steps), tasks):
        (moved,) = np.nonzero((xy != search.xy).any(axis=1))
        annealed[space.model.live[moved]] = xy[moved] - search.home[moved]
    return annealed


class _Annealing:
    """What the patches of one search share. All rows are those of the live nodes."""

    def __init__(
        self,
        space: MoveSpace,
        settings: SearchSettings,
        positions: Floats,
        trade_off: TradeOff,
        enough: float,
        draws: int,
    ) -> None:
        self.settings, self.draws = settings, draws
        model = self.model = space.model
        self.space, self.trade_off, self.unit = space, trade_off, unit_of(model)
        self.xy, self.home = model.of_live(positions), model.of_live(space.starts)
        self.lengths = model.of_live(model.distances(positions))
        self.mobile = space.mobile[model.live]
        self.batteries = Batteries(rest=np.zeros(len(self.xy)), spent=1.0, price=0.0)
        if trade_off.energy_weight:
            self.batteries = Batteries.at(model, positions, trade_off.energy_weight)
        self.is_rugged = bool(trade_off.energy_weight) and not settings.descends_on_energy
        self.losses, self.attractions = self._losses(), model.sensing.attractions(self.xy)
        self.aim = math.inf
        if enough < math.inf:
            spend()
            self.aim = model.sensing.area * (enough - model.sensing.coverage(self.xy) - ROUNDING)
        self.parents = np.zeros(0, np.int64)
        if space.environment.comm_range is not None:
            self.parents = model.links(self.xy)[0]

    def choose_patches(self, size: int | None) -> list[Ints]:
        """Around nodes drawn by their losses. If energy counts, the weakest comes first."""
        if not self.settings.is_large:
            if size is None:
                return [np.arange(len(self.xy))]
            return [patch_around(self.xy, np.random.choice(np.flatnonzero(self.mobile)), size)]
        # Patches cannot run at once if they share a budget, an aim or far-reaching costs.
        is_coupled = self.space.budget or self.is_rugged or self.aim < math.inf
        most = 1 if is_coupled else 2 * math.ceil(len(self.xy) / NODES_PER_PAIR)
        probabilities = (
            self.losses**2 * self.mobile
        )  # Squared, so that a few gaps outweigh much travel.
        centres = np.random.choice(
            len(probabilities), CENTRES * most, p=probabilities / probabilities.sum()
        )
        if self.batteries.price and (most > 1 or np.random.random() < WEAKEST_FIRST):
            centres[0] = self.batteries.rest.argmin()
        return patches_apart(self.xy, centres, 2 * self.model.sensing.ranges.max(), most)

    def run(self, patch: Ints, seed: int, steps: int) -> Floats:
        """The positions after annealing one patch; or as they were, if that is no gain."""
        space, model, rng = self.space, self.model, np.random.default_rng(seed)
        movers = patch[self.mobile[patch]]
        if space.budget:
            lenders = np.setdiff1d(np.flatnonzero(self.lengths), patch)
            movers = np.append(movers, rng.permutation(lenders)[:LENDERS])
        if len(movers) == 0:
            return self.xy
        state = self._state(patch)
        comm_range = space.environment.comm_range
        tree = tree_for(self.parents, movers, model.sink, comm_range, model.errors)
        sensing = model.sensing.tracker(self.xy)
        with self._energy_tracker(state.xy, patch) as energy:
            objective = self._objective(energy.members)
            schedule = self._schedule(patch, steps / len(movers), len(energy.members))
            spacing = spacing_for(space.environment.spacing, self.xy, self.home)
            gain = metropolis(
                state, spacing, movers, sensing, energy, tree, objective, schedule, steps, rng
            )
        if self.settings.defers_acceptance and not self.batteries.price:
            # Only after a descent can the result be judged.
            return state.xy
        if self.draws:  # Its gain compares different draws.
            return state.xy
        area = model.sensing.area * model.sensing.change(self.xy, state.xy)
        if self.aim == math.inf:
            return state.xy if gain + area > 0 else self.xy
        return state.xy if (min(area, self.aim), gain) > (min(0.0, self.aim), 0.0) else self.xy

    def _losses(self) -> Floats:
        """The m² that each node costs: by its travel, and by the gaps that pull at it."""
        spend()
        sensing = self.model.sensing
        coverage, gradient = sensing.gradient(self.xy)
        pulls = np.hypot(*gradient.T) * sensing.area + 1e-9 * self.unit
        gaps = max(1 - coverage, 1e-12) * sensing.area * pulls / pulls.sum()
        return gaps + self.trade_off.travel_penalty * self.unit * self.lengths

    def _energy_tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        rest, spent, price = self.batteries
        if price and (self.is_rugged or rest[patch].min() < rest.min() + AT_RISK * spent):
            energy, errors = self.model.energy, self.model.errors
            if errors is None or not self.draws:
                return energy.tracker(xy, patch)
            return energy.tracker_with_error(xy, patch, errors, self.draws)
        return nullcontext(Untracked())

    def _state(self, patch: Ints) -> State:
        model, environment, encoding = self.model, self.space.environment, self.space.encoding
        margin = np.add(environment.move_limit, model.sensing.ranges.max())
        low, high = self.home[patch].min(axis=0) - margin, self.home[patch].max(axis=0) + margin
        is_near = ((low <= self.attractions) & (self.attractions <= high)).all(axis=1)
        return State(
            xy=self.xy.copy(),
            lengths=self.lengths.copy(),
            path_lengths=model.travel.path_lengths(model.live),
            longest=self.space.longest[model.live],
            home=self.home,
            low=model.of_live(encoding.offset.reshape(-1, 2)),
            high=model.of_live((encoding.offset + encoding.top).reshape(-1, 2)),
            resolution=self.space.resolution,
            shortest=self.space.shortest_move,
            is_box=self.space.is_box,
            origin=self.space.region.middle,
            edges=self.space.region.edges,
            ranges=model.sensing.ranges.copy(),
            attractions=self.attractions[is_near],
        )

    def _schedule(self, patch: Ints, steps_per_node: float, tracked: int) -> Schedule:
        usual = BARRIERS if self.settings.has_barriers and not tracked else SMOOTH
        cooling, jump = usual, JUMP * self.unit
        if self.space.budget.max_moves is not None:
            cooling, jump = FEW_MOVES, max(self.space.environment.move_limit)
        if self.is_rugged:
            cooling = IN_DRAWS if self.draws else RUGGED
        if self.aim < math.inf:
            cooling = SHORTENING._replace(jumps=cooling.jumps)
        scale = self.unit**2
        if cooling is usual and not tracked:  # Where little is lost, so hot a start undoes it all.
            scale = min(scale, LOSS_SCALE * self.losses[patch].mean() / cooling.temperature[0])
        hot, cold = (scale * end for end in cooling.temperature)
        if self.aim == math.inf:
            hot = max(hot, self.settings.least_start_temperature)
        spent, unit = self.batteries.spent, self.unit
        return Schedule(
            temperature=(max(hot * min(steps_per_node / THOROUGH, 1.0), cold), cold),
            softness=(spent * cooling.softness[0], spent * cooling.softness[1]),
            stride=(unit * cooling.stride[0], unit * cooling.stride[1]),
            jumps=cooling.jumps,
            jump=jump,
        )

    def _objective(self, tracked: Ints) -> Objective:
        budget, rest = self.space.budget, self.batteries.rest
        # What the patch and its lenders can have of the travel sets the multiplier's scale.
        share = (PATCH + LENDERS) / len(self.xy) if self.settings.is_large else 1.0
        return Objective(
            energy_price=self.batteries.price,
            move_cost=self.model.energy.move_cost,
            to_spend=rest[tracked],
            others=float(np.delete(rest, tracked).min(initial=math.inf)),
            travel_penalty=self.trade_off.travel_penalty * self.unit,
            spare_travel=(1 - 1e-9) * budget.travel - float(self.lengths.sum()),
            stiffness=travel_stiffness(share * budget.travel / self.unit),
            overrun_price=2 * self.unit,  # No metre gains more area than a disc is wide.
            spare_moves=float(budget.moves - np.count_nonzero(self.lengths)),
            aim=self.aim,
        )
