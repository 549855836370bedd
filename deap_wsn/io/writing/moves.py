"""The files that only a result of `optimize` has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._names import AROUND
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.exports import along
from deap_wsn.io.writing.network_files import with_ids
from deap_wsn.io.writing.summaries import MEASURES, measures_json
from deap_wsn.placement.optimize import Result
from deap_wsn.placement.plans import Plan

MOVES_FILES = (
    *("moves.csv", "front.csv", "plans.csv", "logbook.csv"),
    *("placement.png", "front.png", "convergence.png"),
)
ROUTES_FILE = "routes.csv"


def moves_files(loaded: LoadedScenario) -> tuple[str, ...]:
    """The names of those files."""
    return (*MOVES_FILES, ROUTES_FILE) if loaded.scenario.travel == AROUND else MOVES_FILES


def moves_contents(loaded: LoadedScenario, result: Result) -> dict[str, str | bytes]:
    """The files, by their names."""
    return {
        **moves_tables(loaded, result.plan, result.routes),
        "front.csv": _front(result),
        "plans.csv": _plans(loaded, result),
        "logbook.csv": csv_text(result.logbook.header, (row.values() for row in result.logbook)),
        **_pictures(result),
    }


def moves_tables(loaded: LoadedScenario, plan: Plan, routes: Sequence[Floats]) -> dict[str, str]:
    """Those that it takes to carry out a plan."""
    waypoints = {ROUTES_FILE: _routes(loaded, routes)} if ROUTES_FILE in moves_files(loaded) else {}
    return {"moves.csv": _moves(loaded, plan, routes), **waypoints}


def bearings(start: Floats, end: Floats) -> Floats:
    """In degrees clockwise from +y."""
    # The second remainder is for the first one's rounding, which can give 360 itself.
    return np.degrees(np.arctan2(*(end - start).T)) % 360 % 360


def moves_summary(loaded: LoadedScenario, result: Result) -> dict[str, Any]:
    """Its part of summary.json."""
    asked = (
        "seed",
        "algorithm",
        "objectives",
        "min_coverage",
        "max_travel",
        "max_moves",
        "evaluations",
        "stopped_by",
        "feasible",
    )
    return {
        **{name: getattr(result, name) for name in asked},
        "generations": len(result.logbook) - 1,
        "plan": result.front.index(result.plan) + 1,
        "before": measures_json(loaded.scenario, result.before),
        "after": measures_json(loaded.scenario, result.plan),
    }


def _pictures(result: Result) -> dict[str, bytes]:
    from deap_wsn.io.drawing import canvas, front_plot, logbook_plot, network_map

    drawn = {
        "placement.png": network_map.plot_placement(result),
        "front.png": front_plot.plot_front(result),
        "convergence.png": logbook_plot.plot_logbook({result.algorithm: result.logbook}),
    }
    return {name: canvas.render(figure) for name, figure in drawn.items()}


def _front(result: Result) -> str:
    rows = [
        {"plan": number}
        | {name: getattr(plan, name) for name in MEASURES}
        | (plan.with_error.columns() if plan.with_error else {})
        for number, plan in enumerate(result.front, 1)
    ]
    return csv_text(list(rows[0]), (row.values() for row in rows))


def _moves(loaded: LoadedScenario, plan: Plan, routes: Sequence[Floats]) -> str:
    start, end = loaded.scenario.nodes, plan.positions
    distances = np.array([along(one)[-1] for one in routes])
    header = ["id", "x", "y", "new_x", "new_y", "distance", "bearing"]
    columns = [start, end, distances, bearings(start, end)]
    if loaded.projection is not None:
        header += ["longitude", "latitude", "new_longitude", "new_latitude"]
        columns += [loaded.projection.to_degrees(start), loaded.projection.to_degrees(end)]
    return csv_text(header, with_ids(loaded, np.column_stack(columns).tolist()))


def _routes(loaded: LoadedScenario, routes: Sequence[Floats]) -> str:
    rows = []
    for name, route in zip(loaded.scenario.ids, routes, strict=True):
        if len(route) > 1:
            rows += [[name, step, *cells] for step, cells in enumerate(_places(loaded, route))]
    return csv_text(["id", "step", *_axes(loaded)], rows)


def _plans(loaded: LoadedScenario, result: Result) -> str:
    rows = []
    for number, plan in enumerate(result.front, 1):
        rows += [[number, *row] for row in with_ids(loaded, _places(loaded, plan.positions))]
    return csv_text(["plan", "id", *_axes(loaded)], rows)


def _axes(loaded: LoadedScenario) -> list[str]:
    return ["x", "y"] if loaded.projection is None else ["x", "y", "longitude", "latitude"]


def _places(loaded: LoadedScenario, xy: Floats) -> list[list[float]]:
    degrees = [] if loaded.projection is None else [loaded.projection.to_degrees(xy)]
    return np.column_stack([xy, *degrees]).tolist()
