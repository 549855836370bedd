import dataclasses
import pickle

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, Scenario, evaluate

BOW_TIE = shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])


def test_the_defaults_are_table_1():
    scenario = Scenario.random(seed=5)
    assert len(scenario) == 50
    assert scenario.field.bounds == (0, 0, 100, 100)
    assert (scenario.sink, scenario.move_limit) == ((50, 175), (10, 10))
    assert scenario.score_limit == pytest.approx(0.035)


def test_it_is_immutable_even_after_pickling():
    xy = np.array([(1.0, 2.0)])
    original = Scenario(xy)
    xy[0] = 9
    for scenario in (original, pickle.loads(pickle.dumps(original))):
        assert scenario == Scenario([(1, 2)])
        with pytest.raises(dataclasses.FrozenInstanceError):
            scenario.rounds = 1
        with pytest.raises(ValueError, match="read-only"):
            scenario.nodes[0] = 3


def test_replace_derives_again_what_was_not_given():
    changed = Scenario([(1, 2)]).replace(field=(40, 20), initial_energy=5, nodes=[(1, 2), (3, 4)])
    assert (changed.sink, changed.move_limit) == ((20, 95), (4, 2))
    assert changed.score_limit == pytest.approx(0.35)
    assert Scenario([(1, 2)], sink=(7, 8)).replace(field=(40, 20)).sink == (7, 8)
    with pytest.raises(InputError, match="did you mean 'rounds'"):
        changed.replace(round=3)


def test_an_automatic_field_is_the_bounding_box_unless_that_is_flat():
    assert Scenario([(-1, 2), (5, 9)], field="auto").field.bounds == (-1, 2, 5, 9)
    assert Scenario([(-1, 2), (5, 2)], field="auto").field.bounds == (-1, -10, 5, 14)


def test_random_nodes_fill_a_polygon_evenly():
    field = shapely.box(0, 0, 30, 10) - shapely.box(10, 0, 30, 5)
    nodes = Scenario.random(4000, seed=1, field=field).nodes
    assert np.mean(nodes[:, 0] < 10) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"nodes": []}, "one or more"),
        ({"nodes": [(1, 2, 3)]}, "shape"),
        ({"nodes": [(1, 2), (3,)]}, "numbers"),
        ({"nodes": [(1, np.nan)]}, "finite"),
        ({"nodes": [(1, 2), (101, 2)]}, r"node 2 at \(101, 2\) is 1 m outside"),
        ({"nodes": np.ones((50_001, 2))}, "limit is 50,000"),
        ({"field": shapely.box(0, 0, 9, 9) - shapely.box(0.5, 1, 3, 3)}, "outside"),
        ({"field": BOW_TIE}, "Self-intersection"),
        ({"field": shapely.box(0, 0, 9, 9).segmentize(7e-5)}, "limit is 500,000"),
        ({"field": shapely.Point(0, 0)}, "polygon"),
        ({"field": shapely.Polygon()}, "no area"),
        ({"field": (100, -1)}, "above 0"),
        ({"field": "big"}, "field"),
        ({"sink": 5}, "sink"),
        ({"sink": (0, np.inf)}, "sink"),
        ({"sensing_range": 0}, "sensing_range"),
        ({"sensing_range": np.nan}, "sensing_range"),
        ({"sensing_range": [1, 2]}, "sensing_range"),
        ({"sensing_range": "12"}, "sensing_range"),
        ({"initial_energy": 0}, "no node has any energy"),
        ({"fixed": "yes"}, "fixed"),
        ({"ids": ["a", "b"]}, "ids"),
        ({"rounds": 2.5}, "rounds"),
        ({"rounds": True}, "rounds"),
        ({"head_probability": 0}, "head_probability"),
        ({"pc1": 10**400}, "pc1"),
        ({"population": 1}, "population"),
        ({"comm_range": -1}, "comm_range"),
        ({"move_limit": -1}, "move_limit"),
        ({"energy_model": "leech"}, "did you mean 'leach'"),
    ],
)
def test_impossible_parameters_are_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**{"nodes": [(1, 2)], **parameters})


def test_positions_must_match_the_nodes(small):
    with pytest.raises(InputError, match="12 nodes but 1 positions"):
        evaluate(small, [(1, 2)])
