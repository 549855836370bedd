"""Simulated annealing of a choice, for the highest coverage within a budget.

A *visit* lifts one node, or none, and tries several candidates in its place, and also no candidate.
So one loop swaps, adds and removes nodes, and changes their types. The choice may exceed the
budget, at a price per unit of cost. That price rises while it does, and falls while it does not.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.placement.siting.choice_proposals import (
    Proposals,
    draw_jump_rows,
    propose,
    propose_on_site,
)
from deap_wsn.placement.siting.choice_state import (
    ChoiceState,
    first_conflict,
    prices_of,
    state_for,
    toggle_candidate,
    total_cost,
)
from deap_wsn.placement.siting.link_graph import (
    NONE,
    LinkGraph,
    count_parts,
    delete_point,
    graph_for,
    insert_point,
    joins_parts,
)
from deap_wsn.placement.siting.row_trackers import RowTracker, tracker_for
from deap_wsn.placement.siting.siting_problem import COST_ROUNDING, SitingProblem

STEPS_PER_VISIT = 12
EMPTY_VISITS = 0.08  # the share of the visits that lift no node
MAX_LOSS = 20.0  # A loss above this multiple of the temperature is rejected without a draw.
CACHED_ENTRIES = 6e6  # A matrix with this many entries halves the speed, by cache misses.
DRIFT = 1e-12  # the rounding error that the running sum of the coverage may have
PRICE_RISE = 0.5  # The logarithm of the price rises by this much in a sweep above the budget.
PRICE_RANGE = 1e12  # The price stays within this factor of the coverage per unit of the budget.
# Unspent budget earns this share of the price, or of the coverage per cost if that is lower.
REFUND = 0.7


class Aim(NamedTuple):
    """What a run looks for. When it reaches the goal, it goes on with a lower budget."""

    budget: float
    goal: float  # in terms of the weights of the matrix's rows, as is `record`
    record: float  # the coverage that a choice must exceed to be reported
    saving: float  # the least amount by which one choice can be cheaper than another


class Schedule(NamedTuple):
    """The settings of each sweep, which is a number of visits."""

    temperatures: Floats  # in units of the tracker's guide
    partials: Floats  # see `row_trackers.py`
    leniencies: Floats  # a factor, up to 1, on the refund and on how fast the price falls
    visits: int
    growth: float = 0.0  # the rise of each open row's guide weight before a sweep


class Chain:
    """One chain of annealing, which starts from an allowed choice and disconnects no node."""

    def __init__(
        self, problem: SitingProblem, proposals: Proposals, chosen: Ints, rng: np.random.Generator
    ) -> None:
        self.rng, self.price = np.random.default_rng(rng.integers(2**63)), math.nan
        self.state, self.graph = state_for(problem, chosen), graph_for(problem, chosen)
        self.tracker = tracker_for(problem.matrix, chosen, 0.0)
        self.proposals = proposals._replace(  # Chains share only the tables that never change.
            jump_rows=proposals.jump_rows.copy(), uses=proposals.uses.copy()
        )

    def run(self, aim: Aim, schedule: Schedule) -> tuple[Ints | None, int]:
        """Return the best choice that set a record, if any, and the number of sweeps made."""
        state, best = self.state, np.zeros(len(self.state.costs), np.int64)
        usual = self.tracker.guide.sum() / max(aim.budget, prices_of(state.costs).min()) or 1.0
        if not usual / PRICE_RANGE < self.price < usual * PRICE_RANGE:
            self.price = usual
        parts = state, self.tracker, self.graph, self.proposals
        count, sweeps, self.price = _anneal(*parts, aim, schedule, self.price, best, self.rng)
        return None if count == NONE else np.sort(best[:count]), sweeps


def visits_per_sweep(problem: SitingProblem, count: int) -> int:
    """Return a number of visits that reaches most nodes, and outweighs a survey of all rows."""
    return int(max(3 * count, 30, 30 * len(problem.matrix.weights) / visit_work(problem)))


def visit_work(problem: SitingProblem) -> float:
    """Estimate the time of a visit, in units of the time to read one entry of the matrix."""
    matrix = problem.matrix
    entries = matrix.detections.nnz / max(len(problem.costs), 1)
    per_entry = 16 if matrix.is_binary else 40 + 10 * matrix.k
    work = 600 + per_entry * entries + (0 if problem.links is None else 800)
    return float(work * (1 + min(matrix.detections.nnz / CACHED_ENTRIES, 1.5)))


@kernel
def _anneal(
    state: ChoiceState,
    tracker: RowTracker,
    graph: LinkGraph | None,
    proposals: Proposals,
    aim: Aim,
    schedule: Schedule,
    price: float,
    best: Ints,
    rng: np.random.Generator,
) -> tuple[int, int, float]:
    """Write the best choice into `best`. Return its length or NONE, the sweeps, and the price."""
    temperatures, partials, leniencies, visits, growth = schedule
    require(len(temperatures) == len(partials) == len(leniencies))
    require(len(best) == len(state.costs) == len(proposals.uses) > 0)
    budget, goal, record, saving = aim
    chosen, best_count, sums = state.chosen, NONE, np.empty(len(tracker.guide))
    min_price, max_price = price / PRICE_RANGE, price * PRICE_RANGE
    for sweep, temperature in enumerate(temperatures):
        partial, leniency, cost = partials[sweep], leniencies[sweep], total_cost(state)
        rise, fall = math.exp(PRICE_RISE / visits), math.exp(-PRICE_RISE / visits * leniency)
        coverage, guided = _survey(tracker, partial, growth, sums)
        mean_price = guided / budget if budget > 0 else 0.0
        draw_jump_rows(proposals.jump_rows, sums, rng.random())
        for _ in range(visits):
            origin = lifted = NONE
            if chosen.size[0] > 0:
                origin = chosen.members[int(rng.random() * chosen.size[0])]
                lifted = origin if rng.random() > EMPTY_VISITS else NONE
            if lifted != NONE:
                toggle_candidate(state, lifted)
                coverage += tracker.switch(lifted, -1, partial)
                cost -= state.costs[lifted]
            refund = REFUND * leniency * min(price, mean_price)
            terms = _Terms(temperature, budget, budget - cost, price, refund)
            node = _visit(state, tracker, graph, proposals, terms, origin, lifted, rng)
            if node != NONE:
                toggle_candidate(state, node)
                coverage += tracker.switch(node, 1, partial)
                cost += state.costs[node]
                proposals.uses[node] += node != lifted
            if cost > budget * (1 + COST_ROUNDING / 2):
                price = min(price * rise, max_price)
                continue
            price = max(price * fall, min_price)
            if coverage > record + DRIFT or coverage >= goal - DRIFT:
                best_count, record = chosen.size[0], coverage
                for place in range(best_count):
                    best[place] = chosen.members[place]
            if coverage >= goal - DRIFT:
                cost, record = total_cost(state), math.inf
                budget = cost - max(saving, 4 * COST_ROUNDING * cost)
                if budget < 0 or cost == 0:
                    return best_count, sweep + 1, price
    return best_count, len(temperatures), price


class _Terms(NamedTuple):
    """What decides whether a candidate is accepted during a visit."""

    temperature: float
    budget: float
    spare: float  # the budget that the other nodes leave, which may be negative
    price: float  # for each unit of cost above the budget
    refund: float  # for each unit of cost below it


@part
def _visit(
    state: ChoiceState,
    tracker: RowTracker,
    graph: LinkGraph | None,
    proposals: Proposals,
    terms: _Terms,
    origin: int,
    lifted: int,
    rng: np.random.Generator,
) -> int:
    """Return what takes the place of the lifted node. Without one, look about `origin`."""
    node, value = lifted, _value(state, tracker, terms, lifted)
    is_bound = lifted != NONE and state.is_required[state.sites[lifted]]
    # Within the budget, removals are as rare as additions, or else heat would empty the choice.
    is_over = lifted != NONE and state.costs[lifted] > terms.spare + COST_ROUNDING * terms.budget
    tries_none = is_over or rng.random() < 2 * EMPTY_VISITS
    parts, needs_link = 1, True
    if graph is not None and lifted != NONE:
        parts, needs_link = 0, graph.is_present[lifted]  # The parts are counted only if needed.
        if needs_link:
            delete_point(graph, lifted)
    for step in range(STEPS_PER_VISIT):
        other = NONE
        if is_bound:
            other = propose_on_site(state, node, rng.random())
        elif step > 0 or not tries_none:
            origin, kind = origin if node == NONE else node, rng.random()
            other = propose(proposals, tracker.columns, origin, node != NONE, kind, rng.random())
        if other == node or (other != NONE and state.occupants[state.sites[other]] != NONE):
            continue
        new_value = _value(state, tracker, terms, other)
        loss = (value - new_value) / terms.temperature
        if new_value == -math.inf or loss > MAX_LOSS or loss > -math.log(1 - rng.random()):
            continue
        if other != NONE and first_conflict(state, other) != NONE:
            continue
        if graph is not None and needs_link:
            parts = count_parts(graph, lifted) if parts == 0 else parts
            if not (parts == 1 if other == NONE else joins_parts(graph, other, parts)):
                continue
        node, value = other, new_value
        if node == NONE:
            break
    if graph is not None and needs_link and node != NONE:
        insert_point(graph, node)
    return node


@part
def _value(state: ChoiceState, tracker: RowTracker, terms: _Terms, candidate: int) -> float:
    """Return the gain of a candidate, or of NONE, less the charge for the total cost."""
    gain, excess = 0.0, -terms.spare
    if candidate != NONE:
        if state.costs[candidate] > terms.budget * (1 + COST_ROUNDING):
            return -math.inf
        gain, excess = tracker.gain_of(candidate), excess + state.costs[candidate]
    return gain - excess * (terms.price if excess > 0 else terms.refund)


@part
def _survey(
    tracker: RowTracker, partial: float, growth: float, sums: Floats
) -> tuple[float, float]:
    """Rate all rows, and accumulate their uncovered guide weights in `sums`.

    Return the coverage, by the true weights and by the guide weights.
    """
    coverage = guided = total = 0.0
    for row in range(len(sums)):
        share = tracker.rate_row(row, partial)
        if growth > 0 and share < 1:
            tracker.guide[row] += growth
            tracker.rate_row(row, partial)
        coverage += tracker.weights[row] * share
        guided += tracker.guide[row] * share
        sums[row] = total = total + tracker.guide[row] * (1 - share)
    return coverage, guided
