"""The polygons are compared with `evaluate`, which integrates the coverage without any polygon."""

import math

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario, evaluate
from deap_wsn.network.sensing.covered_region import MAX_OVERLAY_K, covered_region

RANGES = [7, 10, 14, 9] * 5
BATTERIES = [0.5] * 17 + [0] * 3
ELFES = {"sensing_model": "elfes", "detection_threshold": 0.6}
RULES = [
    {},
    {"line_of_sight": True},
    {"k_coverage": 3},
    {"k_coverage": 2, "line_of_sight": True},
    ELFES,
    ELFES | {"k_coverage": 2, "line_of_sight": True},
    ELFES | {"detection_threshold": 1},
    {"k_coverage": MAX_OVERLAY_K + 1, "sensing_range": 25},
]


def checked_region(scenario):
    """Return the covered area and the gaps, each as one shape, once they have proved valid."""
    covered, gaps = map(shapely.multipolygons, covered_region(scenario, scenario.nodes))
    covered, gaps = covered or shapely.MultiPolygon(), gaps or shapely.MultiPolygon()
    assert covered.is_valid
    assert gaps.is_valid
    assert covered.intersection(gaps).area < 1e-6
    return covered, gaps


@pytest.mark.sample(len(RULES))
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rule", RULES)
def test_the_covered_area_is_the_reported_coverage(built_site, seed, rule):
    parameters = {"sensing_range": RANGES, "initial_energy": BATTERIES} | rule
    site = built_site(seed, 20, energy_model="none", **parameters)
    covered, gaps = checked_region(site)
    assert covered.area / site.field.area == pytest.approx(evaluate(site).coverage, abs=2e-3)
    assert covered.area + gaps.area == pytest.approx(site.field.area)


@pytest.mark.parametrize("rule", [{}, {"line_of_sight": True}])
def test_discs_that_only_just_cover_the_field_leave_no_gap(rule):
    nodes = [(x, y) for x in (5, 15, 25) for y in (5, 15)]
    site = Scenario(nodes, field=(30, 20), sensing_range=math.hypot(5, 5), **rule)
    assert checked_region(site)[1].is_empty
    assert len(checked_region(site.replace(sensing_range=7.05))[1].geoms) == 12


@pytest.mark.parametrize("rule", [{}, ELFES])
def test_no_sliver_lines_a_wall_that_is_in_sight(rule):
    room = shapely.affinity.rotate(shapely.box(0, 0, 10, 7), 20)
    site = Scenario([(5, 3)], field=room, sensing_range=30, line_of_sight=True, **rule)
    assert checked_region(site)[1].is_empty


def test_a_view_that_rounding_makes_invalid_is_not_lost():
    """GEOS 3.14 repairs the last view to nothing by its "structure" method. Its index matters."""
    corners = [(64, 24), (58, 23), (64, 25), (47, 23), (48, 23), (53, 15), (84, 81), (83, 77)]
    corners += [(87, 79), (23, 51), (26, 46), (32, 49), (27, 80), (26, 67), (31, 70)]
    site = Scenario(
        [(1, 99)] * 190 + [(95.3, 22.4)],
        obstacles=list(shapely.polygons(np.reshape(corners, (5, 3, 2)))),
        sensing_range=60,
        line_of_sight=True,
        energy_model="none",
    )
    share = checked_region(site)[0].area / site.field.area
    assert share == pytest.approx(evaluate(site).coverage, abs=2e-3)


def test_without_a_threshold_the_boundary_is_where_the_probability_is_a_half():
    site = Scenario([(50, 50)], sensing_model=lambda d, r: np.exp(-((d / r) ** 2)))
    (disc,) = checked_region(site)[0].geoms
    radii = np.hypot(*(shapely.get_coordinates(disc) - 50).T)
    np.testing.assert_allclose(radii, 12 * math.sqrt(math.log(2)), rtol=1e-3)


def test_distant_nodes_are_traced_as_finely_as_near_ones():
    site = Scenario([(100, 100), (9e4, 7e4)], field=(1e5, 1e5), energy_model="none", **ELFES)
    radius = 6 + (math.log(0.6) / 0.5) ** 2
    areas = shapely.area(covered_region(site, site.nodes).covered)
    np.testing.assert_allclose(areas, [math.pi * radius**2] * 2, rtol=1e-3)


def test_a_zone_without_weight_has_no_gaps():
    site = Scenario.random(20, seed=1, energy_model="none", zones=[(shapely.box(0, 0, 50, 100), 0)])
    covered, gaps = checked_region(site)
    assert 1 - gaps.area / 5000 == pytest.approx(evaluate(site).coverage, abs=1e-3)
    assert covered.area / 1e4 == pytest.approx(evaluate(site.replace(zones=None)).coverage, 1e-3)


@pytest.mark.filterwarnings("ignore:67% of the targets")
@pytest.mark.parametrize("line_of_sight", [False, True])
def test_the_gaps_of_a_target_polygon_may_lie_outside_the_field(line_of_sight):
    target = shapely.box(90, 40, 120, 60)
    site = Scenario([(98, 50), (20, 20)], targets=[target], energy_model="none")
    site = site.replace(line_of_sight=line_of_sight)
    covered, gaps = checked_region(site)
    coverage = pytest.approx(evaluate(site).coverage, abs=1e-3)
    assert (covered & target).area / target.area == coverage
    assert 1 - gaps.area / target.area == coverage


@pytest.mark.parametrize("rule", [{}, ELFES, {"line_of_sight": True}])
def test_nothing_may_be_covered(rule):
    site = Scenario([(10, 10), (90, 90)], k_coverage=2, **rule)
    covered, gaps = checked_region(site)
    assert (covered.is_empty, gaps.area) == (True, 1e4)
