"""`place` on candidate sites, compared with exhaustive search."""

from functools import partial

import numpy as np
import pytest
import shapely

import deap_wsn
from deap_wsn import Scenario
from deap_wsn.network.model import Model
from deap_wsn.placement.adding import matrix_builder
from deap_wsn.placement.siting import selector
from deap_wsn.placement.siting.optimality import Proof

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
place = partial(deap_wsn.place, seed=1, field=(100, 100), sensing_range=30, energy_model="none")
RNG = np.random.default_rng(3)
TARGETS = np.column_stack([RNG.uniform(0, 100, (40, 2)), RNG.integers(1, 10, 40)])
SITES = RNG.uniform(0, 100, (9, 2))
MODELS = {
    "targets": {"targets": TARGETS},
    "k": {"targets": TARGETS, "k_coverage": 2},
    "area": {},
    "area, k": {"k_coverage": 2},
    "zones": {"zones": [(shapely.box(10, 10, 50, 40), 6), (shapely.box(70, 0, 100, 100), 0)]},
    "elfes": {"targets": TARGETS, "sensing_model": "elfes"},
    "threshold": {
        "targets": TARGETS,
        "sensing_model": "elfes",
        "sensing_decay": 0.2,
        "detection_threshold": 0.6,
    },
    "links": {"targets": TARGETS, "comm_range": 40, "sink": (50, 50)},
}
EXISTING = np.array([(50.0, 45.0), (50.0, 45.0), (60.0, 70.0)])


def exhaustive_optima(yardsticks, options, existing):
    sensing = Model(Scenario(SITES, sensing_range=30, **options)).sensing

    def coverage(xy):
        xy = np.vstack([existing, xy])
        return sensing.with_ranges(np.full(len(xy), 30.0)).coverage(xy)

    return np.array(
        yardsticks.best_on_sites(SITES, coverage, options.get("sink"), options.get("comm_range"))
    )


@pytest.mark.parametrize(
    ("name", "existing"),
    [*((name, 0) for name in MODELS), ("targets", 3), ("area, k", 3), ("elfes", 3)],
)
@pytest.mark.sample(4)
def test_small_cases_are_solved_and_proven(yardsticks, name, existing):
    options, nodes = MODELS[name], EXISTING[:existing] if existing else None
    best = exhaustive_optima(yardsticks, options, EXISTING[:existing])
    result = place(nodes, count=3, sites=SITES, **options)
    assert (result.plan.coverage, result.proven) == (pytest.approx(best[3]), True)
    for goal in (best[2] + 1e-6, best.max() - 1e-6):
        result = place(nodes, min_coverage=goal, sites=SITES, **options)
        assert (result.added, result.proven) == (np.argmax(best >= goal), True)
        chosen = SITES[np.array(result.sites, int) - 1]
        assert np.array_equal(result.plan.positions[existing:], chosen)
        assert len(set(result.sites)) == result.added


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.sample(4)
def test_the_bounds_hold_by_themselves(yardsticks, only_bounds, name):
    best = exhaustive_optima(yardsticks, MODELS[name], EXISTING[:0])
    most = place(count=4, sites=SITES, **MODELS[name])
    fewest = place(min_coverage=best[4] - 1e-6, sites=SITES, **MODELS[name])
    assert most.plan.coverage - 1e-9 <= best[4] <= most.bound + 1e-9
    assert fewest.bound <= np.argmax(best >= best[4] - 1e-6) <= fewest.added
    if name not in ("elfes", "threshold", "links"):
        assert most.proven
        assert fewest.proven


def test_the_annealing_alone_finds_what_highs_proves(monkeypatch):
    rng = np.random.default_rng(0)
    options = {
        "targets": rng.uniform(0, 100, (200, 2)),
        "sites": rng.uniform(0, 100, (90, 2)),
        "sensing_range": 15,
    }
    proven = [place(**question, **options) for question in ({"count": 10}, {"min_coverage": 1})]
    assert all(result.proven for result in proven)
    monkeypatch.setattr(selector, "bound_coverage", lambda *_: Proof(1.0))
    monkeypatch.setattr(selector, "bound_cost", lambda *_: Proof(0.0))
    assert place(count=10, **options).plan.coverage == proven[0].plan.coverage
    assert place(min_coverage=1, **options).added == proven[1].added


@pytest.mark.parametrize("has_faces", [True, False], ids=["faces", "a sample"])
def test_a_complete_cover_on_a_grid_of_sites(yardsticks, monkeypatch, has_faces):
    if not has_faces:
        monkeypatch.setattr(matrix_builder, "_face_matrix", lambda *_: None)
    sites = np.mgrid[0:101:12.5, 0:101:12.5].reshape(2, -1).T
    result = place(min_coverage=1, sites=sites, sensing_range=35.36, effort=0.3)
    assert (result.added, result.proven) == (4, True)
    assert yardsticks.covering_radius(result.plan.positions, shapely.box(0, 0, 100, 100)) < 35.36


def test_the_search_merges_targets_if_the_matrix_is_too_large(monkeypatch, yardsticks):
    monkeypatch.setattr(matrix_builder, "MAX_ENTRIES", 60)
    monkeypatch.setattr(selector, "all_choices", lambda *_: None)
    best = yardsticks.best_on_sites(
        SITES, partial(yardsticks.share_of_targets, targets=TARGETS, radius=30)
    )
    result = place(count=3, sites=SITES, targets=TARGETS)
    assert 0.8 * best[3] < result.plan.coverage <= best[3] + 1e-12
    assert best[3] - 1e-9 <= result.bound < best[-1]


def test_probabilistic_sensors_over_an_area():
    sites = [(50, 50), (0, 0), (100, 100), (100, 3)]
    result = place(count=1, sites=sites, sensing_model="elfes")
    assert (result.sites, result.proven) == (("1",), True)


def test_a_target_beyond_all_sites_is_reported_and_the_rest_are_covered():
    options = {"targets": [(0, 0, 1), (10, 0, 1), (90, 90, 2)], "sites": [(5, 0), (0, 1), (40, 40)]}
    with pytest.warns(UserWarning, match="coverage 0.9 is out of reach"):
        result = place(min_coverage=0.9, sensing_range=6, **options)
    assert (result.sites, result.plan.uncovered, result.feasible) == (("1",), (2,), False)


def test_sites_that_reach_nothing():
    result = place(min_coverage=1, targets=[(0, 0)], sites=[(90, 90), (80, 80)])
    assert (result.added, result.plan.coverage, result.feasible) == (1, 0, False)


def test_more_nodes_than_sites():
    result = place(count=20, sites=SITES)
    assert (result.added, result.feasible) == (9, False)


def test_relays_stand_on_sites_too():
    sites = [(25, 0), (50, 10), (75, 0), (95, 0), (50, 90)]
    result = place(
        min_coverage=1, targets=[(99, 0)], sites=sites, sensing_range=5, comm_range=30, sink=(0, 0)
    )
    assert sorted(result.sites) == ["1", "2", "3", "4"]
    assert sorted(result.sites[i] for i in result.relays) == ["1", "2", "3"]
    assert (result.feasible, result.proven) == (True, True)


def test_sites_that_cannot_take_a_node_are_counted():
    sites = [(5, 5), (20, 20), (20, 20), (9, 9), (500, 5)]
    with pytest.warns(
        UserWarning, match="1 outside the field.*1 at the same position.*1 taken by a live"
    ):
        result = place([(5, 5), (9, 9)], initial_energy=[1, 0], count=2, sites=sites)
    assert sorted(result.sites) == ["2", "4"]


def test_without_a_field_it_is_the_box_round_all_points():
    result = deap_wsn.place([(0, -5)], count=1, sites=[(200, 0), (300, 40)], targets=[(310, 30)])
    assert result.scenario.field.bounds == (0, -5, 310, 40)


@pytest.mark.parametrize("question", [{"count": 1}, {"min_coverage": 0.5}])
def test_a_connected_network_gets_no_node_that_is_cut_off(question):
    result = place([(5, 5)], sites=[(90, 90)], sink=(0, 0), comm_range=20, **question)
    assert (result.added, result.plan.cut_off, result.feasible) == (0, (), False)


@pytest.mark.parametrize(("k", "enumerates"), [(1, True), (1, False), (2, False)])
def test_a_site_that_blocks_two_others_gives_way_for_the_count(monkeypatch, k, enumerates):
    if not enumerates:
        monkeypatch.setattr(selector, "all_choices", lambda *_: None)
    sites = [(10, 50), (50, 50), (40, 50), (60, 50)]
    options = {"targets": [(50, 50)], "spacing": 15, "k_coverage": k, "sensing_range": 45}
    assert sorted(place(count=3, sites=sites, **options).sites) == ["1", "3", "4"]


def test_no_sample_point_lies_between_two_plots():
    """A row there would need a node of its own, and so would raise the bound."""
    plots = shapely.MultiPolygon([shapely.box(0, 0, 50.3, 100), shapely.box(50.4, 0, 100.7, 100)])
    points, _ = Model(Scenario([(1, 1)], field=plots)).sensing.sample(2.0)
    assert shapely.intersects_xy(plots, *points.T).all()
