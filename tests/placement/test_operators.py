import numpy as np
import pytest

from deap_wsn import AryScheduler, Scenario, evolve, make_toolbox
from deap_wsn.placement.toolbox import scheduler_for

# Groups with Num = 1, 2, 3 and 7.
NUM = [1] + [2] * 2 + [3] * 3 + [7] * 7
GROUPS = Scenario([(20, 20)] + [(80, 20)] * 2 + [(20, 80)] * 3 + [(80, 80)] * 7)
R_LIMIT = np.repeat([{1: 4, 2: 2, 3: 6, 7: 10}[num] for num in NUM], 2)


def moved_by(toolbox, move):
    individual = toolbox.individual().recode(10)
    individual.values = np.full(26, move)
    return individual


def test_the_crossover_probability_follows_equation_4():
    np.random.seed(0)
    toolbox = make_toolbox(GROUPS)
    children = [toolbox.mate(moved_by(toolbox, 0), moved_by(toolbox, 7.77))[0] for _ in range(1500)]
    crossed = np.mean([child.genes != moved_by(toolbox, 0).genes for child in children], axis=0)
    last_digits = crossed.reshape(13, 2, 4)[:, 0, -1]
    np.testing.assert_allclose(
        last_digits, [{1: 0, 2: 0.5}.get(num, 0.9) for num in NUM], atol=0.04
    )


def test_the_default_update_limits_the_step_from_the_parent():
    toolbox = make_toolbox(GROUPS)
    (child,) = toolbox.update(moved_by(toolbox, 10), moved_by(toolbox, -3))
    np.testing.assert_allclose(child.values, R_LIMIT - 3)


def test_the_literal_update_limits_the_whole_displacement():
    toolbox = make_toolbox(GROUPS)
    toolbox.register("update", toolbox.limit_displacement)
    (child,) = toolbox.update(moved_by(toolbox, -10), moved_by(toolbox, 3))
    np.testing.assert_allclose(child.values, -R_LIMIT)


def test_the_papers_algorithms_differ_only_in_their_scheduler(small):
    names = ("adensga", "n-adensga", "d-adensga", "ad-adensga")
    runs = [
        evolve(make_toolbox(small, algorithm=name), AryScheduler.fixed(), 3, seed=1)
        for name in names
    ]
    assert runs == [runs[0]] * 4
    logbook = [{"score": 0}] * 29 + [{"score": 0.02}]
    assert [scheduler_for(small, name)(30, logbook) for name in names] == [2, 50, 26, 31]


@pytest.mark.further
def test_a_paper_sized_run_reaches_the_papers_coverage():
    rows = [
        evolve(make_toolbox(Scenario.random(seed=seed)), AryScheduler.adaptive(), seed=seed)[1][-1]
        for seed in (1, 2, 3)
    ]
    assert np.mean([row["coverage"] for row in rows]) > 0.94
    assert 330 < np.mean([row["distance"] for row in rows]) < 480


@pytest.mark.parametrize("algorithm", ["lloyd", "virtual-force"])
def test_relaxation_separates_coincident_nodes(algorithm):
    scenario = Scenario([(50, 50)] * 4, move_limit=50, sensing_range=25)
    toolbox = make_toolbox(scenario, algorithm=algorithm)
    _, logbook = evolve(toolbox, AryScheduler.constant(2), 60, seed=1)
    assert logbook[-1]["coverage"] > 0.7


def test_lloyd_ends_at_the_centroids():
    toolbox = make_toolbox(
        Scenario([(1, 9), (4, 9)], field=(40, 10), move_limit=40), algorithm="lloyd"
    )
    (last,), _ = evolve(toolbox, AryScheduler.constant(2), 40, seed=1)
    np.testing.assert_allclose(toolbox.decode(last), [(10, 5), (30, 5)], atol=1e-4)
