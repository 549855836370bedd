"""`place` for new nodes that may be installed anywhere in the field."""

import pickle
import random
from functools import partial

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

import deap_wsn
from deap_wsn import InputError, Scenario, evaluate
from deap_wsn.placement.adding import free_search, thinning
from deap_wsn.placement.adding.request import new_ids

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
place = partial(deap_wsn.place, seed=1, effort=0.05)
SQUARE = shapely.box(0, 0, 100, 100)


def is_connected(result):
    scenario = result.scenario
    points = np.vstack([scenario.nodes[scenario.initial_energy > 0], scenario.sink])
    return connected_components(cdist(points, points) <= scenario.comm_range)[0] == 1


@pytest.mark.parametrize(
    ("n", "radius"), [(1, 70.711), (2, 55.902), (3, 50.39), (4, 35.356), (5, 32.617), (7, 27.43)]
)
def test_the_known_coverings_of_a_square(yardsticks, n, radius):
    """The radii are those of Birgin, Gardenghi and Laurain."""
    result = place(min_coverage=1, sensing_range=1.002 * radius, effort=0.15)
    assert (result.added, result.plan.coverage, result.feasible) == (n, 1, True)
    assert result.bound <= n
    assert yardsticks.covering_radius(result.plan.positions, SQUARE) <= 1.002 * radius


def test_a_gap_too_small_to_measure_still_takes_a_node():
    assert place(min_coverage=1, sensing_range=50 * 2**0.5 - 1e-5).added == 2


def test_discs_that_fit_without_overlap_are_proven_optimal():
    result = place(count=4, sensing_range=24, effort=1)
    assert result.plan.coverage == pytest.approx(4 * np.pi * 0.24**2)
    assert result.proven
    assert result.curve == ()


def test_existing_nodes_stay_as_they_are(pond):
    result, n = place(pond, min_coverage=0.97), len(pond)
    scenario = result.scenario
    for name in ("nodes", "sensing_range", "initial_energy", "fixed", "ids"):
        assert np.array_equal(getattr(scenario, name)[:n], getattr(pond, name))
    assert len(scenario) == n + result.added == len(set(scenario.ids))
    assert (scenario.sensing_range[n:] == 9.5).all()  # the median
    assert not scenario.fixed[n:].any()
    assert result.coverage_before == evaluate(pond).coverage
    assert vars(evaluate(scenario)).items() <= {**vars(result.plan), "positions": 0}.items()
    assert 0.97 <= result.plan.coverage < 1


def test_one_node_closes_each_far_gap():
    """Three nodes are missing from a square grid that covers the field."""
    grid = np.mgrid[5:100:10, 5:100:10].reshape(2, -1).T
    result = place(np.delete(grid, [11, 45, 88], axis=0), min_coverage=1, sensing_range=7.3)
    assert (result.added, result.proven) == (3, True)


def test_nodes_that_suffice_get_no_more():
    result = place([(50, 50)], min_coverage=1, sensing_range=71)
    assert (result.added, result.proven, result.feasible, result.curve) == (
        0,
        True,
        True,
        ((0, 1),),
    )


@pytest.mark.parametrize(
    ("taken", "expected"),
    [
        ((), "1 2"),
        (("007", "3"), "8 9"),
        (("a", "NEW-1", "new-3"), "new-2 new-4"),
        (("1", "²"), "new-1 new-2"),
    ],
)
def test_new_ids_never_clash(taken, expected):
    assert new_ids(taken, 2) == expected.split()


def test_the_curve_rises_to_the_answer():
    result = place(min_coverage=0.9, sensing_range=16)
    counts, shares = np.array(result.curve).T
    assert result.curve[0] == (0, 0)
    assert result.curve[-1] == (result.added, result.plan.coverage)
    assert len(counts) > 6
    assert (np.diff(counts) > 0).all()
    assert (np.diff(shares) > 0).all()
    assert shares[-2] < 0.9
    assert shares[counts <= 4] == pytest.approx(counts[counts <= 4] * np.pi * 0.16**2, rel=0.01)


def test_a_complete_cover_of_a_polygon_with_a_hole(pond, yardsticks):
    result = place(field=pond.field, min_coverage=1, sensing_range=11)
    assert pond.field.contains(result.plan.positions).all()
    assert yardsticks.covering_radius(result.plan.positions, pond.field.polygon) <= 11


def test_thinning_beats_every_plain_lattice(yardsticks, monkeypatch):
    monkeypatch.setattr(free_search, "LARGE", 20)
    monkeypatch.setattr(thinning, "BATCHES", 3)
    field = shapely.Point(0, 0).buffer(90, 4)
    result = place(field=field, min_coverage=1, effort=0.5, stop=lambda step: "curve" in step.stage)
    assert result.added < yardsticks.best_plain_lattice(field, 12, angles=5, offsets=8)
    assert yardsticks.covering_radius(result.plan.positions, field) <= 12


def gaussian(distance, sensing_range):
    return np.exp(-((distance / sensing_range) ** 2))


MODELS = {
    "k": {"k_coverage": 2},
    "zones": {"zones": [(shapely.box(0, 0, 15, 15), 9), (shapely.box(25, 0, 40, 40), 0)]},
    "elfes": {"sensing_model": "elfes"},
    "threshold": {"sensing_model": "elfes", "detection_threshold": 0.5},
    "user-defined": {"sensing_model": gaussian, "detection_threshold": 0.3},
    "probabilistic targets": {
        "sensing_model": "elfes",
        "targets": [(3, 3), (20, 25), (36, 10), (30, 38)],
    },
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.sample(2)
def test_every_model_is_met_and_has_no_gap_at_1(name):
    options = {"field": (40, 40), "sensing_range": 20, **MODELS[name]}
    partly, wholly = (place(min_coverage=share, effort=0.01, **options) for share in (0.8, 1))
    assert partly.plan.coverage >= 0.8
    assert partly.bound <= partly.added <= wholly.added
    places = options.get("targets", np.mgrid[0:40.01:0.25, 0:40.01:0.25].reshape(2, -1).T)
    if name == "zones":
        places = places[places[:, 0] <= 25]
    assert evaluate(wholly.scenario.replace(targets=places, zones=None)).coverage == 1


def test_a_count_goes_where_the_weight_is():
    zones = [(shapely.Point(80, 20).buffer(10), 100)]
    (xy,) = place(count=1, zones=zones).plan.positions
    assert np.hypot(*(xy - (80, 20))) <= 2.01


def test_coverage_1_is_refused_if_the_probability_never_reaches_1():
    with pytest.raises(InputError, match="detection_threshold"):
        place(min_coverage=1, sensing_model=gaussian)


@pytest.mark.parametrize("seed", range(6))
def test_targets_take_the_fewest_discs_that_hold_them(yardsticks, seed):
    targets = np.random.default_rng(seed).uniform(0, 100, (10, 2))
    result = place(min_coverage=1, targets=targets, sensing_range=22)
    assert (result.added, result.proven) == (yardsticks.fewest_discs(targets, 22), True)
    assert result.scenario.field.bounds == (*targets.min(axis=0), *targets.max(axis=0))


def test_a_node_is_placed_in_the_middle_of_its_targets():
    result = place(count=1, targets=[(10, 10), (20, 10), (15, 12), (80, 80)], field=SQUARE)
    assert result.plan.positions[0] == pytest.approx([15, 10])


def test_targets_at_the_very_end_of_the_range_count():
    result = place(min_coverage=1, targets=[(0, 5), (3, -4), (-4, -3), (5, 0)], sensing_range=5)
    assert (result.added, result.plan.coverage) == (1, 1)


def test_more_nodes_than_targets_are_all_placed():
    assert place(count=7, targets=[(1, 1), (50, 50)]).added == 7


@pytest.mark.parametrize("model", [{}, {"sensing_model": "elfes"}])
def test_a_target_beyond_the_field_is_given_up(model):
    with pytest.warns(UserWarning, match="out of reach"):
        result = place(
            min_coverage=0.9, targets=[(50, 50), (102, 50), (150, 50)], field=SQUARE, **model
        )
    assert (result.added, result.feasible, result.plan.uncovered) == (2, False, (2,))


def test_too_short_a_range_gets_the_limit_of_nodes():
    with pytest.warns(UserWarning, match="out of reach"):
        result = place(
            min_coverage=1, sensing_range=0.1, energy_model="none", stop=lambda step: True
        )
    assert (result.added, result.feasible, result.proven) == (50_000, False, False)
    assert result.plan.coverage == pytest.approx(50_000 * np.pi * 1e-6, rel=0.01)


@pytest.mark.parametrize(("distance", "hops"), [(39, 1), (95, 3), (305, 10)])
def test_a_far_target_takes_a_chain_of_relays(distance, hops):
    links = {"comm_range": 30, "sink": (0, 0), "sensing_range": 10}
    result = place(min_coverage=1, targets=[(distance, 0)], **links)
    assert (result.added, len(result.relays), result.proven) == (hops, hops - 1, True)
    assert is_connected(result)


def test_relays_bypass_a_bay():
    field = shapely.box(0, 0, 100, 100).difference(shapely.box(20, 20, 80, 101))
    result = place([(90, 90)], min_coverage=0.01, field=field, comm_range=25, sink=(10, 90))
    assert is_connected(result)
    assert shapely.dwithin(field, shapely.points(result.plan.positions), 1e-5).all()
    assert 7 <= result.added <= 9  # The shortest path is 201 m, and links may cut its corners.


@pytest.mark.parametrize("question", [{"count": 9}, {"min_coverage": 0.6}, {"min_coverage": 1}])
@pytest.mark.sample(1)
def test_short_links_still_connect(question):
    result = place(field=(60, 60), comm_range=14, sink=(0, 0), **question)
    assert result.feasible
    assert is_connected(result)


def test_an_island_beyond_the_radio_range_gets_no_nodes():
    field = shapely.MultiPolygon([shapely.box(x, 0, x + 20, 20) for x in (0, 35, 200)])
    result = place(min_coverage=1, field=field, comm_range=20, sink=(0, 0), sensing_range=15)
    assert is_connected(result)
    assert (result.plan.coverage, result.feasible) == (pytest.approx(2 / 3), False)


def test_a_far_sink_is_reached_only_from_outside_the_field():
    options = {"field": (30, 30), "min_coverage": 0.9, "comm_range": 20}
    inside, outside = place(**options), place(**options, allow_outside=True)
    assert (inside.feasible, len(inside.plan.cut_off)) == (False, inside.added)
    assert outside.feasible
    assert is_connected(outside)


def test_one_seed_gives_one_result_and_leaves_the_generators_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()
    one, same, other = (place(count=9, sensing_range=20, seed=seed) for seed in (1, 1, 2))
    assert one.plan == same.plan != other.plan
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert pickle.loads(pickle.dumps(one)).plan == one.plan


@pytest.mark.parametrize("rule", [{"time_limit": 1e-9}, {"stop": lambda step: True}])
@pytest.mark.parametrize("question", [{"count": 30}, {"min_coverage": 0.99}])
def test_a_search_that_is_stopped_at_once_still_answers(rule, question):
    result = place(effort=1000, **rule, **question)
    assert (result.stopped_by, result.feasible) == (*rule, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either `count`, `budget` or `min_coverage`"),
        ({"count": 1, "min_coverage": 1}, "either `count`, `budget` or `min_coverage`"),
        ({"count": 0}, "count must be a whole number from 1 to 50,000"),
        ({"min_coverage": 0}, "above 0 and at most 1"),
        ({"count": 1, "effort": 0}, "effort must be"),
        ({"count": 1, "time_limit": -1}, "time_limit must be"),
        ({"count": 2, "k_coverage": 3}, "takes 3 new nodes"),
        ({"count": 1, "field": "auto"}, "give `field`"),
        ({"count": 1, "initial_energy": 0}, "need some energy"),
        ({"count": 1, "sensing_range": [1, 2]}, "must be one number"),
        ({"count": 1, "sites": [(500, 5)], "field": (9, 9)}, "1 outside the field"),
        ({"count": 1, "sensing_rang": 3}, "did you mean 'sensing_range'"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        place(**options)


def test_new_nodes_can_replace_a_network_that_has_failed():
    result = place([(5, 5), (9, 9)], count=1, initial_energy=[0, 0])
    assert result.scenario.initial_energy.tolist() == [0, 0, Scenario([(1, 1)]).initial_energy[0]]


def test_targets_may_share_a_position():
    assert place(count=1, targets=[(5, 5), (5, 5)]).plan.positions.tolist() == [[5, 5]]


@pytest.mark.parametrize(("sink", "reach"), [((0, 0), 40), ((40, 10), 20)])
def test_a_gap_of_exactly_the_radio_range_is_bridged(sink, reach):
    field = shapely.MultiPolygon([shapely.box(x, 0, x + 20, 20) for x in (0, 60)])
    result = place(min_coverage=1, field=field, comm_range=reach, sink=sink)
    assert result.feasible
    assert is_connected(result)


def test_relays_cover_the_targets_along_their_path():
    targets = [(0, 0), (50, 0), (100, 0)]
    result = place(min_coverage=1, targets=targets, comm_range=10, sink=(0, 0), effort=1)
    assert (result.added, result.proven) == (9, True)


@pytest.mark.parametrize(
    ("options", "n"), [({"sensing_range": 1e9}, 1), ({"field": (95, 0.001)}, 4)]
)
def test_a_field_that_is_tiny_compared_with_the_range(options, n):
    assert place(min_coverage=1, **options).added == n


def test_no_nodes_are_added_if_they_gain_nothing():
    links = {"comm_range": 1e-3, "sink": (0, 0), "energy_model": "none"}
    result = place([(0, 0)], min_coverage=1, targets=[(90, 90)], stop=lambda step: True, **links)
    assert (result.added, result.feasible, result.proven) == (0, False, False)


def test_place_can_override_the_parameters_of_a_scenario(root):
    two = Scenario([(10, 10), (20, 20)])
    assert place(two, count=1, k_coverage=3).plan.coverage > 0
    assert place(two, count=1, file=root / "data/table1.toml").added == 1
    with pytest.raises(InputError, match="give it to read_scenario"):
        place(two, count=1, field="pond.wkt")


def test_an_unreachable_detection_threshold_is_refused():
    with pytest.raises(InputError, match="reaches a `detection_threshold` of 1"):
        place(min_coverage=0.6, sensing_model="elfes", sensing_margin=12, detection_threshold=1)


def test_a_result_with_weights_holds_python_types_not_numpy_types():
    result = place(count=1, sensing_range=6, zones=[(shapely.box(0, 0, 9, 9), 4)], effort=0.01)
    assert (type(result.proven), type(result.feasible), type(result.bound)) == (bool, bool, float)
