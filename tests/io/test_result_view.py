import ast
from pathlib import Path

import pytest

import deap_wsn.io
from deap_wsn import Scenario, optimize, place
from deap_wsn.io.result_view import view_of

RESULT_CLASSES = {"Result", "Placement"}


def test_only_the_view_knows_the_classes_of_results():
    """A module cannot check for a class that it never names. `place.py` only returns its result."""
    naming = set()
    for path in Path(deap_wsn.io.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if {getattr(node, key, None) for key in ("id", "attr", "name")} & RESULT_CLASSES:
                naming.add(path.name)
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                checked = ast.unparse(node.args[1])
                if any(name in checked for name in RESULT_CLASSES):
                    assert path.name == "result_view.py", (path, checked)
    assert naming == {"result_view.py", "place.py"}


def test_the_view_of_moves_has_every_plan_with_its_routes(small):
    result = optimize(small, algorithm="nsga2", generations=2, seed=1)
    view = view_of(result, result.front[-1])
    assert [one.plan for one in view.plans()] == list(result.front)
    assert view.plans()[view.index].plan == view.chosen.plan == result.front[-1]
    assert [route[0].tolist() for route in view.chosen.routes] == small.nodes.tolist()
    assert view.before().plan == result.before


def test_the_view_before_new_nodes_has_the_existing_nodes_with_their_columns():
    existing = Scenario(
        [(20, 20), (70, 70)], ids=["a", "b"], fixed=[True, False], energy_model="none"
    )
    result = place(existing, sites=[(50, 50)], count=1)
    before = view_of(result).before()
    assert (before.scenario.ids, before.scenario.fixed.tolist()) == (("a", "b"), [True, False])
    assert before.plan.coverage == pytest.approx(result.coverage_before)
    assert (
        view_of(place(field=(60, 60), sites=[(50, 50)], count=1, energy_model="none")).before()
        is None
    )
