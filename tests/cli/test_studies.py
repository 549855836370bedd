import csv
import io
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from deap import creator

from deap_wsn import Scenario
from deap_wsn.cli import main
from deap_wsn.studies.compare import compare

SMALL = ["--runs", "2", "--generations", "2", "--population", "4"]
QUICK = [*SMALL, "--jobs", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty current folder with one node file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write_nodes("site.csv", seed=1)


def write_nodes(path, seed):
    Path(path).parent.mkdir(exist_ok=True)
    nodes = Scenario.random(40, seed=seed).nodes
    np.savetxt(path, nodes, delimiter=",", header="x,y", comments="")


def column(out, name):
    return [row[name] for row in csv.DictReader(Path(out, "runs.csv").read_text().splitlines())]


def test_the_default_comparison_prints_a_table_for_each_start_and_is_reused(capsys):
    assert main(["compare", *QUICK]) == 0
    first = capsys.readouterr()
    assert first.out.count("initial placement") == 3
    assert all(word in first.out for word in ("start-7", "0.7913", "Gn95", "Evaluations"))
    assert "sensing range 12 m" in first.err
    seconds = column("results/compare", "seconds")

    assert main(["compare", *QUICK]) == 0
    second = capsys.readouterr()
    assert (second.out, column("results/compare", "seconds")) == (first.out, seconds)
    assert "18 of 18 runs" in second.err


def test_the_command_gives_the_numbers_of_python_for_a_user_defined_algorithm():
    Path("user_toolbox.py").write_text("from deap_wsn import make_toolbox as make")
    options = ["--algorithms", "user_toolbox:make", "--sensing-range", "9", "--seed", "3"]
    assert main(["compare", "site.csv", *options, *QUICK]) == 0
    start = Scenario.random(40, seed=1, sensing_range=9, population=4)
    rows = compare(start, "ad-adensga", runs=2, generations=2, seed=3).rows
    assert column("results/compare", "score") == [repr(row["score"]) for row in rows]


def test_a_sweep_over_files_of_one_name():
    write_nodes("other/site.csv", seed=2)
    options = ["--parameter", "sink", "--values", "50,50", "0,0"]
    assert main(["sweep", "site.csv", "other/site.csv", *options, *QUICK]) == 0
    assert set(column("results/sweep", "placement")) == {"site.csv", "other/site.csv"}
    assert set(column("results/sweep", "algorithm")) == {"sink=50,50", "sink=0,0"}


def test_a_foreign_report_stops_the_study_before_its_first_run(capsys):
    Path("report.md").write_text("mine")
    command = ["compare", "site.csv", "--out", ".", *QUICK]
    assert main(command) == 2
    assert "report.md exists, and is not from this study" in capsys.readouterr().err
    assert not Path("logbooks").exists()
    assert main([*command, "--overwrite"]) == 0
    assert Path("report.md").read_text(encoding="utf-8").startswith("# Comparison")
    assert len(list(Path("logbooks").iterdir())) == 6


def test_an_input_is_never_replaced(capsys):
    nodes = Path("site.csv").rename("runs.csv").read_bytes()
    assert main(["compare", "runs.csv", "--out", ".", "--overwrite", *QUICK]) == 2
    assert "is an input" in capsys.readouterr().err
    assert Path("runs.csv").read_bytes() == nodes


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare site.csv site.csv", "given twice"),
        ("compare --runs 0", "runs must be"),
        ("compare --out site.csv", "it is a file"),
        ("sweep --parameter k_min --values 5 many", "k_min must be"),
        ("sweep site.csv --parameter count --values 5 6", "makes no difference"),
        ("sweep --move-limit 5 --parameter move_share --values 0.1 0.2", "makes no difference"),
    ],
)
def test_mistakes_get_one_message_and_no_results(capsys, command, message):
    assert main(command.split()) == 2
    said = capsys.readouterr()
    assert (said.out, Path("results").exists()) == ("", False)
    assert message in said.err.splitlines()[-1]


def test_swept_values_mean_what_they_do_as_options(cli):
    Path("map.csv").write_text("lat,lon,energy\n47.377,8.542,\n47.3775,8.543,\n47.378,8.542,0\n")
    for option, parameter, values in (
        ("--sink ", "sink", ["8.542,47.3775", "8.543,47.3775"]),
        ("--set initial_energy=", "initial_energy", ["1", "2"]),
    ):
        line = f"sweep map.csv --out {parameter} --parameter {parameter} --values"
        rows = [row.split() for row in cli(line, *values, *QUICK).out.splitlines()]
        for value in values:
            alone = cli(f"evaluate map.csv {option}{value} --json").json()
            figures = [f"{alone[name]:.4f}" for name in ("coverage", "rest_energy")]
            assert ["initial,", f"{parameter}={value}", *figures] in [row[:4] for row in rows]


def test_the_size_of_random_starts_can_be_swept():
    assert main(["sweep", "--parameter", "count", "--values", "1", "40", *QUICK]) == 0
    rows = zip(*(column("results/sweep", name) for name in ("algorithm", "coverage")), strict=True)
    one_disc = np.pi * 12**2 / 100**2
    assert {(name, float(share) > 1.01 * one_disc) for name, share in rows} == {
        ("count=1", False),
        ("count=40", True),
    }


def test_unconnected_results_are_named(capsys):
    command = ["compare", "site.csv", "--algorithms", "lloyd", "--overwrite", *QUICK]
    assert main([*command, "--comm-range", "5"]) == 0
    assert "lloyd left nodes disconnected in 2 of its 2 runs" in capsys.readouterr().out
    assert "disconnected" in Path("results/compare/report.md").read_text(encoding="utf-8")
    assert main([*command, "--comm-range", "200"]) == 0
    assert "cut off" not in capsys.readouterr().out


SOLVERS = """
import os, pathlib, threading
from deap import creator
from deap_wsn import Algorithm

creator.create("Particle", list, speed=None)
LOCK = threading.Lock()

def stay(objective, low=None, high=None, evaluations=1, seed=None):
    pathlib.Path(f"process-{os.getpid()}").touch()
    objective(creator.Particle(0 * low))

def locked(objective, low, high, evaluations, seed):
    with LOCK:
        stay(objective, low, high, evaluations)

def parent_only(objective, low, high, evaluations, seed, parent=os.getpid()):
    assert os.getpid() == parent, "not here"
    stay(objective, low)

def neither(objective, low, high):
    pass

named = Algorithm.from_solver("staying", stay)
"""


@pytest.fixture
def solvers(monkeypatch):
    """A module of solvers that leave a mark for each process, on a machine with two cores."""
    Path("user_solvers.py").write_text(SOLVERS.replace("process-", f"{Path.cwd()}/process-"))
    monkeypatch.setattr("joblib.effective_n_jobs", lambda jobs: 2 if jobs == -1 else jobs)
    yield lambda: {int(path.name.split("-")[1]) for path in Path().glob("process-*")}
    del sys.modules["user_solvers"], creator.Particle


def test_solvers_are_named_like_toolboxes_and_all_cores_are_the_default(cli, solvers):
    run = cli("compare site.csv --algorithms user_solvers:stay user_solvers:named", *SMALL)
    assert run.status == 0
    assert set(column("results/compare", "algorithm")) == {"user_solvers:stay", "staying"}
    assert set(column("results/compare", "score")) == {
        repr(cli("evaluate site.csv --json").json()["score"])
    }
    assert solvers()
    assert os.getpid() not in solvers()
    assert "or a solver: a function of" in cli("compare --algorithms user_solvers:neither").err


@pytest.mark.parametrize(
    ("solver", "cause"), [("locked", "cannot be sent"), ("parent_only", "not here")]
)
def test_what_fails_on_other_cores_runs_here_unless_jobs_are_asked_for(cli, solvers, solver, cause):
    line = f"sweep site.csv --algorithm user_solvers:{solver} --parameter rounds --values 1 2"
    assert cause in cli(line, "--jobs", "2", *SMALL).err
    run = cli(line, *SMALL)
    assert (run.status, "one at a time" in run.err, solvers()) == (0, True, {os.getpid()})


@pytest.mark.parametrize(("page", "area"), [("cp1252", "m²"), ("cp1251", "m^2")])
def test_symbols_have_ascii_replacements_on_a_windows_code_page(monkeypatch, page, area):
    Path("site.wkt").write_text("POLYGON ((0 0, 200 0, 0 200, 0 0))")
    Path("site.csv").rename("节.csv")
    screen = io.BytesIO()
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(screen, page, write_through=True))
    assert main(["compare", "节.csv", "--field", "site.wkt", "--rounds", "5000", *QUICK]) == 0
    shown = screen.getvalue().decode(page)
    assert (area in shown, "\\u8282" in shown, "\\u2212" in shown) == (True, True, False)
    assert re.search(r"adensga +0\.\d{4} +-\d", shown)
