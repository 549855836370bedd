"""Lines and polygons as targets, against Shapely and against dense samples."""

import math
import pickle
import warnings

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from deap_wsn import InputError, Scenario, evaluate, optimize
from deap_wsn.network.scenario import sensors_of
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.maps import detection_count_pmf, target_shares

HOUSES = [box(20, 20, 35, 45), box(55, 50, 80, 60), shapely.Polygon([(60, 10), (85, 20), (70, 35)])]
pytestmark = pytest.mark.filterwarnings("ignore:.*where no node can see it")


def random_lines(rng, count=6):
    return [LineString(rng.uniform(-10, 110, (rng.integers(2, 6), 2))) for _ in range(count)]


def random_polygons(rng, count=6):
    corners = rng.uniform(-10, 110, (count, 1, 2)) + rng.normal(0, 15, (count, 6, 2))
    return list(shapely.convex_hull(shapely.multipoints(corners)))


def random_scenario(seed, make_shapes, **parameters):
    rng = np.random.default_rng(seed)
    shapes = make_shapes(rng)
    return Scenario.random(
        12,
        seed=seed,
        targets=list(zip(shapes, rng.uniform(0, 50, len(shapes)), strict=True)),
        sensing_range=rng.uniform(8, 25, 12),
        energy_model="none",
        **parameters,
    )


def shares_by_shapely(scenario, xy):
    discs = shapely.buffer(shapely.points(xy), scenario.sensing_range, quad_segs=512)
    if scenario.k_coverage == 2:
        discs = [one & other for i, one in enumerate(discs) for other in discs[:i]]
    sensed = shapely.union_all(discs)
    return np.array(
        [
            (one & sensed).area / one.area if one.area else (one & sensed).length / one.length
            for one, _ in scenario.targets
        ]
    )


def weighted(scenario, shares):
    return np.average(shares, weights=[weight for _, weight in scenario.targets])


def shares_by_samples(scenario):
    """Estimate the covered shares from 20,000 points on each line, or from a fine lattice."""
    shares = []
    for shape, _ in scenario.targets:
        if shape.area:
            x0, y0, x1, y1 = shape.bounds
            steps = np.arange(150_000)[:, None] * (0.7548776662466927, 0.5698402909980532) % 1
            places = (x0, y0) + steps * (x1 - x0, y1 - y0)
            places = places[shapely.contains_xy(shape, *places.T)]
        else:
            along = (np.arange(20_000) + 0.5) / 20_000 * shape.length
            places = shapely.get_coordinates(shapely.line_interpolate_point(shape, along))
        fewer = detection_count_pmf(scenario, scenario.nodes, places, scenario.k_coverage)
        probabilities, threshold = 1 - fewer.sum(axis=1), scenario.detection_threshold
        shares.append(np.mean(probabilities >= threshold if threshold else probabilities))
    return np.array(shares)


@pytest.mark.parametrize("make_shapes", [random_lines, random_polygons])
@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_disc_coverage_equals_shapelys(make_shapes, k, seed):
    scenario = random_scenario(seed, make_shapes, k_coverage=k)
    shares = shares_by_shapely(scenario, scenario.nodes)
    assert evaluate(scenario).coverage == pytest.approx(weighted(scenario, shares), abs=1e-5)
    accuracy = 1e-5 if make_shapes is random_lines else 0.005
    assert target_shares(scenario, scenario.nodes) == pytest.approx(shares, abs=accuracy)


@pytest.mark.parametrize("make_shapes", [random_lines, random_polygons])
@pytest.mark.parametrize(
    "parameters",
    [
        {"line_of_sight": True},
        {"line_of_sight": True, "k_coverage": 2},
        {"sensing_model": "elfes"},
        {"sensing_model": "elfes", "detection_threshold": 0.5, "line_of_sight": True},
        {"sensing_model": lambda d, r: np.exp(-((d / r) ** 2)), "k_coverage": 2},
    ],
    ids=["sight", "sight twice", "elfes", "threshold in sight", "user-defined"],
)
def test_other_models_equal_dense_samples(make_shapes, parameters):
    scenario = random_scenario(7, make_shapes, obstacles=HOUSES, **parameters)
    accuracy = 2e-4 if make_shapes is random_lines else 1.5e-3
    expected = weighted(scenario, shares_by_samples(scenario))
    assert evaluate(scenario).coverage == pytest.approx(expected, abs=accuracy)


@pytest.mark.parametrize("make_shapes", [random_lines, random_polygons])
def test_an_optimised_plan_gains_and_still_equals_shapely(make_shapes):
    scenario = random_scenario(11, make_shapes)
    result = optimize(scenario, generations=3, seed=1)
    expected = weighted(scenario, shares_by_shapely(scenario, result.plan.positions))
    assert result.plan.coverage == pytest.approx(expected, abs=1e-5)
    assert result.plan.coverage > result.before.coverage + 0.1


def coverage_of(node, **parameters):
    return evaluate(Scenario([node], energy_model="none", **parameters)).coverage


def test_shapes_count_by_their_size_unless_they_have_weights():
    near, far = LineString([(45, 50), (55, 50)]), LineString([(0, 0), (90, 0)])
    assert coverage_of((50, 50), targets=[near, far]) == pytest.approx(0.1)
    assert coverage_of((50, 50), targets=[(near, 3), (far, 1)]) == pytest.approx(0.75)
    near, far = box(45, 45, 55, 55), box(0, 0, 30, 30)
    assert coverage_of((50, 50), targets=[near, far]) == pytest.approx(0.1)
    assert coverage_of((50, 50), targets=[(near, 3), (far, 1)]) == pytest.approx(0.75)


def test_a_head_count_is_spread_over_its_polygon():
    tracts = [(box(0, 0, 100, 100), 1000), (box(100, 0, 1000, 100), 2000)]
    coverage = coverage_of((50, 50), field=(1000, 100), targets=tracts, sensing_range=50)
    assert 3000 * coverage == pytest.approx(1000 * math.pi / 4)


def test_a_line_that_only_touches_a_disc_is_not_covered():
    assert coverage_of((50, 50), targets=LineString([(49, 62), (51, 62)])) < 1e-3


def test_discs_that_meet_on_a_line_leave_no_gap_but_a_millimetre_does():
    road = LineString([(500_000, 5_000_000), (500_048, 5_000_000)])
    for shift, gaps in ((0.0, 0), (0.001, 1)):
        nodes = [(500_012, 5_000_000), (500_036 + shift, 5_000_000)]
        scenario = Scenario(nodes, field="auto", targets=road, energy_model="none")
        measures = evaluate(scenario)
        assert (measures.coverage == 1) == (not gaps)
        assert (
            len(sensing_of(sensors_of(scenario)).gaps(scenario.nodes)[0])
            == len(measures.uncovered)
            == gaps
        )


def test_a_polygon_with_a_tiny_gap_is_listed():
    targets = [box(40, 40, 60, 60), box(49, 49, 51, 51)]
    scenario = Scenario([(50, 50)], targets=targets, sensing_range=14.14, energy_model="none")
    assert evaluate(scenario).uncovered == (0,)


def test_a_line_along_a_wall_is_seen_from_its_own_side():
    house = shapely.affinity.rotate(box(40, 40, 60, 60), 17)
    node = shapely.affinity.rotate(shapely.Point(50, 20), 17, (50, 50)).coords[0]
    for snaps in (False, True):
        with warnings.catch_warnings(action="error"):
            walls = {"obstacles": house, "line_of_sight": True, "snap_to_walls": snaps}
            coverage = coverage_of(node, targets=house.exterior, sensing_range=90, **walls)
        assert coverage == pytest.approx(0.25)


def test_shapes_read_back_as_pairs_and_survive_copies():
    road = LineString([(0, 0, 5), (30, 40, 9)])
    scenario = Scenario([(1, 1)], targets=[road], target_ids=["A1"])
    assert scenario.targets == ((LineString([(0, 0), (30, 40)]), 50.0),)
    assert pickle.loads(pickle.dumps(scenario)) == scenario == scenario.replace(rounds=300)
    assert scenario != scenario.replace(targets=[(road, 2)], target_ids=["A1"])


def test_shapely_points_are_rows():
    points = shapely.points([(1, 2), (3, 4)])
    assert Scenario([(1, 1)], targets=points).targets.tolist() == [[1, 2, 1], [3, 4, 1]]
    assert Scenario([(1, 1)], targets=zip(points[:1], [7], strict=True)).targets.tolist() == [
        [1, 2, 7]
    ]


ROAD = LineString([(0, 0), (9, 9)])


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ([ROAD, box(0, 0, 1, 1)], "all points, all lines or all polygons"),
        ([(ROAD, 1), ROAD], "all targets must be pairs"),
        ([LineString([(1, 1), (1, 1)])], r"targets\[0\] has no length"),
        ([shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])], "not a valid polygon"),
        ([(ROAD, -1)], r"the weight of targets\[0\]"),
        ([(ROAD, None)], "is missing"),
        ([(ROAD, 0)], "all weights are 0"),
        ([LineString([(0, 0), (1e12, 0)])], "must be finite"),
    ],
)
def test_bad_shapes_are_refused(targets, message):
    with pytest.raises(InputError, match=message):
        Scenario([(1, 1)], targets=targets)
