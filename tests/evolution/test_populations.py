"""Populations that the user brings, or changes between two generations."""

import numpy as np
import pytest
from deap import tools

from deap_wsn import AryScheduler, InputError, Scenario, evaluate, evolve, generations, make_toolbox

FALLING = AryScheduler(lambda k, _: max(2, 50 - 7 * k))


def state(population):
    return [(one.ary, list(one), one.fitness.wvalues) for one in population]


def matches_the_model(scenario, population):
    plans = [evaluate(scenario, scenario.nodes + one.values.reshape(-1, 2)) for one in population]
    expected = [pytest.approx((plan.coverage, plan.rest_energy)) for plan in plans]
    return [one.fitness.values for one in population] == expected


@pytest.mark.parametrize("source", ["d-adensga", "nsga2"])
@pytest.mark.parametrize("algorithm", ["ad-adensga", "nsga2", "hybrid"])
def test_a_run_starts_from_the_given_individuals_and_leaves_them_alone(small, source, algorithm):
    elsewhere = make_toolbox(small.replace(sensing_range=5), algorithm=source)
    given, _ = evolve(elsewhere, FALLING, 4, seed=1, population=6)
    given[0].note, before = ["mine"], state(given)
    toolbox = make_toolbox(small, algorithm=algorithm)
    first, logbook = evolve(toolbox, FALLING, 0, seed=2, population=given)
    for one, original in zip(first, given, strict=True):
        np.testing.assert_allclose(one.values, original.values, atol=0.01)
    assert matches_the_model(small, first)
    assert (first[0].note, logbook[0]["nevals"]) == (["mine"], 6)
    assert matches_the_model(small, evolve(toolbox, FALLING, 3, seed=2, population=given)[0])
    assert state(given) == before


def test_given_individuals_are_clipped_to_the_toolboxs_bounds(small):
    wide = make_toolbox(small).population(n=3)
    toolbox = make_toolbox(small.replace(move_limit=1, fixed=[True] + [False] * 11))
    for one in evolve(toolbox, FALLING, 0, population=wide)[0]:
        assert (one.values[:2].tolist(), abs(one.values).max()) == ([0, 0], 1)


@pytest.mark.parametrize(
    ("population", "cause"),
    [
        (lambda toolbox: [], "from 1 to 10,000, not 0"),
        (lambda toolbox: toolbox.individual(), "not a single individual"),
        (lambda toolbox: [[0.0] * 24], "'list' objects cannot"),
        (lambda toolbox: make_toolbox(Scenario([(1, 1)])).population(n=2), "another toolbox"),
        (lambda toolbox: "many", "whole number"),
    ],
)
def test_an_invalid_population_is_refused(small, population, cause):
    toolbox = make_toolbox(small)
    with pytest.raises(InputError, match=cause):
        evolve(toolbox, FALLING, 1, population=population(toolbox))


def test_a_known_plan_is_encoded_to_the_resolution_and_without_a_draw(pond):
    toolbox = make_toolbox(pond)
    plan = make_toolbox(pond, algorithm="nsga2")
    positions = plan.decode(plan.individual())
    drawn = np.random.get_state()[1:3]
    np.testing.assert_allclose(toolbox.decode(toolbox.encode(positions)), positions, 0, 0.015)
    np.testing.assert_equal(np.random.get_state()[1:3], drawn)


@pytest.mark.parametrize(("node", "move"), [(0, (0.1, 0)), (1, (5.1, 0)), (1, (-3, 0))])
def test_a_plan_that_cannot_be_carried_out_is_refused(node, move):
    scenario = Scenario([(50, 50), (2, 50)], fixed=[True, False], move_limit=5)
    positions = scenario.nodes.copy()
    positions[node] += move
    with pytest.raises(InputError, match=f"node {node + 1} cannot go to"):
        make_toolbox(scenario).encode(positions)


def test_a_migrant_survives_on_its_new_island_and_is_counted(small):
    star = evolve(make_toolbox(small), FALLING, 60, seed=1)[0]
    star = max(star, key=lambda one: one.fitness.values)
    steps = generations(make_toolbox(small), FALLING, seed=2, population=6)
    next(steps).population[0] = star
    step = next(steps)
    assert max(one.fitness.values for one in step.population) >= star.fitness.values
    assert (step.logbook.select("nevals"), step.evaluations) == ([6, 7], 13)
    assert not any(one is star for one in step.population)


def shrink(population):
    for one in population:
        one.values = one.values / 100


def forget(population):
    for one in population:
        del one.fitness.values


@pytest.mark.parametrize(
    ("change", "size", "nevals"),
    [
        (shrink, 6, 12),
        (forget, 6, 12),
        (list.pop, 5, 5),
        (lambda population: population.extend(population[:2]), 8, 10),
    ],
)
def test_any_change_counts_in_the_next_generation(small, change, size, nevals):
    steps = generations(make_toolbox(small), FALLING, seed=1, population=6)
    change(next(steps).population)
    step = next(steps)
    assert (len(step.population), step.logbook[-1]["nevals"]) == (size, nevals)
    assert matches_the_model(small, step.population)


def test_a_fitness_that_the_caller_sets_is_kept(small):
    steps = generations(make_toolbox(small), FALLING, seed=1, population=6)
    favourite = next(steps).population[3]
    favourite.fitness.values = (2, 2)
    assert next(steps).front == [favourite]


def test_sorting_or_recoding_the_population_does_not_change_the_run(small):
    for step in generations(make_toolbox(small), FALLING, 5, seed=1):
        step.population.sort(key=lambda one: one.fitness.values)
        step.population[0].recode(3)
    assert step.logbook == evolve(make_toolbox(small), FALLING, 5, seed=1)[1]


def test_newcomers_do_not_break_the_cap(small):
    toolbox, calls = make_toolbox(small), []
    toolbox.decorate("evaluate", lambda evaluate: lambda one: calls.append(1) or evaluate(one))
    for step in generations(toolbox, FALLING, seed=1, population=6, evaluations=33):
        step.population[:4] = tools.selRandom(toolbox.population(n=4), 4)
    assert step.logbook.select("nevals") == [6, 10, 10, 7]
    assert len(calls) == 33
