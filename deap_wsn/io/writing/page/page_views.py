"""The placements that a page can show: the one before, and each plan."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing.content import coverage_word, headline
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.shares import error_figures, share_text
from deap_wsn.io.writing.additions import added_table
from deap_wsn.io.writing.moves import moves_tables
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import Scenario, has_energy, what_counts
from deap_wsn.placement.adding.solve import Placement, along_the_curve, first_new
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.optimize import Result
from deap_wsn.placement.plans import Plan, staying_put


@dataclasses.dataclass(frozen=True)
class View:
    """One placement, with the moves or the new nodes that lead to it."""

    title: str
    model: Model
    plan: Plan
    target: float | None  # the coverage that was asked for
    routes: Sequence[Floats] | None = None
    new: Placement | None = None
    files: Callable[[], dict[str, str]] = dict  # makes those to download, by their names

    @property
    def scenario(self) -> Scenario:
        """Its model's."""
        return self.model.scenario

    def figures(self) -> dict[str, str]:
        """Its column of the page's table."""
        scenario, plan = self.scenario, self.plan
        by = f" by {scenario.k_coverage} nodes" if scenario.k_coverage > 1 else ""
        rows = {coverage_word(scenario) + by: share_text(plan.coverage, self.target, percent=True)}
        if self.target is not None:
            asked = f"{100 * self.target:.10g}% asked for"
            assured = assurance_of(scenario, plan, self.target).coverage
            rows[asked] = "met" if assured >= self.target else "missed"
        if ids := scenario.target_ids:
            label = "missed targets" if what_counts(scenario) == "points" else "targets with gaps"
            rows[label] = f"{len(plan.uncovered):,} of {len(ids):,}"
        if has_energy(scenario):
            rows["weakest battery"] = f"{plan.rest_energy:.4f} J"
        if scenario.comm_range is not None:
            rows["nodes cut off"] = f"{len(plan.cut_off):,}"
        for label, text in error_figures(scenario, plan, self.target).items():
            rows[f"{scenario.position_error:g} m off: {label}"] = text
        if self.new is not None:
            return rows | {"nodes": f"{len(scenario):,}"}
        movers = (plan.positions != scenario.nodes).any(axis=1).sum()
        return rows | {"nodes that move": f"{movers:,}", "travel": f"{plan.distance:,.1f} m"}


def view_before(result: Result | Placement) -> View | None:
    """None for `place`, if too few nodes stood there to cover anything."""
    if isinstance(result, Result):
        return View("Before", Model(result.scenario), result.before, result.min_coverage)
    scenario, old = result.scenario, slice(first_new(result))
    if (scenario.initial_energy[old] > 0).sum() < scenario.k_coverage:
        return None
    by_node = ("nodes", "ids", "sensing_range", "initial_energy", "fixed")
    scenario = scenario.replace(**{name: getattr(scenario, name)[old] for name in by_node})
    model = Model(scenario)
    return View("Before", model, staying_put(model), result.min_coverage, new=result)


def views_of_moves(loaded: LoadedScenario, result: Result) -> Iterator[View]:
    """One for each plan of the front."""
    scenario, target = result.scenario, result.min_coverage
    model = Model(scenario)  # One for all plans, since finding the ways round walls is slow.
    for number, plan in enumerate(result.front, 1):
        routes = model.travel.routes(plan.positions)
        files = partial(moves_tables, loaded, plan, routes)
        title = f"Plan {number}: {headline(scenario, plan, target)}, {plan.distance:,.0f} m"
        yield View(title, model, plan, target, routes, files=files)


def views_of_additions(loaded: LoadedScenario, result: Placement) -> Iterator[View]:
    """One for the answer, and for each smaller number of new nodes on its curve."""
    target = result.min_coverage
    for one in along_the_curve(result):
        added = f"{one.added:,} new node{'' if one.added == 1 else 's'}"
        files = partial(added_table, loaded, one)
        title = f"{added}: {headline(one.scenario, one.plan, target)}"
        yield View(title, Model(one.scenario), one.plan, target, new=one, files=files)
