"""The hybrid beyond the paper's square: without a gradient, to full coverage, and at scale."""

import ast
import re
from pathlib import Path

import numba
import numpy as np
import pytest

import deap_wsn
from deap_wsn import OperatorError, Scenario, evaluate, make_toolbox, optimize
from deap_wsn._names import ENERGY_MODELS
from deap_wsn.network.energy.leach import Leach
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.trade_off import TradeOff

pytestmark = pytest.mark.filterwarnings("ignore:only .* of rounds")
MESH = {"energy_model": "multi-hop", "comm_range": 30, "sink": (50, 50), "initial_energy": 1}


def large(n=420, **changes):
    side = 100 * (n / 50) ** 0.5
    site = {"field": (side, side), "sink": (side / 2, side / 2), "move_limit": 10, "population": 6}
    return Scenario.random(n, seed=1, **site | {"initial_energy": 5} | changes)


def models_named_in(source):
    """What some code takes from the models' folders or asks a scenario, beside the interfaces."""
    choices = {"is_probabilistic", "has_energy", "sensing_model", "energy_model", "line_of_sight"}
    # The model interfaces and factory, the tracker protocol, a tolerance, and a simpler scenario.
    allowed = (
        "sensing_model.",
        "energy_model.",
        "trackers.",
        "sensing_of",
        "detection.EDGE",
        "certainty.",
    )
    for node in ast.walk(ast.parse(source)):
        yield from choices & {getattr(node, key, None) for key in ("id", "attr", "name")}
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (f"{start}{alias.name}" for alias in node.names):
                found = re.match(r"deap_wsn\.network\.(?:sensing|energy)\.?(.*)", name)
                if found and not found[1].startswith(allowed):
                    yield name


@pytest.mark.parametrize(
    "source",
    [
        "from deap_wsn.network.sensing.detection import EDGE, detection_function",
        "from deap_wsn.network.sensing import shadowed",
        "import deap_wsn.network.energy.leach",
        "from deap_wsn.network.scenario import is_probabilistic as alias",
        "problem.scenario.line_of_sight",
        "scenario.sensing_model == 'disc'",
        "scenario.energy_model == 'leach'",
    ],
)
def test_a_named_model_is_noticed(source):
    assert list(models_named_in(source))


@pytest.mark.parametrize("pattern", ["hybrid.py", "search/*.py", "adding/*.py"])
def test_the_searches_name_no_model(pattern):
    paths = list((Path(deap_wsn.__file__).parent / "placement").glob(pattern))
    assert paths
    named = [(path, name) for path in paths for name in models_named_in(path.read_text("utf-8"))]
    assert not named


def test_only_the_settings_read_the_traits_of_the_models():
    traits = (
        "is_standard is_exact error step_area has_coarse_tracker tracking_effort finds_every_gap"
    )
    traits = [*traits.split(), "is_binary", "has_shadows", "has_gradient"]
    readers = set()
    for path in (Path(deap_wsn.__file__).parent / "placement").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_trait = isinstance(node, ast.Attribute) and node.attr in traits
            if is_trait and re.search("sensing|energy", ast.unparse(node.value)):
                readers.add(path.name)
    assert readers == {"settings.py", "robust.py"}


def test_the_searches_import_no_model():
    models = {module for module, _ in ENERGY_MODELS.values()} | {
        "custom_energy",
        "radio",
        "disc",
        "coverage",
    }
    paths = list((Path(deap_wsn.__file__).parent / "placement").rglob("*.py"))
    imported = {
        node.module.rpartition(".")[2]
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    assert "trackers" in imported
    assert not imported & models


def test_under_multi_hop_the_hybrid_is_far_ahead_of_the_paper():
    scenario = Scenario.random(seed=1, **MESH)
    hybrid = optimize(scenario, generations=30, seed=1)
    paper = optimize(scenario, algorithm="ad-adensga", seed=1)
    assert hybrid.feasible
    assert hybrid.plan.score > 1.05 * paper.plan.score


def test_a_relay_is_relieved_by_a_node_that_comes_in_range_of_the_sink():
    # All route over the first, until the second moves 3.3 m and takes the last with it.
    nodes = [(50, 75), (72, 75), (50, 98), (70, 98)]
    scenario = Scenario(nodes, fixed=[1, 0, 1, 1], move_limit=4, sensing_range=2, **MESH)
    with pytest.warns(UserWarning, match="does not suit"):
        result = optimize(scenario, generations=10, seed=1)
    assert np.hypot(*(result.plan.positions[1] - 50)) <= 30
    assert result.before.rest_energy < 0.6
    assert result.plan.rest_energy > 0.78  # Relaying a packet costs 0.13 J, sending 0.07 J.


def test_a_users_model_is_searched_as_well_as_the_built_in_one_it_copies(small):
    built_in = small.replace(energy_model="direct", initial_energy=0.3)

    def copy_of_direct(xy, scenario):
        squares = ((xy - scenario.sink) ** 2).sum(axis=1)
        return 4000 * (50e-9 + squares * np.maximum(10e-12, 0.0013e-12 * squares))

    ours, theirs = (
        optimize(scenario, generations=40, seed=1)
        for scenario in (built_in, built_in.replace(energy_model=copy_of_direct))
    )
    assert theirs.plan.score > 0.99 * ours.plan.score > 1.1 * ours.before.score


@pytest.mark.parametrize(("error", "seen"), [(KeyError, OperatorError), (KeyboardInterrupt,) * 2])
def test_a_users_model_can_fail_inside_the_compiled_search(small, error, seen):
    calls = []

    def fails_late(xy, scenario):
        calls.append(1)
        if len(calls) == 50:
            raise error
        return 1e-6 * xy[:, 0]

    problem = Problem(small.replace(energy_model=fails_late), None, None)
    with pytest.raises(seen):
        anneal(problem, problem.settings, np.zeros((12, 2)), TradeOff(1.0, 0.0), 1000)
    assert len(calls) == 50


@pytest.mark.parametrize("seed", range(3))
def test_annealing_keeps_a_tight_network_connected(seed):
    scenario = Scenario.random(seed=seed, sink=(50, 50), move_limit=30, energy_model="none")
    needed = next(r for r in range(10, 40) if not evaluate(scenario.replace(comm_range=r)).cut_off)
    problem = Problem(scenario.replace(comm_range=needed, sensing_range=14), None, None)
    moves = anneal(problem, problem.settings, np.zeros((50, 2)), TradeOff(0.0, 0.0), 10_000)
    after = problem.measure(problem.positions_after(moves))
    assert after.coverage > problem.start.coverage + 0.01
    assert not after.cut_off


@pytest.mark.parametrize("coverage", [1, 0.999999, 0.9999])
@pytest.mark.sample(1)
def test_the_last_gaps_are_closed(coverage):
    scenario = Scenario.random(seed=1, move_limit=40)
    result = optimize(scenario, min_coverage=coverage, generations=0, seed=1)
    assert result.feasible
    assert evaluate(scenario, result.plan.positions).coverage >= coverage


@pytest.mark.parametrize(("n", "objectives"), [(420, None), (1700, "coverage")])
@pytest.mark.sample(1)
def test_the_number_of_threads_changes_nothing(monkeypatch, n, objectives):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(optimize(large(n), objectives=objectives, generations=25, seed=1))
    one, three = results
    assert (one.front, one.logbook) == (three.front, three.logbook)
    assert len(one.logbook) == 26
    assert max(one.logbook.select("nevals")[1:]) > 1000  # Some patches were annealed.


def test_a_large_network_is_scored_as_its_parts_are():
    scenario = large(1700, energy_model="none")
    left = scenario.replace(field=(0, 0, 200, scenario.field.bounds[3]), allow_outside=True)
    right = left.replace(field=(200, *scenario.field.bounds[1:]))
    areas = []
    for part in (left, right):
        near = part.field.contains(scenario.nodes, 12.1)
        areas.append(evaluate(part.replace(nodes=scenario.nodes[near])).coverage * part.field.area)
    assert evaluate(scenario).coverage * scenario.field.area == pytest.approx(sum(areas), rel=1e-11)


@pytest.mark.parametrize("caps", [{"max_moves": 5}, {"max_travel": 40}])
def test_a_large_network_spends_a_small_budget_well(caps):
    scenario = large(energy_model="none")
    result = optimize(scenario, generations=40, seed=1, **caps)
    distances = np.hypot(*(result.plan.positions - scenario.nodes).T)
    assert np.count_nonzero(distances) <= caps.get("max_moves", 420)
    assert distances.sum() <= caps.get("max_travel", np.inf)
    gained = (result.plan.coverage - result.before.coverage) * scenario.field.area
    assert gained > 600  # A metre gains at most a disc's width, 24 m².


def test_energy_that_is_no_objective_is_worked_out_for_the_front_alone(monkeypatch, small):
    calls, costs = [], Leach.round_costs
    monkeypatch.setattr(Leach, "round_costs", lambda *given: calls.append(1) or costs(*given))
    scenario = small.replace(sensing_range=8)
    result = optimize(
        scenario, algorithm="ad-adensga", objectives="coverage", generations=30, seed=1
    )
    assert len(calls) <= 2 + len(set(result.logbook.select("coverage")))
    assert result.plan.rest_energy == evaluate(scenario, result.plan.positions).rest_energy


def test_a_toolbox_can_breed_fewer_children(small):
    toolbox = make_toolbox(small)
    toolbox.offspring_size = 3
    population, logbook = deap_wsn.evolve(toolbox, toolbox.scheduler(), 2, seed=1)
    assert (len(population), logbook.select("nevals")) == (20, [20, 3, 3])


def test_a_large_networks_toolbox_keeps_its_population():
    toolbox = make_toolbox(large(210), algorithm="hybrid", objectives="coverage")
    population, logbook = deap_wsn.evolve(toolbox, toolbox.scheduler(), 0, seed=1)
    assert len(toolbox.population()) == len(population) == 6
    assert min(one.fitness.values[0] for one in population) == logbook[0]["coverage"] > 0.97
