import pytest

from deap_wsn.placement.siting import selector
from deap_wsn.placement.siting.greedy_choice import greedy


@pytest.fixture
def only_bounds(monkeypatch):
    """Replace the searches by the greedy choice and skip the enumeration, to test the bounds."""

    def within_budget(problem, budget, effort, rng, start):
        yield 1.0, greedy(problem, budget=budget, start=start)

    def reaching_goal(problem, goal, effort, rng, start):
        yield 1.0, greedy(problem, goal=goal, start=start)

    monkeypatch.setattr(selector, "within_budget", within_budget)
    monkeypatch.setattr(selector, "reaching_goal", reaching_goal)
    monkeypatch.setattr(selector, "all_choices", lambda *_: None)
