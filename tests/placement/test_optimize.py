import itertools
import math

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate, make_toolbox, optimize
from deap_wsn._names import ALGORITHMS, ENERGY_MODELS
from deap_wsn.network.model import Model
from deap_wsn.network.sensing.disc import Disc
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search import annealing, assignment
from deap_wsn.placement.search.trade_off import Batteries

pytestmark = pytest.mark.filterwarnings("ignore:only .* of rounds")


def assert_lawful(scenario, positions):
    moves = np.abs(positions - scenario.nodes)
    assert (moves <= np.add(scenario.move_limit, 1e-9)).all()
    assert not moves[scenario.fixed | (scenario.initial_energy == 0)].any()
    assert shapely.intersects_xy(scenario.field.polygon, positions).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_gives_lawful_plans_on_a_real_site(pond, algorithm):
    result = optimize(pond, algorithm=algorithm, generations=20, seed=1)
    assert result.plan.score > result.before.score
    assert result.plan.score == max(plan.score for plan in result.front)
    assert result.evaluations == sum(result.logbook.select("nevals"))
    for plan in result.front:
        assert_lawful(pond, plan.positions)
        assert vars(evaluate(pond, plan.positions)).items() <= vars(plan).items()
    for one, other in itertools.permutations(result.front, 2):
        assert one.coverage > other.coverage or one.rest_energy > other.rest_energy


@pytest.mark.filterwarnings("ignore:the network cannot last")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_move_costs_more_than_the_battery_holds(pond, algorithm):
    scenario = pond.replace(move_energy=0.1)
    result = optimize(scenario, algorithm=algorithm, objectives="coverage", generations=5, seed=1)
    live = scenario.initial_energy > 0
    for plan in result.front:
        costs = 0.1 * np.hypot(*(plan.positions - scenario.nodes).T)
        assert (costs < scenario.initial_energy)[live].all()


def test_any_individual_decodes_to_a_lawful_placement(pond):
    np.random.seed(0)
    corners = shapely.get_coordinates(pond.field.polygon)[:12]
    for scenario in (pond, pond.replace(nodes=np.vstack([pond.nodes[:4], corners]))):
        toolbox = make_toolbox(scenario)
        for individual in toolbox.population(n=300):
            assert_lawful(scenario, toolbox.decode(individual))


@pytest.mark.parametrize("model", [name for name in ENERGY_MODELS if name != "none"])
@pytest.mark.sample(1)
def test_the_hybrid_spares_the_weakest_battery_under_every_model(small, model):
    scenario = small.replace(energy_model=model)
    result, blind = (
        optimize(scenario, objectives=o, generations=20, seed=1) for o in (None, "coverage")
    )
    assert result.plan.rest_energy > blind.plan.rest_energy
    assert result.plan.score > blind.plan.score


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.sample(1)
def test_the_hybrid_beats_the_paper_at_equal_evaluations(seed):
    scenario = Scenario.random(seed=seed)
    hybrid, paper = (
        optimize(scenario, algorithm=a, evaluations=4000, seed=seed)
        for a in ("hybrid", "ad-adensga")
    )
    assert hybrid.evaluations <= paper.evaluations == 4000
    assert hybrid.logbook[-1]["hypervolume"] > paper.logbook[-1]["hypervolume"]
    assert hybrid.plan.score > paper.plan.score


@pytest.mark.further
def test_the_hybrids_front_keeps_its_ends_but_gathers_near_the_best_score():
    scenario = Scenario.random(seed=1)
    hybrid, paper = (optimize(scenario, algorithm=a, seed=1) for a in ("hybrid", "ad-adensga"))
    assert np.median([plan.score for plan in hybrid.front]) > paper.plan.score
    for name in ("coverage", "rest_energy"):
        ours, theirs = (max(getattr(plan, name) for plan in r.front) for r in (hybrid, paper))
        assert ours > theirs


@pytest.mark.parametrize("cap", [20, 21, 60, 333, 2500])
@pytest.mark.parametrize("min_coverage", [None, 0.9])
@pytest.mark.sample(4)
def test_every_evaluation_is_counted_and_capped(small, monkeypatch, cap, min_coverage):
    calls = []

    def counted(function, count=lambda *_: 1):
        return lambda *arguments: (calls.append(count(*arguments)), function(*arguments))[1]

    def nested(function):  # What it calls in turn is part of its one evaluation.
        def call(*arguments, **options):
            before, answer = len(calls), function(*arguments, **options)
            calls[before:] = [1]
            return answer

        return call

    monkeypatch.setattr(Disc, "gradient", counted(Disc.gradient))
    monkeypatch.setattr(Disc, "change", nested(Disc.change))
    monkeypatch.setattr(Model, "measure", nested(Model.measure))
    monkeypatch.setattr(Batteries, "at", counted(Batteries.at))
    monkeypatch.setattr(annealing, "metropolis", counted(annealing.metropolis, lambda *a: a[-2]))
    result = optimize(small, evaluations=cap, generations=cap, min_coverage=min_coverage, seed=1)
    assert result.evaluations == sum(calls) - 1 <= cap  # The one more scores the start.
    assert result.stopped_by == "evaluations"


def test_coverage_alone_finds_the_known_best():
    # Four discs fit a square of twice their width only in its four quarters.
    scenario = Scenario.random(4, seed=1, field=(40, 40), sensing_range=10, move_limit=40)
    result = optimize(scenario, objectives="coverage", generations=10, seed=1)
    assert len(result.front) == 1
    assert result.plan.coverage == pytest.approx(math.pi / 4, abs=1e-3)


def test_the_least_travel_to_a_coverage_is_the_known_one():
    # Only the disc cut by the edge need move, and 4 m inward gives it this area.
    area = 100 * (math.pi - math.acos(0.4)) + 4 * math.sqrt(84) + 200 * math.pi
    scenario = Scenario([(0, 50), (50, 50), (80, 20)], sensing_range=10)
    result = optimize(scenario, min_coverage=area / 1e4, generations=10, seed=1)
    assert result.feasible
    assert result.plan.distance == pytest.approx(4, abs=0.03)
    assert result.plan.positions[1:].tolist() == scenario.nodes[1:].tolist()


@pytest.mark.parametrize("algorithm", ["hybrid", "ad-adensga", "lloyd"])
def test_nothing_moves_if_the_coverage_is_already_there(small, algorithm):
    assert (
        optimize(small, algorithm=algorithm, min_coverage=0.3, generations=3, seed=1).plan.distance
        == 0
    )


def test_full_coverage_can_be_asked_for():
    result = optimize(
        Scenario([(5, 45)], field=(50, 50), sensing_range=55, move_limit=20),
        min_coverage=1,
        generations=5,
        seed=1,
    )
    assert result.before.coverage < result.plan.coverage == 1


def test_a_coverage_out_of_reach_gives_the_best_found(small):
    result = optimize(small.replace(sensing_range=5), min_coverage=0.95, generations=5, seed=1)
    assert not result.feasible
    assert result.plan.coverage == pytest.approx(12 * 25 * math.pi / 49**2, abs=0.002)


@pytest.mark.further
def test_with_three_objectives_the_front_follows_the_best_score_for_its_travel():
    result = optimize(Scenario.random(seed=1), objectives="coverage,energy,distance", seed=1)
    shares = [
        plan.score / max(other.score for other in result.front if other.distance <= plan.distance)
        for plan in result.front
    ]
    assert sum(share > 0.99 for share in shares) >= 14  # Plain crowding leaves about half.
    paper = optimize(result.scenario, algorithm="ad-adensga", seed=1).plan
    assert any(p.score > 0.99 * paper.score and p.distance < paper.distance for p in result.front)


def test_three_objectives_offer_shorter_plans(small):
    result = optimize(small, objectives=["coverage", "energy", "distance"], generations=20, seed=1)
    assert min(plan.distance for plan in result.front) < result.plan.distance / 3


@pytest.mark.parametrize("algorithm", ["hybrid", "ad-adensga", "nsga2"])
def test_connected_plans_beat_unconnected_ones(small, algorithm):
    scenario = small.replace(sink=(25, 25), comm_range=12)
    result = optimize(scenario, algorithm=algorithm, generations=60, seed=1)
    assert result.before.cut_off
    assert result.feasible
    assert not any(plan.cut_off for plan in result.front)


def test_a_node_that_cannot_be_connected_is_named():
    scenario = Scenario([(10, 10), (28, 10), (95, 95)], sink=(0, 0), comm_range=15)
    result = optimize(scenario, generations=10, seed=1)
    assert not result.feasible
    assert result.plan.cut_off == (2,)


def test_a_target_coverage_ends_the_run(small):
    result = optimize(small, algorithm="ad-adensga", target_coverage=0.98, seed=1)
    assert result.stopped_by == "target_coverage"
    assert result.plan.coverage >= 0.98
    assert 1 < len(result.logbook) < 200


def test_one_seed_gives_one_plan(small):
    first, second, other = (optimize(small, generations=10, seed=seed) for seed in (1, 1, 2))
    assert first.front == second.front != other.front


@pytest.mark.parametrize("seed", range(5))
def test_assignment_is_the_shortest_lawful_one(seed):
    scenario = Scenario.random(
        6, seed=seed, field=(20, 20), move_limit=9, sensing_range=[5] * 5 + [6]
    )
    problem = Problem(scenario, None, None)
    targets = problem.positions_after(
        np.random.default_rng(seed).uniform(problem.low, problem.high)
    )
    options = [targets[[*order, 5]] - scenario.nodes for order in itertools.permutations(range(5))]
    shortest = min(np.hypot(*moves.T).sum() for moves in options if np.abs(moves).max() <= 9)
    assigned = assignment.assign_destinations(problem, targets)
    assert np.hypot(*(assigned - scenario.nodes).T).sum() == pytest.approx(shortest)
    assert assigned[5].tolist() == targets[5].tolist()


def test_a_large_network_is_planned_in_blocks_and_patches():
    scenario = Scenario.random(450, seed=1, field=(300, 300), sink=(150, 150), population=2)
    result = optimize(scenario, generations=15, seed=1)
    assert_lawful(scenario, result.plan.positions)
    assert result.plan.score > 1.1 * result.before.score


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "hybird"}, "did you mean 'hybrid'"),
        ({"objectives": "coverage,speed"}, "objective 'speed'"),
        ({"objectives": []}, "at least one"),
        ({"min_coverage": 95}, "min_coverage"),
        ({"target_coverage": 2}, "target_coverage"),
        ({"evaluations": 5}, "evaluations"),
        ({"population": 1}, "population"),
    ],
)
def test_bad_options(small, options, cause):
    with pytest.raises(InputError, match=cause):
        optimize(small, **options)
