import numpy as np
import pytest
import shapely

from deap_wsn import Scenario, evaluate
from deap_wsn.network.sensing.nearest_detectors import NO_NODE, nearest_detectors

RULES = [{}, {"line_of_sight": True}, {"sensing_model": "elfes"}, {"k_coverage": 2}]


@pytest.mark.parametrize("rule", RULES)
def test_points_agree_with_trying_every_node(built_site, rule):
    site = built_site(0, 12, sensing_range=[5, 14, 9] * 4, initial_energy=[0, 1, 1, 1] * 3)
    rng = np.random.default_rng(1)
    nodes, targets = site.field.sample(12, rng), site.field.sample(80, rng)
    site = site.replace(nodes=nodes, targets=targets, **rule)
    distances = np.linalg.norm(targets[:, None] - nodes, axis=2)
    reach = site.sensing_range * (1.5 if "sensing_model" in rule else 1)
    detects = (distances <= reach) & (site.initial_energy > 0)
    if site.line_of_sight:
        lines = [[shapely.LineString([target, node]) for node in nodes] for target in targets]
        detects &= shapely.covers(site.field.polygon, lines)
    allowed = np.where(detects, distances, np.inf)
    found, lengths = nearest_detectors(site, nodes)
    np.testing.assert_allclose(lengths, allowed.min(axis=1))
    assert found.tolist() == np.where(detects.any(axis=1), allowed.argmin(axis=1), NO_NODE).tolist()
    assert (found != distances.argmin(axis=1))[found != NO_NODE].any()


def test_a_point_at_exactly_the_range_has_the_first_of_two_equal_nodes():
    site = Scenario([(10, 10), (34, 10)], targets=[(22, 10), (22, 10.01)], energy_model="none")
    assert evaluate(site).uncovered == (1,)
    assert nearest_detectors(site, site.nodes)[0].tolist() == [0, NO_NODE]


@pytest.mark.parametrize("width", [0, 1])
def test_a_shape_has_the_node_with_the_nearest_part_in_sight(width):
    lines = shapely.linestrings([[(50, 45), (50, 55)], [(90, 10), (90, 20)]])
    shapes = shapely.buffer(lines, -width, single_sided=True) if width else lines
    site = Scenario(
        [(49, 50), (46, 50), (50, 62)],
        initial_energy=[0, 1, 1],
        obstacles=[shapely.box(47, 40, 48, 60)],
        targets=list(shapes),
    )
    nodes, distances = nearest_detectors(site, site.nodes)
    assert (nodes.tolist(), distances.tolist()) == ([1, NO_NODE], [4, np.inf])
    nodes, distances = nearest_detectors(site.replace(line_of_sight=True), site.nodes)
    assert (nodes.tolist(), distances.tolist()) == ([2, NO_NODE], [7, np.inf])
