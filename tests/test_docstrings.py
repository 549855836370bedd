"""The public docstrings are complete and in the API reference, and every doctest runs."""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import deap_wsn

ROOT = Path(__file__).parents[1]
REFERENCE = re.findall(r"^\.\. auto\w+:: ([\w.]+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
EXPORTED = {name: getattr(deap_wsn, name) for name in deap_wsn.__all__}
# The classes that users get from functions, but do not import.
RETURNED = {
    name: pkgutil.resolve_name(path)
    for path in REFERENCE
    if (name := path.rpartition(".")[2]) not in EXPORTED
}
INTERNAL = {"WithError.columns"}  # Only the package calls it, so the reference leaves it out.
METHODS = {
    f"{owner}.{name}": method
    for owner, kind in (EXPORTED | RETURNED).items()
    if inspect.isclass(kind)
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if callable(method) and not name.startswith("_") and name in vars(kind)
    if f"{owner}.{name}" not in INTERNAL
}
PUBLIC = EXPORTED | RETURNED | METHODS
FUNCTIONS = [name for name, thing in PUBLIC.items() if not inspect.isclass(thing)]
CONSTRUCTORS = [
    name
    for name, thing in EXPORTED.items()
    if inspect.isclass(thing) and not issubclass(thing, Exception)
]


def docstring(name):
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def section(text, title):
    """Return the indented lines under a title such as "Args:", or "" if there is no such title."""
    found = re.search(rf"^{title}:\n((?: .*\n|\n)*)", text + "\n", re.M)
    return found[1] if found else ""


def entries(text, title):
    """Return the names that a section describes. One entry may describe several, as in "a, b:"."""
    heads = re.findall(r"^    ([\w*, ]+):", section(text, title), re.M)
    return {name for head in heads if head[0] != " " for name in re.findall(r"\w+", head)}


def all_doctests():
    """Return the package's doctests by name. Public ones must import all that they use."""
    tests = {
        name: doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, None)
        for name in PUBLIC
    }
    public = {docstring(name) for name in PUBLIC}
    for path in sorted((ROOT / "deap_wsn").rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            for test in doctest.DocTestFinder().find(importlib.import_module(name)):
                if inspect.cleandoc(test.docstring) not in public:
                    tests[test.name] = test
    return {name: test for name, test in tests.items() if test.examples}


DOCTESTS = all_doctests()


def test_the_reference_has_every_public_name_and_every_returned_class():
    assert {f"deap_wsn.{name}" for name in EXPORTED} <= set(REFERENCE)
    for name in FUNCTIONS:
        returned = inspect.signature(PUBLIC[name]).return_annotation
        if inspect.isclass(returned) and returned.__module__.startswith("deap_wsn."):
            assert returned.__name__ in PUBLIC, name


@pytest.mark.parametrize("name", FUNCTIONS + CONSTRUCTORS)
def test_args_describes_exactly_the_parameters(name):
    parameters = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
    assert entries(docstring(name), "Args") == parameters


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    if inspect.signature(PUBLIC[name]).return_annotation is not None:
        assert section(docstring(name), "(?:Returns|Yields)").strip()


@pytest.mark.parametrize("name", [n for n in RETURNED if dataclasses.is_dataclass(RETURNED[n])])
def test_a_returned_class_describes_its_fields(name):
    fields = {field for field in inspect.get_annotations(RETURNED[name]) if field[0] != "_"}
    assert fields - entries(docstring(name), "Attributes") == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_there_is_an_example(name):
    assert ">>> " in section(docstring(name), "Examples?")


@pytest.mark.parametrize("name", DOCTESTS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(DOCTESTS[name], out=report.append)
    assert not failed, "".join(report)
