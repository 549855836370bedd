import random

import numpy as np
import pytest
from deap import base, tools

from deap_wsn import (
    AryScheduler,
    InputError,
    OperatorError,
    Scenario,
    evaluate,
    evolve,
    make_toolbox,
)
from deap_wsn.studies.algorithm import Algorithm
from deap_wsn.studies.compare import compare, sweep
from deap_wsn.studies.runs import Outcome
from deap_wsn.studies.starts import START_SEEDS

A, B = (Scenario.random(40, seed=seed, population=4) for seed in (1, 2))
QUICK = {"runs": 2, "generations": 3}


def test_a_row_is_the_end_of_the_run_that_evolve_makes_with_its_seed():
    study = compare(A, ["adensga"], **QUICK)
    seed = study.seeds["start-1", "adensga", 2]
    _, logbook = evolve(make_toolbox(A), AryScheduler.constant(2), 3, seed=seed)
    assert isinstance(study.logbooks["start-1", "adensga", 2], tools.Logbook)
    assert study.logbooks["start-1", "adensga", 2] == logbook
    row = study.rows[1]
    assert ",".join(row) == (
        "placement,algorithm,run,coverage,rest_energy,score,max_score,distance,gn95,hypervolume,"
        "evaluations,seconds"
    )
    assert (row["run"], row["score"], row["evaluations"]) == (2, logbook[3]["score"], 4 * 4)
    assert study.values("adensga", "score", generation=1)[0, 1] == logbook[1]["score"]


def test_algorithms_share_seeds_that_nothing_else_in_the_study_changes():
    small = compare([B], ["nsga2"], runs=1, generations=0)
    large = compare([A, B], ["adensga", "nsga2"], runs=3, generations=0)
    assert small.seeds["start-1", "nsga2", 1] == large.seeds["start-2", "adensga", 1]
    assert len(set(large.seeds.values())) == 2 * 3
    other = compare([A, B], ["adensga"], runs=3, generations=0, seed=2)
    assert not set(other.seeds.values()) & set(large.seeds.values())


def test_the_default_is_the_papers_comparison():
    study = compare(runs=1, generations=0)
    assert [key[:2] for key in study.logbooks] == [
        (f"start-{number}", name)
        for number in (5, 6, 7)
        for name in ("adensga", "d-adensga", "ad-adensga")
    ]
    start = Scenario.random(50, seed=START_SEEDS[4])
    assert evaluate(start).coverage == pytest.approx(0.7919, abs=0.001)


@pytest.mark.parametrize(("coverages", "gn95"), [([0.9, 0.95, 0.94, 0.96], 1), ([0.9, 0.94], None)])
def test_gn95_is_the_first_generation_with_95_percent_coverage(coverages, gn95):
    rest = dict.fromkeys(["rest_energy", "score", "max_score", "distance", "hypervolume"], 0)
    rows = [{"gen": k, "nevals": 1, "coverage": c, **rest} for k, c in enumerate(coverages)]
    assert Outcome(rows, 0.0).results()["gn95"] == gn95


def test_evaluations_are_counted_and_capped():
    study = compare(A, ["adensga", "lloyd"], runs=1, generations=5, evaluations=10)
    assert [row["evaluations"] for row in study.rows] == [10, 6]


def test_a_user_defined_algorithm_has_the_adaptive_scheduler_by_default():
    user_defined = [
        Algorithm("alone", make_toolbox),
        Algorithm("given", make_toolbox, scheduler=AryScheduler.constant(2)),
        Algorithm("pair", lambda scenario: (make_toolbox(scenario), AryScheduler.constant(2))),
    ]
    books = compare(A, ["ad-adensga", "adensga", *user_defined], runs=1, generations=3).logbooks
    adaptive, binary, alone, given, pair = books.values()
    assert alone == adaptive != binary == given == pair


def test_a_function_that_draws_random_numbers_repeats_and_leaves_the_callers_alone():
    def drawing(scenario):
        return make_toolbox(scenario.replace(pc1=random.random()))

    state = random.getstate()
    first = compare(A, Algorithm("drawing", drawing), **QUICK)
    assert random.getstate() == state
    random.random()
    assert compare(A, Algorithm("drawing", drawing), **QUICK).logbooks == first.logbooks


def test_objectives_apply_to_built_in_algorithms_and_a_user_defined_one_warns():
    user_defined = Algorithm("custom", make_toolbox)
    with pytest.warns(UserWarning, match="different objectives"):
        study = compare(A, ["adensga", user_defined], objectives="coverage", **QUICK)
    assert (study.values("adensga", "front_size") == 1).all()


def test_a_sweep_changes_the_scenario_and_keeps_the_seeds():
    study = sweep("initial_ary", np.array([2, 7]), A, algorithm="n-adensga", **QUICK)
    assert (study.values("initial_ary=7", "ary") == 7).all()
    binary = compare(A, "adensga", **QUICK).values("adensga", "score")
    assert (study.values("initial_ary=2", "score") == binary).all()


def test_a_sweep_of_generations():
    short, long = sweep("generations", [1, 3], A, runs=1).logbooks.values()
    assert (len(long), short) == (4, long[:2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda **o: compare(A, ["adensga", "adnesga"], **o), "did you mean 'adensga'"),
        (lambda **o: compare(A, ["lloyd", "lloyd"], **o), "lloyd is given twice"),
        (lambda **o: compare(A, [], **o), "one or more"),
        (lambda **o: compare(A, ["no_such_module:make"], **o), "cannot load"),
        (lambda **o: compare([], **o), "one or more Scenarios"),
        (lambda **o: compare("nodes.csv", **o), "one or more Scenarios"),
        (lambda **o: compare({"two\nlines": A}, **o), "one line of text"),
        (lambda **o: compare(A, runs=0, **o), "runs must be"),
        (lambda **o: compare(A, runs=40_000, **o), "120,000 runs"),
        (lambda **o: compare(A, jobs=0, **o), "jobs"),
        (lambda **o: compare(A, seed=-1, **o), "seed must be"),
        (lambda **o: compare(A, objectives="speed", **o), "unknown objective"),
        (lambda **o: sweep("kmin", [1], A, **o), "did you mean 'k_min'"),
        (lambda **o: sweep("pc1", [0.5, 1.5], A, **o), "pc1 must be"),
        (lambda **o: sweep("pc1", 0.5, A, **o), "values must be a list"),
        (lambda **o: sweep("k_min", [1, 1], A, **o), "given twice"),
        (lambda **o: sweep("generations", [1, -1], A, **o), "generations must be"),
        (lambda **o: sweep("population", [4, 50], A, evaluations=20, **o), "population of 50"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, call, message):
    with pytest.raises(InputError, match=message):
        call(out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


@pytest.mark.filterwarnings("error")
def test_a_users_toolbox_comes_with_its_algorithms_scheduler():
    def mine(scenario):
        return make_toolbox(scenario.replace(initial_ary=7), algorithm="n-adensga")

    study = compare(A, [Algorithm("mine", mine)], **QUICK)
    assert study.logbooks["start-1", "mine", 1].select("ary") == [7] * 4


def test_a_toolbox_for_another_network_gives_a_warning():
    with pytest.warns(UserWarning, match="mine makes its toolbox with other nodes than"):
        compare(A, [Algorithm("mine", lambda _: make_toolbox(B))], **QUICK)


def with_bad_mutation(scenario):
    toolbox = make_toolbox(scenario)
    toolbox.register("mutate", lambda individual: 1 / 0)
    return toolbox


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda scenario: None, "mine must return a toolbox"),
        (lambda scenario: base.Toolbox(), "mine must return a toolbox"),
        (lambda: None, "mine failed to make its toolbox: TypeError"),
        (with_bad_mutation, r"mine, with seed \d+: toolbox.mutate failed"),
    ],
)
def test_a_faulty_algorithm_is_named(function, message):
    with pytest.raises(OperatorError, match=message):
        compare(A, Algorithm("mine", function), **QUICK)
