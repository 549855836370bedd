"""Plans and placements among obstacles."""

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate, make_toolbox, optimize, place, read_scenario
from deap_wsn._names import ALGORITHMS
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.assignment import assign_destinations

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WALL = shapely.box(49, -1, 51, 90)
QUICK = {"seed": 1, "generations": 3, "population": 4}


def check_paths(yardsticks, result):
    """Every plan of the front can be carried out, and is as long as it says."""
    scenario = result.scenario
    for plan in result.front:
        lengths = yardsticks.plain_lengths(scenario.field.polygon, scenario.nodes, plan.positions)
        assert plan.distance == pytest.approx(lengths.sum(), abs=1e-4)
        assert (np.abs(plan.positions - scenario.nodes) <= np.add(scenario.move_limit, 1e-7)).all()
        assert plan.distance <= (result.max_travel or np.inf)
        assert np.count_nonzero(lengths > 1e-6) <= (result.max_moves or np.inf)
    lines = [shapely.LineString(route) for route in result.routes if len(route) > 1]
    assert scenario.field.polygon.buffer(1e-6).covers(shapely.MultiLineString(lines)) or not lines
    assert shapely.length(lines).sum() == pytest.approx(result.plan.distance)


@pytest.mark.parametrize(("seed", "algorithm"), list(enumerate(ALGORITHMS)))
def test_every_algorithm_avoids_obstacles(built_site, yardsticks, seed, algorithm):
    scenario = built_site(seed, 12, move_limit=25, sensing_range=10, line_of_sight=seed % 2 == 1)
    scenario = scenario.replace(nodes=scenario.nodes[[0, 1, 2] * 4])  # So that any move gains.
    result = optimize(scenario, algorithm=algorithm, objectives="coverage", **QUICK)
    assert result.front[0].distance > 0
    check_paths(yardsticks, result)


@pytest.mark.parametrize("algorithm", ["hybrid", "ad-adensga"])
@pytest.mark.parametrize(
    "asked",
    [
        {"max_travel": 30},
        {"max_moves": 3},
        {"min_coverage": 0.6},
        {"objectives": "coverage,distance"},
    ],
)
def test_budgets_and_the_front_count_the_shortest_path(built_site, yardsticks, algorithm, asked):
    scenario = built_site(3, 12, move_limit=25, sensing_range=10, energy_model="none")
    check_paths(yardsticks, optimize(scenario, algorithm=algorithm, **asked, **QUICK))


@pytest.mark.parametrize("seed", range(6))
def test_no_individual_gets_a_place_that_its_node_cannot_reach_or_afford(
    built_site, yardsticks, seed
):
    batteries = {"move_energy": 0.01, "initial_energy": 0.3}  # 30 m
    scenario = built_site(seed, 30, move_limit=(20, 4), **batteries)
    toolbox = make_toolbox(scenario, max_travel=150 if seed % 2 else None)
    for individual in toolbox.population(n=3):
        xy = toolbox.decode(individual)
        lengths = yardsticks.plain_lengths(scenario.field.polygon, scenario.nodes, xy)
        assert lengths.max() < 30
        assert lengths.sum() < (150.001 if seed % 2 else np.inf)
        assert (np.abs(xy - scenario.nodes) <= np.add((20, 4), 1e-7)).all()


def test_nodes_keep_to_their_island():
    islands = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(12, 0, 40, 10)])
    nodes = [(8, 5), (9, 5), (9, 6), (9, 4)]
    scenario = Scenario(nodes, field=islands, sensing_range=7, move_limit=30, energy_model="none")
    assert optimize(scenario, **QUICK).plan.positions[:, 0].max() > 12
    around = scenario.replace(travel="around")
    assert optimize(around, **QUICK).plan.positions[:, 0].max() <= 10
    with pytest.raises(InputError, match="node 1 has no path"):
        make_toolbox(around).encode([(20, 5), *nodes[1:]])


def test_the_search_prefers_the_node_with_the_shorter_path():
    # Node 1 is nearer to the target as the crow flies, but behind the wall.
    scenario = Scenario(
        [(45, 10), (90, 10)],
        obstacles=WALL,
        targets=[(60, 10)],
        sensing_range=2,
        move_limit=50,
        energy_model="none",
    )
    plans = [
        optimize(one, min_coverage=1, **QUICK).plan
        for one in (scenario.replace(travel="straight"), scenario)
    ]
    assert [plan.distance for plan in plans] == pytest.approx([13, 28], abs=0.3)


def test_swaps_shorten_the_paths_and_not_the_straight_lines():
    scenario = Scenario([(48, 10), (52, 30)], obstacles=WALL, move_limit=30)
    crossed = np.array([(52.0, 10), (48, 30)])
    assert (
        assign_destinations(Problem(scenario, None, None), crossed).tolist()
        == crossed[::-1].tolist()
    )
    straight = Problem(scenario.replace(travel="straight"), None, None)
    assert assign_destinations(straight, crossed).tolist() == crossed.tolist()


@pytest.fixture
def depot(root):

    files = {"obstacles": root / "data/depot-buildings.geojson"}
    return read_scenario(
        root / "data/depot.csv",
        field=(120, 80),
        sensing_range=18,
        move_limit=30,
        energy_model="none",
        line_of_sight=True,
        **files,
    )


DEMANDS = {
    "area": {},
    "zones": {"zones": [(shapely.box(50, 0, 90, 50), 5)]},
    "twice": {"k_coverage": 2},
    "targets": {"targets": Scenario.random(200, seed=2, field=(120, 80)).nodes},
}


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.sample(1)
def test_a_plan_that_knows_the_shadows_beats_one_that_does_not(depot, yardsticks, demand):
    scenario, options = depot.replace(**DEMANDS[demand]), {"seed": 1, "generations": 30}
    plan = optimize(scenario, **options).plan
    blind = optimize(scenario.replace(line_of_sight=False), **options).plan
    assert plan.coverage > evaluate(scenario, blind.positions).coverage
    if scenario.targets is None:
        expected = yardsticks.seen_coverage(scenario, plan.positions)
        assert plan.coverage == pytest.approx(expected, abs=1e-5)


def asked(depot, **more):
    options = {"field": (120, 80), "obstacles": depot.obstacles, "sensing_range": 25}
    return (
        options | {"line_of_sight": True, "energy_model": "none", "seed": 1, "effort": 0.1} | more
    )


@pytest.mark.parametrize("demand", ["area", "zones", "twice"])
@pytest.mark.sample(1)
def test_so_do_new_nodes(depot, yardsticks, demand):
    placed = place(count=8, **asked(depot, **DEMANDS[demand]))
    blind = place(count=8, **asked(depot, line_of_sight=False, **DEMANDS[demand]))
    assert depot.field.contains(placed.plan.positions).all()
    expected = yardsticks.seen_coverage(placed.scenario, placed.plan.positions)
    assert placed.plan.coverage == pytest.approx(expected, abs=1e-5)
    assert expected > yardsticks.seen_coverage(placed.scenario, blind.plan.positions)


@pytest.mark.parametrize("on_sites", [False, True])
@pytest.mark.sample(1)
def test_a_complete_cover_leaves_no_shadow(depot, yardsticks, on_sites):
    sites = Scenario.random(300, seed=1, field=depot.field).nodes if on_sites else None
    placed = place(min_coverage=1, sites=sites, **asked(depot))
    assert placed.feasible
    assert placed.added <= 16
    assert yardsticks.seen_coverage(placed.scenario, placed.plan.positions) > 1 - 1e-6


def test_a_wall_between_two_targets_takes_two_nodes():
    options = {"targets": [(49, 10), (51, 10)], "field": (100, 100), "obstacles": WALL, "seed": 1}
    assert place(min_coverage=1, **options).added == 1
    assert place(min_coverage=1, line_of_sight=True, **options).added == 2
    on_sites = place(
        min_coverage=1, line_of_sight=True, sites=[(45, 10), (47, 9), (55, 9)], **options
    )
    assert (on_sites.added, on_sites.proven) == (2, True)


def test_a_target_that_nobody_can_see_takes_no_node():
    options = {"targets": [(40, 10), (50, 10)], "field": (100, 100), "obstacles": WALL, "seed": 1}
    with pytest.warns(UserWarning, match="no node can see"):
        placed = place(min_coverage=1, line_of_sight=True, **options)
    assert (placed.added, placed.plan.coverage, placed.feasible) == (1, 0.5, False)


def test_what_cannot_be_shown_is_refused(depot):
    with pytest.raises(InputError, match="cannot be shown that no gap is left"):
        place(min_coverage=1, sensing_model="elfes", detection_threshold=0.5, **asked(depot))


def test_new_nodes_beside_a_scenario_keep_its_obstacles(depot):
    placed = place(depot, count=1, effort=0.01, seed=1)
    assert placed.scenario.field == depot.field
    assert placed.scenario.replace(obstacles=None).field.is_rectangle
