"""A sensing model and an energy model are added just as docs/architecture.md shows."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from deap_wsn import Scenario, _names, evaluate, optimize
from deap_wsn.network import energy, sensing

PAGE = Path(__file__).parents[1] / "docs/architecture.md"
FILE = re.compile(r"^```py\n# deap_wsn/network/(\w+)/(\w+\.py)\n(.*?)^```", re.M | re.S)
LINE = re.compile(r"`(\"\w+\": \(.*?\))` to `(\w+_MODELS)`")


@pytest.fixture(autouse=True)
def _added(tmp_path, monkeypatch):
    """The page's two files, in their folders, and its two lines, in their tables."""
    text = PAGE.read_text("utf-8")
    for folder, name, code in FILE.findall(text):
        package, beside = {"energy": energy, "sensing": sensing}[folder], tmp_path / folder
        beside.mkdir()
        (beside / name).write_text(code)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(beside)])
    for line, table in LINE.findall(text):
        monkeypatch.setitem(getattr(_names, table), *eval(f"{{{line}}}").popitem())


def test_they_give_the_figures_of_their_formulas():
    lone = Scenario([(50, 50)], sink=(50, 150), sensing_model="cone", energy_model="cubic")
    assert evaluate(lone).coverage == pytest.approx(np.pi * 12**2 / 3 / 100**2, rel=1e-2)
    assert evaluate(lone).rest_energy == pytest.approx(0.5 - 300 * 4000 * (50e-9 + 1e-13 * 100**3))
    assert evaluate(lone.replace(targets=[(53, 50)])).coverage == pytest.approx(0.75)


def test_the_hybrid_searches_them_better_than_the_papers_algorithm(small):
    scenario = small.replace(sensing_model="cone", energy_model="cubic", population=4)
    hybrid = optimize(scenario, generations=3, seed=1)
    paper = optimize(scenario, algorithm="ad-adensga", generations=30, seed=1)
    assert hybrid.plan.score > paper.plan.score > paper.before.score


@pytest.mark.parametrize(
    "command", ["optimize --algorithm lloyd --generations 2", "place --count 3 --effort 0.01"]
)
def test_the_commands_take_them_by_name_and_their_results_reopen(cli, command):
    assert cli(f"{command} --sensing-model cone --energy-model cubic --out new").status == 0
    summary = json.loads(Path("new/summary.json").read_text())
    again = cli("evaluate new/nodes.csv --scenario new/scenario.toml --json").json()
    assert again["coverage"] == summary["after"]["coverage"]
    assert again["parameters"].items() >= {("sensing_model", "cone"), ("energy_model", "cubic")}
    assert cli("simulate new/nodes.csv --scenario new/scenario.toml").status == 0
