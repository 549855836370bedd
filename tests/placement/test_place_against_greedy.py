"""Free placement on odd fields, against a plain greedy choice among the points of a grid."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from deap_wsn import Scenario, evaluate, place

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def plots(rng):
    corners = rng.uniform(0, 300, (rng.integers(5, 25), 2))
    return shapely.union_all(
        shapely.box(*corners.T, *(corners + rng.uniform(4, 35, corners.shape)).T)
    )


def corridors(rng):
    return shapely.LineString(rng.uniform(0, 200, (7, 2))).buffer(rng.uniform(2, 8))


def star(rng):
    angles = np.sort(rng.uniform(0, 2 * np.pi, 24))
    points = rng.uniform(10, 120, 24) * np.exp(1j * angles)
    return shapely.Polygon(np.column_stack([points.real, points.imag])).buffer(0)


def sieve(rng):
    holes = shapely.buffer(
        shapely.points(rng.uniform(0, 150, (14, 2))), rng.uniform(10, 30, 14), quad_segs=4
    )
    return shapely.box(0, 0, 150, 150).difference(shapely.union_all(holes))


def wedge(rng):
    return shapely.Polygon([(0, 0), (rng.uniform(200, 500), 0), (0, rng.uniform(5, 60))])


FIELDS = [plots, corridors, star, sieve, wedge]


def grid_in(field, count):
    step, (left, bottom, right, top) = np.sqrt(field.area / count), field.bounds
    xy = np.mgrid[left + step / 2 : right : step, bottom + step / 2 : top : step].reshape(2, -1).T
    return xy[shapely.contains_xy(field, *xy.T)]


def greedy_order(field, radius):
    """Return grid points in the order of a greedy cover of a finer grid."""
    sites = grid_in(field, 1000)
    covers, chosen = cdist(sites, grid_in(field, 4000)) <= radius, []
    while covers.any():
        chosen.append(covers.sum(axis=1).argmax())
        covers = covers[:, ~covers[chosen[-1]]]
    return sites[chosen]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.sample(4)
def test_free_placement_is_never_behind_the_greedy_choice(seed):
    rng = np.random.default_rng(seed)
    field, radius = FIELDS[seed % len(FIELDS)](rng), rng.uniform(15, 50)
    options = {"field": field, "sensing_range": radius, "energy_model": "none"}
    greedy = greedy_order(field, radius)
    count = int(rng.integers(1, len(greedy) * 0.8 + 2))
    coverage = evaluate(Scenario(greedy[:count], **options)).coverage
    options |= {"seed": seed, "effort": 0.1}
    assert place(count=count, **options).plan.coverage >= coverage - 1e-6
    assert place(min_coverage=coverage - 1e-6, **options).added <= count
