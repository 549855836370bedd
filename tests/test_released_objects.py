"""The other objects that each released commit pickled still serve. The samples are never edited.

Each `objects.pickle` holds what that commit made of `SMALL`, and of a file of two nodes in degrees.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from deap_wsn import (
    AryScheduler,
    Scenario,
    evaluate,
    evolve,
    make_toolbox,
    read_scenario,
    simulate,
    write_report,
    write_result,
)
from deap_wsn.placement.adding.solve import along_the_curve

RELEASED = Path(__file__).parent / "released"
SMALL = Scenario([(10, 10), (20, 25), (5, 28)], field=(30, 30), head_probability=0.5, population=2)


def objects_of(commit):
    return pickle.loads((RELEASED / commit / "objects.pickle").read_bytes())


@pytest.fixture(params=["d0e6dcc", "ea26139"])
def objects(request):
    return objects_of(request.param)


def test_a_moved_module_is_found_by_a_process_that_has_not_imported_the_package():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['nodes'].ids)"
    data = (RELEASED / "d0e6dcc/objects.pickle").read_bytes()
    run = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True, check=True)
    assert run.stdout.strip() == b"('a', 'b')"


def test_nodes_on_a_map_give_the_same_scenario(objects):
    assert read_scenario(objects["nodes"]) == objects["on_a_map"]
    assert objects["on_a_map"].sensing_range.tolist() == [9, 12]


def test_measures_and_lifetimes_are_todays(objects):
    assert objects["measures"].score == pytest.approx(evaluate(SMALL).score)
    assert objects["measures"].with_error is None
    today = simulate(SMALL, runs=1, max_rounds=300)
    assert objects["lifetime"].energy == pytest.approx(today.energy)


def test_a_study_gives_its_report(objects, tmp_path):
    write_report(objects["study"], tmp_path)
    assert "ad-adensga" in (tmp_path / "report.md").read_text("utf-8")


def test_a_run_goes_on_from_a_generation_with_a_scheduler(objects):
    scheduler, generation = objects["scheduler"], objects["generation"]
    assert repr(scheduler) == repr(AryScheduler.adaptive())
    _, logbook = evolve(make_toolbox(SMALL), scheduler, 1, population=generation.population, seed=1)
    assert logbook[0]["max_score"] == pytest.approx(generation.logbook[-1]["max_score"])


def test_a_placement_beside_existing_nodes_keeps_its_curve(tmp_path):
    objects = objects_of("ea26139")
    result = pickle.loads(pickle.dumps(objects["placement"]))  # once more, in today's form
    assert objects["progress"].added <= result.added
    smaller = list(along_the_curve(result))
    assert len(smaller) > 1
    for one in smaller:
        assert np.array_equal(one.scenario.nodes[:3], SMALL.nodes)
        assert one.scenario.sensing_range.tolist() == [6, 7, 8, *[9] * one.added]
        assert one.plan.coverage == pytest.approx(dict(result.curve)[one.added])
    write_result(result, tmp_path, export="html")
    assert (tmp_path / "added.csv").read_text().count("\n") == result.added + 1
