"""Plans and placements keep what they promise under a position error, a spacing and a clearance."""

import itertools

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from deap_wsn import InputError, Scenario, evaluate, make_toolbox, optimize, place
from deap_wsn._names import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NONE = {"energy_model": "none"}
TARGETS = np.random.default_rng(0).uniform(0, 49, (40, 2))
HOUSE = shapely.box(20, 15, 30, 35)


def fresh_draws(scenario, xy, count):
    """By rejection from a square, in a rectangular field."""
    square = np.random.default_rng(99).uniform(-1, 1, (2 * count * len(xy), 2))
    offsets = square[np.hypot(*square.T) <= 1][: count * len(xy)].reshape(count, -1, 2)
    offsets *= scenario.position_error * ~scenario.fixed[:, None]
    return np.clip(xy + offsets, *np.reshape(scenario.field.bounds, (2, 2)))


def share_of_draws_that_reach(scenario, xy, goal):
    draws, exact = fresh_draws(scenario, xy, 1000), scenario.replace(position_error=None)
    if scenario.targets is None:
        return np.mean([evaluate(exact, drawn).coverage >= goal for drawn in draws])
    ranges, targets = scenario.sensing_range, scenario.targets[:, :2]
    return np.mean([(cdist(targets, one) <= ranges).any(axis=1).mean() >= goal for one in draws])


def is_connected_in_the_worst_case(scenario, xy):
    """Each link is tried with both of its ends as far from each other as they can be."""
    points = np.vstack([xy, scenario.sink])
    errors = np.append(scenario.position_error * ~scenario.fixed, 0)
    holds = cdist(points, points) + errors + errors[:, None] <= scenario.comm_range + 1e-9
    return connected_components(holds)[0] == 1


def is_covered_in_the_worst_case(scenario, xy):
    """Each place is tried with all nodes as far from it as they can be."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 49, 200)] * 2), axis=-1).reshape(-1, 2)
    places = grid if scenario.targets is None else scenario.targets[:, :2]
    ranges = scenario.sensing_range / (2 if scenario.sensing_model == "elfes" else 1)
    is_sure = cdist(places, xy) + scenario.position_error * ~scenario.fixed <= ranges + 1e-6
    return is_sure.sum(axis=1).min() >= scenario.k_coverage


def check_apart(scenario, xy, is_moved):
    distances = cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))
    assert (distances[is_moved][:, scenario.initial_energy > 0] >= scenario.spacing - 1e-6).all()


@pytest.mark.parametrize("targets", [None, TARGETS], ids=["area", "targets"])
def test_a_plans_min_coverage_holds_in_fresh_draws(small, targets):
    exact = small.replace(targets=targets, sensing_range=10, **NONE)
    scenario, options = exact.replace(position_error=1), {"generations": 20, "seed": 1}
    plain, safe = (optimize(one, min_coverage=0.9, **options) for one in (exact, scenario))
    assert safe.feasible
    assert share_of_draws_that_reach(scenario, safe.plan.positions, 0.9) >= 0.95
    assert share_of_draws_that_reach(scenario, plain.plan.positions, 0.9) < 0.5
    assert safe.plan.coverage == evaluate(exact, safe.plan.positions).coverage
    assert safe.plan.with_error == evaluate(scenario, safe.plan.positions).with_error
    if targets is None:  # An area does not pay for the whole error.
        shorter = optimize(exact.replace(sensing_range=9), min_coverage=0.9, **options)
        assert safe.plan.distance < 0.85 * shorter.plan.distance


@pytest.mark.parametrize("targets", [None, TARGETS], ids=["area", "targets"])
def test_a_placements_min_coverage_holds_in_fresh_draws(targets):
    site = {"field": (49, 49), "targets": targets, "effort": 0.1, "seed": 1, **NONE}
    result = place(min_coverage=0.9, sensing_range=7, position_error=1, **site)
    assert result.feasible
    assert share_of_draws_that_reach(result.scenario, result.plan.positions, 0.9) >= 0.95
    assert result.bound <= place(min_coverage=0.9, sensing_range=7, **site).added
    if targets is None:
        assert result.added < place(min_coverage=0.9, sensing_range=6, **site).added


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sample(4)
def test_links_and_complete_coverage_hold_for_the_worst_errors(seed):
    rng = np.random.default_rng(seed)
    model = ["disc", "disc", "elfes"][seed % 3]
    site = {
        "field": (49, 49),
        "sink": rng.uniform(0, 49, 2),
        "targets": TARGETS[:6] if seed % 2 else None,
        "sensing_model": model,
        "sensing_range": (9 if seed % 2 else 16) * (2 if model == "elfes" else 1),
        "comm_range": 17,
        "position_error": rng.uniform(0.5, 2),
        "k_coverage": 2 if seed % 5 == 4 else 1,
        **NONE,
    }
    start = Scenario.random(22, seed=seed, fixed=np.arange(22) < 3, move_limit=25, **site)
    moved = optimize(start, min_coverage=1, generations=60, seed=seed)
    added = place(
        start.nodes[:3], fixed=[True, True, False], min_coverage=1, effort=0.02, seed=seed, **site
    )
    assert added.feasible
    assert moved.feasible or site["k_coverage"] > 1  # A search may fail to send a pair far.
    for result in (moved, added):
        scenario, plan = result.scenario, result.plan
        assert is_connected_in_the_worst_case(scenario, plan.positions)
        assert is_covered_in_the_worst_case(scenario, plan.positions) == result.feasible
        assert plan.with_error.connected == 1
        assert (plan.with_error.coverage_low == 1) == result.feasible


@pytest.mark.parametrize(("far", "count"), [(96, 5), (96.1, 6)])
def test_a_chain_of_relays_has_the_exact_margins(far, count):
    """The first hop may be 19 m, the others 18 m, and the last node is sure to sense 5 m."""
    site = {"field": (0, -10, 100, 10), "sink": (0, 0), "targets": [(far, 0)], **NONE}
    margins = {"sensing_range": 6.01, "comm_range": 20.001, "position_error": 1}
    result = place(min_coverage=1, effort=0.2, seed=1, **site, **margins)
    assert result.added == count
    assert is_connected_in_the_worst_case(result.scenario, result.plan.positions)


def test_a_link_that_some_error_breaks_makes_a_plan_infeasible():
    site = {"sink": (79.05, 50), "comm_range": 30, "move_limit": 0, "position_error": 1, **NONE}
    result = optimize(Scenario([(50, 50)], **site), generations=0)
    assert not result.plan.cut_off
    assert not result.feasible


def test_new_nodes_on_sites_have_no_error_and_keep_their_proof():
    site = {"sites": TARGETS[::2] + 1, "targets": TARGETS, "count": 4, "seed": 1, **NONE}
    plain, result = place(**site), place(position_error=3, **site)
    assert result.proven
    assert evaluate(result.scenario).with_error.coverage_low == plain.plan.coverage


def by_nearest_node(xy, scenario):
    """Costs that jump: each node pays for all whose nearest neighbour it is."""
    nearest = (cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))).argmin(axis=1)
    return 4e-4 * (1 + np.bincount(nearest, minlength=len(xy)))


@pytest.mark.parametrize(
    "model", ["multi-hop", pytest.param(by_nearest_node, marks=pytest.mark.further)]
)
def test_the_mean_score_is_raised_where_routes_jump(model):
    mesh = {"energy_model": model, "comm_range": 20, "sink": (30, 30), "initial_energy": 1}
    exact = Scenario.random(18, seed=1, field=(60, 60), move_limit=10, population=6, **mesh)
    scenario = exact.replace(position_error=1)
    plain, safe = (optimize(one, generations=30, seed=1).plan for one in (exact, scenario))
    assert safe.with_error.score > 1.03 * evaluate(scenario, plain.positions).with_error.score


def test_the_logbook_has_the_figures_of_the_exact_positions(small):
    options = {"objectives": "coverage", "algorithm": "lloyd", "generations": 3}
    result = optimize(small.replace(position_error=2), **options)
    assert result.logbook[-1]["coverage"] == result.plan.coverage > result.plan.with_error.coverage


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"comm_range": 4, "position_error": 2}, "less than half of `comm_range`"),
        ({"line_of_sight": True, "position_error": 1}, "shadows shift"),
        ({"position_error": 12}, "may miss any given point"),
        ({"obstacles": [HOUSE], "clearance": 200, "allow_outside": True}, "lower `clearance`"),
    ],
)
def test_what_cannot_be_guaranteed_is_refused(small, options, cause):
    with pytest.raises(InputError, match=cause):
        optimize(small.replace(**options), min_coverage=1)
    with pytest.raises(InputError, match=cause):
        place(min_coverage=1, **options)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("travel", ["straight", "around"])
@pytest.mark.sample(8)
def test_every_algorithm_keeps_the_spacing_the_clearance_and_a_budget(
    built_site, algorithm, travel
):
    seed = ALGORITHMS.index(algorithm)
    margins = {"spacing": 6, "clearance": 1.5, "k_coverage": 1 + seed % 2, "travel": travel}
    scenario = built_site(seed, 18, move_limit=12, population=4, **margins, **NONE)
    budget = [{}, {"max_travel": 30}, {"max_moves": 5}][seed % 3]
    result = optimize(scenario, algorithm=algorithm, generations=6, seed=1, **budget)
    toolbox = make_toolbox(scenario, algorithm=algorithm, **budget)
    plans = [plan.positions for plan in result.front]
    for one in toolbox.population(n=15):
        one.values = np.random.uniform(one.encoding.low, one.encoding.high)
        plans.append(toolbox.decode(one))
    assert any((xy != scenario.nodes).any() for xy in plans)
    for xy in plans:
        is_moved = (xy != scenario.nodes).any(axis=1)
        check_apart(scenario, xy, is_moved)
        assert (scenario.obstacles.distance(shapely.points(xy[is_moved])) >= 1.5).all()
        assert scenario.field.contains(xy, 0.002).all()
        assert np.abs(xy - scenario.nodes).max() <= 12 + 1e-6
        assert evaluate(scenario, xy).distance <= budget.get("max_travel", np.inf)
        assert is_moved.sum() <= budget.get("max_moves", 18)
    for route in result.routes if travel == "around" else ():
        if len(route) > 1:
            assert scenario.field.polygon.buffer(1e-5).covers(shapely.LineString(route))
            first = int(scenario.obstacles.distance(shapely.Point(route[0])) < 1.5)
            assert (
                scenario.obstacles.distance(shapely.LineString([*route[first:], route[-1]])) >= 1.5
            )


def test_a_route_passes_a_corner_at_the_clearance():
    site = {"obstacles": [HOUSE], "move_limit": 40, **NONE}
    lengths = [
        evaluate(Scenario([(10, 25)], clearance=clearance, **site), [(40, 25)]).distance
        for clearance in (None, 2)
    ]
    # A tangent to the circle round the corner, an arc of it, and half of the house's side.
    apart = np.hypot(10, 10)
    arc = 2 * (np.pi / 4 + np.arcsin(2 / apart))
    shortest = 2 * (np.sqrt(apart**2 - 4) + arc + 5)
    assert lengths[0] == pytest.approx(2 * apart + 10)
    assert shortest <= lengths[1] < 1.01 * shortest


def test_a_node_that_starts_too_near_may_stay_or_go_straight_out():
    site = {"obstacles": [HOUSE], "clearance": 2, "sensing_range": 3, "spacing": 5, **NONE}
    targets = [(19, 20), (19, 21), (10, 36)]
    scenario = Scenario([(19.5, 20), (19.5, 21), (19, 30)], targets=targets, **site)
    stays, also_stays, leaves = optimize(scenario, min_coverage=1, generations=5, seed=1).routes
    assert len(stays) == len(also_stays) == 1
    np.testing.assert_allclose(leaves[1], (18, 30), atol=1e-4)


def test_a_users_plan_that_breaks_a_margin_is_named():
    scenario = Scenario([(10, 10), (10, 20)], spacing=5, **NONE)
    with pytest.raises(InputError, match="node 2 ends nearer to another node than the spacing"):
        make_toolbox(scenario).encode([(10, 10), (10, 14)])
    with pytest.warns(UserWarning, match="node 2 ends nearer to another node than the spacing"):
        evaluate(scenario, [(10, 10), (10, 14)])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sample(4)
def test_new_nodes_keep_the_spacing_and_the_clearance(built_site, seed):
    links = {"comm_range": 14, "sink": (30, 40)} if seed % 4 == 1 else {}
    margins = {"spacing": 4, "clearance": 1, "k_coverage": 1 + seed % 3, **links, **NONE}
    scenario = built_site(seed, 6, sensing_range=16, **margins)
    places = scenario.field.sample(150, np.random.default_rng(seed))
    question = {"count": 9} if seed % 2 else {"min_coverage": 0.8}
    question |= [{}, {"sites": places}, {"targets": places[:30]}][seed // 4]
    result = place(scenario, effort=0.05, seed=1, **question)
    xy = result.plan.positions
    assert result.feasible
    check_apart(result.scenario, xy, np.arange(len(xy)) >= 6)
    assert (scenario.obstacles.distance(shapely.points(xy[6:])) >= 1).all()


def test_threefold_coverage_does_not_stack_its_nodes():
    site = {"targets": [(50, 50)], "field": (100, 100), "k_coverage": 3, "min_coverage": 1, **NONE}
    result = place(spacing=10, seed=1, effort=0.1, **site)
    assert (result.added, result.plan.coverage) == (3, 1)
    assert pdist(result.plan.positions).min() >= 10 - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_with_a_spacing_on_sites_the_answer_is_that_of_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    sites, targets = rng.uniform(0, 50, (11, 2)), rng.uniform(0, 50, (30, 2))
    covers = cdist(targets, sites) <= 14
    best = {
        size: max(
            (
                covers[:, chosen].any(axis=1).mean()
                for chosen in itertools.combinations(range(11), size)
                if size == 1 or pdist(sites[list(chosen)]).min() >= 18
            ),
            default=0,
        )
        for size in range(1, 9)
    }
    site = {"sites": sites, "targets": targets, "sensing_range": 14, "spacing": 18, **NONE}
    most = place(count=3, seed=1, **site)
    assert most.proven
    assert most.plan.coverage == pytest.approx(max(best[size] for size in (1, 2, 3)))
    fewest = place(min_coverage=max(best.values()), seed=1, **site)
    assert fewest.feasible
    assert fewest.added == max(best, key=best.get)


def test_a_spacing_too_large_for_the_field_gives_fewer_nodes_or_a_refusal():
    site = {"field": (10, 10), "sensing_range": 4, "effort": 0.05, "seed": 1, **NONE}
    result = place(count=9, spacing=9, **site)
    assert not result.feasible
    assert result.added <= 4
    with pytest.raises(InputError, match="lower `spacing`"):
        place(count=3, k_coverage=3, spacing=15, **site)


def test_a_mean_over_draws_is_no_proof_and_no_bound():
    """The node misses the first target now and then, and the second one more often."""
    targets = [(50, 39, 100), (60.5, 50, 30), (10, 10, 5)]
    site = {"field": (100, 100), "targets": targets, "position_error": 2, "count": 1, **NONE}
    sites = [(10, 10), (72, 50), (90, 90)]
    result = place([(50, 50)], sites=sites, seed=1, **site)
    means = [place([(50, 50)], sites=[one], **site).plan.with_error.coverage for one in sites]
    assert not result.proven
    assert result.bound >= max(means)
    assert result.plan.with_error.coverage == pytest.approx(max(means), abs=0.005)


def test_no_bound_forgets_the_places_beside_a_corner_that_have_the_clearance():
    targets = [(54.832, 64.989), (64.015, 42.818)]
    site = {"obstacles": [shapely.box(30, 30, 50, 50)], "targets": targets, "clearance": 10, **NONE}
    one = Scenario([(59.424, 53.903)], **site)
    assert one.obstacles.distance(shapely.Point(one.nodes[0])) > 10
    assert evaluate(one).coverage == 1
    assert place(field=(100, 100), min_coverage=1, seed=1, **site).bound == 1


def test_a_goal_that_the_clearance_puts_out_of_reach_takes_few_nodes():
    site = {"field": (40, 40), "obstacles": [shapely.box(15, 15, 25, 25)], "clearance": 8, **NONE}
    result = place(min_coverage=1, sensing_range=7, effort=0.05, seed=1, **site)
    most = 1 - shapely.box(15, 15, 25, 25).buffer(1).area / 1500 + 100 / 1500
    assert not result.feasible
    assert most - 0.02 < result.plan.coverage < most
    assert result.added < 60


def test_an_error_beyond_the_range_is_met_by_several_nodes_for_each_target():
    site = {"field": (100, 100), "targets": [(30, 50), (70, 50)], "position_error": 13, **NONE}
    result = place(min_coverage=0.9, effort=0.1, seed=1, **site)
    assert result.feasible
    assert result.added <= 6  # One node misses in 15% of the draws, and three in 0.3%.


def test_a_spacing_that_no_link_can_span_is_named():
    site = {"comm_range": 10, "sink": (50, 50), "position_error": 1, "spacing": 9, **NONE}
    with pytest.warns(UserWarning, match="is at most 8 m long, so with a spacing of 9 m"):
        place(count=1, effort=0.01, **site)


def test_a_clearance_from_nothing_changes_no_result_in_any_run():
    site = {"field": (40, 40), "count": 4, "effort": 0.02, "seed": 1, **NONE}
    plain, first, second = (place(clearance=metres, **site).plan for metres in (None, 2, 2))
    assert first == second == plain


def test_a_field_that_the_existing_nodes_fill_gets_no_new_ones():
    site = {"field": (20, 20), "sensing_range": 3, "spacing": 15, **NONE}
    result = place([(10, 10)], min_coverage=0.9, effort=0.02, seed=1, **site)
    assert (result.added, result.feasible) == (0, False)


def test_evaluate_warns_of_a_failed_node_that_is_moved_into_the_clearance():
    site = {"obstacles": [shapely.box(40, 40, 60, 60)], "clearance": 2, "travel": "straight"}
    scenario = Scenario([(10, 10), (35, 50)], initial_energy=[1, 0], energy_model="none", **site)
    with pytest.warns(UserWarning, match="node 2 ends nearer to an obstacle"):
        evaluate(scenario, [(10, 10), (39, 50)])
