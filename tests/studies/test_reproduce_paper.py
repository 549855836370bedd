import runpy
from pathlib import Path

import numpy as np
import pytest

from deap_wsn import Scenario
from deap_wsn.studies.compare import sweep
from deap_wsn.studies.starts import START_SEEDS

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "reproduce_paper.py"))


@pytest.mark.parametrize(
    ("differences", "sign"),
    [(np.arange(1, 31), 1), (-np.arange(1, 31), -1), (np.arange(-14.5, 15), 0), ([1, 2, 3], 0)],
)
def test_only_a_significant_difference_counts(differences, sign):
    assert SCRIPT["significance"](np.array(differences, float))[0] == sign


@pytest.mark.parametrize(
    ("signs", "verdict"),
    [
        ([1, 1], "holds"),
        ([1, 0], "holds in part"),
        ([0, 0], "not shown"),
        ([0, -1], "contradicted"),
    ],
)
def test_verdicts(signs, verdict):
    assert SCRIPT["verdict"](signs) == verdict


def test_scores_average_the_named_settings_pair_by_pair():
    study = sweep("k_min", [0, 5], Scenario.random(40, seed=1, population=4), runs=2, generations=4)
    first, second = (
        [study.logbooks["start-1", f"k_min={k}", run][3]["score"] for run in (1, 2)] for k in (0, 5)
    )
    assert SCRIPT["scores"](study, "k-min", 3, "0, 5") == pytest.approx(np.add(first, second) / 2)


def test_the_sweeps_use_starts_1_to_4():
    assert [seed for seeds, *_ in SCRIPT["SWEEPS"].values() for seed in seeds] == [*START_SEEDS[:4]]
