"""The promises: the public interface, the stored formats, and the direction of imports."""

import ast
import dataclasses
import inspect
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

import deap_wsn
from deap_wsn.cli import main
from deap_wsn.evolution.run import Generation
from deap_wsn.io.reading.nodes import Nodes
from deap_wsn.network.lifetime import Lifetime
from deap_wsn.placement.adding.solve import Placement
from deap_wsn.placement.optimize import Result
from deap_wsn.placement.plans import Plan
from deap_wsn.placement.siting.own_matrix import Selection
from deap_wsn.placement.siting.progress import Progress

HERE = Path(__file__).parent
LAYERS = ["network", "evolution", "placement", "studies", "io", "cli"]
PROPERTIES = {Result: ("feasible", "routes")}
STRANGERS = {
    "network": {"deap", "pathlib", "matplotlib"},
    "evolution": {"deap_wsn.network", "matplotlib"},
    "placement": {"pathlib", "matplotlib"},
    "studies": {"tqdm", "matplotlib"},
    "io": {"argparse"},
    "cli": set(),
}


def signature(function):
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def interface(capsys):
    for name in deap_wsn.__all__:
        thing = getattr(deap_wsn, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"{name}({thing.__base__.__name__})"
            continue
        yield name + signature(thing)
        if inspect.isclass(thing):
            for method, value in inspect.getmembers(thing, inspect.isroutine):
                if not method.startswith("_"):
                    yield f"{name}.{method}{signature(value)}"
    for kind in (Generation, Lifetime, Nodes, Placement, Plan, Progress, Result, Selection):
        names = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
        names += [name for name in vars(kind) if name in PROPERTIES.get(kind, ())]
        yield f"{kind.__name__}: {' '.join(names)}"
    toolbox = deap_wsn.make_toolbox(deap_wsn.Scenario([(1, 1)]), algorithm="hybrid")
    yield f"toolbox: {' '.join(sorted(vars(toolbox)))}"
    for command in ("evaluate", "optimize", "place", "simulate", "compare", "sweep"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        options = re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.M)
        yield f"deap-wsn {command} {' '.join(sorted(options))}"


def test_the_public_names_and_signatures_are_pinned(capsys):
    assert list(interface(capsys)) == (HERE / "interface.txt").read_text().splitlines()
    assert [name for name in dir(deap_wsn) if not name.startswith("_")] == sorted(deap_wsn.__all__)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    barred = {f"deap_wsn.{later}" for later in LAYERS[LAYERS.index(layer) + 1 :]} | STRANGERS[layer]
    paths = list((HERE.parent / "deap_wsn" / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (f"{start}{alias.name}." for alias in node.names):
                    assert not any(name.startswith(f"{bar}.") for bar in barred), (path, name)


def test_no_two_modules_have_the_same_name():
    names = [path.name for path in (HERE.parent / "deap_wsn").rglob("*.py")]
    assert {name for name in names if names.count(name) > 1} == {"__init__.py"}


def test_only_the_command_line_speaks_of_options():
    """Elsewhere a message names a parameter, which Python users can give."""
    found = {
        path.parent.name
        for path in (HERE.parent / "deap_wsn").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Raise | ast.Call | ast.Assign | ast.Return | ast.Yield)
        if re.search(r"[ '(]--[a-z{]", ast.unparse(node))
    }
    assert found == {"cli"}


def test_every_library_that_is_imported_is_declared():
    text = (HERE.parent / "setup.cfg").read_text().partition("dev =")[0]
    declared = set(re.findall(r"\w+", " ".join(re.findall(r"^ +(\S+)>=", text, re.M))))
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else node.names[0].name).split(".")[0]
        for path in (HERE.parent / "deap_wsn").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported - sys.stdlib_module_names - declared == {"deap_wsn"}


@pytest.mark.parametrize("sample", sorted((HERE / "stored").iterdir()), ids=lambda path: path.name)
def test_what_a_release_stored_still_opens(sample, cli, read_csv):
    """Each sample is a result folder without its pictures, beside the run's node file."""
    shutil.copytree(sample, "old")
    summary, rows = json.loads(Path("old/summary.json").read_text()), read_csv("old/logbook.csv")
    shutil.copy("old/scenario.toml", ".")
    shutil.copy("old/field.wkt", ".")

    scores = cli("evaluate old/nodes.csv --scenario scenario.toml --json").json()
    assert scores["coverage"] == pytest.approx(summary["after"]["coverage"])
    assert summary["parameters"].items() <= scores["parameters"].items()
    for plan in ("old", "old/moves.csv"):
        assert (
            cli(f"simulate old/start.csv --scenario scenario.toml --plan {plan} --runs 1").status
            == 0
        )

    run = cli("optimize old/start.csv --scenario scenario.toml --generations 5 --out old --resume")
    assert "resumed at generation 3" in run.err
    assert read_csv("old/logbook.csv")[:3] == rows[:3]
    assert (
        json.loads(Path("old/summary.json").read_text())["after"]["score"]
        > 0.999 * summary["after"]["score"]
    )
