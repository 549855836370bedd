import copy
import itertools
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from scipy import optimize

from deap_wsn import Algorithm, InputError, OperatorError, compare, evaluate, sweep

ONCE = {"runs": 1, "generations": 2}


def logbook_of(scenario, solver, **options):
    study = compare(scenario, Algorithm.from_solver("mine", solver), **ONCE | options)
    return study.logbooks["start-1", "mine", 1]


def for_ever(objective, low, high, evaluations, seed):
    while True:
        with suppress(Exception):
            objective(np.random.uniform(low, high) * random.random())


@pytest.mark.parametrize(("objectives", "aim"), [(None, "score"), ("coverage", "coverage")])
def test_the_objective_is_the_models_and_the_logbook_follows_the_best_plan(small, objectives, aim):
    plans = []

    def solver(objective, low, high, evaluations, seed):
        assert evaluations == 50
        np.testing.assert_allclose(low, np.maximum(-small.nodes, -10).ravel())
        np.testing.assert_allclose(high, np.minimum(49 - small.nodes, 10).ravel())
        for moves in np.random.RandomState(seed).uniform(1.5 * low, 1.5 * high, (99, len(low))):
            value = objective(moves.tolist())
            plans.append(evaluate(small, small.nodes + moves.clip(low, high).reshape(-1, 2)))
            assert value == pytest.approx(-getattr(plans[-1], aim))

    logbook = logbook_of(small, solver, evaluations=50, objectives=objectives)
    assert (len(plans), logbook.select("gen", "nevals")) == (50, ([0, 1, 2], [20, 20, 10]))
    for row, seen in zip(logbook, (20, 40, 50), strict=True):
        best = max(plans[:seen], key=lambda plan: getattr(plan, aim))
        figures = [best.coverage, best.rest_energy, best.distance, best.score, best.score]
        names = ("coverage", "rest_energy", "distance", "max_score", "hypervolume")
        assert [row[name] for name in names] == pytest.approx(figures)


@pytest.mark.filterwarnings("error")
def test_without_a_cap_the_budget_is_that_of_the_papers_algorithms(small):
    mine = Algorithm.from_solver("mine", for_ever)
    study = compare(small, ["adensga", mine], objectives="coverage", **ONCE)
    assert [row["evaluations"] for row in study.rows] == [60, 60]
    swept = sweep("population", [4, 9], small, algorithm=mine, **ONCE)
    assert [row["evaluations"] for row in swept.rows] == [12, 27]


def test_an_objective_that_a_solver_cannot_have_gives_a_warning(small):
    with pytest.warns(UserWarning, match="a solver has Score or coverage"):
        compare(
            small,
            ["adensga", Algorithm.from_solver("mine", for_ever)],
            objectives="distance",
            **ONCE,
        )


def swallows_everything(objective, low, high, *_):
    for _ in range(500):
        with suppress(BaseException):
            objective(low)


def rewraps(objective, low, high, *_):
    try:
        for_ever(objective, low, high, 0, 0)
    except BaseException as error:
        raise RuntimeError("the callback failed") from error


def copies(objective, low, high, *_):
    while True:
        copy.deepcopy({"function": objective})["function"](high)


def threads(objective, low, high, *_):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(objective, itertools.repeat(low, 500)))


def scipy_annealing(objective, low, high, evaluations, seed):
    optimize.dual_annealing(objective, optimize.Bounds(low, high), rng=seed)


def scipy_de(objective, low, high, evaluations, seed):
    optimize.differential_evolution(objective, list(zip(low, high, strict=True)), rng=seed)


@pytest.mark.parametrize(
    "solver", [for_ever, swallows_everything, rewraps, copies, threads, scipy_de, scipy_annealing]
)
def test_a_solver_that_ignores_its_budget_is_stopped_at_it(pond, solver):
    calls = []

    def counting(positions, scenario):
        calls.append(1)
        return np.full(len(positions), 1e-4)

    logbook = logbook_of(pond.replace(energy_model=counting), solver, evaluations=47)
    assert sum(logbook.select("nevals")) == len(calls) - 1 == 47  # One call scores the start.


def test_a_solver_that_ends_early_is_scored_by_its_calls_not_its_return_value(small):
    (row,) = logbook_of(small, lambda objective, low, *_: (objective(0 * low), -99.0))
    assert (row["nevals"], row["score"]) == (1, evaluate(small).score)


def test_a_seed_fixes_the_global_generators_too(small):
    assert logbook_of(small, for_ever) == logbook_of(small, for_ever)
    assert logbook_of(small, for_ever) != logbook_of(small, for_ever, seed=2)


def test_any_connected_plan_beats_any_other(small):
    scenario = small.replace(nodes=[(5, 5), (16, 5)], sink=(0, 5), comm_range=10)
    values = []

    def solver(objective, *_):
        values.extend(objective([0, 0, dx, 0]) for dx in (9, 0, -9, 5))

    logbook = logbook_of(scenario.replace(head_probability=0.9), solver)
    assert values[0] > values[3] > values[1] > 0 > values[2]
    assert (logbook[-1]["cut_off"], logbook[-1]["distance"]) == (0, 9)


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (lambda *_: None, "returned without calling objective"),
        (lambda f, low, *_: low, "returned without calling objective"),
        (lambda f, low, *_: f(low) / 0, "failed after 1 evaluations: ZeroDivisionError"),
        (lambda *_: sys.exit(3), "failed after 0 evaluations: SystemExit"),
        (lambda f, low, *_: f(low[1:]), r"call 1 .* one plan of 24 numbers, not the shape \(23,\)"),
        (lambda f, low, *_: [f(low), f(low * np.nan)], "call 2 .* NaN"),
        (lambda f, *_: for_ever(lambda _: f("moves"), 0, 1, 0, 0), "must be made of numbers"),
        (lambda f, *_: pickle.dumps(f), "cannot go to another process"),
    ],
)
def test_a_faulty_solver_is_named(small, solver, cause):
    with pytest.raises(OperatorError, match=rf"mine, with seed \d+: the solver.*{cause}"):
        logbook_of(small, solver)


@pytest.mark.parametrize("solver", [None, lambda objective, low, high: None])
def test_a_solver_with_the_wrong_signature_is_refused(solver):
    with pytest.raises(InputError, match=r"\(objective, low, high, evaluations, seed\)"):
        Algorithm.from_solver("mine", solver)


def test_a_solvers_runs_are_stored_and_an_edit_is_noticed(small, tmp_path):
    def study(share):
        mine = Algorithm.from_solver("mine", lambda objective, low, *_: objective(share * low))
        return compare(small, mine, out=tmp_path, **ONCE)

    assert study(0.5).rows == study(0.5).rows  # The times match too, so no run was repeated.
    with pytest.raises(InputError, match="another version of your code"):
        study(0.6)


def test_a_solver_that_catches_every_stop_is_named_once(small, caplog):
    logbook_of(small, swallows_everything)
    assert caplog.text.count("mine goes on after being told to stop") == 1


def test_a_score_of_0_comes_with_advice_that_works(small):
    hopeless = small.replace(initial_energy=0.01)
    with pytest.warns(UserWarning, match='cannot last|objectives="coverage"') as said:
        logbook_of(hopeless, for_ever)
    assert '`objectives="coverage"`' in str(said[-1].message)
    with pytest.warns(UserWarning, match="cannot last"):
        logbook = logbook_of(hopeless, scipy_annealing, objectives="coverage", evaluations=300)
    assert logbook[-1]["coverage"] > logbook[0]["coverage"]
