"""No object of a user's, however wrong, takes a kernel out of bounds.

Machine code that strays may well go unnoticed, so `make check-bounds` runs these tests again with
numba's bounds checks on, where straying is an IndexError.
"""

import ast
import copy
import importlib
import os
import pkgutil
from contextlib import suppress
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import sparse

import deap_wsn
from deap_wsn import InputError, Scenario, evaluate, make_toolbox, optimize, place, simulate
from deap_wsn._jit import kernel, part
from deap_wsn._names import ALGORITHMS, ENERGY_MODELS
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.paths import Paths
from deap_wsn.network.geometry.point_index import Points
from deap_wsn.network.geometry.rows import Rows
from deap_wsn.network.model import Model
from deap_wsn.network.sensing.profiles import Curves
from deap_wsn.placement.siting.choice_search import reaching_goal, within_budget
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.siting_problem import SitingProblem


def set_ary(ary):
    return lambda one: setattr(one, "ary", ary)


DAMAGE = {
    "one more gene": lambda one: one.append(1),
    "one gene less": lambda one: one.pop(),
    "no genes": lambda one: one.__delitem__(slice(None)),
    "twice the genes": lambda one: one.extend(one[:]),
    "base 1": set_ary(1),
    "another base, but the same digits": set_ary(50),
    "NaN": lambda one: one.__setitem__(0, np.nan),
}


def slots_on(toolbox, one):
    """Every call that takes an individual, with a sound one beside it where two are needed."""
    calls = {
        "decode": lambda: toolbox.decode(one),
        "evaluate": lambda: toolbox.evaluate(one),
        "record": lambda: toolbox.record([one]),
        "as a parent": lambda: toolbox.limit_step(toolbox.individual(), one),
        "as a child": lambda: toolbox.limit_displacement(one, toolbox.individual()),
        "mate, first": lambda: toolbox.mate(one, toolbox.individual()),
        "mate, second": lambda: toolbox.mate(toolbox.individual(), one),
        "mutate": lambda: toolbox.mutate(one),
    }
    if hasattr(toolbox, "seed"):
        calls["seed"] = lambda: toolbox.seed(one)
        calls["refine"] = lambda: toolbox.refine(one, chance=1)
    return calls


@pytest.mark.parametrize("damage", [name for name in DAMAGE if name != "NaN"])
def test_damaged_digits_are_refused_by_every_slot(pond, damage):
    toolbox = make_toolbox(pond, algorithm="hybrid")
    one = toolbox.individual()
    DAMAGE[damage](one)
    for call in slots_on(toolbox, one).values():
        with pytest.raises(ValueError, match=r"genes|ary"):
            call()


@pytest.mark.parametrize("damage", [name for name in DAMAGE if "base" not in name])
def test_so_are_damaged_reals(pond, damage):
    toolbox = make_toolbox(pond, algorithm="nsga2")
    one = toolbox.individual()
    DAMAGE[damage](one)
    for call in slots_on(toolbox, one).values():
        with pytest.raises(ValueError, match=r"genes|NaN"):
            call()


@pytest.mark.parametrize("nodes", [1, 15, 17])
def test_and_an_individual_of_another_network(pond, nodes):
    toolbox, stranger = make_toolbox(pond, algorithm="hybrid"), Scenario.random(nodes, seed=1)
    calls = slots_on(toolbox, make_toolbox(stranger).individual())
    for name in calls.keys() - {"mutate", "as a child"}:  # Those two do not ask the scenario.
        with pytest.raises(InputError, match="from another toolbox"):
            calls[name]()
    with pytest.raises(ValueError, match=r"broadcast|fit each other"):
        calls["as a child"]()


@pytest.mark.parametrize("ary", [-1, 0, 1, 1001, 2.5])
def test_no_other_base_than_2_to_1000(small, ary):
    with pytest.raises(InputError, match="from 2 to 1,000"):
        make_toolbox(small).individual().recode(ary)


def test_digits_and_reals_do_not_cross(small):
    digits, reals = (make_toolbox(small, algorithm=name) for name in ("adensga", "nsga2"))
    with pytest.raises(ValueError, match="with digits cannot be crossed"):
        digits.mate(digits.individual(), reals.individual())
    with pytest.raises(ValueError, match="needs digits"):
        digits.mutate(reals.individual())


def test_genes_cannot_move_from_under_a_view(small):
    one = make_toolbox(small).individual()
    view = one.genes
    with pytest.raises(BufferError):
        one.recode(50)
    assert (one.ary, view.tolist()) == (2, list(one))


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="for make check-bounds")
def test_the_bounds_checks_are_on_in_kernels_and_their_parts():
    @part
    def beyond(numbers):
        return numbers[len(numbers)]

    with pytest.raises(IndexError):
        kernel(lambda numbers: beyond(numbers))(np.zeros(4)[:2])


def test_every_kernel_calls_require_before_it_uses_an_element_of_an_array():
    """Only assignments that unpack arguments or take a `len` may come before the first check."""
    sources = (path.read_text("utf-8") for path in Path(deap_wsn.__file__).parent.rglob("*.py"))
    kernels = [
        node
        for source in sources
        for node in ast.parse(source).body
        if "kernel" in map(ast.unparse, getattr(node, "decorator_list", []))
    ]
    assert kernels
    for function in kernels:
        body = function.body[1:] if ast.get_docstring(function) else function.body
        first = next(statement for statement in body if not only_unpacks(statement))
        assert ast.unparse(first).startswith("require("), function.name


def only_unpacks(statement):
    calls = {ast.unparse(node.func) for node in ast.walk(statement) if isinstance(node, ast.Call)}
    has_index = any(isinstance(node, ast.Subscript) for node in ast.walk(statement))
    return isinstance(statement, ast.Assign) and calls <= {"len"} and not has_index


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_kernel_refuses_or_bears_any_one_array_cut_short(pond, monkeypatch):
    """The arguments are those of real calls, and the kernels all that the package has."""
    modules = pkgutil.walk_packages(deap_wsn.__path__, "deap_wsn.")
    kernels, calls = set(), {}
    for module in (importlib.import_module(found.name) for found in modules):
        for name, compiled in vars(module).items():
            if numba.extending.is_jitted(compiled):
                kernels.add(compiled)
                monkeypatch.setattr(module, name, noting(compiled, calls))
    for algorithm in ALGORITHMS:
        optimize(
            pond.replace(comm_range=25, population=2), algorithm=algorithm, seed=1, generations=2
        )
    toolbox = make_toolbox(pond, algorithm="hybrid", objectives="energy")
    toolbox.refine(toolbox.individual(), chance=1)
    for model in set(ENERGY_MODELS) - {"none"}:
        simulate(pond.replace(energy_model=model, comm_range=25), runs=1, max_rounds=1)
    for demand in ({"sensing_model": "elfes"}, {"targets": pond.nodes + 5}):
        optimize(pond.replace(population=2, **demand), seed=1, generations=0, objectives="coverage")
    place(pond, min_coverage=0.9, sites=pond.nodes + 1, comm_range=15, seed=1, effort=0.01)
    optimize(pond.replace(population=2, spacing=5), algorithm="adensga", seed=1, generations=0)
    place(count=1, field=(9, 9), seed=1)
    walled = pond.replace(population=2, travel="around", line_of_sight=True)
    optimize(walled, seed=1, generations=0, objectives="coverage")
    evaluate(walled.replace(sensing_model="elfes"))
    place(walled, count=1, sites=pond.nodes + 1, seed=1, effort=0.01)
    Model(walled).sensing.sees(pond.nodes, pond.nodes + 1)
    search_a_ring()
    assert calls.keys() == kernels

    for compiled, arguments in calls.items():
        for cut in cut_short(arguments):
            with suppress(ValueError):
                compiled(*cut)


def search_a_ring():
    """Run both searches of the siting core on nine sites, each of which covers two targets."""
    detections = sparse.csr_array(np.eye(9) + np.roll(np.eye(9), 1, axis=0))
    matrix = CoverageMatrix(
        detections=detections, existing=detections[:, :0], weights=np.full(9, 1 / 9)
    )
    problem = SitingProblem(
        matrix=matrix, costs=np.ones(9), sites=np.arange(9), is_required=np.zeros(9, bool)
    )
    rng = np.random.default_rng(1)
    list(within_budget(problem, 3, 0, rng))
    list(reaching_goal(problem, 1, 0, rng))


def noting(compiled, calls):
    def call(*arguments):
        if compiled not in calls:
            calls[compiled] = copy.deepcopy(arguments)
        return compiled(*arguments)

    return call


def cut_short(arguments):
    """The arguments, with one array at a time halved or emptied along one axis."""
    for position, whole in enumerate(arguments):
        if isinstance(whole, EdgeIndex | Points | Curves | Rows | Paths):
            for short in cut_short(whole):
                yield *arguments[:position], type(whole)(*short), *arguments[position + 1 :]
        for axis in range(whole.ndim if isinstance(whole, np.ndarray) else 0):
            for length in (0, whole.shape[axis] // 2):
                short = whole.take(range(length), axis)
                yield *arguments[:position], short, *arguments[position + 1 :]
