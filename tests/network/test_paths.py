"""Shortest paths, against a plain visibility graph."""

import itertools
import math

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate, simulate
from deap_wsn.network.model import Model

UTM = np.array([500_000.0, 5_400_000.0])


def check(yardsticks, scenario, ends):
    travel, field = Model(scenario).travel, scenario.field.polygon
    lengths = travel.lengths(ends)
    np.testing.assert_allclose(
        lengths, yardsticks.plain_lengths(field, scenario.nodes, ends), atol=1e-5
    )
    reached = np.where(np.isfinite(lengths)[:, None], ends, scenario.nodes)
    for node, route in enumerate(travel.routes(reached)):
        if len(route) == 1:
            assert lengths[node] in (0, math.inf)
            continue
        line = shapely.LineString(route)
        assert line.length == pytest.approx(lengths[node], abs=1e-5)
        assert route[[0, -1]].tolist() == [scenario.nodes[node].tolist(), ends[node].tolist()]
        assert not line.intersects(scenario.obstacles.buffer(-1e-6))
        assert field.buffer(1e-6).covers(line)
    return lengths


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.sample(12)
def test_lengths_match_those_of_a_plain_visibility_graph(built_site, yardsticks, seed):
    scenario, ends = built_site(seed, 24), built_site(seed, 24, draw=1).nodes
    # The ends lie beyond the move limit, within it, and at the end of a small move limit.
    lengths = check(yardsticks, scenario, ends)
    assert (lengths > np.hypot(*(ends - scenario.nodes).T) + 0.01).any()
    np.testing.assert_allclose(Model(scenario.replace(move_limit=90)).distances(ends), lengths)
    near = scenario.nodes + np.random.default_rng(seed).integers(-2, 3, (24, 2)) * 5
    check(
        yardsticks,
        scenario.replace(move_limit=10),
        np.where(scenario.field.contains(near, 0)[:, None], near, scenario.nodes),
    )


def path_between(start, end, obstacles, field=(100, 100)):
    scenario = Scenario([start], field=field, obstacles=obstacles, travel="around")
    return Model(scenario).distances(np.array([end], float))[0]


def test_a_path_goes_around_a_wall_that_ends_far_beyond_the_move_limit():
    assert path_between((48, 5), (53, 5), shapely.box(50, -1, 51, 95)) == pytest.approx(
        2 * math.hypot(2, 90) + 1
    )


def test_a_path_passes_through_the_point_where_obstacles_or_islands_touch():
    chequered = [shapely.box(0, 50, 50, 100), shapely.box(50, 0, 100, 50)]
    assert path_between((10, 20), (90, 55), chequered) == pytest.approx(50 + math.hypot(40, 5))
    spike = shapely.Polygon([(50, 50), (100, 0), (100, 100)])
    islands = shapely.MultiPolygon([shapely.box(0, 0, 50, 100), spike])
    assert path_between((10, 20), (90, 20), None, islands) == pytest.approx(100)


@pytest.mark.parametrize(("degrees", "shift"), list(itertools.product(range(5, 90, 12), [0, 1])))
def test_no_path_passes_between_obstacles_that_share_a_wall_up_to_rounding_error(degrees, shift):
    def placed(shape):
        return shapely.transform(
            shapely.affinity.rotate(shape, degrees, (0, 0)), lambda xy: xy + shift * UTM
        )

    blocks = [placed(shapely.box(-30, -7, 0, 11)), placed(shapely.box(0, -3.3, 30, 5.1))]
    start, end = shapely.get_coordinates(placed(shapely.multipoints([(0, -20), (0, 20)])))
    expected = math.hypot(30, 16.7) + 8.4 + math.hypot(30, 14.9)
    assert path_between(start, end, blocks, placed(shapely.box(-50, -50, 50, 50))) == pytest.approx(
        expected
    )


def test_a_node_just_inside_a_wall_steps_out_first():
    wall = shapely.box(40, 40, 60, 60)
    assert path_between((40.001, 50), (60, 60), wall) == pytest.approx(0.001 + 10 + 20)


@pytest.mark.parametrize("end", [(80, 50), (50, 50), (10, 101)])
def test_a_plan_without_a_path_is_refused(end):
    scenario = Scenario([(10, 10), (20, 50)], obstacles=shapely.box(40, -5, 60, 105))
    for function in (evaluate, simulate):
        with pytest.raises(InputError, match="node 2 has no path inside the field"):
            function(scenario, [(10, 10), end])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_move_costs_the_length_of_its_shortest_path():
    scenario = Scenario([(30, 50)], obstacles=shapely.box(40, 40, 60, 60), move_energy=1e-3)
    around, over = (
        evaluate(one, [(70, 50)]) for one in (scenario, scenario.replace(travel="straight"))
    )
    assert (around.distance, over.distance) == pytest.approx((20 + 2 * math.sqrt(200), 40))
    assert over.rest_energy - around.rest_energy == pytest.approx(1e-3 * (around.distance - 40))
    lives = [
        simulate(one.replace(energy_model="direct", rounds=5), [(70, 50)])
        for one in (scenario, scenario.replace(travel="straight"))
    ]
    assert lives[1].energy - lives[0].energy == pytest.approx(1e-3 * (around.distance - 40))
