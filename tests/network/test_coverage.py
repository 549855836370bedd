import math

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario
from deap_wsn.network.model import Model


def coverage(scenario):
    return Model(scenario).measure(scenario.nodes.copy()).coverage


def shapely_coverage(scenario):
    """Extrapolate from two polygonal approximations, whose error is quadratic in their sides."""
    origin = scenario.nodes[0]
    field = shapely.transform(scenario.field.polygon, lambda xy: xy - origin)
    live = scenario.initial_energy > 0
    centres = shapely.points(scenario.nodes[live] - origin)
    coarse, fine = (
        shapely.union_all(shapely.buffer(centres, scenario.sensing_range[live], quad_segs=sides))
        .intersection(field)
        .area
        for sides in (128, 256)
    )
    return (4 * fine - coarse) / 3 / field.area


def odd_site(seed):
    """Return a star-shaped field with two holes and mixed radii, somewhere in a UTM zone."""
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 11, endpoint=False) + rng.uniform(0, 0.4, 11)
    outline = rng.uniform(25, 70, (11, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    field = shapely.Polygon(outline[:: rng.choice([1, -1])])
    field -= shapely.box(-12, -8, -2, rng.uniform(-5, 9)) | shapely.Point(9, 3).buffer(4, 3)
    field = shapely.transform(field, lambda xy: xy + rng.uniform([2e5, 1e6], [8e5, 9e6]))
    n = rng.integers(1, 30)
    corners = rng.choice(shapely.get_coordinates(field), 2)
    nodes = np.vstack([Scenario.random(n, seed=seed, field=field).nodes, corners])
    return Scenario(nodes, field=field, sensing_range=rng.uniform(1, 22, n + 2))


LENS = 2 * 100 * math.acos(0.5) - 5 * math.sqrt(300)


@pytest.mark.parametrize(
    ("nodes", "radii", "area"),
    [
        ([(50, 50)], 10, 100 * math.pi),
        ([(0, 50)], 10, 50 * math.pi),
        ([(100, 100)], 10, 25 * math.pi),
        ([(10, 10)], 10, 100 * math.pi),
        ([(50, 50)], 50, 2500 * math.pi),
        ([(50, 50)], 50 * math.sqrt(2), 10_000),
        ([(1, 2)], 1e4, 10_000),
        ([(50, 50)] * 5, 10, 100 * math.pi),
        ([(50, 50), (50 + 1e-13, 50), (50, 50 - 1e-13)], 10, 100 * math.pi),
        ([(40, 50), (60, 50)], 10, 200 * math.pi),
        ([(45, 50), (55, 50)], 10, 200 * math.pi - LENS),
        ([(50, 50), (50, 50), (53, 50), (55, 50)], [4, 10, 2, 5], 100 * math.pi),
    ],
)
def test_closed_forms(nodes, radii, area):
    assert coverage(Scenario(nodes, sensing_range=radii)) == pytest.approx(area / 1e4, abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_random_layouts_agree_with_shapely(seed):
    scenario = Scenario.random(10 + 15 * seed, seed=seed)
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_layouts_with_tangent_and_coincident_discs_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    field = shapely.box(0, 0, 12, 12) - shapely.box(4, 4, 8, 7) - shapely.box(9, 9, 12, 12)
    nodes = rng.integers(0, 13, (14, 2))
    nodes = nodes[shapely.intersects_xy(field, nodes)]
    scenario = Scenario(nodes, field=field, sensing_range=rng.choice([1, 2, 2.5, 5], len(nodes)))
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_concave_fields_with_holes_far_from_the_origin_agree_with_shapely(seed):
    scenario = odd_site(seed)
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-6)


def test_a_field_in_two_pieces():
    field = shapely.box(0, 0, 10, 10) | shapely.box(12, 0, 30, 10)
    scenario = Scenario([(9, 5), (20, 1)], field=field, sensing_range=6)
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-7)


def test_a_node_without_energy_senses_nothing(pond):
    assert coverage(pond) == pytest.approx(shapely_coverage(pond), abs=1e-7)
    assert coverage(pond) < coverage(pond.replace(initial_energy=1))


@pytest.mark.parametrize("seed", range(8))
def test_gradient_agrees_with_finite_differences(seed):
    scenario = odd_site(seed) if seed else Scenario.random(30, seed=seed)
    model, step = Model(scenario), 2.0**-13
    xy = scenario.nodes + np.random.default_rng(seed).normal(0, 0.1, scenario.nodes.shape)
    expected = np.zeros(xy.shape)
    for index in np.ndindex(xy.shape):
        nudge = np.zeros(xy.shape)
        nudge[index] = step
        above, below = (model.measure(xy + sign * nudge).coverage for sign in (1, -1))
        expected[index] = (above - below) / (2 * step)
    assert np.abs(expected).max() > 1e-5
    np.testing.assert_allclose(model.sensing.gradient(xy)[1], expected, atol=1e-8)


def test_density_counts_live_nodes_in_range_and_the_node_itself():
    scenario = Scenario.random(
        80,
        seed=1,
        sensing_range=[5, 12, 20, 9] * 20,
        initial_energy=[1] * 70 + [0] * 10,
        max_density=80,
    )
    apart = np.linalg.norm(scenario.nodes[:70, None] - scenario.nodes[:70], axis=2)
    expected = (apart <= scenario.sensing_range[:70, None]).sum(axis=1)
    assert Model(scenario).density(scenario.nodes.copy()).tolist() == [*expected, *[1] * 10]


def test_thousands_of_nodes_at_one_position():
    assert coverage(Scenario(np.full((3000, 2), 50))) == pytest.approx(144 * math.pi / 1e4)
