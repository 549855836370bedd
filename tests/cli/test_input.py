import math
import subprocess
import sys
from pathlib import Path

import pytest

from deap_wsn import Scenario, read_scenario

FILES = {
    "one.csv": "x,y\n50,50\n",
    "empty.csv": "",
    "nan.csv": "x,y\n1,2\nnan,3\n",
    "far.csv": "id,x,y\na,1,2\nb,150,3\n",
    "typo.toml": "sensing_rang = 3",
    "broken.toml": "rounds = ",
    "deep.toml": "sink = " + "[" * 5000,
    "long.toml": "a." * 20_000 + "b = 1",
    "section.toml": "[radio]\npacket_bits = 1",
    "newer.toml": "format = 2",
    "text.toml": 'rounds = "many"',
    "code.toml": 'energy_model = "os:getcwd"',
}


@pytest.fixture(autouse=True)
def files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing.csv", "missing.csv: there is no such file"),
        ("empty.csv", "empty"),
        ("nan.csv", "line 3"),
        ("far.csv", "far.csv: line 3: node b at (150, 3) is 50 m outside"),
        (
            "one.csv --scenario typo.toml",
            "typo.toml: unknown scenario key 'sensing_rang': did you mean 'sensing_range'",
        ),
        ("one.csv --scenario broken.toml", "not valid TOML"),
        ("one.csv --scenario deep.toml", "nested too deeply"),
        ("one.csv --scenario long.toml", "at most 20,000"),
        ("one.csv --scenario section.toml", "[radio]"),
        ("one.csv --scenario newer.toml", "upgrade"),
        ("one.csv --scenario text.toml", "rounds must be a whole number"),
        ("one.csv --scenario code.toml", "unknown energy model"),
        ("one.csv --sensing-range -3", "--sensing-range"),
        ("one.csv --sensing-range nan", "--sensing-range"),
        ("one.csv --field 100", "--field"),
        ("one.csv --field 0x100", "above 0"),
        ("one.csv --sink 5", "--sink"),
        ("one.csv --set pc1=2", "pc1"),
        ("one.csv --set colour=red", "colour"),
        ("one.csv --energy-model nowhere:model", "cannot load nowhere:model"),
        ("one.csv --population 1", "population"),
        ("one.csv --generations -1", "generations"),
        ("one.csv --algorithm best", "--algorithm"),
        ("one.csv --speed 0", "--speed"),
        ("--field auto", "random start"),
    ],
)
def test_bad_input_gets_one_line_and_no_files(cli, line, cause):
    run = cli(f"optimize {line} --out plan")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err
    assert not list(Path().glob("plan/*"))


def test_options_override_the_scenario_file_which_finds_its_field_beside_it(cli):
    Path("site").mkdir()
    Path("site/field.wkt").write_text("POLYGON ((0 0, 200 0, 0 200, 0 0))")
    Path("site/my.toml").write_text('field = "field.wkt"\nsensing_range = 1\nrounds = 0')
    result = cli(
        "evaluate one.csv --scenario site/my.toml --sensing-range 10 --sink -5,-1e1 --json"
    ).json()
    assert result["coverage"] == pytest.approx(100 * math.pi / 20_000)
    assert (result["nodes"], result["rest_energy"], result["parameters"]["sink"]) == (
        1,
        0.5,
        [-5, -10],
    )


def test_a_users_energy_model_from_the_current_folder(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("flat_rate.py").write_text("def model(xy, scenario): return [1e-3] * len(xy)")
    assert "0.2000 J" in cli("evaluate one.csv --energy-model flat_rate:model").out


def test_a_warning_is_one_line_on_standard_error(cli):
    run = cli("evaluate one.csv --json")
    assert run.json()["delivery"] == pytest.approx(0.05)
    assert "\nwarning: only 5% of rounds" in run.err


def test_the_table_1_file_holds_the_defaults(root):
    assert read_scenario("one.csv", file=root / "data/table1.toml") == Scenario([(50, 50)])


def test_a_missing_extra_names_the_pip_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert 'pip install "deap_wsn[geo]"' in cli("evaluate one.csv --crs EPSG:32632").err


@pytest.mark.parametrize("line", ["--help", "optimize --help", "optimize --no-such-option"])
def test_help_and_argument_errors_load_nothing_heavy(line):
    command = [sys.executable, "-X", "importtime", "-m", "deap_wsn", *line.split()]
    run = subprocess.run(command, capture_output=True, text=True)
    assert "deap-wsn" in run.stdout + run.stderr
    assert not any(name in run.stderr for name in ("numba", "matplotlib", "numpy"))


def test_a_column_that_overrides_an_option_is_mentioned(cli):
    Path("mixed.csv").write_text("x,y,radius,energy\n1,2,3,4\n5,6,,4\n")
    run = cli("evaluate mixed.csv --sensing-range 7 --set initial_energy=5")
    assert "energy column of mixed.csv overrides your initial_energy" in run.err
    assert "radius column" not in run.err  # The blank cell takes the option's value.
