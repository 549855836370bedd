import json
import math
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyproj
import pytest

from deap_wsn import _files, read_nodes

NODES = "id,x,y\n007,2,3\n=1+1,4,3\n$x_1,3,5\n$a^$,18,9\n"
SITE = "--field 20x10 --sensing-range 4 --sink 10,5 --set head_probability=0.5"
PLAN = f"optimize nodes.csv {SITE} --generations 5 --out plan"


@pytest.fixture(autouse=True)
def nodes(cli):
    Path("nodes.csv").write_text(NODES)


def summary(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.name[0] != "."}


@pytest.mark.pictures
def test_the_result_files_agree_with_each_other(cli, read_csv):
    run = cli(PLAN)
    assert run.status == 0
    assert "sensing range 4 m" in run.err
    before, after = summary()["before"], summary()["after"]
    assert f"{after['coverage']:.4f}" in run.out
    assert before["coverage"] == cli(f"evaluate nodes.csv {SITE} --json").json()["coverage"]
    again = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --json").json()
    assert before["coverage"] < after["coverage"] == again["coverage"]
    assert again["parameters"] == summary()["parameters"]

    moves = read_csv("plan/moves.csv")
    assert list(moves[0]) == ["id", "x", "y", "new_x", "new_y", "distance", "bearing"]
    for move in moves:
        x, y, new_x, new_y, distance, bearing = map(float, list(move.values())[1:])
        assert new_x == pytest.approx(x + distance * math.sin(math.radians(bearing)))
        assert new_y == pytest.approx(y + distance * math.cos(math.radians(bearing)))
        assert max(abs(new_x - x) / 2, abs(new_y - y)) <= 1 + 1e-12
    assert sum(float(move["distance"]) for move in moves) == pytest.approx(after["distance"])
    assert moves[1]["id"] == "'=1+1"
    assert read_nodes("plan/nodes.csv").ids == ("007", "=1+1", "$x_1", "$a^$")

    front, plans = read_csv("plan/front.csv"), read_csv("plan/plans.csv")
    assert float(front[0]["score"]) == after["score"] == max(float(row["score"]) for row in front)
    assert [row["x"] for row in plans if row["plan"] == "1"] == [move["new_x"] for move in moves]
    assert len(plans) == 4 * len(front)
    assert (
        sum(int(row["nevals"]) for row in read_csv("plan/logbook.csv")) == summary()["evaluations"]
    )
    for name in ("placement", "front", "convergence"):
        assert Path(f"plan/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_without_nodes_the_start_is_random_and_seeded(cli):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli(f"optimize --set count=9 --generations 0 --seed {seed} --out {folder}")
    assert summary("a")["nodes"] == 9
    assert contents("a") == contents("b")
    assert summary("a")["before"] != summary("c")["before"]


def test_mixed_nodes_in_a_polygon_come_back_whole(cli):
    Path("site.wkt").write_text(
        "POLYGON ((0 0, 30 0, 30 20, 0 20, 0 0), (12 8, 18 8, 15 13, 12 8))"
    )
    Path("mixed.csv").write_text(
        "x,y,radius,energy,fixed\n5,5,,1,yes\n6,5,7,,\n7,5,4,0,\n9,9,4,2,no\n"
    )
    run = cli(
        "optimize mixed.csv --field site.wkt --sensing-range 5 --sink 15,3 --comm-range 15 "
        "--generations 3 --out plan"
    )
    assert run.status == 0
    moved = read_nodes("plan/nodes.csv")
    assert moved.xy[[0, 2]].tolist() == [[5, 5], [7, 5]]
    assert (moved.radius.tolist(), moved.energy.tolist()) == ([5, 7, 4, 4], [1, 0.5, 0, 2])
    assert moved.fixed.tolist() == [True, False, False, False]
    for name, key in (("mixed.csv", "before"), ("plan/nodes.csv", "after")):
        again = cli(f"evaluate {name} --scenario plan/scenario.toml --json").json()
        assert again["coverage"] == pytest.approx(summary()[key]["coverage"], abs=1e-12)


@pytest.mark.parametrize("field", ["", "--field -70.602,-33.402,-70.598,-33.398"])
def test_degrees_come_back_in_degrees(cli, read_csv, field):
    Path("map.csv").write_text("lat,lon\n-33.401,-70.601\n-33.4011,-70.6012\n-33.399,-70.599\n")
    site = "--sink -70.6,-33.4 --sensing-range 40 --rounds 9"
    assert cli(f"optimize map.csv {field} {site} --generations 3 --out plan").status == 0
    for move in read_csv("plan/moves.csv"):
        ends = (
            float(move[name]) for name in ("longitude", "latitude", "new_longitude", "new_latitude")
        )
        assert pyproj.Geod(ellps="WGS84").inv(*ends)[2] == pytest.approx(
            float(move["distance"]), abs=1e-4
        )
    again = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --json").json()
    assert again["coverage"] == pytest.approx(summary()["after"]["coverage"], abs=1e-8)
    lives = [
        cli(f"simulate map.csv --scenario plan/scenario.toml --plan {plan} --runs 2 --json").json()
        for plan in ("plan", "plan/moves.csv")
    ]
    assert lives[0]["after"]["first_death"] == lives[1]["after"]["first_death"]
    assert "longitude,latitude" in cli("evaluate map.csv --sink 50,175").err
    assert "--field auto" in cli("evaluate map.csv --field 100x100").err


def test_a_near_miss_is_printed_as_a_miss(cli):
    # The disc leaves four corners of 0.0004 m² each, wherever it stands.
    Path("one.csv").write_text("x,y\n10,10\n")
    site = "--field 20x20 --sensing-range 14.122 --energy-model none --crs metres"
    run = cli(f"optimize one.csv {site} --min-coverage 1 --max-moves 1 --generations 2 --out plan")
    assert run.status == 1
    assert "has 0.999996: lower --min-coverage, or raise --max-moves or --move-limit" in run.err
    assert "1.0000" not in run.out


def test_a_budget_is_kept_recorded_and_held_against_a_resumed_run(cli, read_csv):
    assert cli(f"{PLAN} --max-travel 2.5 --max-moves 2").status == 0
    distances = [float(row["distance"]) for row in read_csv("plan/moves.csv")]
    assert 2.4 < sum(distances) <= 2.5
    assert distances.count(0) >= 2
    assert (summary()["max_travel"], summary()["max_moves"]) == (2.5, 2)
    run = cli(f"{PLAN} --max-travel 3 --max-moves 2 --resume")
    assert (run.status, "another max_travel (2.5, not 3.0)" in run.err) == (2, True)


def test_a_plan_that_falls_short_is_written_and_exits_with_1(cli):
    run = cli(f"{PLAN} --min-coverage 0.99")
    assert (run.status, summary()["feasible"]) == (1, False)
    assert "No plan was found that reaches coverage 0.99" in run.err
    run = cli(f"{PLAN} --comm-range 5 --overwrite")
    assert (run.status, summary()["after"]["cut_off"]) == (1, ["$a^$"])
    assert "cut off from the sink: $a^$." in run.err


def test_the_lifetimes_of_a_replaced_plan_are_kept_with_a_warning(cli):
    assert "predate" not in cli(PLAN).err
    assert cli("simulate nodes.csv --plan plan --out plan --runs 1").status == 0
    assert "predate this plan" in cli(f"{PLAN} --seed 2 --overwrite").err
    assert Path("plan/lifetime.csv").exists()


def test_earlier_results_are_replaced_only_with_overwrite(cli):
    cli(f"{PLAN} --export ns2 cooja geojson")
    Path("plan/notes.txt").write_text("mine")
    earlier = contents("plan")
    assert {"plan.ns2", "plan.cooja.dat", "plan.geojson"} < earlier.keys()
    for change, cause in (
        ("", "--overwrite"),
        ("--overwrite --min-coverage 2", "--min-coverage must be"),
        ("--resume --export ns2 cooja geojson --rounds 9", "another scenario"),
    ):
        run = cli(f"{PLAN} {change}")
        assert (run.status, cause in run.err) == (2, True)
        assert contents("plan") == earlier
    assert cli(f"{PLAN} --seed 2 --overwrite").status == 0
    assert summary()["seed"] == 2
    assert earlier.keys() - contents("plan").keys() == {
        "plan.ns2",
        "plan.cooja.dat",
        "plan.geojson",
    }


def test_an_input_is_never_replaced(cli):
    run = cli(f"optimize nodes.csv {SITE} --out . --overwrite")
    assert (run.status, "is an input" in run.err) == (2, True)
    assert contents(".") == {"nodes.csv": NODES.encode()}


def test_an_unwritable_folder_is_found_before_the_run(cli, monkeypatch):
    monkeypatch.setattr("deap_wsn.placement.optimize.optimize", None)
    for folder in ("nodes.csv", "nodes.csv/below"):
        run = cli(f"optimize nodes.csv --out {folder}")
        assert (run.status, "cannot write to the folder" in run.err) == (2, True)


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    written = []

    def fill_up(descriptor):
        written.append(descriptor)
        if len(written) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(ValueError, match=r"other\.csv: No space"):
        _files.write_whole({tmp_path / "nodes.csv": "new", tmp_path / "other.csv": "new"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("nodes.csv", NODES)]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.sample(1)
def test_a_stopped_run_resumes_to_the_same_files(cli, stop):
    line = f"optimize nodes.csv {SITE} --generations 300 --out"
    process = subprocess.Popen(
        [sys.executable, "-m", "deap_wsn", *line.split(), "stopped"], stdout=subprocess.DEVNULL
    )
    while not Path("stopped/checkpoint.json").exists():
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(random.Random(stop).uniform(0, 0.3))
    process.send_signal(stop)
    if stop == signal.SIGINT:
        assert process.wait() == 130
        assert summary("stopped")["after"]["score"] > summary("stopped")["before"]["score"]
    process.wait()
    assert "resumed at generation" in cli(f"{line} stopped --resume").err
    cli(f"{line} whole")
    assert contents("stopped") == contents("whole")


@pytest.mark.parametrize(
    "rule", ["--time-limit 1e-9", "--patience 1", "--target-coverage 0.1", "--evaluations 50"]
)
def test_stop_rules_are_reported(cli, rule):
    assert f"ended by {rule.split()[0]}" in cli(f"{PLAN} --generations 300 {rule}").out
    assert summary()["generations"] < 300


def test_simulate_puts_before_beside_after(cli, read_csv):
    cli(f"{PLAN} --energy-model direct")
    run = cli("simulate nodes.csv --plan plan --out plan --json")
    for name, file in (("before", "nodes.csv"), ("after", "plan/nodes.csv")):
        farthest = np.hypot(*(read_nodes(file).xy - (10, 5)).T).max()
        assert run.json()[name]["first_death"]["mean"] == pytest.approx(
            0.5 / (2e-4 + 4e-8 * farthest**2), abs=1.1
        )
    assert [row["placement"] for row in read_csv("plan/lifetime.csv")] == ["before"] * 4 + [
        "after"
    ] * 4
    assert Path("plan/lifetime.png").read_bytes().startswith(b"\x89PNG")
    assert "first node dies in round" in cli("simulate nodes.csv --plan plan").out
    assert "beyond --max-rounds" in cli(f"simulate nodes.csv {SITE} --max-rounds 400").out
    Path("other.csv").write_text("id,x,y\nz,1,1\n")
    assert "plan for other nodes" in cli("simulate nodes.csv --plan other.csv").err


def test_an_earlier_export_is_not_removed_if_it_is_the_input(cli):
    cli(f"{PLAN} --export ns2")
    earlier = contents("plan")
    run = cli(f"optimize plan/plan.ns2 {SITE} --out plan --overwrite")
    assert (run.status, "is an input" in run.err) == (2, True)
    assert contents("plan") == earlier


def test_resuming_replaces_only_the_runs_own_files(cli):
    cli(f"{PLAN} --export ns2")
    Path("plan/plan.geojson").write_text("mine")
    earlier = contents("plan")
    for exports, cause in (("", "repeat its --export"), ("--export ns2 geojson", "geojson exists")):
        run = cli(f"{PLAN} --resume {exports}")
        assert (run.status, cause in run.err) == (2, True)
        assert contents("plan") == earlier
    assert cli(f"{PLAN} --resume --export ns2 cooja").status == 0
    assert contents("plan").items() > (
        earlier.items() - {("summary.json", earlier["summary.json"])}
    )


def test_columns_come_back_also_where_all_nodes_agree(cli):
    Path("nodes.csv").write_text("x,y,energy,radius\n2,3,2,5\n4,3,2,5\n")
    cli(PLAN)
    moved = read_nodes("plan/nodes.csv")
    assert (moved.energy.tolist(), moved.radius.tolist(), moved.fixed) == ([2, 2], [5, 5], None)


def test_simulate_refuses_the_plan_of_another_start_with_the_same_ids(cli):
    cli(PLAN)
    Path("other.csv").write_text(NODES.replace("18,9", "15,5"))
    run = cli("simulate other.csv --plan plan")
    assert (run.status, "node $a^$ starts 5 m from" in run.err) == (2, True)


def test_simulate_takes_a_map_plans_geojson(cli):
    Path("utm.csv").write_text("x,y\n500000,5400000\n500010,5400020\n500012,5400018\n")
    cli("optimize utm.csv --crs EPSG:32632 --export geojson --generations 2 --out plan")
    folder, export = (
        cli(f"simulate utm.csv --scenario plan/scenario.toml --runs 1 --json --plan {plan}").json()
        for plan in ("plan", "plan/plan.geojson")
    )
    assert export["after"]["first_death"] == folder["after"]["first_death"]


def test_simulate_says_that_nodes_are_cut_off(cli):
    line = f"simulate nodes.csv {SITE} --runs 1 --comm-range"
    assert "1 of 4 live nodes are cut off" in cli(f"{line} 7").err
    assert "cut off" not in cli(f"{line} 9").err


def test_simulate_reports_service_and_writes_its_curves(cli, read_csv, root):
    mesh = "--energy-model multi-hop --sink 50,50 --comm-range 25"
    run = cli(f"simulate {mesh} --out life --json", root / "data/start-1.csv")
    assert (
        run.json()["before"]["sink_lost"]["mean"],
        run.json()["before"]["half_dead"]["mean"],
    ) == (103, 2109)
    rows = read_csv("life/lifetime-curves.csv")
    served = [int(row["round"]) for row in rows if float(row["coverage"]) > 0]
    assert served == list(range(102))
    assert run.json()["before"]["delivered"]["mean"] == sum(
        float(row["connected_nodes"]) for row in rows
    )
