"""What commit ea26139 stored still opens. The samples in released/ea26139 are never edited."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

from deap_wsn import evaluate, write_result

SITE = "--field 40x40 --targets wells.csv --obstacles shed.wkt --line-of-sight --sensing-range 9"
SEARCH = "--move-limit 12 --population 4 --set head_probability=0.5"


@pytest.fixture(autouse=True)
def _samples(cli, root):
    shutil.copytree(root / "tests/released/ea26139", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("folder", ["placed", "moved"])
def test_a_result_folder_reproduces_its_stored_figures(cli, folder):
    summary = json.loads(Path(folder, "summary.json").read_text())
    run = cli(f"evaluate {folder}/nodes.csv --scenario {folder}/scenario.toml --json")
    assert "warning" not in run.err
    for name in ("coverage", "covered_area"):
        assert run.json()[name] == pytest.approx(summary["after"][name], rel=1e-12)
    assert run.json()["uncovered"] == summary["after"]["uncovered"]
    files = {"targets", "obstacles"}
    kept = {key: value for key, value in summary["parameters"].items() if key not in files}
    assert kept.items() <= run.json()["parameters"].items()


def test_its_moves_can_be_simulated(cli):
    assert cli("simulate start.csv --plan moved --runs 1").status == 0


def test_its_checkpoint_resumes(cli, read_csv):
    rows = read_csv("moved/logbook.csv")
    run = cli(f"optimize start.csv {SITE} {SEARCH} --generations 5 --out moved --resume")
    assert "resumed at generation 3" in run.err
    assert read_csv("moved/logbook.csv")[:3] == rows[:3]


def test_its_pickled_placement_is_whole():
    result = pickle.loads(Path("placement.pickle").read_bytes())
    assert (result.added, result.sites, result.proven) == (4, ("1", "2", "4", "3"), True)
    assert result.curve[1] == (1, pytest.approx(5 / 9))
    assert evaluate(result.scenario).coverage == result.plan.coverage == 1
    write_result(result, "again", export="html")  # The page needs the layouts behind the curve.
    assert Path("again/added.csv").read_text().count("\n") == 5
