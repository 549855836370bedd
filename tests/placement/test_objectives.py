from functools import partial

import numpy as np
import pytest
from deap import tools

from deap_wsn import InputError, OperatorError, compare, evaluate, evolve, make_toolbox, optimize


def first_x(positions):
    return positions[0, 0]


@pytest.mark.parametrize("algorithm", ["ad-adensga", "hybrid", "nsga2"])
def test_a_function_is_minimised_in_its_place_and_logged(small, algorithm):
    toolbox = make_toolbox(small, algorithm=algorithm, objectives=["coverage", first_x, "energy"])
    population, logbook = evolve(toolbox, toolbox.scheduler(), 80, seed=1)
    for one in population:
        positions = toolbox.decode(one)
        plan = evaluate(small, positions)
        assert one.fitness.wvalues == (plan.coverage, -positions[0, 0], plan.rest_energy)
    front = tools.sortNondominated(population, 1, first_front_only=True)[0]
    assert logbook[-1]["first_x"] == pytest.approx(np.mean([f.fitness.values[1] for f in front]))
    assert min(one.fitness.values[1] for one in population) < small.nodes[0, 0] / 2


def test_the_front_of_optimize_is_non_dominated_in_it_too(small):
    def mean_x(positions):
        return positions[:, 0].mean()

    result = optimize(small, objectives=["coverage", mean_x], generations=20, seed=1)
    assert result.objectives == ("coverage", "mean_x")
    xs = [mean_x(plan.positions) for plan in sorted(result.front, key=lambda p: p.coverage)]
    assert len(xs) > 1
    assert xs == sorted(set(xs))


def test_a_study_logs_it_and_notices_an_edit(small, tmp_path):
    def study(axis):
        def place(positions):
            return positions[0, axis]

        options = {"runs": 1, "generations": 1, "out": tmp_path}
        return compare(small, "adensga", objectives=["coverage", place], **options)

    assert abs(study(0).values("adensga", "place") - small.nodes[0, 0]) <= 10
    with pytest.raises(InputError, match="another version of your code"):
        study(1)


def score(positions):
    return 0


@pytest.mark.parametrize(
    ("objectives", "error", "cause"),
    [
        ([score], InputError, "'score' is in use"),
        ([lambda xy: 0, lambda xy: 1], InputError, "'<lambda>' is in use"),
        (["coverage", 3], InputError, "unknown objective 3"),
        ([lambda xy: 1 / 0], OperatorError, "objective <lambda> failed: ZeroDivision"),
        ([lambda xy: xy], OperatorError, "must return one finite number"),
        ([lambda xy: np.nan], OperatorError, "must return one finite number"),
    ],
)
def test_mistakes(small, objectives, error, cause):
    with pytest.raises(error, match=cause):
        optimize(small, objectives=objectives, algorithm="lloyd", generations=0)


def test_a_checkpoint_knows_its_settings(small, tmp_path):
    def run(axis):
        objectives = ["coverage", partial(np.take, indices=axis)]
        return optimize(small, objectives=objectives, generations=1, checkpoint=tmp_path / "run")

    assert run(0).logbook == run(0).logbook
    with pytest.raises(InputError, match=r"another objective take .*indices=0"):
        run(1)
