"""`place` with costs, types and required sites, against exhaustive search."""

import itertools
import pickle
from functools import partial

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

import deap_wsn
from deap_wsn import InputError, Scenario, evaluate
from deap_wsn.network.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
place = partial(deap_wsn.place, seed=1, field=(100, 100), energy_model="none")
TYPES = [{"name": "short", "radius": 20, "cost": 3}, {"name": "long", "radius": 36, "cost": 7.5}]
SITES = 5
ROAD = shapely.LineString([(5, 10), (60, 50), (95, 20), (80, 90)])
RULES = {
    "targets": {},
    "area": {"targets": None},
    "line": {"targets": [ROAD]},
    "k": {"k_coverage": 2},
    "elfes": {"sensing_model": "elfes", "sensing_decay": 0.1},
    "threshold": {"sensing_model": "elfes", "sensing_decay": 0.1, "detection_threshold": 0.6},
    "links": {"comm_range": 48, "sink": (50, 50)},
    "spacing": {"spacing": 35},
    "walls": {"obstacles": [shapely.box(40, 20, 42, 80)], "line_of_sight": True},
    "area, walls": {
        "obstacles": [shapely.box(40, 20, 42, 80)],
        "line_of_sight": True,
        "targets": None,
    },
}


def all_networks(xy, costs, is_required, existing, options):
    """Return the cost, the coverage and the size of every network that keeps the rules."""
    ranges = [one["radius"] for one in TYPES]
    both = Scenario([(1, 1), (2, 2)], field=(100, 100), sensing_range=ranges, **options)
    sensing, networks = Model(both).sensing, []
    for picks in itertools.product([-1, 0, 1], repeat=len(xy)):
        taken = np.array(picks) >= 0
        types, nodes = np.array(picks)[taken], np.vstack([existing, xy[taken]])
        if (is_required & ~taken).any() or len(nodes) < options.get("k_coverage", 1):
            continue
        if (pdist(nodes) < options.get("spacing", 0)).any():
            continue
        if "comm_range" in options:
            points = np.vstack([nodes, options["sink"]])
            if connected_components(cdist(points, points) <= options["comm_range"])[0] > 1:
                continue
        radii = np.r_[np.full(len(existing), 20.0), np.take(ranges, types)]
        cost = costs[taken].sum() + sum(TYPES[one]["cost"] for one in types)
        networks.append((cost, sensing.with_ranges(radii).coverage(nodes), taken.sum()))
    return np.array(networks).T


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.sample(5)
def test_small_cases_equal_exhaustive_search(rule, seed):
    rng = np.random.default_rng([seed, list(RULES).index(rule)])
    targets = np.column_stack([rng.uniform(0, 100, (30, 2)), rng.integers(1, 9, 30)])
    xy, costs = rng.uniform(10, 90, (SITES, 2)), rng.integers(0, 40, SITES) / 10
    xy[(xy[:, 0] > 40) & (xy[:, 0] < 42)] += 2  # out of the wall
    xy[0], existing = (70, 70), np.array([(45.0, 40.0)])[: seed % 2]
    is_required, options = np.arange(SITES) < seed // 2 % 2, {"targets": targets} | RULES[rule]
    sites = {"x": xy[:, 0], "y": xy[:, 1], "cost": costs, "required": is_required}
    cost, coverage, count = all_networks(xy, costs, is_required, existing, options)
    nodes = {"nodes": existing, "sensing_range": 20} if len(existing) else {}
    ask = partial(place, sites=sites, types=TYPES, **nodes, **options)

    for budget in np.quantile(cost[count > 0], [0.2, 0.6], method="nearest"):
        result, best = ask(budget=budget), coverage[cost <= budget + 1e-9].max()
        assert result.cost <= budget + 1e-9
        assert (result.plan.coverage, result.proven) == (pytest.approx(best, abs=1e-9), True)
    for goal in coverage.max() * np.array([0.6, 1 - 1e-9]):
        result, least = ask(min_coverage=goal), cost[coverage >= goal].min()
        assert (result.cost, result.bound) == pytest.approx((least, least))
        assert result.feasible
        assert result.proven
    result = ask(count=2)
    assert result.plan.coverage == pytest.approx(coverage[count <= 2].max(), abs=1e-9)
    assert result.bound >= result.plan.coverage


def test_a_generous_budget_buys_the_cheapest_complete_cover():
    options = {"targets": [(10, 10), (45, 10), (90, 90)], "types": TYPES}
    for sites in (None, [(10, 10), (28, 10), (50, 10), (90, 80)]):
        result = place(budget=1e9, sites=sites, **options)
        assert (result.cost, result.types, result.plan.coverage) == (6, ("short",) * 2, 1)
    result = place(budget=1e9, sensing_range=36, effort=0.2)
    assert (result.added, result.plan.coverage, result.proven) == (4, 1, True)


@pytest.mark.parametrize(
    "rule", [{"sensing_model": "elfes"}, {"position_error": 1}, {"spacing": 1}]
)
@pytest.mark.sample(1)
def test_a_generous_budget_stops_buying_when_nothing_is_left_to_cover(rule):
    result = place(budget=1e6, sensing_range=36, effort=0.02, **rule)
    assert result.plan.coverage > 0.9999
    assert result.added < 60


def test_one_expensive_node_is_no_answer_if_two_must_detect():
    """The budget buys the mast alone, or two poles. The mast and a pole would cover more."""
    sites = {"x": [50, 10, 12], "y": [50, 10, 10], "cost": [9, 4, 4], "radius": [90, 30, 8]}
    options = {"targets": [(11, 10), (30, 10)], "sites": sites, "k_coverage": 2, "comm_range": 99}
    result = place(budget=9, sink=(0, 0), **options)
    assert (result.sites, result.plan.coverage, result.proven) == (("2", "3"), 0.5, True)


def test_types_anywhere_are_mixed_where_that_is_cheapest():
    """The large plot needs a long range, and each of the two small ones a short range."""
    plots = [shapely.box(0, 0, 50, 50), shapely.box(200, 0, 225, 25), shapely.box(0, 200, 25, 225)]
    ask = partial(place, field=shapely.MultiPolygon(plots), types=TYPES, effort=0.1)
    result = ask(min_coverage=1)
    assert (sorted(result.types), result.cost) == (["long", "short", "short"], 13.5)
    assert evaluate(result.scenario).coverage == 1
    assert result.bound <= 13.5
    assert [cost for cost, _ in result.curve] == sorted(dict(result.curve))
    result = ask(budget=11)
    assert sorted(result.types) == ["long", "short"]
    assert result.plan.coverage == pytest.approx(5 / 6)
    assert pickle.loads(pickle.dumps(result)).types == result.types


def test_relays_are_of_the_cheapest_type():
    far = {"targets": [(95, 5), (95, 75)], "comm_range": 25, "sink": (0, 40), "effort": 0.2}
    result = place(min_coverage=1, types=TYPES, **far)
    assert result.feasible
    assert result.relays
    assert {result.types[i] for i in result.relays} == {"short"}


@pytest.mark.parametrize("question", [{"budget": 25}, {"min_coverage": 0.8}, {"count": 4}])
@pytest.mark.sample(1)
def test_types_anywhere_keep_all_margins(question):
    rules = {"comm_range": 45, "sink": (0, 0), "spacing": 25, "position_error": 2}
    result = place([(20, 20)], types=TYPES, effort=0.1, **rules, **question)
    assert result.feasible
    assert result.cost <= question.get("budget", np.inf)
    assert pdist(result.plan.positions).min() >= 25 - 1e-6
    assert result.plan.with_error.connected == 1
    assert result.plan.with_error.coverage_low >= question.get("min_coverage", 0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 5, "count": 1}, "either `count`, `budget` or `min_coverage`"),
        ({"budget": 2}, "the cheapest node costs 3"),
        ({"budget": 5, "k_coverage": 2}, "the 2 new nodes that `k_coverage` takes cost 6"),
        ({"budget": 5, "types": [{"name": "gift", "cost": 0}]}, "'gift' costs nothing"),
        ({"budget": 5, "sites": {"x": [1, 2], "y": [1, 2], "cost": [900, "tbd"]}}, "tbd"),
        ({"budget": 5, "required": 1}, "the required sites alone cost 6"),
        ({"count": 1, "required": 1}, "2 of the sites are required"),
        ({"count": 2, "required": 1, "spacing": 90}, "'1' and '2' are both required"),
        ({"count": 2, "required": 1, "comm_range": 20, "sink": (0, 0)}, "'2' is required, but no"),
    ],
)
def test_a_question_without_an_answer_is_refused(options, message):
    options = {"types": TYPES} | options
    if options.pop("required", None):
        options["sites"] = {"x": [10, 90], "y": [10, 10], "required": [True, True]}
    with pytest.raises(InputError, match=message):
        place(**options)
