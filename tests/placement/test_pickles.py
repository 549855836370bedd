"""released.pickle was written by commit d0e6dcc, and is never edited."""

import pickle
from pathlib import Path

import pytest

from deap_wsn import Scenario, evaluate, make_toolbox


def test_a_result_and_an_individual_that_the_first_release_pickled_still_serve():
    result, individual = pickle.loads((Path(__file__).parent / "released.pickle").read_bytes())
    scenario = Scenario.random(4, seed=1, field=(30, 30), head_probability=0.5, population=2)
    assert result.scenario == scenario
    assert evaluate(scenario, result.plan.positions).score == pytest.approx(result.plan.score)
    moves = make_toolbox(scenario).decode(individual) - scenario.nodes
    assert moves[0] == pytest.approx((1.73, -2.72))
