"""One view of a result of `optimize` or `place`, which all writers, figures and the page read.

Only `view_of` knows the two classes of result. An output asks the view for what it needs, such as
moves, new nodes or a Pareto front, and is left out if the view has none.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from deap import tools

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import Scenario, nodes_of
from deap_wsn.placement.adding.solve import (
    CoverageCurve,
    Placement,
    along_the_curve,
    first_new,
    node_costs,
)
from deap_wsn.placement.optimize import Result, with_plan
from deap_wsn.placement.plans import Plan, staying_put

AnyResult = Result | Placement
# The attributes of each class that summary.json copies, in the order of that file.
_RESULT_FACTS = (
    *("seed", "algorithm", "objectives", "min_coverage", "max_travel", "max_moves"),
    *("evaluations", "stopped_by", "feasible"),
)
_PLACEMENT_FACTS = (
    *("added", "count", "min_coverage", "seed", "effort"),
    *("stopped_by", "feasible", "proven", "bound", "cost", "budget"),
)


@dataclass(frozen=True, kw_only=True)
class NewNodes:
    """The nodes that a plan adds. They follow the existing nodes in the scenario."""

    first: int  # the index of the first new node, which is the number of existing nodes
    count: int
    relays: tuple[int, ...]  # the indices of the new nodes that only the radio links need
    sites: tuple[str, ...] | None  # the id of each new node's candidate site
    candidates: Floats | None  # the positions of all candidate sites
    types: tuple[str, ...] | None  # the name of each new node's type
    main_types: tuple[str, ...]  # the types in the chosen plan, from the most common one on
    costs: Floats | None  # what each new node costs; None if no cost was stated
    has_own_ranges: bool  # whether types or candidate sites state the sensing ranges

    @property
    def cost(self) -> float | None:
        """What the new nodes cost together, or None if no cost was stated."""
        return None if self.costs is None else float(self.costs.sum())

    def before(self) -> "NewNodes":
        """Return the same without any new node."""
        each = {name: getattr(self, name) for name in ("relays", "sites", "types", "costs")}
        return replace(self, count=0, **{k: v[:0] for k, v in each.items() if v is not None})


@dataclass(frozen=True)
class PlanView:
    """One set of node positions, with the moves or the new nodes that lead to it."""

    model: Model
    plan: Plan
    goal: float | None = None  # the required coverage, `min_coverage`
    moves: bool = False  # whether the nodes travel from the scenario's positions to the plan's
    new: NewNodes | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario, which includes any new nodes."""
        return self.model.scenario

    @cached_property
    def routes(self) -> Sequence[Floats]:
        """Each node's waypoints from start to end. A node that stays has only one."""
        xy = self.plan.positions
        return self.model.travel.routes(xy) if self.moves else list(xy[:, None])


@dataclass(frozen=True, kw_only=True)
class ResultView:
    """All that the outputs need of a result."""

    chosen: PlanView
    start: PlanView | None = None  # the nodes before their moves, if the plans move nodes
    coverage_before: float
    plans: Callable[[], Sequence[PlanView]]  # builds all plans to choose from, which may be slow
    index: int = 0  # the chosen plan's index in `plans()`
    facts: Mapping[str, Any]  # the options and the outcome of the search, as plain data
    front: tuple[Plan, ...] = ()
    curve: CoverageCurve = ()
    curve_counts: tuple[int, ...] = ()  # the number of new nodes at each point of `curve`
    logbook: tools.Logbook | None = None

    def before(self) -> PlanView | None:
        """Return the network before the plan, or None if it has too few nodes to cover anything."""
        scenario, new = self.chosen.scenario, self.chosen.new
        if new is None:
            return self.start
        if (scenario.initial_energy[: new.first] > 0).sum() < scenario.k_coverage:
            return None
        existing = nodes_of(scenario).take(slice(new.first)).arguments()
        view = view_of_scenario(scenario.replace(**existing))
        return replace(view, goal=self.chosen.goal, new=new.before())


def view_of(result: object, plan: Plan | None = None, *, or_else: str = "") -> ResultView:
    """Return the view of a result, with `plan` as the chosen plan if one is given.

    Raise InputError for any other object. `or_else` names what else the caller accepts.
    """
    if isinstance(result, Result):
        return _view_of_moves(result if plan is None else with_plan(result, plan))
    if isinstance(result, Placement):
        if plan is not None and plan is not result.plan:
            raise InputError(
                "a result of place has only one plan: leave out `plan`, or call place with "
                "another `count` or `budget` to get another plan"
            )
        return _view_of_additions(result)
    advice = ": to write one plan of the front, call write_result(result, out, plan=plan)"
    raise InputError(
        f"`result` must be what optimize returns or what place returns{or_else}, not a "
        f"{type(result).__name__}{advice if isinstance(result, Plan) else ''}"
    )


def view_of_scenario(scenario: Scenario) -> PlanView:
    """Return the view of a scenario's nodes at their start positions."""
    model = Model(scenario)
    return PlanView(model, staying_put(model))


def type_counts(result: Placement) -> dict[str, int]:
    """Return the number of new nodes of each type that could be bought, in the given order."""
    counts = Counter(result.types or ())
    return {one.name: counts[one.name] for one in result._request.types}


def _view_of_moves(result: Result) -> ResultView:
    # All plans share one model, because finding the shortest paths around obstacles is slow.
    model, goal = Model(result.scenario), result.min_coverage
    plans = [PlanView(model, plan, goal, moves=True) for plan in result.front]
    index = result.front.index(result.plan)
    facts = {name: getattr(result, name) for name in _RESULT_FACTS}
    return ResultView(
        chosen=plans[index],
        start=PlanView(model, result.before, goal),
        coverage_before=result.before.coverage,
        plans=lambda: plans,
        index=index,
        facts=facts | {"generations": len(result.logbook) - 1, "plan": index + 1},
        front=result.front,
        logbook=result.logbook,
    )


def _view_of_additions(result: Placement) -> ResultView:
    ids = result.scenario.ids
    facts = {name: getattr(result, name) for name in _PLACEMENT_FACTS}
    facts |= {"added_ids": ids[first_new(result) :], "relays": [ids[i] for i in result.relays]}
    facts["types"] = type_counts(result) or None
    main_types = tuple(name for name, _ in Counter(result.types or ()).most_common())
    counts = {0.0: 0, **{one.cost: one.count for one in result._smaller}, result.cost: result.added}
    return ResultView(
        chosen=_with_new_nodes(result, main_types),
        coverage_before=result.coverage_before,
        plans=lambda: [_with_new_nodes(one, main_types) for one in along_the_curve(result)],
        facts=facts,
        curve=result.curve,
        curve_counts=tuple(counts[cost] for cost, _ in result.curve),
    )


def _with_new_nodes(result: Placement, main_types: tuple[str, ...]) -> PlanView:
    types, values = result._request.types, result._request.site_values
    has_site_ranges = values is not None and not np.isnan(values.ranges).all()
    new = NewNodes(
        first=first_new(result),
        count=result.added,
        relays=result.relays,
        sites=result.sites,
        candidates=result.candidates,
        types=result.types,
        main_types=main_types,
        costs=node_costs(result),
        has_own_ranges=has_site_ranges or any("sensing_range" in one.values for one in types),
    )
    return PlanView(Model(result.scenario), result.plan, result.min_coverage, new=new)
