"""Fields of many edges and rings, against Shapely."""

import pickle

import numpy as np
import pytest
import shapely

from deap_wsn import Scenario
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.model import Model


def archipelago(seed):
    """Return a ragged coast with lakes and islands, whose vertices are whole or half metres."""
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, rng.integers(9, 900), endpoint=False)
    radii = 80 + 20 * np.sin(5 * angles) + rng.uniform(-6, 6, len(angles))
    land = shapely.Polygon(radii[:, None] * np.c_[np.cos(angles), np.sin(angles)])
    discs = shapely.buffer(shapely.points(rng.uniform(-120, 120, (60, 2))), 5, quad_segs=2)
    return shapely.set_precision(land.symmetric_difference(shapely.union_all(discs)), 0.5)


@pytest.mark.parametrize("seed", range(12))
def test_the_step_into_the_field_has_shapelys_distance(seed):
    field, rng = Field(archipelago(seed)), np.random.default_rng(seed)
    xy = rng.uniform(-150, 150, (1500, 2))
    xy[:700, 1] = xy[:700, 1].round()  # Rays through vertices, and along edges.
    steps = step_into_field(field.edges, xy - field.middle, 1e-6)
    distances = shapely.distance(field.polygon, shapely.points(xy))
    np.testing.assert_allclose(np.hypot(*steps.T), distances, atol=2e-4)
    assert field.contains(xy + steps).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_covered_area_is_shapelys(seed):
    polygon, rng = archipelago(seed), np.random.default_rng(seed)
    xy = np.vstack(
        [rng.uniform(-130, 130, (25, 2)), rng.choice(shapely.get_coordinates(polygon), 5)]
    )
    radii = rng.choice([0.5, 4, 15, 45], len(xy))
    coarse, fine = (
        (shapely.union_all(shapely.buffer(shapely.points(xy), radii, quad_segs=n)) & polygon).area
        for n in (128, 256)
    )
    model = Model(Scenario.random(1, seed=seed, field=polygon))
    assert model.sensing.with_ranges(radii).coverage(xy) == pytest.approx(
        (4 * fine - coarse) / 3 / polygon.area, abs=1e-6
    )


def test_a_coast_of_200_000_vertices_beside_its_closed_form():
    angles = np.linspace(0, 2 * np.pi, 200_000, endpoint=False)
    field = shapely.Polygon(1000 * np.c_[np.cos(angles), np.sin(angles)])
    scenario = Scenario([(1000, 0)], field=field, sensing_range=1000)
    lens = 2 / 3 - 3**0.5 / (2 * np.pi)
    assert Model(scenario).measure(scenario.nodes.copy()).coverage == pytest.approx(lens, abs=1e-9)
    assert len(pickle.dumps(scenario)) < 1.1 * len(field.wkb)  # The index is not pickled.
