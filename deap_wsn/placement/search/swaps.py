"""The compiled loop of annealing on candidate sites. Each step moves one node to a free site."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import are_indices, compiled_methods, kernel, part, require
from deap_wsn.network.geometry.grid import squared_distance
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.search.connectivity import Tree, commit_or_revert, stays_connected

JUMP_PROBABILITY = 0.1  # The probability of proposing a jump site instead of a neighbouring site.
STEPS_PER_VISIT = 12  # Consecutive steps for one node, which is removed only once for all of them.
MAX_LOSS = 20.0  # A loss above this multiple of the temperature is rejected without a draw.


class SiteTracker(Protocol):
    """The incremental state of the coverage, like a `SensingTracker` but with site indices."""

    def remove_node(self, node: int, site: int) -> None:
        """Remove a node from its site, so that other sites can be evaluated for it."""

    def value_at(self, node: int, site: int) -> float:
        """Return what the removed node would cover from `site`, up to a constant for all sites."""

    def add_node(self, node: int, site: int) -> None:
        """Install the removed node at `site`."""


class Stage(NamedTuple):
    """A run of steps at one temperature. Its values are in the tracker's units of coverage."""

    steps: int
    temperature: float
    move_penalty: float = 0.0  # the amount subtracted from the gain of each move
    target_gain: float = math.inf  # the total gain at which the stage ends early


class SiteChoice(NamedTuple):
    """The candidate sites, and which of them are chosen for the new nodes."""

    sites: Floats  # the positions of the candidate sites
    neighbours: Ints  # each site's neighbouring sites, nearest first
    is_taken: Bools  # whether each site is occupied
    chosen: Ints  # the site of each new node
    xy: Floats  # the positions of the existing nodes, followed by those of the new nodes
    spacing: float  # the minimum distance between new nodes, in metres


@compiled_methods
class SensingSiteTracker(NamedTuple):
    """A `SiteTracker` that wraps a `SensingTracker`, and so suits any sensing model."""

    sensing: SensingTracker
    sites: Floats

    def remove_node(self, node: int, site: int) -> None:
        pass

    def value_at(self, node: int, site: int) -> float:
        return self.sensing.gain(node, self.sites[site, 0], self.sites[site, 1])

    def add_node(self, node: int, site: int) -> None:
        self.sensing.put(node, self.sites[site, 0], self.sites[site, 1])


@compiled_methods
class IncidenceTracker(NamedTuple):
    """A much faster `SiteTracker` for the binary disc model, based on an incidence matrix.

    Each row of the matrix is something to cover. Site s covers rows[starts[s]:starts[s + 1]].
    """

    starts: Ints
    rows: Any  # unsigned, so that numba omits its test for negative indices
    residual: Ints  # the number of further nodes that each row needs, which may be 0 or negative
    weights: Floats
    # A node gains a row's weight if the row needs from 1 to this number of further nodes. It is 1,
    # except in set covering, where every row must be covered k times and it is k.
    max_residual: int
    gains: Floats  # the gain from covering each row with one more node

    def remove_node(self, node: int, site: int) -> None:
        _change_residual(self, site, 1)

    def value_at(self, node: int, site: int) -> float:
        value = 0.0
        for row in self.rows[self.starts[site] : self.starts[site + 1]]:
            value += self.gains[row]
        return value

    def add_node(self, node: int, site: int) -> None:
        _change_residual(self, site, -1)


@part
def _change_residual(tracker: IncidenceTracker, site: int, change: int) -> None:
    starts, rows, residual, weights, max_residual, gains = tracker
    for row in rows[starts[site] : starts[site + 1]]:
        residual[row] += change
        gains[row] = weights[row] * ((residual[row] > 0) & (residual[row] <= max_residual))


@kernel
def swap_sites(
    choice: SiteChoice,
    jump_sites: Ints,
    tracker: SiteTracker,
    tree: Tree,
    stage: Stage,
    rng: np.random.Generator,
) -> None:
    """Run one stage of annealing, which changes `choice`, `tracker` and `tree` in place."""
    steps, temperature, move_penalty, target_gain = stage
    sites, neighbours, is_taken, chosen, xy, spacing = choice
    require(len(sites) == len(neighbours) == len(is_taken) and sites.shape[1] == xy.shape[1] == 2)
    require(0 < len(chosen) <= len(xy) and neighbours.shape[1] > 0)
    require(are_indices(chosen, len(sites)) and are_indices(jump_sites, len(sites)))
    for _ in range(steps // STEPS_PER_VISIT + 1):
        number = int(rng.random() * len(chosen))
        node, site = len(xy) - len(chosen) + number, chosen[number]
        tracker.remove_node(node, site)
        value = tracker.value_at(node, site)
        for _ in range(STEPS_PER_VISIT):
            other = _propose(neighbours, jump_sites, site, rng.random())
            if is_taken[other]:
                continue
            gain = tracker.value_at(node, other) - value
            loss = (move_penalty - gain) / temperature
            if loss > MAX_LOSS or loss > -math.log(1 - rng.random()):
                continue
            if spacing > 0 and _is_crowded(choice, number, other):
                continue
            is_connected = stays_connected(tree, xy, node, sites[other, 0], sites[other, 1])
            commit_or_revert(tree, is_connected)
            if is_connected:
                is_taken[site], is_taken[other], site = False, True, other
                xy[node, 0], xy[node, 1] = sites[site, 0], sites[site, 1]
                value, target_gain = value + gain, target_gain - gain
        tracker.add_node(node, site)
        chosen[number] = site
        if target_gain <= 0:
            return


@part
def _is_crowded(choice: SiteChoice, number: int, site: int) -> bool:
    """Tell whether `site` is within the spacing of any chosen site other than chosen[number]."""
    for other, other_site in enumerate(choice.chosen):
        distance = math.sqrt(squared_distance(choice.sites, site, other_site))
        if other != number and distance <= choice.spacing - ROUNDING:
            return True
    return False


@part
def _propose(neighbours: Ints, jump_sites: Ints, site: int, draw: float) -> int:
    """Propose a jump site or a neighbour of `site`, given a uniform random `draw` in [0, 1)."""
    if draw < JUMP_PROBABILITY and len(jump_sites):
        return jump_sites[int(draw / JUMP_PROBABILITY * len(jump_sites))]
    return neighbours[site, int(draw / JUMP_PROBABILITY % 1 * neighbours.shape[1])]
