"""Obstacles as a scenario's parameter."""

import pickle

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate, optimize
from deap_wsn.network.geometry import obstacles, paths

BLOCKS = [shapely.box(-5, 10, 30, 20), shapely.box(30, 10, 40, 30), shapely.box(35, 25, 50, 40)]


def test_obstacles_may_touch_overlap_and_cross_the_boundary():
    for given in (BLOCKS, np.array(BLOCKS), shapely.MultiPolygon(BLOCKS)):
        scenario = Scenario.random(200, seed=1, obstacles=given)
        assert scenario.field.area == 10_000 - 300 - 200 - 225 + 25
        assert not shapely.intersects_xy(scenario.obstacles, *scenario.nodes.T).any()


def test_defaults_follow_the_outline_and_the_obstacles():
    plain = Scenario([(50, 50)])
    built = plain.replace(obstacles=shapely.box(-1, 80, 101, 101))
    assert (built.sink, built.move_limit) == (plain.sink, plain.move_limit)
    assert (plain.travel, built.travel) == ("straight", "around")
    assert built.replace(obstacles=None) == plain == plain.replace(travel="straight")
    assert pickle.loads(pickle.dumps(built)) == built
    others = built.replace(travel="straight"), built.replace(line_of_sight=True)
    assert len({plain, built, *others}) == 4


def test_a_gap_is_closed_only_if_it_is_a_crack():
    def parts(gap):
        halves = [shapely.box(-1, 40, 50, 60), shapely.box(50 + gap, 45, 101, 55)]
        return len(shapely.get_parts(Scenario([(1, 1)], obstacles=halves).field.polygon))

    assert [parts(gap) for gap in (0, 1e-12, 5e-4, 0.01)] == [2, 2, 2, 1]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"obstacles": []}, "must be from 1 to 100,000 Shapely polygons"),
        ({"obstacles": 3}, "Shapely polygons, not 3"),
        ({"obstacles": "a.wkt"}, "give obstacles='a.wkt' to read_scenario"),
        (
            {"obstacles": [BLOCKS[0], shapely.Point(1, 1)]},
            r"obstacles\[1\] must be a Shapely polygon",
        ),
        ({"obstacles": shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])}, "not a valid polygon"),
        ({"obstacles": shapely.box(0, 0, 1e10, 1)}, "reaches beyond"),
        ({"travel": "round"}, "unknown travel 'round'"),
        ({"line_of_sight": "yes"}, "line_of_sight must be true or false"),
    ],
)
def test_bad_values_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        Scenario([(90, 90)], **parameters)


@pytest.mark.parametrize("limit", ["MAX_CORNERS", "MAX_NODE_CORNERS"])
def test_too_many_corners_are_refused_before_any_path_is_sought(monkeypatch, limit):
    monkeypatch.setattr(paths, limit, 3)
    monkeypatch.setattr(paths, "roadmap_of", None)
    scenario = Scenario([(5, 5)], obstacles=BLOCKS, energy_model="none")
    with pytest.raises(InputError, match=r'corners .* is 3: .* `travel="straight"`'):
        optimize(scenario, generations=1)
    with pytest.raises(InputError, match=r'corners .* is 3: .* `travel="straight"`'):
        evaluate(scenario, [(5, 25)])
    assert evaluate(scenario).distance == 0
    straight = scenario.replace(travel="straight")
    assert optimize(straight, generations=1, population=4, seed=1).plan.distance > 0
    assert evaluate(straight, [(5, 25)]).distance == 20


def town(seed, gaps):
    """Return a field of paired houses with gaps between them, in UTM. Some have courtyards."""
    rng = np.random.default_rng(seed)
    x, y = np.mgrid[-2:200:20, 3:200:20].reshape(2, -1)
    yards = shapely.box(x + 1, y + 1, x + 1 + rng.choice([0.5, 5], len(x)), y + 8)
    houses = [
        *shapely.box(x, y, x + 7, y + 10)[::2],
        *shapely.difference(shapely.box(x, y, x + 7, y + 10), yards)[1::2],
        *shapely.box(x + 7 + rng.choice(gaps, len(x)), y + rng.uniform(-2, 2), x + 14, y + 9),
        shapely.box(-5, 96, 205, 98),
    ]
    rotation = np.array([[np.cos(seed), np.sin(seed)], [-np.sin(seed), np.cos(seed)]])
    field, *houses = shapely.transform(
        [shapely.box(0, 0, 200, 200), *houses], lambda xy: xy @ rotation + (5e5, 5.2e6)
    )
    return field.difference(shapely.union_all(houses))


@pytest.mark.parametrize("gaps", [(0.01, 1), (1e-3, 0.01, 1), (0, 1e-9, 1e-4, 3e-3)])
@pytest.mark.parametrize("seed", range(4))
def test_batches_of_holes_give_the_same_field_as_one_buffer(monkeypatch, seed, gaps):
    polygon, results = town(seed, gaps), []
    for batch in (5, 10_000):
        monkeypatch.setattr(obstacles, "BATCH_SIZE", batch)
        results.append(obstacles._without_cracks(polygon, 0.002).wkb)
    assert results[0] == results[1]
    assert (results[0] == polygon.wkb) == (min(gaps) > 0.002)


def test_obstacles_whose_buffer_crosses_itself_are_cut_out():
    corners = [
        (336.94093499136864, 2065.682936738257),
        (324.21015032334583, 2054.018383150306),
        (331.13799987737127, 2046.4572741700308),
        (343.8687845453941, 2058.121827757982),
        (348.6843125012296, 2065.360086695004),
        (343.0995520158352, 2075.376742129221),
        (335.52402830375985, 2071.1530283595685),
        (341.1087887891543, 2061.1363729253517),
        (337.9794632909461, 2052.0626577767466),
        (344.7122145975569, 2046.5182281915802),
        (352.5516852849811, 2056.037910190086),
        (345.8189339783703, 2061.5823397752524),
    ]
    houses = shapely.polygons(np.reshape(corners, (3, 4, 2)))
    field = Scenario([(301, 2001)], field=(300, 2000, 600, 2300), obstacles=houses).field
    assert field.area == pytest.approx(300 * 300 - shapely.union_all(houses).area, abs=1e-3)
