"""Line of sight, against discs minus shadows in Shapely."""

import math

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario, evaluate, make_toolbox, simulate
from deap_wsn.network.model import Model
from deap_wsn.network.sensing.maps import seen_polygons

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PILLAR = shapely.box(40, 40, 60, 60)


def without_pinches(scenario):
    """Drop nodes where two obstacles touch: they see one side only, but both in the reference."""
    circles = shapely.boundary(shapely.buffer(shapely.points(scenario.nodes), 0.01))
    walls = shapely.get_num_geometries(
        shapely.intersection(circles, scenario.field.polygon.boundary)
    )
    return scenario.nodes[walls <= 2]


def seen(position, **parameters):
    parameters = {"obstacles": PILLAR, "sensing_range": 200, "line_of_sight": True} | parameters
    scenario = Scenario([position], **parameters)
    return evaluate(scenario).coverage * scenario.field.area


@pytest.mark.parametrize(
    ("position", "area"),
    [
        ((50, 20), 10_000 - (80 * 80 - 20 * 20) / 2),
        ((50, 40), 4000),  # on a wall
        ((50, 40.001), 4000),  # just inside that wall
        ((40, 40), 6400),  # on a corner
        ((20, 40), 6400 + 40 * 40 / 2),  # in line with a wall
        ((0, 0), 10_000 - 2 * (100 * 100 / 6 - 40 * 20 / 2)),
    ],
)
def test_shadows_that_can_be_worked_out_by_hand(position, area):
    assert seen(position) == pytest.approx(area, rel=1e-7)


def test_a_bay_casts_a_shadow_too_and_a_convex_field_none():
    bay = shapely.box(0, 0, 100, 100).difference(shapely.box(50, 50, 100, 100))
    assert seen((100, 0), field=bay, obstacles=None) == pytest.approx(7500 - 1250)
    paper = Scenario.random(50, seed=1)
    assert evaluate(paper.replace(line_of_sight=True)).coverage == pytest.approx(
        evaluate(paper).coverage, abs=1e-8
    )


def test_a_node_in_an_obstacle_or_outside_sees_nothing():
    for position in ((50, 50), (-1, 50)):
        with pytest.warns(UserWarning, match="1 of the nodes lie outside .* see nothing"):
            assert seen(position, allow_outside=True) == 0


def test_a_fully_visible_field_has_coverage_1():
    corners = [(0, 40), (60, 0), (100, 60), (40, 100)]  # each in line with a wall
    assert (
        evaluate(Scenario(corners, obstacles=PILLAR, sensing_range=90, line_of_sight=True)).coverage
        == 1
    )


@pytest.mark.parametrize("seed", range(36))
@pytest.mark.sample(12)
def test_coverage_is_that_of_discs_minus_shadows(built_site, yardsticks, seed):
    site = built_site(seed, 12, line_of_sight=True, k_coverage=1 + seed // 2 % 3)
    nodes = np.vstack([without_pinches(site)] * 2)[:14]  # Some nodes coincide.
    ranges = np.random.default_rng(seed).choice([10, 15, 25, 80], len(nodes))
    scenario = site.replace(nodes=nodes, sensing_range=ranges)
    if seed % 5 == 0:
        zone = shapely.get_parts(site.obstacles)[0].buffer(10, join_style="mitre")
        scenario = scenario.replace(zones=[(zone, 4)], background_weight=seed % 2)
    expected = yardsticks.seen_coverage(scenario, nodes)
    assert evaluate(scenario).coverage == pytest.approx(expected, abs=1e-5)


def test_the_drawn_views_are_discs_minus_shadows(built_site, yardsticks):
    site = built_site(1, 12, line_of_sight=True, sensing_range=20)
    site = site.replace(nodes=without_pinches(site))
    expected = [yardsticks.disc_less_shadows(site.field.polygon, xy, 20).area for xy in site.nodes]
    np.testing.assert_allclose(shapely.area(seen_polygons(site, site.nodes)), expected, rtol=2e-3)


@pytest.mark.parametrize("k", [1, 2])
def test_the_gradient_agrees_with_finite_differences(built_site, k):
    site = built_site(0, 45, line_of_sight=True, sensing_range=16, k_coverage=k)
    corners = shapely.multipoints(shapely.get_coordinates(site.field.polygon))
    xy = site.nodes[2::3][~shapely.dwithin(corners, shapely.points(site.nodes[2::3]), 0.5)]
    site = site.replace(nodes=xy, zones=[(shapely.Point(30, 25).buffer(14), 3)])
    gradient = make_toolbox(site).gradient
    nudges = 1e-5 * np.eye(xy.size).reshape(-1, *xy.shape)
    expected = [(gradient(xy + nudge)[0] - gradient(xy - nudge)[0]) / 2e-5 for nudge in nudges]
    np.testing.assert_allclose(gradient(xy)[1].ravel(), expected, atol=1e-7)


def test_a_gap_of_any_size_is_found():
    def gaps(height):
        nodes = np.array([(39, height), (61, 39)])
        scenario = Scenario(nodes, obstacles=PILLAR, sensing_range=200, line_of_sight=True)
        return Model(scenario).sensing.gaps(nodes)[0]

    assert len(gaps(60.001)) == 0
    # From just below the line of the top wall, a sliver along it is hidden from both nodes.
    points = gaps(59.999)
    assert len(points)
    assert (np.abs(points - (50, 60)) <= (10, 0.02)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_target_counts_if_the_field_covers_the_line_to_it(built_site, seed):
    site = built_site(seed, 9, line_of_sight=True, sensing_range=25, k_coverage=1 + seed % 2)
    inside = shapely.get_coordinates(site.obstacles.point_on_surface())
    targets = np.vstack([built_site(seed, 60, draw=1).nodes, inside])
    origin = site.nodes[0]
    field = shapely.transform(site.field.polygon, lambda xy: xy - origin).buffer(5e-9)
    pairs = np.stack(np.broadcast_arrays(targets[:, None], site.nodes), axis=2) - origin
    lines = shapely.linestrings(pairs)
    lengths = shapely.length(lines)
    sees = (lengths <= 25 + 1e-8) & (shapely.covers(field, lines) | (lengths == 0))
    with pytest.warns(UserWarning, match="1 of the targets lie outside .* no node can see"):
        missed = evaluate(site.replace(targets=targets)).uncovered
    assert list(missed) == np.flatnonzero(sees.sum(axis=1) < site.k_coverage).tolist()
    assert (sees != (lengths <= 25)).any()


@pytest.mark.parametrize("options", [{}, {"detection_threshold": 0.6}, {"k_coverage": 2}])
@pytest.mark.sample(1)
def test_walls_block_probabilistic_sensing_too(built_site, yardsticks, options):
    site = built_site(4, 12, line_of_sight=True, sensing_model="elfes", sensing_range=14, **options)
    site = site.replace(nodes=without_pinches(site))
    # The lattice is not aligned with any wall.
    steps = np.arange(150_000)
    points = 60 * np.column_stack([(steps + 0.5) / len(steps), steps * (math.sqrt(5) - 1) / 2 % 1])
    points = points[site.field.contains(points)]
    none, one = np.ones(len(points)), np.zeros(len(points))
    for xy in site.nodes:
        is_seen = shapely.contains_xy(
            yardsticks.disc_less_shadows(site.field.polygon, xy, 21), *points.T
        )
        p = is_seen * np.exp(-0.5 * np.maximum(np.hypot(*(points - xy).T) - 7, 0) ** 0.5)
        none, one = none * (1 - p), one * (1 - p) + none * p
    probabilities = 1 - none - one * (site.k_coverage == 2)
    expected = np.mean(probabilities >= 0.6 if site.detection_threshold else probabilities)
    assert evaluate(site).coverage == pytest.approx(expected, abs=6e-4)


def test_a_simulation_counts_what_the_survivors_see(built_site, yardsticks):
    site = built_site(1, 12, line_of_sight=True, energy_model="direct", sensing_range=20)
    site = site.replace(nodes=without_pinches(site))
    life = simulate(site)
    for point in (0, 120, 160):
        survivors = site.replace(initial_energy=1.0 * (life.death_round[0] > life.rounds[point]))
        assert life.coverage[0, point] == pytest.approx(
            yardsticks.seen_coverage(survivors, site.nodes), abs=1e-5
        )
    assert life.coverage[0, 160] < life.coverage[0, 0]


@pytest.mark.parametrize("width", [2, 0.2])
def test_a_node_on_the_tip_of_a_spike_sees_along_both_its_walls(width):
    """Each node's eye is perturbed in another way, so the other nodes shift its index."""
    spike = shapely.Polygon([(50, 50), (0, 50 - width / 2), (0, 50 + width / 2)])
    for others in range(8):
        nodes, ranges = [(99, 99)] * others + [(50, 50)], [0.1] * others + [200]
        scenario = Scenario(nodes, sensing_range=ranges, obstacles=spike, line_of_sight=True)
        assert evaluate(scenario).coverage == pytest.approx(1, abs=1e-8)
