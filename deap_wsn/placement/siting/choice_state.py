"""A choice that compiled searches change in place, with the rules on sites and spacing."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.grid import squared_distance
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.siting_problem import SitingProblem

TINY_PRICE = 1e-6  # A free candidate is rated as if it cost this share of the lowest other cost.


class IndexSet(NamedTuple):
    """A set of indices, with insertion, deletion and random access in constant time."""

    members: Ints  # The first size[0] of these are the members.
    places: Ints  # each index's place in `members`, or NONE
    size: Ints


def index_set(members: Ints, limit: int) -> IndexSet:
    """Return a set of indices below `limit`."""
    result = IndexSet(np.zeros(limit, np.int64), np.full(limit, NONE), np.array([len(members)]))
    result.members[: len(members)], result.places[members] = members, np.arange(len(members))
    return result


def members_of(indices: IndexSet) -> Ints:
    """Return the members in ascending order."""
    return np.sort(indices.members[: indices.size[0]])


@part
def toggle(indices: IndexSet, index: int) -> None:
    """Insert an index that is not a member, or delete one that is."""
    members, places, size = indices
    if places[index] == NONE:
        members[size[0]], places[index] = index, size[0]
        size[0] += 1
    else:
        size[0] -= 1
        last, place = members[size[0]], places[index]
        members[place], places[last] = last, place
        places[index] = NONE


class ChoiceState(NamedTuple):
    """The candidates of a problem, and which of them are chosen."""

    costs: Floats
    sites: Ints
    site_starts: Ints  # Site s has the candidates from site_starts[s] up to site_starts[s + 1].
    is_required: Bools
    xy: Floats
    min_distance: float  # Chosen candidates are farther apart than this; 0 if there is no spacing.
    chosen: IndexSet
    occupants: Ints  # the chosen candidate of each site, or NONE


def state_for(problem: SitingProblem, chosen: Ints) -> ChoiceState:
    """Return the state of a choice that has at most one candidate of each site."""
    sites, site_count = np.array(problem.sites, np.int64), len(problem.is_required)
    occupants = np.full(site_count, NONE)
    occupants[sites[chosen]] = chosen
    return ChoiceState(
        costs=np.array(problem.costs, float),
        sites=sites,
        site_starts=np.searchsorted(sites, np.arange(site_count + 1)),
        is_required=np.array(problem.is_required, bool),
        xy=np.zeros((0, 2)) if problem.xy is None else np.array(problem.xy, float, order="C"),
        min_distance=0.0 if problem.xy is None else max(problem.spacing - ROUNDING, 0.0),
        chosen=index_set(chosen, len(sites)),
        occupants=occupants,
    )


def prices_of(costs: Floats) -> Floats:
    """Return the costs with a tiny one in place of 0, so that gains can be divided by them."""
    return np.maximum(costs, TINY_PRICE * costs[costs > 0].min(initial=costs.max(initial=0) or 1))


@part
def toggle_candidate(state: ChoiceState, candidate: int) -> None:
    """Choose a candidate whose site is free, or drop a chosen one."""
    site = state.sites[candidate]
    state.occupants[site] = candidate if state.occupants[site] == NONE else NONE
    toggle(state.chosen, candidate)


@part
def total_cost(state: ChoiceState) -> float:
    """Return the cost of the choice."""
    cost = 0.0
    for candidate in state.chosen.members[: state.chosen.size[0]]:
        cost += state.costs[candidate]
    return cost


@part
def first_conflict(state: ChoiceState, candidate: int) -> int:
    """Return a chosen candidate that is on this one's site or too near to it, or else NONE."""
    occupant = state.occupants[state.sites[candidate]]
    if occupant == NONE and state.min_distance > 0:
        for other in state.chosen.members[: state.chosen.size[0]]:
            if math.sqrt(squared_distance(state.xy, candidate, other)) <= state.min_distance:
                return other
    return occupant
