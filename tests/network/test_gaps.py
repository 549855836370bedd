"""The geometry that `place` builds on: gaps, faces, lattices and paths over relays."""

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from deap_wsn import Scenario, evaluate
from deap_wsn.network.geometry.faces import borders
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.links import cheapest_paths
from deap_wsn.network.scenario import sensors_of
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.certainty import for_certainty

QUARTERS = np.array([(25, 25), (25, 75), (75, 25), (75, 75)], float)
TOUCHING = 25 * 2**0.5  # the sensing range at which those nodes just cover the square


def gaps(**parameters):
    scenario = Scenario(QUARTERS, **parameters)
    return sensing_of(sensors_of(scenario)).gaps(QUARTERS)[0]


def test_a_gap_is_found_even_if_it_is_too_small_to_measure():
    short = TOUCHING - 1e-5
    assert sensing_of(sensors_of(Scenario(QUARTERS, sensing_range=short))).coverage(QUARTERS) == 1
    found = gaps(sensing_range=short)
    assert len(found)
    assert cdist(found, QUARTERS).min() > short
    assert len(gaps(sensing_range=TOUCHING + 1e-9)) == 0


def test_an_islet_that_no_disc_touches_is_a_gap():
    field = shapely.box(0, 0, 100, 100).union(shapely.box(500, 40, 500.001, 40.001))
    assert gaps(sensing_range=36, field=field).round().tolist() == [[500, 40]]


@pytest.mark.parametrize(("change", "is_complete"), [(1e-3, False), (-1e-3, True)])
def test_under_a_threshold_the_worst_point_decides(change, is_complete):
    """The worst point is a corner of the field, which only one node reaches."""
    at_corner = np.exp(-0.1 * (TOUCHING - 15) ** 0.5)
    probabilistic = {"sensing_model": "elfes", "sensing_range": 30, "sensing_decay": 0.1}
    found = gaps(**probabilistic, detection_threshold=at_corner + change)
    assert (len(found) == 0) == is_complete
    assert (np.abs(found - 50) > 49).all()


def test_certainty_takes_the_cores_and_no_weights():
    targets = [(1, 2, 5), (3, 4, 0)]
    scenario = Scenario(QUARTERS, sensing_model="elfes", sensing_margin=5, targets=targets)
    environment, ranges, _ = for_certainty(sensors_of(scenario), 12)
    assert environment.sensing_model == "disc"
    assert ranges == pytest.approx(7)
    assert environment.targets.weights.tolist() == [1, 0]
    assert for_certainty(sensors_of(scenario.replace(sensing_margin=12, targets=None)), 12) is None


@pytest.mark.parametrize("is_regular", [False, True])
def test_the_faces_add_up_to_what_any_choice_of_discs_covers(pond, is_regular):
    field, rng = pond.field, np.random.default_rng(1)
    xy, radii = pond.nodes - field.middle, pond.sensing_range
    if is_regular:  # Circles touch each other and the edges, and four meet at one point.
        xy, radii = np.mgrid[-25:26:10, -15:16:10].reshape(2, -1).T * 1.0, np.full(24, 10.0)
    middles, circles, is_within, areas = borders(xy, radii, field.edges)
    inside = cdist(middles, xy) < radii
    inside[circles >= 0, circles[circles >= 0]] = is_within[circles >= 0]
    assert areas.sum() == pytest.approx(field.area)
    for chosen in rng.random((5, len(xy))) < 0.4:
        discs = shapely.buffer(
            shapely.points(xy[chosen] + field.middle), radii[chosen], quad_segs=256
        )
        expected = shapely.union_all(discs).intersection(field.polygon).area
        assert areas[inside[:, chosen].any(axis=1)].sum() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("count", [1, 7, 60, 3000])
def test_a_lattice_has_about_its_count_inside(pond, count):
    lattices = [Lattices(pond.field.polygon).about(count) for _ in range(9)]
    assert np.median([abs(len(xy) - count) for xy in lattices]) <= 1 + count / 200
    assert pond.field.contains(np.vstack(lattices), 0.1).all()


@pytest.mark.parametrize("longest", [np.inf, 4.0])
def test_a_covering_lattice_covers(pond, yardsticks, longest):
    xy = Lattices(pond.field.polygon).covering(4.0, 5, longest)
    assert yardsticks.covering_radius(xy, pond.field.polygon) < 4 + 1e-6
    assert np.median(np.sort(cdist(xy, xy))[:, 1]) < min(longest, 8) + 1e-6


def test_a_fitted_lattice_saves_a_row(yardsticks):
    """Plain rows are 18 m apart and cover 6 m beyond the last, so six span 102 m."""
    field = shapely.box(0, 0, 110, 103)
    xy = Lattices(field).covering(12.0, 0)
    assert len(xy) < yardsticks.best_plain_lattice(field, 12.0, angles=2, offsets=12)
    assert (
        evaluate(Scenario(np.clip(xy, 0, (110, 103)), field=field, sensing_range=12.0001)).coverage
        == 1
    )


@pytest.mark.parametrize("n", [40, 400])
def test_the_cheapest_paths_are_dijkstras(n):
    rng = np.random.default_rng(n)
    xy, costs = rng.uniform(0, 8 * n**0.5, (n + 1, 2)), rng.integers(0, 2, n + 1) * 1.0
    graph = np.where(cdist(xy, xy) <= 11, costs + 1e-9, 0)
    parents, found = cheapest_paths(xy[:-1], costs[:-1], xy[-1], 11.0)
    assert found == pytest.approx(dijkstra(csr_array(graph), indices=n)[:-1], abs=1e-5)
    is_linked = np.isfinite(found)
    assert is_linked.any()
    assert np.hypot(*(xy[:-1] - xy[parents])[is_linked].T).max() <= 11
