"""`place` for lines and polygons, compared with Shapely and with exhaustive search."""

import itertools
import math

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from deap_wsn import place

QUICK = {"energy_model": "none", "effort": 0.05, "seed": 1}


def roads(rng):
    return [LineString(rng.uniform(0, 100, (3, 2))) for _ in range(3)]


def plots(rng):
    return list(shapely.convex_hull(roads(rng)))


def discs_of(xy, radius):
    return shapely.buffer(shapely.points(xy), radius, quad_segs=256)


def size_of(shapes):
    return np.sum(shapely.area(shapes)) or np.sum(shapely.length(shapes))


@pytest.mark.parametrize("make_targets", [roads, plots])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sample(4)
def test_a_complete_cover_leaves_no_piece_out(make_targets, seed):
    targets = make_targets(np.random.default_rng(seed))
    result = place(targets=targets, sensing_range=17, min_coverage=1, **QUICK)
    # Shapely's polygons lie inside their circles, by up to 5e-6 of the radius.
    sensed = shapely.union_all(discs_of(result.plan.positions, 17 * (1 + 5e-6)))
    assert shapely.covers(sensed, targets).all()
    assert (result.plan.coverage, result.plan.uncovered) == (1, ())
    assert 1 <= result.bound <= result.added


def test_a_straight_road_takes_one_node_for_two_ranges():
    road = LineString([(0, 0), (594, 792)])
    assert place(targets=road, sensing_range=100, min_coverage=1, **QUICK).added == 5


@pytest.mark.parametrize("make_targets", [roads, plots])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sample(4)
def test_on_sites_the_proven_answer_is_the_best_choice(make_targets, seed):
    rng = np.random.default_rng(seed)
    targets, sites = make_targets(rng), rng.uniform(0, 100, (8, 2))
    best = max(
        size_of(shapely.intersection(targets, shapely.union_all(discs))) / size_of(targets)
        for discs in itertools.combinations(discs_of(sites, 25), 3)
    )
    result = place(targets=targets, sites=sites, sensing_range=25, count=3, **QUICK)
    assert result.proven
    assert result.plan.coverage == pytest.approx(best, abs=1e-4)


def test_a_fence_behind_a_house_needs_nodes_on_both_sides():
    fence, house = box(0, 0, 40, 40).exterior, box(10, 10, 30, 30)
    result = place(
        targets=fence,
        obstacles=house,
        line_of_sight=True,
        sensing_range=99,
        min_coverage=1,
        **QUICK,
    )
    assert (result.added, result.plan.coverage) == (2, 1)


@pytest.mark.parametrize("target", [LineString([(10, 10), (90, 50)]), box(10, 10, 60, 30)])
def test_what_lies_beyond_the_fields_reach_is_given_up(target):
    with pytest.warns(UserWarning, match="out of reach"):
        result = place(targets=target, field=(30, 40), sensing_range=12, min_coverage=1, **QUICK)
    reachable = size_of(target & box(0, 0, 30, 40).buffer(12)) / size_of(target)
    assert 0.97 * reachable < result.plan.coverage <= reachable + 1e-4
    assert result.added < 20


def test_a_threshold_is_reached_all_along_a_line():
    def bell(distances, ranges):
        return np.exp(-((distances / ranges) ** 2))

    sensors = {"sensing_model": bell, "detection_threshold": 0.6, "sensing_range": 12}
    result = place(targets=LineString([(0, 0), (100, 0)]), min_coverage=1, **sensors, **QUICK)
    places = np.linspace((0, 0), (100, 0), 100_001)[:, None]
    misses = 1 - bell(np.linalg.norm(places - result.plan.positions, axis=-1), 12)
    assert (1 - misses.prod(axis=1)).min() >= 0.6
    assert result.added <= math.ceil(100 / (2 * 12 * math.sqrt(-math.log(0.6))))
