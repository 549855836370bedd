"""format-1-hybrid was written by commit d0e6dcc, and is never edited."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

from deap_wsn import InputError, Scenario, compare, load_logbook, optimize, write_report

SAMPLE = Path(__file__).parent / "format-1-hybrid"
START = Scenario.random(40, seed=1, population=4)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "stored")


def study(out, runs, **options):
    return compare(
        {"a": START}, ["hybrid", "adensga"], runs=runs, generations=2, out=out, **options
    )


def test_a_study_keeps_its_runs_and_says_when_it_mixes_two_hybrids(stored):
    out, kept = stored / "study", load_logbook(SAMPLE / "study/logbooks/a.hybrid.1.json")
    with warnings.catch_warnings(action="error"):
        assert study(out, 1).logbooks["a", "hybrid", 1] == kept
    for _ in range(2):  # Also once all its runs are stored.
        with pytest.warns(UserWarning, match="mixes two hybrids: 1 of the 2 runs of hybrid were"):
            larger = study(out, 2)
        assert larger.logbooks["a", "hybrid", 1] == kept
    report = write_report(larger, stored / "report").read_text("utf-8")
    assert "1 of the 2 runs of hybrid were stored by a release with another" in report
    assert "runs of adensga" not in report
    with warnings.catch_warnings(action="error"):
        study(out, 2, overwrite=True)
        study(out, 3)


def test_a_large_networks_checkpoint_resumes_with_todays_operators(stored):
    site = {"field": (205, 205), "sink": (100, 100), "population": 3, "resolution": 0.5}
    scenario, path = Scenario.random(210, seed=1, **site), stored / "large.json"
    options = {"objectives": "coverage", "evaluations": 900, "checkpoint": path}
    assert "revision of the hybrid" not in json.loads(path.read_text())["content"]["settings"]
    with pytest.raises(InputError, match="another max_moves"):
        optimize(scenario, generations=4, max_moves=5, **options)
    first, later = (optimize(scenario, generations=count, **options) for count in (2, 6))
    assert later.logbook[:2] == first.logbook[:2]
    assert len(later.logbook) == 7
    assert later.plan.coverage >= first.plan.coverage > first.before.coverage
