import csv
import json
import os
import random
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario
from deap_wsn.cli import main

ROOT = Path(__file__).parents[1]
os.environ.pop("DISPLAY", None)


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(0)
    np.random.seed(0)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(scope="session")
def yardsticks():
    """The benchmark's other ways to `place`'s answers."""
    return SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / "yardsticks.py")))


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


@pytest.fixture
def read_csv():
    def read(path):
        with Path(path).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read
