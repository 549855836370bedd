"""The tables of the nodes' moves and of the Pareto front."""

from collections.abc import Sequence

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._names import AROUND
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView
from deap_wsn.io.writing.exports import distances_along
from deap_wsn.io.writing.network_files import with_ids
from deap_wsn.io.writing.summaries import MEASURES
from deap_wsn.placement.plans import Plan

MOVES_FILES = (
    *("moves.csv", "front.csv", "plans.csv", "logbook.csv"),
    *("placement.png", "front.png", "convergence.png"),
)
ROUTES_FILE = "routes.csv"


def moves_files(loaded: LoadedScenario) -> tuple[str, ...]:
    """Return the names of the files that `optimize` adds to those of every result."""
    return (*MOVES_FILES, ROUTES_FILE) if loaded.scenario.travel == AROUND else MOVES_FILES


def moves_tables(loaded: LoadedScenario, view: PlanView) -> dict[str, str]:
    """Return the tables that are needed to carry out a plan's moves, by their file names."""
    if not view.moves:
        return {}
    tables = {"moves.csv": _moves(loaded, view.plan, view.routes)}
    if ROUTES_FILE in moves_files(loaded):
        tables[ROUTES_FILE] = _routes(loaded, view.routes)
    return tables


def front_tables(loaded: LoadedScenario, front: Sequence[Plan]) -> dict[str, str]:
    """Return the measures and the positions of a Pareto front's plans, by their file names."""
    return {"front.csv": _front(front), "plans.csv": _plans(loaded, front)} if front else {}


def bearings(start: Floats, end: Floats) -> Floats:
    """Return the direction from each `start` to its `end`, in degrees clockwise from +y."""
    # Rounding error can make the first remainder exactly 360, so it is taken twice.
    return np.degrees(np.arctan2(*(end - start).T)) % 360 % 360


def _front(front: Sequence[Plan]) -> str:
    rows = [
        {"plan": number}
        | {name: getattr(plan, name) for name in MEASURES}
        | (plan.with_error.columns() if plan.with_error else {})
        for number, plan in enumerate(front, 1)
    ]
    return csv_text(list(rows[0]), (row.values() for row in rows))


def _moves(loaded: LoadedScenario, plan: Plan, routes: Sequence[Floats]) -> str:
    start, end = loaded.scenario.nodes, plan.positions
    distances = np.array([distances_along(one)[-1] for one in routes])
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
            rows += [[name, step, *cells] for step, cells in enumerate(_positions(loaded, route))]
    return csv_text(["id", "step", *_axes(loaded)], rows)


def _plans(loaded: LoadedScenario, front: Sequence[Plan]) -> str:
    rows = []
    for number, plan in enumerate(front, 1):
        rows += [[number, *row] for row in with_ids(loaded, _positions(loaded, plan.positions))]
    return csv_text(["plan", "id", *_axes(loaded)], rows)


def _axes(loaded: LoadedScenario) -> list[str]:
    return ["x", "y"] if loaded.projection is None else ["x", "y", "longitude", "latitude"]


def _positions(loaded: LoadedScenario, xy: Floats) -> list[list[float]]:
    degrees = [] if loaded.projection is None else [loaded.projection.to_degrees(xy)]
    return np.column_stack([xy, *degrees]).tolist()
