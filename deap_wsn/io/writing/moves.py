"""The files that only a result of `optimize` has."""

from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.site import Site
from deap_wsn.io.writing.network import with_ids
from deap_wsn.io.writing.summaries import MEASURES, measures_json
from deap_wsn.placement.optimize import Result

MOVES_FILES = (
    *("moves.csv", "front.csv", "plans.csv", "logbook.csv"),
    *("placement.png", "front.png", "convergence.png"),
)


def moves_contents(site: Site, result: Result) -> dict[str, str | bytes]:
    """Those files, by their names."""
    front = (
        [number, *(getattr(plan, name) for name in MEASURES)]
        for number, plan in enumerate(result.front, 1)
    )
    return {
        "moves.csv": _moves(site, result.before.positions, result.plan.positions),
        "front.csv": csv_text(("plan", *MEASURES), front),
        "plans.csv": _plans(site, result),
        "logbook.csv": csv_text(result.logbook.header, (row.values() for row in result.logbook)),
        **_pictures(result),
    }


def moves_summary(site: Site, result: Result) -> dict[str, Any]:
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
        "before": measures_json(site.scenario, result.before),
        "after": measures_json(site.scenario, result.plan),
    }


def _pictures(result: Result) -> dict[str, bytes]:
    from deap_wsn.io.drawing import canvas, front, logbook, placement

    drawn = {
        "placement.png": placement.plot_placement(result),
        "front.png": front.plot_front(result),
        "convergence.png": logbook.plot_logbook({result.algorithm: result.logbook}),
    }
    return {name: canvas.render(figure) for name, figure in drawn.items()}


def _moves(site: Site, start: Floats, end: Floats) -> str:
    dx, dy = (end - start).T
    header = ["id", "x", "y", "new_x", "new_y", "distance", "bearing"]
    # The second remainder is for the first one's rounding, which can give 360 itself.
    columns = [start, end, np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)) % 360 % 360]
    if site.projection is not None:
        header += ["longitude", "latitude", "new_longitude", "new_latitude"]
        columns += [site.projection.to_degrees(start), site.projection.to_degrees(end)]
    return csv_text(header, with_ids(site, np.column_stack(columns).tolist()))


def _plans(site: Site, result: Result) -> str:
    header, rows = ["plan", "id", "x", "y"], []
    for number, plan in enumerate(result.front, 1):
        degrees = [] if site.projection is None else [site.projection.to_degrees(plan.positions)]
        cells = np.column_stack([plan.positions, *degrees]).tolist()
        rows += [[number, *row] for row in with_ids(site, cells)]
    if site.projection is not None:
        header += ["longitude", "latitude"]
    return csv_text(header, rows)
