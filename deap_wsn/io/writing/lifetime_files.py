"""The files of `simulate`. `lives` holds the lifetime "before" a plan, and optionally "after"."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from deap_wsn._files import write_whole
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.folders import LIFETIME_FILES
from deap_wsn.io.writing.summaries import json_text
from deap_wsn.network.lifetime import Lifetime, mean_and_band

FIGURES = ("first_death", "half_dead", "last_death", "sink_lost", "delivered")
CURVES = ("live_nodes", "connected_nodes", "coverage")


def lifetime_summary(
    loaded: LoadedScenario, lives: Mapping[str, Lifetime], seed: int
) -> dict[str, Any]:
    """Return the means and ranges over the runs. A round after the simulation's end is None."""
    summary: dict[str, Any] = {
        "nodes": len(loaded.scenario),
        "runs": len(lives["before"].energy),
        "seed": seed,
    }
    for name, life in lives.items():
        means = zip(loaded.scenario.ids, life.energy.mean(0), life.death_round.mean(0), strict=True)
        summary[name] = {
            **{figure: _spread(getattr(life, figure)) for figure in FIGURES},
            "nodes": [
                {"id": node, "energy": float(energy), "death_round": _finite(death)}
                for node, energy, death in means
            ],
        }
    return summary | {"parameters": loaded.parameters()}


def write_lifetimes(folder: Path, lives: Mapping[str, Lifetime], summary: dict[str, Any]) -> None:
    """Write the summary, the table of nodes, the table of curves and their figure."""
    from deap_wsn.io.drawing import canvas, lifetime_plot

    rows = ([name, *node.values()] for name in lives for node in summary[name]["nodes"])
    table = csv_text(("placement", "id", "energy", "death_round"), rows)
    picture = canvas.render(lifetime_plot.plot_lifetime(lives))
    contents: tuple[str | bytes, ...] = (json_text(summary), table, _curves(lives), picture)
    write_whole(
        {folder / name: content for name, content in zip(LIFETIME_FILES, contents, strict=True)}
    )


def _curves(lives: Mapping[str, Lifetime]) -> str:
    """Return CSV of each curve's mean over the runs, and of the band that the figure shades."""
    rows = []
    for name, life in lives.items():
        columns = [line for curve in CURVES for line in mean_and_band(getattr(life, curve))]
        rows += [[name, *row] for row in zip(life.rounds.astype(int), *columns, strict=True)]
    names = [curve + end for curve in CURVES for end in ("", "_low", "_high")]
    return csv_text(["placement", "round", *names], rows)


def _spread(rounds: np.ndarray) -> dict[str, float | None]:
    return {
        "mean": _finite(rounds.mean()),
        "min": _finite(rounds.min()),
        "max": _finite(rounds.max()),
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
