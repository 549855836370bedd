"""Listing the choices of a small problem, for exact evaluation where the relaxations are loose.

A further node never lowers the coverage, so only maximal choices are listed. A set of nodes is a
Python integer with one bit for each node.
"""

import bisect
import itertools
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.siting.siting_problem import COST_ROUNDING, SitingProblem

MAX_CHOICES = 13_000  # Up to this many choices are listed, which allows 8 sites out of 16.
MAX_STEPS = 300_000  # The search for them gives up after this many steps.


def all_choices(problem: SitingProblem, budget: float) -> list[Ints] | None:
    """List the maximal allowed choices within a budget, or return None if there are too many.

    With links, those are the choices that connect every node, and to which no linked candidate can
    be added. So the list is empty if no choice within the budget connects the existing nodes.
    """
    budget *= 1 + COST_ROUNDING
    order = np.argsort(-problem.costs, kind="stable")
    order = order[problem.costs[order] <= budget]
    if len(order) > MAX_CHOICES:
        return None
    found = []
    for step, taken in enumerate(_Tree(problem, order).search(budget)):
        if taken is not None:
            found.append(taken)
        if step > MAX_STEPS or len(found) > MAX_CHOICES:
            return None
    return [np.sort(order[list(_members(taken))]) for taken in found]


class _Tree:
    """The search tree, which takes or skips each candidate of `order`, from the dearest on."""

    def __init__(self, problem: SitingProblem, order: Ints) -> None:
        self.problem, self.sites, self.costs = problem, problem.sites[order], problem.costs[order]
        self.xy = None if problem.xy is None else problem.xy[order]
        self.conflicts, self.linked = cache(self._conflicts), cache(self._linked)
        self.fixed: range = range(0)  # the bits of the sink and the existing nodes
        if (links := problem.links) is not None and self.xy is not None:
            self.nodes = np.vstack([self.xy, links.sink, links.existing_xy])
            self.errors = np.r_[np.full(len(order), links.new_error), 0, links.existing_errors]
            self.fixed, self.comm_range = range(len(order), len(self.nodes)), links.comm_range

    def search(self, budget: float) -> Iterator[int | None]:
        """Yield each maximal choice, and None for each step that finds none."""
        costs, savings = self.costs.tolist(), (-self.costs).tolist()
        rest = np.cumsum(self.costs[::-1])[::-1].tolist()
        required = [
            np.flatnonzero(self.sites == one).tolist()
            for one in np.flatnonzero(self.problem.is_required)
        ]
        for start in itertools.product(*required):
            # `free` conflicts with no taken candidate, and `near` has a link to some node.
            taken, free, near = 0, (1 << len(costs)) - 1, 0 if self.fixed else -1
            for one in (*self.fixed, *start):
                near |= self.linked(one)
            for one in start:
                taken, free = taken | (free & 1 << one), free & ~self.conflicts(one)
                yield None
            left = budget - sum(costs[one] for one in start)
            is_allowed = left >= 0 and taken.bit_count() == len(start)
            stack = [(taken, free, near, left, 0)] if is_allowed else []
            while stack:
                taken, free, near, left, position = stack.pop()
                dear = bisect.bisect_left(savings, -left)
                free = free >> dear << dear
                if ahead := free >> position << position:
                    one = (ahead & -ahead).bit_length() - 1
                    conflicts, bit = self.conflicts(one), 1 << one
                    # A choice that skips this candidate is maximal only if it cannot be added.
                    if rest[one] > left or conflicts & ahead != bit or not near & bit:
                        stack.append((taken, free, near, left, one + 1))
                    near, left = near | self.linked(one), left - costs[one]
                    stack.append((taken | bit, free & ~conflicts, near, left, one + 1))
                elif not free & near:
                    yield from self._if_connected(taken)
                yield None

    def _if_connected(self, taken: int) -> Iterator[int | None]:
        """Yield the choice if every node has a path to the sink, and None for each step."""
        reached, waiting = list(self.fixed[:1]), taken if self.fixed else 0
        waiting |= sum(1 << one for one in self.fixed[1:])
        while reached and waiting:
            one = reached.pop()
            reached.extend(_members(waiting & self.linked(one)))
            waiting &= ~self.linked(one)
            yield None
        yield None if waiting else taken

    def _conflicts(self, one: int) -> int:
        """Return the candidates that this one excludes, including itself."""
        is_excluded = self.sites == self.sites[one]
        if self.xy is not None and self.problem.spacing > ROUNDING:
            is_excluded |= _distances(self.xy, one) <= self.problem.spacing - ROUNDING
        return _as_set(is_excluded)

    def _linked(self, one: int) -> int:
        """Return the nodes that have a link to this one."""
        if not self.fixed:
            return 0
        lengths = _distances(self.nodes, one) + self.errors + self.errors[one]
        return _as_set(lengths <= self.comm_range)


def _distances(xy: Floats, one: int) -> Floats:
    return np.asarray(cdist(xy[one, None], xy)[0])


def _as_set(is_member: Bools) -> int:
    return int.from_bytes(np.packbits(is_member, bitorder="little").tobytes(), "little")


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
