"""Zones, k-coverage, targets and probabilistic sensing, against independent answers."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy import integrate
from scipy.stats import qmc

from deap_wsn import InputError, OperatorError, Scenario, evaluate, optimize, simulate
from deap_wsn.network.model import Model
from deap_wsn.network.sensing.maps import covered_area

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UTM = np.array([500_000.0, 5_400_000.0])
SQUARE = shapely.box(10, 10, 30, 30)


def coverage(scenario):
    return Model(scenario).sensing.coverage(scenario.nodes[scenario.initial_energy > 0])


def zoned_site(seed, *, on_a_lattice):
    """Return a scenario with holes, overlapping zones and mixed radii.

    On a lattice, it also has tangent discs, coincident discs and shared edges.
    """
    rng = np.random.default_rng(seed)

    def draw(low, high, size):
        return (
            rng.integers(low, high, size).astype(float)
            if on_a_lattice
            else rng.uniform(low, high, size)
        )

    field = shapely.box(0, 0, 24, 20) - shapely.box(8, 8, 12, 11) - shapely.box(18, 14, 30, 30)
    corners = draw(-2, 7, (3, 2)) + np.array([[0, 0], [8, 0], [3, 9]])
    shapes = [shapely.box(*corner, *corner + draw(4, 14, 2)) for corner in corners]
    shapes += [
        shapely.box(2, 2, 16, 16) - shapely.box(4, 5, 7, 9),
        shapely.Point(20, 6).buffer(5, 2),
    ]
    n = rng.integers(4, 14)
    return Scenario(
        draw(0, 20, (n, 2))[rng.integers(0, n, n) if on_a_lattice else np.arange(n)] + UTM,
        field=shapely.transform(field, lambda xy: xy + UTM),
        allow_outside=True,
        sensing_range=draw(2, 9, n),
        zones=list(
            zip(
                shapely.transform(shapes, lambda xy: xy + UTM),
                rng.choice([0, 0.3, 2, 2, 9], 5),
                strict=True,
            )
        )[seed % 3 :]
        if seed % 5
        else None,
        background_weight=[1, 0.1][seed % 2],
        k_coverage=1 + seed % 4,
    )


def shapely_coverage(scenario):
    """Extrapolate from two polygonal approximations, whose error is quadratic in their sides."""

    def local(shape):
        return shapely.transform(shape, lambda xy: xy - UTM)

    rest, regions = local(scenario.field.polygon), []
    for zone, weight in sorted(scenario.zones or [], key=lambda zone: -zone[1]):
        regions.append((rest & local(zone), weight))
        rest -= local(zone)
    regions.append((rest, scenario.background_weight))

    def share(sides):
        at_least = [shapely.box(-99, -99, 99, 99)] + [shapely.Polygon()] * scenario.k_coverage
        for centre, radius in zip(scenario.nodes - UTM, scenario.sensing_range, strict=True):
            disc = shapely.Point(centre).buffer(radius, quad_segs=sides)
            for k in range(scenario.k_coverage, 0, -1):
                at_least[k] |= (at_least[k - 1] & disc).buffer(0)
        covered = sum(weight * (region & at_least[-1]).area for region, weight in regions)
        return covered / sum(weight * region.area for region, weight in regions)

    return (4 * share(256) - share(128)) / 3


@pytest.mark.parametrize("on_a_lattice", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_zones_and_k_coverage_agree_with_shapely(seed, on_a_lattice):
    scenario = zoned_site(seed, on_a_lattice=on_a_lattice)
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-6)


def differences(value, xy, nudge):
    nudges = nudge * np.eye(xy.size).reshape(-1, *xy.shape)
    return np.reshape([value(xy + one) - value(xy - one) for one in nudges], xy.shape) / (2 * nudge)


@pytest.mark.parametrize("on_a_lattice", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_gradients_of_zones_and_k_coverage_agree_with_finite_differences(seed, on_a_lattice):
    scenario = zoned_site(seed, on_a_lattice=on_a_lattice)
    sensing, xy = Model(scenario).sensing, scenario.nodes.copy()
    # The area has a kink where equal discs coincide. At a tangent, it grows with the power 1.5.
    discs = np.column_stack([xy, scenario.sensing_range])
    is_smooth = (discs[:, None] == discs).all(axis=2).sum(axis=1) == 1
    np.testing.assert_allclose(
        sensing.gradient(xy)[1][is_smooth],
        differences(sensing.coverage, xy, 2.0**-20)[is_smooth],
        atol=1e-4 if on_a_lattice else 1e-7,
    )


def test_a_map_of_many_weights_and_a_detailed_edge():
    cells = [shapely.box(x, y, x + 2, y + 2) for x in range(0, 24, 2) for y in range(0, 20, 2)]
    field = shapely.Point(12, 10).buffer(15, quad_segs=200)
    scenario = zoned_site(1, on_a_lattice=False).replace(
        field=shapely.transform(field, lambda xy: xy + UTM),
        zones=[
            (shapely.transform(cell, lambda xy: xy + UTM), i % 7) for i, cell in enumerate(cells)
        ],
    )
    assert coverage(scenario) == pytest.approx(shapely_coverage(scenario), abs=1e-6)


def test_only_the_ratios_of_weights_matter(small):
    def both(scale):
        zoned = small.replace(zones=[(SQUARE, 4 * scale)], background_weight=scale)
        return coverage(zoned), coverage(small.replace(targets=[(5, 5, scale), (90, 9, scale)]))

    assert both(1e-320) == pytest.approx(both(1e14))


def test_closed_forms():
    lens = 2 * 100 * math.acos(0.5) - 5 * math.sqrt(300)
    pair = Scenario([(45, 50), (55, 50), (50, 50)], sensing_range=10, initial_energy=[1, 1, 0])
    assert coverage(pair.replace(k_coverage=2)) == pytest.approx(lens / 1e4)
    zoned = Scenario([(20, 20)], sensing_range=5, zones=[(SQUARE, 3), (SQUARE, 2)])
    assert coverage(zoned) == pytest.approx(3 * 25 * math.pi / (9_600 + 3 * 400))
    assert coverage(zoned.replace(background_weight=0, sensing_range=15)) == 1
    assert covered_area(zoned, zoned.nodes, coverage(zoned)) == pytest.approx(25 * math.pi)


def elfes(d, r, m, decay, shape):
    decaying = np.exp(-decay * np.abs(d - r + m) ** shape)
    return np.where(d <= r - m, 1.0, np.where(d <= r + m, decaying, 0.0))


def by_points(scenario, xy):
    """Compute the coverage by its definition, at the targets or at 250,000 sample points."""
    if scenario.targets is None:
        corners = np.reshape(scenario.field.bounds, (2, 2))
        places = qmc.scale(qmc.Sobol(2, rng=0).random_base2(18), *corners)
        weights = np.full(len(places), scenario.background_weight)
        for zone, weight in sorted(scenario.zones or [], key=lambda zone: zone[1]):
            weights[shapely.contains_xy(zone, *places.T)] = weight
        weights *= shapely.contains_xy(scenario.field.polygon, *places.T)
    else:
        places, weights = scenario.targets[:, :2], scenario.targets[:, 2]
    live, margin = scenario.initial_energy > 0, scenario.sensing_margin
    exactly = np.eye(scenario.k_coverage, 1) * np.ones(len(places))
    for node, r in zip(xy[live], scenario.sensing_range[live], strict=True):
        d = np.hypot(*(places - node).T)
        if callable(scenario.sensing_model):
            p = scenario.sensing_model(d, r)
        elif scenario.sensing_model == "elfes":
            m = r / 2 if margin is None else margin
            p = elfes(d, r, m, scenario.sensing_decay, scenario.sensing_shape)
        else:
            p = d <= r
        exactly = exactly * (1 - p) + np.vstack([0 * p, exactly[:-1] * p])
    probabilities, threshold = 1 - exactly.sum(axis=0), scenario.detection_threshold
    counted = probabilities if threshold is None else probabilities >= threshold
    return np.average(counted, weights=weights), counted


def gaussian(d, r):
    return 0.95 * np.exp(-((d / r) ** 2))


def blind_nearby(d, r):
    return 0.9 * ((d > 0.4 * r) & (d < r))


ELFES = {"sensing_model": "elfes"}
PROBABILISTIC = [
    ELFES,
    ELFES | {"sensing_margin": 8, "sensing_decay": 0.1, "sensing_shape": 2},
    ELFES | {"sensing_margin": 1, "sensing_decay": 8, "sensing_shape": 1},
    ELFES | {"detection_threshold": 0.9},
    ELFES | {"detection_threshold": 1},
    ELFES | {"k_coverage": 3},
    ELFES | {"k_coverage": 2, "detection_threshold": 0.4},
    {"sensing_model": gaussian},
    {"sensing_model": gaussian, "detection_threshold": 0.97},
    {"sensing_model": blind_nearby},
]


@pytest.mark.parametrize("options", PROBABILISTIC)
@pytest.mark.sample(3)
def test_probabilistic_coverage_agrees_with_finer_integration_after_optimising(pond, options):
    zones = [(shapely.box(*pond.nodes[4] - 1.5, *pond.nodes[4] + 1.5), 60)]
    scenario = pond.replace(zones=zones, energy_model="none", population=4, **options)
    result = optimize(scenario, generations=10, seed=1)
    assert result.plan.coverage > result.before.coverage + 0.02
    for plan in (result.before, result.plan):
        assert plan.coverage == pytest.approx(by_points(scenario, plan.positions)[0], abs=1e-3)


def test_narrow_gaps_between_cores_are_not_taken_for_covered():
    nodes = [(6.4 + 12.8 * i, 6.4 + 12.8 * j) for i in range(4) for j in range(4)]
    scenario = Scenario(nodes, field=(51.2, 51.2), **ELFES, detection_threshold=0.99)
    assert coverage(scenario) == pytest.approx(by_points(scenario, scenario.nodes)[0], abs=1e-3)


def test_one_probabilistic_sensor_against_quadrature():
    footprint, _ = integrate.quad(
        lambda d: 2 * np.pi * d * elfes(d, 12, 4, 0.3, 0.8), 0, 16, points=[8]
    )
    scenario = Scenario([(31, 47)], **ELFES, sensing_margin=4, sensing_decay=0.3, sensing_shape=0.8)
    assert coverage(scenario) == pytest.approx(footprint / 1e4, rel=1e-3)
    half = 8 + (math.log(2) / 0.3) ** (1 / 0.8)
    assert coverage(scenario.replace(detection_threshold=0.5)) == pytest.approx(
        np.pi * half**2 / 1e4, rel=2e-3
    )


@pytest.mark.parametrize("k", [1, 2])
def test_without_a_margin_elfes_is_the_disc(k):
    scenario = Scenario.random(900, seed=1, field=(400, 400), k_coverage=k)  # needs two threads
    assert coverage(scenario.replace(**ELFES, sensing_margin=0)) == pytest.approx(
        coverage(scenario), abs=1e-4
    )


@pytest.mark.parametrize(
    "options", [ELFES, ELFES | {"detection_threshold": 0.9}, {"targets": [(1, 1), (99, 2)]}]
)
def test_a_fully_covered_field_has_coverage_exactly_1(options):
    assert coverage(Scenario([(50, 50)], sensing_range=150, **options)) == 1


@pytest.mark.parametrize("options", [{}, {"k_coverage": 2}, *PROBABILISTIC])
def test_targets_agree_with_the_definition(pond, options):
    rng = np.random.default_rng(0)
    places = rng.uniform(-10, 80, (30_000, 2)) + UTM  # Some are outside the field.
    scenario = pond.replace(
        targets=np.column_stack([places, rng.integers(0, 9, 30_000)]), **options
    )
    expected, counted = by_points(scenario, scenario.nodes)
    measures = evaluate(scenario)
    is_cut = options.get("sensing_model") is gaussian  # Its tail is cut off below 1e-6.
    assert measures.coverage == pytest.approx(expected, abs=1e-6 if is_cut else 1e-12)
    assert measures.uncovered == tuple(np.flatnonzero(counted < 0.5))


def test_whole_shares_are_exact():
    for count in range(1, 20):
        targets = [(5, 5)] * count + [(90, 90)] * (20 - count)
        assert coverage(Scenario([(1, 1)], targets=targets)) == count / 20


def test_the_edge_of_a_range_is_within_it():
    targets = np.array([(0.4, 0.6), (0.6, 0.2), (0.1, 0.700001)]) + UTM
    field = (*UTM, *UTM + 1)
    scenario = Scenario([np.add(UTM, (0.1, 0.2))], field=field, sensing_range=0.5, targets=targets)
    assert evaluate(scenario).uncovered == (2,)


@pytest.mark.parametrize("options", [ELFES, ELFES | {"k_coverage": 2, "detection_threshold": 0.5}])
@pytest.mark.parametrize("has_targets", [False, True])
def test_a_surrogate_is_near_the_coverage_and_has_a_consistent_gradient(pond, options, has_targets):
    targets = Scenario.random(2000, seed=1, field=pond.field).nodes if has_targets else None
    model = Model(pond.replace(targets=targets, **options))
    sensing, xy = model.sensing, model.of_live(pond.nodes)
    value, gradient = sensing.gradient(xy)
    assert value == pytest.approx(sensing.coverage(xy), abs=0.03)
    expected = differences(lambda moved: sensing.gradient(moved)[0], xy, 0.02)
    np.testing.assert_allclose(gradient, expected, atol=0.05 * np.abs(expected).max())


def test_a_sensing_function_may_take_scalars(small):
    def plain(distance, sensing_range):
        return min(1, math.pow(sensing_range / 2 / distance, 4))

    def of_arrays(d, r):
        return np.minimum((r / 2 / d) ** 4, 1)

    assert coverage(small.replace(sensing_model=plain)) == pytest.approx(
        coverage(small.replace(sensing_model=of_arrays)), abs=1e-9
    )


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda d, r: 1 - d / r, "from 0 to 1, not -0.0625, as it does for a distance of 12.75 m"),
        (lambda d, r: r / d, "from 0 to 1, not inf"),
        (lambda d, r: None, "from 0 to 1, not nan"),
        (lambda d: 1, "failed: TypeError"),
    ],
)
def test_a_faulty_function_is_named(small, function, cause):
    with pytest.raises(OperatorError, match=f"sensing_model .*lambda.* {cause}"):
        evaluate(small.replace(sensing_model=function))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"targets": [(1, 1, 1), (2, 2, -1)]}, r"weight of targets\[1\] must be .* at least 0"),
        ({"targets": [(1, 1, None)]}, r"weight of targets\[0\] is missing"),
        ({"targets": [(1, 1, 0), (2, 2, 0)]}, "all weights are 0"),
        ({"targets": [(1, np.inf)]}, "must be finite"),
        ({"targets": []}, "one or more rows"),
        ({"targets": np.ones((50_001, 2))}, "the limit is 50,000"),
        ({"targets": Path("t.csv")}, "give targets='t.csv' to read_scenario"),
        ({"targets": [(1, 1)], "target_ids": "ab"}, "1 targets but 2 target_ids"),
        ({"targets": [(1, 1)], "zones": [(SQUARE, 1)]}, "cannot be combined"),
        ({"zones": [(SQUARE, -2)]}, r"weight of zones\[0\] must be .* at least 0"),
        ({"zones": [(SQUARE, None)]}, r"weight of zones\[0\] is missing"),
        ({"zones": [SQUARE]}, r"pairs \(polygon, weight\)"),
        ({"zones": [(2, SQUARE)]}, "must begin with a Shapely polygon"),
        ({"zones": [(SQUARE, 0)], "background_weight": 0}, "all weights are 0"),
        ({"zones": [(shapely.box(-1, -1, 101, 101), 0)]}, "all weights are 0"),
        ({"zones": [(SQUARE, 1), (shapely.box(100, 0, 110, 9), 1)]}, r"zones\[1\] lies wholly out"),
        ({"zones": [(shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)]), 1)]}, "Self-intersection"),
        ({"k_coverage": 3, "initial_energy": [1, 1, 0]}, "k_coverage is 3, but only 2 live nodes"),
        ({"k_coverage": 0}, "at least 1"),
        ({"sensing_model": "elves"}, "did you mean 'elfes'"),
        (ELFES | {"sensing_margin": 13}, "more than a node's range of 12 m"),
        (ELFES | {"detection_threshold": 90}, "above 0 and at most 1"),
        (ELFES | {"sensing_shape": 0}, "above 0"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        Scenario([(1, 1), (2, 2), (3, 3)], **options)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"sensing_margin": 3}, "sensing_margin has no effect without `sensing_model=.elfes.`"),
        ({"detection_threshold": 0.9}, "detection_threshold has no effect"),
        ({"background_weight": 0}, "background_weight has no effect without `zones`"),
        (ELFES | {"sensing_range": 600}, "the default sensing_decay suits margins of a few"),
        (ELFES | {"sensing_range": 0.3}, "these sensors can cover at most 0.2.% of this site"),
        ({"targets": [(500, 500)]}, "no node can get near any target"),
    ],
)
def test_a_likely_mistake_gets_a_warning(small, options, advice):
    with pytest.warns(UserWarning, match=advice):
        evaluate(small.replace(**options))


def test_scenarios_tell_their_demands_apart_and_keep_them(small):
    changes = [{}, {"targets": [(1, 1)]}, {"targets": [(1, 1, 2)]}, {"zones": [(SQUARE, 2)]}]
    changes += [{"zones": [(SQUARE, 3)]}, {"k_coverage": 2}, ELFES, {"sensing_model": gaussian}]
    scenarios = [small.replace(**change) for change in changes]
    assert len(set(scenarios)) == len(changes)
    assert pickle.loads(pickle.dumps(scenarios)) == scenarios
    named = small.replace(targets=[(1, 1)], target_ids=["oak"])
    assert named.replace(rounds=5).target_ids == ("oak",)
    assert named.replace(targets=[(1, 1), (2, 2)]).target_ids == ("1", "2")


@pytest.mark.parametrize(
    "options",
    [
        {"k_coverage": 2},
        {"targets": [(5, 5), (20, 30), (40, 40)]},
        ELFES | {"zones": [(SQUARE, 4)]},
    ],
)
def test_a_lifetime_follows_what_the_survivors_cover(small, options):
    scenario = small.replace(energy_model="direct", sensing_range=[9, 14] * 6, **options)
    life = simulate(scenario)
    for point in (0, 60, 120, -1):
        alive = life.death_round[0] > life.rounds[point]
        survivors = scenario.replace(initial_energy=1.0 * alive) if alive.sum() > 1 else None
        expected = coverage(survivors) if survivors else 0.0
        assert life.coverage[0, point] == pytest.approx(expected, abs=5e-4)
