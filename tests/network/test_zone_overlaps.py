"""Overlapping zones, against the highest weight at sample points."""

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario
from deap_wsn.network.geometry import zones
from deap_wsn.network.scenario import environment_of

COUNT = 150
RNG = np.random.default_rng(0)
X, Y, SIDES = RNG.uniform(1, 99, (3, COUNT))
STEPS = np.arange(COUNT)
SHAPES = {
    "sparse boxes": shapely.box(X, Y, X + SIDES / 10, Y + 5),
    "dense boxes": shapely.box(X, Y, X + SIDES, Y + 40),
    "discs": shapely.buffer(shapely.points(X, Y), SIDES / 5),
    "nested": shapely.buffer(shapely.Point(50, 50), 1 + STEPS / 4),
    "identical": np.full(COUNT, shapely.Point(50, 50).buffer(30)),
    "tiles": shapely.box(STEPS % 10, STEPS // 10, STEPS % 10 + 1, STEPS // 10 + 1),
    "strips": np.where(STEPS % 2, shapely.box(0, Y, 100, Y + 0.5), shapely.box(X, 0, X + 0.5, 100)),
}


def disjoint_zones(polygons, weights):
    return environment_of(
        Scenario([(5, 5)], zones=list(zip(polygons, weights, strict=True)))
    ).importance.zones


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("weights", [COUNT - STEPS, RNG.integers(1, 4, COUNT)], ids=["all", "ties"])
def test_each_point_is_left_in_one_zone_with_the_highest_weight(name, weights):
    parts, kept = map(np.array, zip(*disjoint_zones(SHAPES[name], weights), strict=True))
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 3000, 1))
    highest = (shapely.contains_xy(SHAPES[name], x, y) * weights).max(axis=1)
    assert np.array_equal(shapely.contains_xy(parts, x, y) @ kept, highest)
    whole = shapely.union_all(SHAPES[name]).intersection(shapely.box(0, 0, 100, 100))
    assert shapely.area(parts).sum() == pytest.approx(whole.area, rel=1e-12)


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "strips"])
def test_the_work_grows_with_the_zones_and_not_with_their_pairs(monkeypatch, name):
    monkeypatch.setattr(zones, "MAX_OVERLAY_WORK", 0)
    assert disjoint_zones(SHAPES[name], COUNT - STEPS)


def test_too_many_crossings_are_refused_and_the_advice_works(monkeypatch):
    strips, weights = SHAPES["strips"], COUNT - STEPS
    parts, kept = zip(*disjoint_zones(strips, weights), strict=True)
    monkeypatch.setattr(zones, "MAX_OVERLAY_WORK", 0)
    with pytest.raises(InputError, match=r"150 zones cross .* fewer .* remove their overlaps"):
        disjoint_zones(strips, weights)
    assert len(disjoint_zones(strips[:10], weights[:10])) == 10
    again = [part.area for part, _ in disjoint_zones(parts, kept)]
    assert again == pytest.approx(shapely.area(parts))
