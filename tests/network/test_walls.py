"""`wall_width` and `snap_to_walls`."""

import pickle

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from deap_wsn import InputError, Scenario, evaluate
from deap_wsn.network.scenario import environment_of

IN_SIGHT = {"line_of_sight": True, "sensing_range": 200, "energy_model": "none"}


def test_an_open_line_is_a_wall_that_hides_what_lies_behind_it():
    wall = LineString([(30, 0), (30, 100)])
    scenario = Scenario([(10, 50)], obstacles=[wall], wall_width=2, **IN_SIGHT)
    assert evaluate(scenario).coverage == pytest.approx(29 / 98)


def test_a_closed_line_leaves_its_inside_free_and_a_polygon_stays_solid():
    garden, house = box(10, 10, 30, 30).exterior, box(60, 60, 70, 70)
    scenario = Scenario([(20, 20)], obstacles=[garden, house], wall_width=1, **IN_SIGHT)
    assert scenario.field.area == pytest.approx(100**2 - (21**2 - 19**2) - 10**2)
    assert evaluate(scenario).coverage * scenario.field.area == pytest.approx(19**2)


def test_a_copy_rebuilds_its_walls():
    scenario = Scenario([(1, 1)], obstacles=LineString([(30, 0), (30, 100)]), wall_width=2)
    assert scenario.replace(wall_width=4).field.area == pytest.approx(9600)
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    start = Scenario.random(50, seed=1, obstacles=[LineString([(50, 0), (50, 100)])], wall_width=80)
    assert (np.abs(start.nodes[:, 0] - 50) >= 40).all()


def test_lines_need_a_width_and_a_width_needs_lines():
    with pytest.raises(InputError, match="give `wall_width`"):
        Scenario([(1, 1)], obstacles=[LineString([(5, 5), (9, 9)])])
    with pytest.raises(InputError, match="wall_width"):
        Scenario([(1, 1)], wall_width=0)
    with pytest.warns(UserWarning, match="wall_width has no effect"):
        evaluate(Scenario([(1, 1)], obstacles=box(5, 5, 9, 9), wall_width=1, energy_model="none"))


def test_a_point_snaps_to_the_outer_wall_that_borders_on_the_field():
    block = box(20, 20, 60, 60).difference(box(30, 30, 50, 50))
    given = [(29, 40), (40, 40), (5, 5), (99, 45), (120, 120)]
    obstacles = [block, box(90, 20, 101, 80), box(110, 110, 130, 130)]
    scenario = Scenario([(1, 1)], obstacles=obstacles, targets=given, snap_to_walls=True)
    expected = [(20, 40), (40, 40), (5, 5), (90, 45), (120, 120)]
    assert environment_of(scenario).targets.xy == pytest.approx(np.array(expected))
    assert scenario.targets[:, :2] == pytest.approx(np.array(given))


@pytest.mark.parametrize("field", [(-5, -5, 25, 15), (20, 10)])
def test_a_point_in_an_inner_wall_stays_indoors(field):
    walls = [box(0, 0, 20, 10).exterior, LineString([(10, 0), (10, 8)])]
    site = {"field": field, "obstacles": walls, "wall_width": 0.2, "snap_to_walls": True}
    scenario = Scenario([(1, 1)], targets=[(9.95, 5)], **site)
    assert environment_of(scenario).targets.xy == pytest.approx(np.array([(9.9, 5)]))


def test_a_point_just_inside_a_corner_snaps_to_the_corner():
    given = [(20.02, 20.03), (20.2, 20.3)]
    scenario = Scenario([(1, 1)], obstacles=box(20, 20, 60, 60), targets=given, snap_to_walls=True)
    assert environment_of(scenario).targets.xy == pytest.approx(np.array([(20, 20), (20, 20.3)]))


def test_a_snapped_point_moves_by_its_distance_to_the_wall():
    rng = np.random.default_rng(0)
    houses = shapely.buffer(shapely.points(rng.uniform(20, 80, (15, 2))), 7, quad_segs=2)
    xy = rng.uniform(10, 90, (400, 2))
    scenario = Scenario([(1, 1)], obstacles=houses, targets=xy, snap_to_walls=True)
    expected = np.zeros(len(xy))
    for house in scenario.obstacles.geoms:
        is_inside = shapely.contains_xy(house, *xy.T)
        expected[is_inside] = shapely.distance(house.exterior, shapely.points(xy[is_inside]))
    assert np.count_nonzero(expected) > 50
    assert np.hypot(*(environment_of(scenario).targets.xy - xy).T) == pytest.approx(expected)


@pytest.mark.parametrize("target", [LineString([(10, 50), (70, 50)]), box(10, 45, 70, 55)])
def test_a_shapes_weight_moves_to_its_part_outside_obstacles(target):
    scenario = Scenario([(5, 50)], obstacles=box(50, 0, 100, 100), targets=target, **IN_SIGHT)
    with pytest.warns(UserWarning, match="33% of the targets' weight.*snap_to_walls=True"):
        assert evaluate(scenario).coverage == pytest.approx(2 / 3)
    assert evaluate(scenario.replace(snap_to_walls=True)).coverage == 1
