"""`--position-error`, `--spacing` and `--clearance`, and what is said of a fragile plan."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

NONE = "--energy-model none"
SITE = "nodes.csv --field 49x49 --sensing-range 10"
FRAGILE = {
    "targets": f"optimize {SITE} {NONE} --targets targets.csv --move-limit 10 --min-coverage 0.9 "
    "--generations 10",
    "routes": f"optimize {SITE} --energy-model multi-hop --comm-range 16 --sink 25,25 "
    "--move-limit 10 --set initial_energy=1 --generations 20 --population 4",
    "relays": f"place --field 100x20 --targets far.csv --sink 0,10 --comm-range 20 {NONE} "
    "--min-coverage 1 --effort 0.05",
    "no gaps": f"place --field 40x40 {NONE} --min-coverage 1 --effort 0.05",
}


@pytest.fixture(autouse=True)
def _files(cli, small):
    targets = np.random.default_rng(0).uniform(0, 49, (40, 2))
    for name, xy in {"nodes": small.nodes, "targets": targets, "far": [(90, 10)]}.items():
        np.savetxt(f"{name}.csv", xy, delimiter=",", header="x,y", comments="")
    Path("house.wkt").write_text("POLYGON ((60 5, 70 5, 70 15, 60 15, 60 5))")


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize("case", FRAGILE)
def test_a_fragile_plan_names_the_option_that_mends_it(cli, case):
    run = cli(f"{FRAGILE[case]} --out plain")
    assert run.status == 0
    assert "with_error" not in summary("plain")["after"]
    (option,) = re.findall(r"This plan is fragile. In 200 draws .* give (--\S+ [\d.]+),", run.out)
    mended = cli(f"{FRAGILE[case]} {option} --out safe")
    assert mended.status == 0
    assert "fragile" not in mended.out
    assert "in 1,000 draws" in mended.out
    before, after = (
        cli(f"evaluate {name}/nodes.csv --scenario {name}/scenario.toml {option} --json").json()
        for name in ("plain", "safe")
    )
    assert after["with_error"] == pytest.approx(summary("safe")["after"]["with_error"], rel=1e-3)
    assert after["with_error"]["connected"] == 1
    assert any(after["with_error"][name] > was for name, was in before["with_error"].items())


@pytest.mark.parametrize(
    "line",
    [
        f"optimize {SITE} --generations 5",
        f"optimize {SITE} --generations 5 --move-limit 10 --min-coverage 0.9",
        f"place --sites targets.csv --targets nodes.csv --count 3 {NONE}",
        f"{FRAGILE['targets']} --position-error 0",
    ],
)
def test_a_plan_that_bears_a_small_error_is_not_called_fragile(cli, line):
    run = cli(f"{line} --out plan")
    assert run.status == 0
    assert "fragile" not in run.out + run.err


def test_evaluate_gives_the_figures_with_error_beside_the_exact_ones(cli):
    plain, found = (cli(f"evaluate {SITE} --json {x}").json() for x in ("", "--position-error 2"))
    figures = found.pop("with_error")
    assert list(figures) == ["coverage", "score", "coverage_low", "score_low", "connected"]
    assert found | {"parameters": None} == plain | {"parameters": None}
    text = cli(f"evaluate {SITE} --position-error 2").out
    assert re.search(rf"mean coverage +{figures['coverage']:.4f}", text)
    assert re.search(rf"95% score at least +{figures['score_low']:.4f}", text)


def test_each_plan_of_the_front_has_its_figures_with_error(cli, read_csv):
    cli(f"optimize {SITE} --position-error 1 --generations 2 --population 4 --out plan")
    first = read_csv("plan/front.csv")[0]
    assert float(first["score_with_error"]) == summary("plan")["after"]["with_error"]["score"]
    assert cli("simulate nodes.csv --plan plan --energy-model direct --json").json()["runs"] == 30


def test_a_shortfall_under_the_error_is_told_with_its_figure(cli):
    line = f"optimize {SITE} {NONE} --move-limit 0 --generations 0 --out plan --position-error 3"
    exact = cli(f"evaluate {SITE} --json").json()["coverage"]
    run = cli(f"{line} --min-coverage {exact - 0.001}")
    low = summary("plan")["after"]["with_error"]["coverage_low"]
    assert run.status == 1
    assert f"has {low:.4f} in 95% of the draws" in run.err


def test_sites_that_lack_a_margin_are_counted(cli):
    Path("sites.csv").write_text("x,y\n59,10\n88,10\n20,10\n")
    site = f"--field 100x20 --obstacles house.wkt --sites sites.csv {NONE}"
    run = cli(f"place far.csv {site} --spacing 3 --clearance 2 --count 1 --out new")
    assert "1 nearer to a live node than --spacing; 1 nearer to an obstacle or hole" in run.err
    assert "spacing      3 m is kept by all nodes\nclearance    2 m is kept by all nodes" in run.out
    shutil.copy("sites.csv", "three.csv")
    text = cli("evaluate three.csv --scenario new/scenario.toml").out
    assert "clearance    2 m is kept by all nodes but 1\n" in text


def test_a_margin_without_effect_is_named(cli):
    assert (
        "clearance has no effect without --obstacles" in cli(f"evaluate {SITE} --clearance 2").err
    )
    assert "every node is fixed" in cli(f"evaluate {SITE} --position-error 1 --set fixed=true").out
