"""The toolboxes in DEAP's built-in loops, checked by evaluating each decoded plan."""

import random

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

from deap_wsn import (
    AryScheduler,
    InputError,
    OperatorError,
    evaluate,
    evolve,
    generations,
    make_toolbox,
)
from deap_wsn._names import ALGORITHMS

SIZE, PENALTY = 8, -1.0


def seed_both(seed):
    random.seed(seed)
    np.random.seed(seed)


def mixed_population(toolbox):
    """Survivors of a run, with a fitness each, in bases whose strings differ in length."""
    population, _ = evolve(
        toolbox, AryScheduler.fixed(), 1, population=toolbox.population(n=SIZE), evaluations=50
    )
    return [one.recode(random.choice([2, 3, 7, 40, 50])) for one in population]


def varied(vary):
    def loop(population, toolbox, stats):
        logbook = tools.Logbook()
        for _ in range(3):
            children = vary(toolbox.parents(population, SIZE), toolbox)
            for child in children:
                if not child.fitness.valid:
                    child.fitness.values = toolbox.evaluate(child)
            population = toolbox.select(population + children, SIZE)
            logbook.record(**stats.compile(population))
        return population, logbook

    return loop


def islands(population, toolbox, stats):
    demes = [population, mixed_population(toolbox)]
    for _ in range(2):
        tools.migRing(demes, 2, tools.selBest)
        for deme in demes:
            _, logbook = algorithms.eaMuPlusLambda(
                deme, toolbox, SIZE, 4, 0.5, 0.4, 1, stats, None, False
            )
    return deme, logbook


LOOPS = {
    "eaSimple": lambda p, t, s: algorithms.eaSimple(p, t, 0.7, 0.5, 3, s, verbose=False),
    "eaMuPlusLambda": lambda p, t, s: algorithms.eaMuPlusLambda(
        p, t, SIZE, 9, 0.5, 0.4, 3, s, verbose=False
    ),
    "eaMuCommaLambda": lambda p, t, s: algorithms.eaMuCommaLambda(
        p, t, SIZE, 11, 0.5, 0.4, 3, s, verbose=False
    ),
    "varAnd": varied(lambda parents, toolbox: algorithms.varAnd(parents, toolbox, 0.7, 0.5)),
    "varOr": varied(lambda parents, toolbox: algorithms.varOr(parents, toolbox, 9, 0.5, 0.4)),
    "migRing": islands,
}


def is_westward(individual):
    return individual.values[::2].sum() <= 0


def repaired(individual):
    twin = individual.__copy__()
    twin.values = np.minimum(twin.values, 0)
    return twin


def truth(scenario, toolbox, individual):
    return evaluate(scenario, toolbox.decode(individual))


def true_fitness(scenario, toolbox, decorator, individual):
    if decorator == "DeltaPenalty" and not is_westward(individual):
        return PENALTY, PENALTY
    loss = decorator == "ClosestValidPenalty" and not is_westward(individual)
    plan = truth(scenario, toolbox, repaired(individual) if loss else individual)
    return plan.coverage - loss, plan.rest_energy - loss


@pytest.mark.parametrize("decorator", ["none", "History", "DeltaPenalty", "ClosestValidPenalty"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.sample(8)
def test_every_fitness_and_logged_figure_is_that_of_the_decoded_plan(
    small, pond, algorithm, decorator
):
    for seed, loop in enumerate(LOOPS.values(), 100 * ALGORITHMS.index(algorithm) + len(decorator)):
        seed_both(seed)
        scenario, history = random.choice([small, pond]), tools.History()
        toolbox = make_toolbox(scenario, algorithm=algorithm)
        if decorator == "History":
            toolbox.decorate("mate", history.decorator)
            toolbox.decorate("mutate", history.decorator)
        elif decorator == "DeltaPenalty":
            toolbox.decorate("evaluate", tools.DeltaPenalty(is_westward, PENALTY))
        elif decorator == "ClosestValidPenalty":
            toolbox.decorate(
                "evaluate", tools.ClosestValidPenalty(is_westward, repaired, 1, lambda *_: 1)
            )
        stats = tools.Statistics()
        stats.register("ours", lambda population, toolbox=toolbox: [toolbox.record(population)])
        stats.register("copies", lambda population: [one.__copy__() for one in population])

        _, logbook = loop(mixed_population(toolbox), toolbox, stats)

        for row in logbook:
            plans = [truth(scenario, toolbox, one) for one in row["copies"]]
            (logged,) = row["ours"]
            for name in ("coverage", "rest_energy", "score", "distance"):
                assert logged[name] == pytest.approx(np.mean([getattr(p, name) for p in plans]))
            assert logged["max_score"] == max(plan.score for plan in plans)
            assert logged["hypervolume"] == pytest.approx(area_under(plans))
            for one in row["copies"]:
                assert one.fitness.values == true_fitness(scenario, toolbox, decorator, one)
                assert (
                    abs(toolbox.decode(one) - scenario.nodes).max() <= 1e-6 + scenario.move_limit[0]
                )
        for ancestor in list(history.genealogy_history.values())[::5]:
            assert toolbox.record([ancestor])["score"] == truth(scenario, toolbox, ancestor).score


def area_under(plans):
    edges = sorted({0, *(plan.coverage for plan in plans)})
    heights = [max(p.rest_energy for p in plans if p.coverage >= edge) for edge in edges[1:]]
    return np.diff(edges) @ heights


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_islands_of_our_loop_take_migrants_of_any_kind_and_base(small, algorithm):
    toolboxes = [make_toolbox(small, algorithm=name) for name in (algorithm, "adensga", "nsga2")]
    runs = [
        generations(toolbox, AryScheduler.constant(2 + 9 * k), 3, seed=k, population=4)
        for k, toolbox in enumerate(toolboxes)
    ]
    for steps in zip(*runs, strict=True):
        for toolbox, step in zip(toolboxes, steps, strict=True):
            for one in step.population:
                assert one.fitness.values == true_fitness(small, toolbox, "none", one)
            scores = [truth(small, toolbox, one).score for one in step.front]
            assert step.logbook[-1]["score"] == pytest.approx(np.mean(scores))
        tools.migRing([step.population for step in steps], 2, tools.selBest, tools.selWorst)


@pytest.mark.parametrize("bases", [(50, 40), (2, 50), (50, 3)])
def test_parents_of_two_bases_cross_in_the_lower(small, bases):
    toolbox = make_toolbox(small.replace(pc1=1, pc2=1))
    parents = [toolbox.individual().recode(ary) for ary in bases]
    in_one = [toolbox.clone(one).recode(min(bases)) for one in parents]
    seed_both(1)
    expected = toolbox.mate(*in_one)
    seed_both(1)
    assert [list(one) for one in toolbox.mate(*parents)] == [list(one) for one in expected]


def test_a_stock_crossover_that_leaves_the_wrong_length_is_explained(small):
    toolbox = make_toolbox(small)
    child, _ = tools.cxOnePoint(toolbox.individual().recode(50), toolbox.individual())
    with pytest.raises(ValueError, match=r"two bases.*recode"):
        toolbox.evaluate(child)


def test_no_figure_outlives_a_change(small):
    toolbox, wider = make_toolbox(small), small.replace(sensing_range=20)
    one = max(evolve(toolbox, AryScheduler.fixed(), 1, seed=1)[0], key=lambda i: i.fitness.rank)
    assert make_toolbox(wider).record([one])["score"] == truth(wider, toolbox, one).score
    for change in (lambda: one.__setitem__(0, one[0] + 9), one.reverse, lambda: one.genes.fill(3)):
        toolbox.record([one])
        change()
        assert toolbox.record([one])["score"] == truth(small, toolbox, one).score
    assert one.fitness.rank > 0
    del one.fitness.values
    assert (one.fitness.valid, one.fitness.rank, one.fitness.crowding_dist) == (False, 0, 0)


def test_parents_are_chosen_on_merit_where_nobody_has_ranked_them(small):
    seed_both(1)
    toolbox = make_toolbox(small)
    pair = toolbox.population(n=2)
    pair[0].fitness.values, pair[1].fitness.values = (0, 0), (1, 1)
    chosen = toolbox.parents(pair, 2000)
    assert np.mean([one is pair[1] for one in chosen]) == pytest.approx(0.75, abs=0.03)


BOUNDS = {"eta": 10.0, "low": -10.0, "up": 10.0}
REAL = [
    ("mate", tools.cxBlend, {"alpha": 0.5}),
    ("mate", tools.cxSimulatedBinary, {"eta": 2}),
    ("mate", tools.cxSimulatedBinaryBounded, BOUNDS),
    ("mutate", tools.mutGaussian, {"mu": 0, "sigma": 9, "indpb": 0.5}),
    ("mutate", tools.mutPolynomialBounded, BOUNDS | {"indpb": 0.5}),
]


@pytest.mark.parametrize(("slot", "operator", "settings"), REAL)
def test_real_operators_act_on_the_moves_by_the_route_that_the_error_names(
    small, slot, operator, settings
):
    for seed in range(5):
        digits = make_toolbox(small)
        digits.register(slot, operator, **settings)
        with pytest.raises(OperatorError, match=rf'toolbox\.{slot} .*algorithm="nsga2".*\.values'):
            evolve(digits, digits.scheduler(), 1, seed=seed)

    seed_both(1)
    toolbox = make_toolbox(small, algorithm="nsga2")
    toolbox.register(slot, operator, **settings)
    population, _ = evolve(toolbox, toolbox.scheduler(), 2)
    assert list(population[0]) == population[0].values.tolist()
    algorithms.eaSimple(population, toolbox, 0.9, 0.9, 5, verbose=False)
    for one in population:
        assert one.fitness.values == true_fitness(small, toolbox, "none", one)
        assert abs(one.values).max() <= 10


def test_a_class_from_creator_is_named_as_the_cause(small):
    creator.create("TwoGoals", base.Fitness, weights=(1, 1))
    creator.create("Moves", list, fitness=creator.TwoGoals)
    toolbox, cause = make_toolbox(small), r"'Moves' .*deap\.creator.*toolbox\.individual\(\)"
    toolbox.register("individual", tools.initRepeat, creator.Moves, random.random, 24)
    one = toolbox.individual()
    for call in (toolbox.evaluate, toolbox.mutate, lambda one: toolbox.mate(one, one)):
        with pytest.raises(InputError, match=cause):
            call(one)
    with pytest.raises(OperatorError, match=cause):
        evolve(toolbox, AryScheduler.fixed(), 1)
