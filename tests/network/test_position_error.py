"""The figures under a position error, against geometry and against independent draws."""

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from deap_wsn import InputError, Scenario, evaluate, simulate
from deap_wsn.network import surrogates
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.position_error import (
    FOR_REPORTS,
    FOR_SEARCHES,
    drawn_positions,
    errors_of,
)
from deap_wsn.network.scenario import environment_of, sensors_of
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.separation import allowed_region

NONE = {"energy_model": "none"}


def coverage_under(surrogate, scenario):
    return sensing_of(surrogate(sensors_of(scenario))).coverage(scenario.nodes.copy())


def lens_share(apart, radius, error):
    """Return the share of the error's disc within `radius` of a point `apart` from its centre."""
    disc = shapely.Point(0, 0).buffer(error, 256)
    return disc.intersection(shapely.Point(apart, 0).buffer(radius, 256)).area / disc.area


@pytest.mark.parametrize("apart", [10.9, 11.5, 12, 12.6, 13.1])
def test_a_target_is_covered_by_the_share_of_the_error_that_is_in_range(apart):
    scenario = Scenario([(50, 50)], targets=[(50 + apart, 50)], position_error=1, **NONE)
    share, measures = lens_share(apart, 12, 1), evaluate(scenario)
    assert measures.coverage == (apart <= 12)
    assert measures.with_error.coverage == pytest.approx(share, abs=0.045)
    assert measures.with_error.coverage_low == (share > 0.95)
    assert coverage_under(surrogates.averaged, scenario) == pytest.approx(share, abs=1e-4)


def test_a_link_holds_by_the_same_share_and_the_sink_has_no_error():
    scenario = Scenario([(50, 50)], sink=(79.5, 50), comm_range=30, position_error=2, **NONE)
    assert evaluate(scenario).with_error.connected == pytest.approx(
        lens_share(29.5, 30, 2), abs=0.045
    )


@pytest.mark.parametrize("changes", [{"fixed": True}, {"position_error": 0}])
def test_without_any_error_the_figures_are_the_exact_ones(small, changes):
    measures = evaluate(small.replace(**{"position_error": 3} | changes))
    figures = measures.with_error
    assert figures.coverage == figures.coverage_low == measures.coverage
    assert figures.score == figures.score_low == measures.score
    assert evaluate(small).with_error is None


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("energy_model", ["leach", "multi-hop"])
def test_the_figures_are_those_of_placements_drawn_by_shapely(pond, energy_model):
    scenario = pond.replace(energy_model=energy_model, comm_range=19, rounds=50)
    rng, polygon, rows = np.random.default_rng(5), pond.field.polygon, []
    for _ in range(300):
        square = rng.uniform(-2, 2, (200, 2))
        xy = pond.nodes + square[np.hypot(*square.T) <= 2][:16] * ~pond.fixed[:, None]
        xy = shapely.get_coordinates(shapely.shortest_line(polygon, shapely.points(xy)))[::2]
        drawn = evaluate(scenario.replace(nodes=xy))
        rows.append((drawn.coverage, drawn.score, not drawn.cut_off))
    means, lows, spreads = (
        np.mean(rows, 0),
        np.percentile(np.array(rows, float), 5, 0),
        np.std(rows, 0),
    )
    figures = evaluate(scenario.replace(position_error=2)).with_error
    found = figures.coverage, figures.score, figures.connected
    assert (np.abs(found - means) <= 0.25 * spreads).all()
    assert (np.abs((figures.coverage_low, figures.score_low) - lows[:2]) < spreads[:2] / 2).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_draw_is_in_the_field_and_within_the_error_also_beside_walls(built_site, seed):
    scenario = built_site(seed, 30, position_error=4, fixed=[True] + [False] * 29)
    errors, field = errors_of(scenario), scenario.field
    draws = np.array(list(drawn_positions(field, scenario.nodes, errors, 60, FOR_REPORTS)))
    lengths = np.linalg.norm(draws - scenario.nodes, axis=2)
    assert 3.9 < lengths.max() <= 4 + 1e-8
    assert not lengths[:, 0].any()
    assert field.contains(draws.reshape(-1, 2)).all()
    assert (
        next(drawn_positions(field, scenario.nodes, errors, 60, FOR_SEARCHES)) != draws[0]
    ).any()


def test_a_node_outside_the_field_is_not_drawn_into_it():
    scenario = Scenario([(50, 50), (130, 50)], allow_outside=True, position_error=1)
    draws = drawn_positions(scenario.field, scenario.nodes, errors_of(scenario), 50, 0)
    assert 129 <= min(xy[1, 0] for xy in draws) < 129.5


@pytest.mark.parametrize("count", [40, 400])
def test_the_tree_with_margins_is_scipys(count):
    rng = np.random.default_rng(count)
    xy, errors = rng.uniform(0, 100, (count + 1, 2)), 3.0 * rng.integers(0, 2, count + 1)
    errors[-1] = 0  # The sink.
    worst = cdist(xy, xy) + errors + errors[:, None]
    expected = np.sort(minimum_spanning_tree(np.triu(worst, 1)).data)
    np.testing.assert_allclose(np.sort(shortest_links(xy[:-1], xy[-1], errors[:-1])[1]), expected)


@pytest.mark.parametrize("model", ["disc", "elfes"])
@pytest.mark.parametrize("k", [1, 2])
def test_the_averaged_model_gives_the_mean_of_the_draws(model, k):
    nodes, targets = np.random.default_rng(k).uniform(10, 90, (2, 25, 2))
    given = {"sensing_model": model, "k_coverage": k, "fixed": np.arange(25) % 3 == 0}
    scenario = Scenario(nodes, targets=targets, position_error=5, **given, **NONE)
    mean = evaluate(scenario).with_error.coverage
    exact_mean = coverage_under(surrogates.averaged, scenario)
    assert exact_mean == pytest.approx(mean, abs=0.005)


def test_in_the_worst_case_only_the_nodes_with_an_error_are_further():
    given = {"sensing_model": "elfes", "targets": [(60, 50)], **NONE}
    scenario = Scenario([(50, 50), (70, 50)], fixed=[True, False], position_error=2, **given)
    expected = evaluate(Scenario([(50, 50), (72, 50)], **given)).coverage
    assert coverage_under(surrogates.worst_case, scenario) == pytest.approx(expected)


def test_each_run_of_a_simulation_draws_the_positions():
    scenario = Scenario([(50, 50)], sink=(50, 150), energy_model="direct")
    first, last = (simulate(scenario.replace(nodes=[(50, y)])).first_death[0] for y in (45, 55))
    deaths = simulate(scenario.replace(position_error=5), runs=200).first_death
    assert len(deaths) == 200
    assert first <= deaths.min() < first + 20 < last - 20 < deaths.max() <= last


@pytest.mark.parametrize("seed", range(6))
def test_the_allowed_region_has_the_clearance_and_loses_little_more(built_site, seed):
    scenario = built_site(seed, 3, clearance=1.5)
    region, field = allowed_region(environment_of(scenario)).polygon, scenario.field.polygon
    assert region.distance(scenario.obstacles) >= 1.5
    assert field.difference(scenario.obstacles.buffer(1.5 * 1.42)).difference(region).area < 1e-6


def test_the_clearance_is_from_holes_but_not_from_the_outer_boundary_or_an_island():
    lake, island = shapely.box(20, 20, 80, 80), shapely.box(40, 40, 60, 60)
    field = shapely.box(0, 0, 100, 100).difference(lake).union(island)
    region = allowed_region(environment_of(Scenario([(1, 1)], field=field, clearance=2)))
    places = np.array([(0, 0), (17.9, 50), (18.1, 50), (41.9, 50), (42.1, 50)])
    assert region.contains(places).tolist() == [True, True, False, False, True]


@pytest.mark.parametrize("name", ["position_error", "spacing", "clearance"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "1 m", True, [1, 2]])
def test_a_margin_must_be_a_length(name, value):
    with pytest.raises(InputError, match=f"{name} must be a number of at least 0"):
        Scenario([(1, 1)], **{name: value})
