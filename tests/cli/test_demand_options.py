"""Targets, zones, k-coverage and sensing models, from the options to the result folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

QUICK = "--generations 2 --population 4 --objectives coverage"
POND = "data/pond.csv --field data/pond.wkt --sink 70,60"
TARGETS, ZONES = "--targets data/pond-targets.csv", "--zones data/pond-zones.geojson"


@pytest.fixture(autouse=True)
def _with_inputs(cli, root):
    shutil.copytree(root / "data", "data")
    Path("map.csv").write_text("lon,lat\n8.54,47.37\n8.5402,47.3701\n8.5409,47.3706\n")
    Path("trees.csv").write_text("id,lon,lat\n=oak,8.54021,47.37013\nelm,8.5405,47.3705\n")
    zone = shapely.geometry.mapping(shapely.box(8.5401, 47.3699, 8.5405, 47.3703))
    feature = {"type": "Feature", "properties": {"weight": 5}, "geometry": zone}
    Path("beds.geojson").write_text(json.dumps(feature))
    Path("mine.py").write_text(
        "def half(d, r):\n    return 0.5 if d < r else 0\nwrong = lambda d, r: 2\n"
    )


@pytest.mark.parametrize(
    "options",
    [
        f"{POND} {ZONES} --k-coverage 2 --set background_weight=0.5",
        f"{POND} {TARGETS} --sensing-model elfes --set detection_threshold=0.8",
        "map.csv --targets trees.csv",
        "map.csv --zones beds.geojson --sensing-model elfes --set sensing_margin=3",
    ],
)
@pytest.mark.sample(2)
def test_a_result_folder_gives_its_figures_again_wherever_it_is(cli, options):
    assert cli(f"optimize {options} {QUICK} --out plan").status == 0
    shutil.rmtree("data")
    shutil.move("plan", "moved")
    reported = json.loads(Path("moved/summary.json").read_text())["after"]
    again = cli("evaluate moved/nodes.csv --scenario moved/scenario.toml --json").json()
    assert again.get("uncovered") == reported.get("uncovered")
    for figure in ("coverage", "covered_area"):
        assert again[figure] == pytest.approx(reported[figure], rel=1e-7)


@pytest.mark.pictures
def test_the_uncovered_targets_are_named_everywhere(cli, read_csv):
    run = cli(f"optimize {POND} {TARGETS} --move-limit 1 {QUICK} --out plan")
    nodes, targets = read_csv("plan/nodes.csv"), read_csv("plan/targets.csv")
    missed = [
        target["id"]
        for target in targets
        if not any(
            float(node["energy"])
            and np.hypot(*(float(node[a]) - float(target[a]) for a in "xy"))
            <= float(node["radius"])
            for node in nodes
        )
    ]
    assert missed
    assert [target["id"] for target in targets if target["covered"] == "0"] == missed
    assert json.loads(Path("plan/summary.json").read_text())["after"]["uncovered"] == missed
    assert f"Uncovered targets: {', '.join(missed)} ({len(missed)} beyond every" in run.out
    assert (
        f"uncovered    {', '.join(missed)}"
        in cli("evaluate plan/nodes.csv --scenario plan/scenario.toml").out
    )


def test_an_id_stays_text_and_stale_targets_go(cli):
    cli(f"optimize map.csv --targets trees.csv {QUICK} --out plan")
    assert "\n'=oak," in Path("plan/targets.csv").read_text()
    again = f"optimize map.csv {QUICK} --out plan --overwrite"
    assert "is an input" in cli(f"{again} --targets plan/targets.csv").err
    assert cli(again).status == 0
    assert not Path("plan/targets.csv").exists()


def test_code_runs_only_if_its_option_names_it(cli):
    assert (
        cli(f"optimize data/start-1.csv --sensing-model mine:half {QUICK} --out plan").status == 0
    )
    again = "evaluate plan/nodes.csv --scenario plan/scenario.toml --json"
    assert "give it as --sensing-model" in cli(again).err
    reported = json.loads(Path("plan/summary.json").read_text())["after"]["coverage"]
    assert cli(f"{again} --sensing-model mine:half").json()["coverage"] == reported


def test_simulate_and_the_studies_take_them(cli, read_csv):
    start = cli(f"evaluate {POND} {TARGETS} --json").json()["coverage"]
    assert cli(f"simulate {POND} {TARGETS} --runs 1 --out life").status == 0
    assert float(read_csv("life/lifetime-curves.csv")[0]["coverage"]) == start
    study = f"{QUICK} --runs 1 --jobs 1"
    assert cli(f"compare {POND} {ZONES} --sensing-model elfes {study} --out c").status == 0
    swept = cli(f"sweep {POND} {TARGETS} --parameter k_coverage --values 1 2 {study} --out s")
    assert f"{start:.4f}" in swept.out
    assert "initial, k_coverage=2" in swept.out
    files = "data/start-1.csv data/start-2.csv"
    assert cli(f"sweep {POND} --parameter targets --values {files} {study} --out t").status == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--k-coverage 41", "only 40 live nodes"),
        (f"{TARGETS} {ZONES}", "cannot be combined"),
        ("--targets none.csv", "none.csv: there is no such file"),
        ("--sensing-model mine:whole", "cannot load mine:whole"),
        ("--sensing-model mine:wrong", "sensing_model mine:<lambda> must return a probability"),
    ],
)
def test_a_refusal_comes_before_any_work(cli, options, cause):
    run = cli(f"optimize {POND} {options} --out plan")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert cause in run.err
    assert not Path("plan").exists()


def test_a_target_at_the_end_of_a_range_is_lost_in_half_of_the_draws(cli):
    Path("one.csv").write_text("x,y\n10,10\n")
    Path("well.csv").write_text("x,y\n25,10\n")
    run = cli(f"optimize one.csv --targets well.csv --min-coverage 1 {QUICK} --out plan")
    mean = run.out.partition("the mean coverage is ")[2].partition(" instead of 1.0000")[0]
    assert float(mean) == pytest.approx(0.5, abs=0.1)
