import json
import pickle
from pathlib import Path

import pytest
import shapely

from deap_wsn import InputError, Scenario, optimize, place, read_scenario, write_result

MAP = "id,lat,lon,energy\nA,-33.401,-70.601,\nB,-33.4011,-70.6012,2\n=C,-33.399,-70.599,1\n"
QUICK = {"algorithm": "ad-adensga", "generations": 2, "seed": 1}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.filterwarnings("ignore:only .* of rounds")
@pytest.mark.pictures
def test_python_writes_the_commands_files_for_a_site_in_degrees(cli):
    Path("map.csv").write_text(MAP)
    options = "--sensing-range 40 --rounds 9 --population 4 --export ns2 geojson --speed 2"
    cli(f"optimize map.csv {options} --algorithm ad-adensga --generations 2 --out command")
    scenario = read_scenario("map.csv", sensing_range=40).replace(rounds=9)
    result = pickle.loads(pickle.dumps(optimize(scenario, population=4, **QUICK)))
    moves = write_result(result, "python", export=["ns2", "geojson"], speed=2)
    Path("command/checkpoint.json").unlink()
    assert contents("python") == contents("command")
    assert "new_longitude" in moves.read_text()


def test_a_scenario_made_in_python_reads_back_unchanged(cli, pond):
    result = optimize(pond, checkpoint="plan/checkpoint.json", **QUICK)
    write_result(result, "plan", export="cooja")
    assert read_scenario("plan/nodes.csv", file="plan/scenario.toml") == pond.replace(
        nodes=result.plan.positions
    )


def test_a_result_is_replaced_only_with_overwrite_and_an_input_never_is(cli, small):
    result = optimize(small, **QUICK)
    write_result(result, "plan", export="ns2")
    earlier = contents("plan")
    onward = optimize(read_scenario("plan/nodes.csv", file="plan/scenario.toml"), **QUICK)
    for given, options, cause in (
        (result, {}, "overwrite=True"),
        (onward, {"overwrite": True}, "nodes.csv is an input"),
        (result, {"overwrite": True, "export": "shp"}, "unknown export 'shp'"),
        (result, {"overwrite": True, "export": None}, "unknown export None"),
        (result, {"overwrite": True, "speed": 0}, "speed must be"),
        (result.plan, {"overwrite": True}, "not a Plan"),
    ):
        with pytest.raises(InputError, match=cause):
            write_result(given, "plan", **options)
        assert contents("plan") == earlier
    write_result(result, "plan", overwrite=True)
    assert earlier.keys() - contents("plan").keys() == {"plan.ns2"}


def test_any_plan_of_the_front_is_written_with_its_exports(cli, read_csv):
    yard = Scenario.random(8, seed=1, obstacles=[shapely.box(30, 30, 70, 70)], move_limit=50)
    result = optimize(yard.replace(head_probability=0.3), objectives="coverage,distance", **QUICK)
    write_result(result, "chosen")
    plan = max(result.front[1:], key=lambda one: one.distance)
    moves = read_csv(write_result(result, "other", plan=plan, export=["geojson", "ns2"]))

    assert [[float(row["new_x"]), float(row["new_y"])] for row in moves] == plan.positions.tolist()
    assert sum(float(row["distance"]) for row in moves) == pytest.approx(plan.distance)
    ends = {row["id"]: [float(row["x"]), float(row["y"])] for row in read_csv("other/routes.csv")}
    assert all(end == plan.positions[int(name) - 1].tolist() for name, end in ends.items())
    assert all(
        f"setdest {x!r} {y!r} " in Path("other/plan.ns2").read_text() for x, y in ends.values()
    )
    for name in ("nodes.csv", "plan.geojson"):
        again = cli(f"evaluate other/{name} --scenario other/scenario.toml --json").json()
        assert again["coverage"] == plan.coverage
    summary = json.loads(Path("other/summary.json").read_text())
    assert float(read_csv("other/front.csv")[summary["plan"] - 1]["distance"]) == plan.distance
    assert summary["after"]["distance"] == plan.distance
    assert contents("other")["front.csv"] == contents("chosen")["front.csv"]


def test_a_plan_from_elsewhere_is_refused(cli, small):
    result, other = (optimize(small, **QUICK | {"seed": seed}) for seed in (1, 2))
    placed = place(small, count=1, effort=0.01)
    for given, plan, cause in (
        (result, other.plan, "not another plan"),
        (result, 2, r"not 2: plan N of front.csv is result.front\[N - 1\]"),
        (placed, result.plan, "place has only one plan"),
        (placed, placed.plan.positions, "place has only one plan"),
    ):
        with pytest.raises(InputError, match=cause):
            write_result(given, "plan", plan=plan)
    assert not Path("plan").exists()
