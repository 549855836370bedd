import json
import multiprocessing
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
from deap import benchmarks, tools

from deap_wsn import (
    AryScheduler,
    InputError,
    OperatorError,
    Scenario,
    evaluate,
    evolve,
    generations,
    make_box_toolbox,
    make_toolbox,
)

FALLING = AryScheduler(lambda k, _: max(2, 50 - 7 * k))
STOCK = {
    "cxTwoPoint": ("mate", tools.cxTwoPoint, {}),
    "cxOnePoint": ("mate", tools.cxOnePoint, {}),
    "cxUniform": ("mate", tools.cxUniform, {"indpb": 0.3}),
    "mutUniformInt": ("mutate", tools.mutUniformInt, {"low": -5, "up": 60, "indpb": 0.05}),
    "mutShuffleIndexes": ("mutate", tools.mutShuffleIndexes, {"indpb": 0.05}),
    "selNSGA2": ("select", tools.selNSGA2, {}),
    "selSPEA2": ("select", tools.selSPEA2, {}),
    "selNSGA3": ("select", tools.selNSGA3, {"ref_points": tools.uniform_reference_points(2, 6)}),
    "selTournament": ("select", tools.selTournament, {"tournsize": 3}),
    "selTournamentDCD": ("parents", tools.selTournamentDCD, {}),
}


def run(scenario, *changes, ngen=10, **options):
    toolbox = make_toolbox(scenario)
    for slot, operator, arguments in changes:
        toolbox.register(slot, operator, **arguments)
    return evolve(toolbox, FALLING, ngen, **{"seed": 1, **options})


@pytest.mark.parametrize("size", [2, 7, 10])
@pytest.mark.parametrize("name", STOCK)
@pytest.mark.sample(10)
def test_with_any_stock_operator_a_fitness_is_that_of_the_decoded_plan(small, name, size):
    population, logbook = run(small, STOCK[name], population=size, seed=size)
    assert logbook.select("nevals") == [size] * 11
    assert len(population) == size
    for individual in population:
        assert 0 <= min(individual) <= max(individual) < individual.ary
        measures = evaluate(small, small.nodes + individual.values.reshape(-1, 2))
        assert individual.fitness.values == pytest.approx(
            (measures.coverage, measures.rest_energy), abs=1e-12
        )
    assert run(small, STOCK[name], population=size, seed=size) == (population, logbook)


def test_a_registered_operator_is_the_one_that_runs(small):
    assert len({repr(run(small, change)[1][-1]) for change in STOCK.values()}) >= len(STOCK) - 1


def test_the_callers_generators_are_left_alone(small):
    def draws():
        return random.random(), np.random.normal(), np.random.random()

    random.seed(5), np.random.seed(5)
    expected = [draws() for _ in range(4)]
    random.seed(5), np.random.seed(5)
    toolbox = make_toolbox(small)
    steps = [(step.logbook, draws()) for step in generations(toolbox, FALLING, 3, seed=1)]
    assert [drawn for _, drawn in steps] == expected
    assert steps[-1][0] == run(small, ngen=3)[1]


def test_without_a_seed_the_global_random_seed_fixes_the_run(small):
    def unseeded(seed):
        random.seed(seed)
        return run(small, seed=None, ngen=2)[1]

    assert unseeded(1) == unseeded(1) != unseeded(2)


def test_one_seed_gives_one_result_in_another_process():
    code = "evolve(make_toolbox(Scenario.random(9, seed=1)), AryScheduler.fixed(), 5, seed=2)[1]"
    command = [
        sys.executable,
        "-c",
        f"from deap_wsn import *; import json; print(json.dumps({code}))",
    ]
    assert json.loads(subprocess.check_output(command)) == eval(code)


def test_a_spawned_pool_as_map(small):
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        assert run(small, ("map", pool.map, {}), ngen=3) == run(small, ngen=3)


def test_a_users_evaluate_guides_the_search_but_the_logbook_uses_the_model(small):
    def eastward(individual):
        dx, dy = individual.values.reshape(-1, 2).T
        return dx.sum(), -np.abs(dy).sum()

    population, logbook = run(small, ("evaluate", eastward, {}), ngen=40)
    assert max(one.fitness.values[0] for one in population) > 50
    front = tools.sortNondominated(population, 1, first_front_only=True)[0]
    coverages = [evaluate(small, make_toolbox(small).decode(one)).coverage for one in front]
    assert logbook[-1]["coverage"] == pytest.approx(np.mean(coverages))


def test_a_population_registered_the_usual_way(small):
    toolbox = make_toolbox(small.replace(population=6))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    assert len(evolve(toolbox, FALLING, 1, seed=1)[0]) == 6


def test_a_single_node():
    _, logbook = run(Scenario([(0, 0)]), STOCK["cxTwoPoint"], ngen=30)
    assert logbook[-1]["max_score"] > logbook[0]["max_score"]


def test_the_logbook_describes_the_first_front(small):
    population, logbook = run(small)
    assert isinstance(logbook, tools.Logbook)
    assert logbook.select("gen") == list(range(11))
    assert {type(value) for row in logbook for value in row.values()} == {int, float}
    front = sorted(
        tools.sortNondominated(population, 1, first_front_only=True)[0], key=lambda one: one.fitness
    )
    coverage, energy = np.array([one.fitness.values for one in front]).T
    assert logbook[-1] == pytest.approx(
        {
            "gen": 10,
            "nevals": 20,
            "ary": 2,
            "coverage": coverage.mean(),
            "rest_energy": energy.mean(),
            "score": np.mean(coverage * energy),
            "distance": np.mean([np.hypot(*one.values.reshape(-1, 2).T).sum() for one in front]),
            "max_score": np.max(coverage * energy),
            "front_size": len(front),
            "hypervolume": np.diff(coverage, prepend=0) @ energy,
        }
    )


def test_copies_do_not_crowd_out_the_population(small):
    idle = [("mate", lambda a, b: (a, b), {}), ("mutate", lambda one: (one,), {})]
    assert len({one.fitness.values for one in run(small, *idle)[0]}) == 20


def test_users_statistics_and_pareto_front(small):
    stats, front = tools.Statistics(lambda one: one.fitness.values), tools.ParetoFront()
    stats.register("top", np.max, axis=0)
    population, logbook = run(small, stats=stats, halloffame=front)
    assert (
        logbook[-1]["top"].tolist()
        == np.max([one.fitness.values for one in population], 0).tolist()
    )
    assert front[0].fitness.values[0] == logbook[-1]["top"][0]
    assert "top" in str(logbook)


def test_logged_arrays_convert_to_json_and_still_behave_as_arrays(small):
    fit = tools.Statistics(lambda one: one.fitness.values)
    fit.register("avg", np.mean, axis=0)
    fit.register("best", lambda values: tuple(np.argmax(values, axis=0)))
    fit.register("all", np.array)
    population, logbook = run(small, stats=fit, ngen=1)
    values, row = np.array([one.fitness.values for one in population]), logbook[-1]
    loaded = json.loads(json.dumps(logbook))[-1]
    assert loaded["avg"] == row["avg"] == values.mean(axis=0).tolist()
    assert loaded["best"] == values.argmax(axis=0).tolist()
    np.testing.assert_allclose(2 * row["avg"] - row["avg"] + row["avg"], 2 * values.mean(axis=0))
    assert (row["all"].shape, row["all"][:, 1].tolist()) == ((20, 2), values[:, 1].tolist())
    total = row["avg"]
    total += row["avg"].copy() * 2
    np.testing.assert_allclose(2**total, 8 ** values.mean(axis=0))
    assert pickle.loads(pickle.dumps(logbook)) == logbook

    _, split = run(small, stats=tools.MultiStatistics(fit=fit), ngen=1)
    assert json.loads(json.dumps(split.chapters))["fit"][-1] == loaded


def test_a_chapter_may_share_a_name_with_a_column_but_a_statistic_may_not(small):
    stats = tools.MultiStatistics(
        coverage=tools.Statistics(lambda one: one.fitness.values[0]), size=tools.Statistics(len)
    )
    stats.register("max", max)
    _, logbook = run(small, stats=stats)
    assert logbook.chapters["coverage"][-1]["max"] >= logbook[-1]["coverage"] > 0
    assert logbook.chapters["size"].select("gen") == list(range(11))
    assert "size" in logbook.stream
    stats["size"].register("score", max)
    with pytest.raises(InputError, match="'score'"):
        run(small, stats=stats["size"])


def grow(individual):
    individual.append(0)
    return (individual,)


def poison(individual):
    individual[0] = float("nan")
    return (individual,)


@pytest.mark.parametrize(
    ("slot", "operator"),
    [
        *(
            (slot, lambda *_, **__: 1 / 0)
            for slot in (
                "individual",
                "population",
                "seed",
                "parents",
                "clone",
                "mate",
                "mutate",
                "update",
                "refine",
                "evaluate",
                "map",
                "select",
                "record",
            )
        ),
        ("individual", lambda: [1, 2]),
        ("mate", lambda a, b: (a,)),
        ("mutate", lambda one: one),
        ("mutate", grow),
        ("mutate", poison),
        ("update", lambda child, parent: None),
        ("refine", lambda one: (list(one),)),
        ("evaluate", lambda one: (1.0, float("nan"))),
        ("evaluate", lambda one: 1.0),
        ("evaluate", lambda one: (1, 2, 3)),
        ("evaluate", lambda one: ("a", "b")),
        ("select", lambda group, k: group[:1]),
    ],
)
def test_a_broken_operator_is_named(small, slot, operator):
    with pytest.raises(OperatorError, match=rf"toolbox\.{slot}\b"):
        run(small, (slot, operator, {}))


def test_a_users_refine_is_counted_and_capped(small):
    toolbox, made = make_toolbox(small), []

    def refine(individual):
        for _ in range(3):
            made.append(toolbox.gradient(toolbox.decode(individual)))
            made.append(toolbox.evaluate(individual))
        return (individual,)

    toolbox.register("refine", refine)
    nevals = evolve(toolbox, FALLING, seed=1, evaluations=365)[1].select("nevals")
    assert nevals == [20, 140, 140, 65]
    assert len(made) == 365 - 4 * 20


def test_a_cap_shortens_the_last_generation(small):
    assert run(small, evaluations=47)[1].select("nevals") == [20, 20, 7]


def test_stop_rules(small):
    assert len(run(small, stop=lambda step: step.gen == 4)[1]) == 5
    assert len(run(small, time_limit=1e-9)[1]) == 1
    assert len(run(small.replace(fixed=True), patience=3)[1]) == 4
    assert len(run(small, patience=5)[1]) == 11


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ngen": -1}, "generations"),
        ({"seed": 1.5}, "seed"),
        ({"population": 10**6}, "population"),
        ({"evaluations": 19}, "at least the population"),
        ({"patience": 0}, "patience"),
    ],
)
def test_bad_options(small, options, cause):
    with pytest.raises(InputError, match=cause):
        run(small, **options)


def test_too_many_digits_are_refused():
    with pytest.raises(InputError, match="binary digits"):
        run(Scenario.random(5000, seed=1), population=10_000)


@pytest.mark.parametrize(
    "scheduler", [AryScheduler.constant(10), AryScheduler.fixed(), AryScheduler.adaptive()]
)
def test_the_single_objective_family_finds_a_minimum(scheduler):
    toolbox = make_box_toolbox(lambda x: ((x - 1.234) ** 2).sum(), [-5] * 4, [5] * 4)
    population, logbook = evolve(toolbox, scheduler, 120, seed=1)
    np.testing.assert_allclose(population[0].values, 1.234, atol=0.1)
    assert logbook.select("best") == sorted(logbook.select("best"), reverse=True)
    assert logbook[-1]["ary"] < 11


def test_maximising():
    toolbox = make_box_toolbox(lambda x: x[0] - x[1], [0, 2], [3, 5], weights=[1])
    assert evolve(toolbox, AryScheduler.adaptive(), 60, seed=1)[1][-1]["best"] == pytest.approx(
        1, abs=0.01
    )


def test_zdt1_nears_its_known_hypervolume():
    toolbox = make_box_toolbox(
        benchmarks.zdt1, [0] * 10, [1] * 10, weights=(-1, -1), reference=(1, 1)
    )
    assert 0.63 < evolve(toolbox, AryScheduler.fixed(), 150, seed=1)[1][-1]["hypervolume"] < 2 / 3


@pytest.mark.parametrize(("low", "high"), [([0], [1, 2]), ([2], [1]), ([0], [np.inf]), ([], [])])
def test_a_bad_box(low, high):
    with pytest.raises(InputError, match=r"low|bound"):
        make_box_toolbox(sum, low, high)
