import csv
import itertools
import json
import os
import random
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from deap_wsn import Scenario
from deap_wsn.cli import main
from deap_wsn.io.drawing.study_plots import ARY_FIGURE, curve_figures
from deap_wsn.studies.study import design_of

ROOT = Path(__file__).parents[1]
os.environ.pop("DISPLAY", None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `sample(n)`, all but n evenly spaced cases are marked `further`."""
    for _, group in itertools.groupby(items, lambda item: item.function):
        cases = list(group)
        if mark := cases[0].get_closest_marker("sample"):
            kept = np.linspace(0, len(cases) - 1, mark.args[0]).round()
            for case in (case for number, case in enumerate(cases) if number not in kept):
                case.add_marker("further")


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(0)
    np.random.seed(0)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(scope="session")
def yardsticks():
    """Return the benchmark's reference solutions for `place`, shortest paths and line of sight."""
    paths = [str(ROOT / "scripts" / name) for name in ("yardsticks.py", "wall_yardsticks.py")]
    return SimpleNamespace(**runpy.run_path(paths[0]) | runpy.run_path(paths[1]))


@pytest.fixture
def small():
    """Twelve nodes, at the density of the paper's fifty."""
    return Scenario.random(
        12, seed=3, field=(49, 49), move_limit=10, head_probability=0.2, rounds=100
    )


@pytest.fixture
def pond():
    """A concave site with a hole, far from the origin, with every kind of node."""
    outline = [(0, 0), (70, 0), (70, 50), (45, 50), (35, 32), (25, 50), (0, 50)]
    field = shapely.Polygon(outline, [[(25, 8), (45, 8), (45, 22), (25, 22)]])
    return Scenario.random(
        16,
        seed=2,
        field=shapely.transform(field, lambda xy: xy + np.array([500_000, 5_400_000])),
        sink=(500_035, 5_400_027),
        sensing_range=[8, 11] * 8,
        initial_energy=[0.5] * 13 + [0, 0, 0.7],
        fixed=[True] * 3 + [False] * 13,
        move_limit=12,
        head_probability=0.2,
    )


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `deap-wsn` in an empty folder. Words are split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture(autouse=True)
def _blank_pictures(request, monkeypatch):
    """Drawing takes longer than a short run, so only a test that is marked `pictures` does it."""

    def of_result(view):
        names = ["front.png", "convergence.png"] if view.front else []
        return dict.fromkeys(["placement.png", *names, *(["curve.png"] if view.curve else [])], b"")

    def of_study(study):
        names = [*curve_figures(design_of(study)).values(), ARY_FIGURE]
        return [(name, Figure()) for name in names]

    if not request.node.get_closest_marker("pictures"):
        monkeypatch.setattr("deap_wsn.io.writing.result._pictures", of_result)
        monkeypatch.setattr("deap_wsn.io.writing.report.folder.draw_figures", of_study)
        monkeypatch.setattr("deap_wsn.io.writing.report.folder.render", lambda figure, kind: b"")


@pytest.fixture
def read_csv():
    def read(path):
        with Path(path).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture(scope="session")
def built_site():
    """Makes sites whose obstacles touch, overlap and cross the edge.

    A third of the nodes stand on corners, and a third on walls. Most sites keep to a grid, so that
    much is in line; every third is then turned, and every fourth lies far from the origin.
    """

    def make(seed, count, draw=0, **parameters):
        rng = np.random.default_rng(seed)
        corners = 5.0 * rng.integers(-1, 12, (12, 2))
        blocks = list(shapely.box(*corners.T, *(corners + 5 * rng.integers(1, 4, (12, 2))).T))
        blocks += [
            shapely.Polygon(5.0 * rng.integers(0, 4, (3, 2)) + at) for at in corners[:3] + 10
        ]
        if seed % 2:
            blocks += [shapely.Point(rng.uniform(0, 60, 2)).buffer(4, quad_segs=2)]
        outline = shapely.Polygon(
            [(0, 0), (60, 0), (60, 60), (40, 60), (30, 45), (20, 60), (0, 60)]
        )
        blocks = [block for block in blocks if block.area]
        angle, shift = 0.7 * (seed % 3 == 2), (seed % 4 == 3) * np.array([5e5, 5.4e6])
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        outline, *blocks = shapely.transform([outline, *blocks], lambda xy: xy @ turn + shift)
        parameters = {"field": outline, "obstacles": blocks} | parameters
        site = Scenario.random(count, seed=seed + 1000 * draw, **parameters)
        rng, nodes = np.random.default_rng([seed, draw]), site.nodes.copy()
        xy, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(site.field.polygon)), return_index=True
        )
        walls = rng.choice(np.flatnonzero(ring[:-1] == ring[1:]), count)
        nodes[0::3], nodes[1::3] = xy[walls[0::3]], ((xy[walls] + xy[walls + 1]) / 2)[1::3]
        return site.replace(nodes=nodes)

    return make
