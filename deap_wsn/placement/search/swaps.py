"""The compiled loop that anneals nodes among sites, one swap of a site for a free one at a time."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import are_indices, compiled_methods, kernel, part, require
from deap_wsn.network.geometry.grid import squared_distance
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.search.connectivity import Tree, settle, stays_linked

JUMPS = 0.1  # The share of steps that go for a wanted site, and not for a neighbour.
VISIT = 12  # Steps in a row for one node, which is lifted only once for them.
HOPELESS = 20.0  # A loss of so many temperatures is refused without a draw.


class SiteTracker(Protocol):
    """Like a `SensingTracker`, but told the sites by their numbers."""

    def lift(self, node: int, site: int) -> None:
        """Take a node from its site."""

    def value_on(self, node: int, site: int) -> float:
        """What that node would cover from a site, plus any constant."""

    def set_down(self, node: int, site: int) -> None:
        """Put it there."""


class Stage(NamedTuple):
    """Steps at one temperature, in the units of the tracker."""

    steps: int
    temperature: float
    move_penalty: float = 0.0  # what each move is charged
    enough: float = math.inf  # a gain that ends it early


class Choice(NamedTuple):
    """The sites, and the nodes on them. Those are the last of `xy`."""

    sites: Floats
    neighbours: Ints  # of each site, nearest first
    is_taken: Bools
    chosen: Ints
    xy: Floats
    spacing: float


@compiled_methods
class Sensed(NamedTuple):
    """A tracker for any sensing model."""

    sensing: SensingTracker
    sites: Floats

    def lift(self, node: int, site: int) -> None:
        pass

    def value_on(self, node: int, site: int) -> float:
        return self.sensing.gain(node, self.sites[site, 0], self.sites[site, 1])

    def set_down(self, node: int, site: int) -> None:
        self.sensing.put(node, self.sites[site, 0], self.sites[site, 1])


@compiled_methods
class Listed(NamedTuple):
    """A far quicker one for discs. Site s covers the rows[starts[s]:starts[s + 1]] of a matrix."""

    starts: Ints
    rows: Any  # unsigned, which spares a test for negative indices
    lacks: Ints  # By row: how many more nodes it needs, which may be 0 or less.
    weights: Floats
    deepest: int  # A node counts for a row that lacks up to so many: 1, unless all must be met.
    offered: Floats  # By row: what one more node gains there.

    def lift(self, node: int, site: int) -> None:
        _change_lacks(self, site, 1)

    def value_on(self, node: int, site: int) -> float:
        value = 0.0
        for row in self.rows[self.starts[site] : self.starts[site + 1]]:
            value += self.offered[row]
        return value

    def set_down(self, node: int, site: int) -> None:
        _change_lacks(self, site, -1)


@part
def _change_lacks(listed: Listed, site: int, change: int) -> None:
    starts, rows, lacks, weights, deepest, offered = listed
    for row in rows[starts[site] : starts[site + 1]]:
        lacks[row] += change
        offered[row] = weights[row] * ((lacks[row] > 0) & (lacks[row] <= deepest))


@kernel
def swap_sites(
    choice: Choice,
    wanted: Ints,
    tracker: SiteTracker,
    tree: Tree,
    stage: Stage,
    rng: np.random.Generator,
) -> None:
    """Anneal in place."""
    steps, temperature, move_penalty, enough = stage
    sites, neighbours, is_taken, chosen, xy, spacing = choice
    require(len(sites) == len(neighbours) == len(is_taken) and sites.shape[1] == xy.shape[1] == 2)
    require(0 < len(chosen) <= len(xy) and neighbours.shape[1] > 0)
    require(are_indices(chosen, len(sites)) and are_indices(wanted, len(sites)))
    for _ in range(steps // VISIT + 1):
        number = int(rng.random() * len(chosen))
        node, site = len(xy) - len(chosen) + number, chosen[number]
        tracker.lift(node, site)
        value = tracker.value_on(node, site)
        for _ in range(VISIT):
            other = _propose(neighbours, wanted, site, rng.random())
            if is_taken[other]:
                continue
            gain = tracker.value_on(node, other) - value
            loss = (move_penalty - gain) / temperature
            if loss > HOPELESS or loss > -math.log(1 - rng.random()):
                continue
            if spacing > 0 and _is_crowded(choice, number, other):
                continue
            is_linked = stays_linked(tree, xy, node, sites[other, 0], sites[other, 1])
            settle(tree, is_linked)
            if is_linked:
                is_taken[site], is_taken[other], site = False, True, other
                xy[node, 0], xy[node, 1] = sites[site, 0], sites[site, 1]
                value, enough = value + gain, enough - gain
        tracker.set_down(node, site)
        chosen[number] = site
        if enough <= 0:
            return


@part
def _is_crowded(choice: Choice, number: int, site: int) -> bool:
    """Tell whether a site is too near to any chosen node but one."""
    for other, theirs in enumerate(choice.chosen):
        apart = math.sqrt(squared_distance(choice.sites, site, theirs))
        if other != number and apart <= choice.spacing - ROUNDING:
            return True
    return False


@part
def _propose(neighbours: Ints, wanted: Ints, site: int, draw: float) -> int:
    if draw < JUMPS and len(wanted):
        return wanted[int(draw / JUMPS * len(wanted))]
    return neighbours[site, int(draw / JUMPS % 1 * neighbours.shape[1])]
