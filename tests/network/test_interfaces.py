"""What a model offers the searches agrees with its whole evaluations."""

import numba
import numpy as np
import pytest
import shapely

from deap_wsn import Scenario
from deap_wsn._names import ENERGY_MODELS
from deap_wsn.network.model import Model
from deap_wsn.placement.search.descent import soft_weakest


@numba.njit(cache=True)
def tracked_costs(tracker, xy, nodes, targets):
    for k, node in enumerate(nodes):
        xy[node, 0], xy[node, 1] = targets[k, 0], targets[k, 1]
        tracker.note_move(xy, node)
    tracker.update_costs(xy)
    return tracker.costs.copy()


@numba.njit(cache=True)
def gain_of_move(tracker, node, x, y):
    gain = tracker.gain(node, x, y)
    tracker.put(node, x, y)
    return gain


def by_cube(xy, scenario):
    return 1e-10 * np.linalg.norm(xy - xy.mean(axis=0), axis=1) ** 3


@pytest.mark.parametrize("comm_range", [None, 22])  # That range cuts nodes off now and then.
@pytest.mark.parametrize("name", [*sorted(set(ENERGY_MODELS) - {"leach-simulated"}), by_cube])
def test_an_energy_tracker_keeps_up(name, comm_range):
    scenario = Scenario.random(30, seed=1, energy_model=name, sink=(50, 50), comm_range=comm_range)
    energy, xy, rng = Model(scenario).energy, scenario.nodes.copy(), np.random.default_rng(0)
    with energy.tracker(xy, rng.permutation(30)) as tracker:
        first = tracked_costs(tracker, xy, np.zeros(0, np.int64), np.zeros((0, 2)))
        constants = energy.total_costs(xy)[tracker.tracked_nodes] - first
        for _ in range(50):
            costs = tracked_costs(tracker, xy, rng.integers(0, 30, 2), rng.uniform(0, 100, (2, 2)))
            expected = energy.total_costs(xy)[tracker.tracked_nodes]
            np.testing.assert_allclose(costs + constants, expected, atol=1e-11)


@numba.njit(cache=True)
def redraw(tracker, xy, rng):
    return tracker.redraw(xy, rng)


@pytest.mark.parametrize("name", ["multi-hop", by_cube])
def test_a_tracker_with_error_keeps_up_in_every_draw(name):
    scenario = Scenario.random(30, seed=1, energy_model=name, sink=(50, 50), comm_range=22)
    energy, xy, rng = Model(scenario).energy, scenario.nodes.copy(), np.random.default_rng(0)
    errors = 2.0 * (np.arange(30) > 4)
    with energy.tracker_with_error(xy, np.arange(30), errors, 4) as tracker:
        for step in range(40):
            assert step % 10 or redraw(tracker, xy, rng)
            nodes, places = rng.integers(0, 30, 3), rng.uniform(0, 100, (3, 2))
            if step % 2:  # The last move is taken back.
                nodes[1:], places[2] = (nodes[0] + 1) % 30, xy[(nodes[0] + 1) % 30]
            costs = tracked_costs(tracker, xy, nodes, places)
            expected = [energy.total_costs(xy + offsets) for offsets in tracker.offsets]
            np.testing.assert_allclose(costs, np.ravel(expected), atol=1e-11)
        assert (np.linalg.norm(tracker.offsets, axis=2) <= errors).all()
        assert tracker.offsets[:, 5:].all()


def tracked_and_exact(scenario, stride, change_error=1e-12):
    """The m² that each of a hundred random moves gains."""
    model, rng = Model(scenario), np.random.default_rng(0)
    sensing, xy = model.sensing, model.of_live(scenario.nodes)
    tracker, gains = sensing.tracker(xy), []
    for node in rng.integers(0, len(xy), 100):
        moved = xy.copy()
        moved[node] = np.clip(
            xy[node] + rng.normal(0, stride, 2), *np.reshape(scenario.field.bounds, (2, 2))
        )
        exact = sensing.coverage(moved) - sensing.coverage(xy)
        assert sensing.change(xy, moved) == pytest.approx(exact, abs=change_error)
        gains.append([gain_of_move(tracker, node, *moved[node]), exact * sensing.area])
        xy = moved
    return np.transpose(gains)


@pytest.mark.parametrize(("stride", "error"), [(0.3, 0.5), (3, 2), (40, 15)])
def test_the_sensing_tracker_is_close_to_the_exact_change(pond, stride, error):
    np.testing.assert_allclose(*tracked_and_exact(pond, stride), atol=error)


@pytest.mark.parametrize("stride", [3, 40])
@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("model", ["disc", "elfes"])
def test_with_zones_and_probabilistic_sensing_the_tracker_error_is_small(pond, model, k, stride):
    zones = [(shapely.Point(pond.nodes[0]).buffer(15), 4)]
    scenario = pond.replace(zones=zones, k_coverage=k, sensing_model=model)
    tracked, exact = tracked_and_exact(scenario, stride, 1e-12 if model == "disc" else 1e-4)
    assert np.std(tracked - exact) < 0.1 * np.std(exact)


@pytest.mark.parametrize("stride", [3, 40])
@pytest.mark.parametrize("k", [1, 2])
def test_so_it_does_among_shadows(pond, k, stride):
    tracked, exact = tracked_and_exact(pond.replace(line_of_sight=True, k_coverage=k), stride, 1e-7)
    assert np.std(tracked - exact) < 0.1 * np.std(exact)


@pytest.mark.parametrize("stride", [3, 40])
@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({}, 1e-9),
        ({"line_of_sight": True, "sensing_range": 25}, 1e-9),
        ({"k_coverage": 4, "sensing_range": 25}, 1e-9),
        ({"sensing_model": "elfes", "detection_threshold": 0.7}, 1e-9),
        ({"sensing_model": "elfes", "k_coverage": 3}, 0.05),
    ],
)
def test_for_targets_it_is_exact_but_for_its_tables(pond, options, error, stride):
    places = Scenario.random(150, seed=5, field=pond.field).nodes
    scenario = pond.replace(targets=np.column_stack([places, np.arange(150) % 4]), **options)
    tracked, exact = tracked_and_exact(scenario, stride)
    assert exact.any()
    np.testing.assert_allclose(tracked, exact, atol=error)


@pytest.mark.parametrize("name", ["leach", "direct"])
def test_the_gradient_agrees_with_finite_differences(name):
    scenario = Scenario.random(
        12, seed=1, energy_model=name, move_energy=1e-4, initial_energy=[0] + [3] * 11
    )
    model, xy = Model(scenario), scenario.nodes + np.random.default_rng(0).normal(0, 3, (12, 2))

    def softened(positions):
        return -0.05 * np.log(np.exp(-model.rest_energies(positions) / 0.05).sum())

    value, gradient = soft_weakest(model, xy, model.rest_energies(xy), 0.05)(xy)
    nudges = 1e-5 * np.eye(24).reshape(24, 12, 2)
    expected = [(softened(xy + nudge) - softened(xy - nudge)) / 2e-5 for nudge in nudges]
    assert value == pytest.approx(softened(xy))
    np.testing.assert_allclose(gradient.ravel(), expected, atol=1e-8)
