"""The compiled loop that anneals nodes among sites, one swap of a site for a free one at a time."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import are_indices, compiled_methods, kernel, require
from deap_wsn.network.sensing.interface import SensingTracker
from deap_wsn.placement.search.connectivity import Tree, settle, stays_linked

JUMPS = 0.1  # The share of steps that go for a wanted site, and not for a neighbour.


class SiteTracker(Protocol):
    """Like a `SensingTracker`, but told the sites by their numbers."""

    def swap_gain(self, node: int, old: int, new: int) -> float:
        """What moving a node from its site to another would gain."""

    def swap(self, node: int, old: int, new: int) -> None:
        """Move it."""


class Choice(NamedTuple):
    """The sites, and the nodes on them. Those are the last of `xy`."""

    sites: Floats
    neighbours: Ints  # of each site, nearest first
    is_taken: Bools
    chosen: Ints
    xy: Floats


@compiled_methods
class Sensed(NamedTuple):
    """A tracker for any sensing model."""

    sensing: SensingTracker
    sites: Floats

    def swap_gain(self, node: int, old: int, new: int) -> float:
        return self.sensing.gain(node, self.sites[new, 0], self.sites[new, 1])

    def swap(self, node: int, old: int, new: int) -> None:
        self.sensing.put(node, self.sites[new, 0], self.sites[new, 1])


@compiled_methods
class Listed(NamedTuple):
    """A far quicker one for discs. Site s covers the rows[starts[s]:starts[s + 1]] of a matrix."""

    starts: Ints
    rows: Ints
    lacks: Ints  # By row: how many more nodes it needs, which may be 0 or less.
    weights: Floats
    deepest: (
        int  # A node counts for a row that lacks up to so many with it: 1, unless all must be met.
    )

    def swap_gain(self, node: int, old: int, new: int) -> float:
        starts, rows, lacks, weights, deepest = self
        gain = 0.0
        for entry in range(starts[old], starts[old + 1]):
            lacks[rows[entry]] += 1
            gain -= weights[rows[entry]] * (0 < lacks[rows[entry]] <= deepest)
        for entry in range(starts[new], starts[new + 1]):
            gain += weights[rows[entry]] * (0 < lacks[rows[entry]] <= deepest)
        for entry in range(starts[old], starts[old + 1]):
            lacks[rows[entry]] -= 1
        return gain

    def swap(self, node: int, old: int, new: int) -> None:
        for entry in range(self.starts[old], self.starts[old + 1]):
            self.lacks[self.rows[entry]] += 1
        for entry in range(self.starts[new], self.starts[new + 1]):
            self.lacks[self.rows[entry]] -= 1


@kernel
def swap_sites(
    choice: Choice,
    wanted: Ints,
    tracker: SiteTracker,
    tree: Tree,
    temperature: float,
    steps: int,
    enough: float,
    rng: np.random.Generator,
) -> None:
    """Anneal in place at one temperature. It ends early once it has gained `enough`."""
    sites, neighbours, is_taken, chosen, xy = choice
    require(len(sites) == len(neighbours) == len(is_taken) and sites.shape[1] == xy.shape[1] == 2)
    require(0 < len(chosen) <= len(xy) and neighbours.shape[1] > 0)
    require(are_indices(chosen, len(sites)) and are_indices(wanted, len(sites)))
    for _ in range(steps):
        number = int(rng.random() * len(chosen))
        node, old, draw = len(xy) - len(chosen) + number, chosen[number], rng.random()
        if draw < JUMPS and len(wanted):
            new = wanted[int(draw / JUMPS * len(wanted))]
        else:
            new = neighbours[old, int(rng.random() * neighbours.shape[1])]
        if is_taken[new]:
            continue
        gain = tracker.swap_gain(node, old, new)
        if gain < 0 and gain <= temperature * math.log(1 - rng.random()):
            continue
        is_linked = stays_linked(tree, xy, node, sites[new, 0], sites[new, 1])
        settle(tree, is_linked)
        if is_linked:
            tracker.swap(node, old, new)
            is_taken[old], is_taken[new], chosen[number] = False, True, new
            xy[node, 0], xy[node, 1], enough = sites[new, 0], sites[new, 1], enough - gain
            if enough <= 0:
                return
