"""Lines and polygons as `--targets`, in the commands and in their result folders."""

import json
from pathlib import Path
from unittest.mock import ANY

import pytest
import shapely

from deap_wsn import read_scenario, simulate

SHAPES = {
    "lines": [shapely.LineString([(0, 10), (100, 10)]), shapely.LineString([(20, 0), (20, 12)])],
    "polygons": [shapely.box(0, 0, 100, 20), shapely.box(18, 8, 22, 12)],
}
SITE = "nodes.csv --targets shapes.json --weight people --sink 50,50"


@pytest.fixture(params=SHAPES)
def shapes(request, cli):
    """A large target with 300 people, and a small one with 100 that the first node covers."""
    properties = [{"name": "=large", "people": 300}, {"name": "small", "people": 100}]
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": values}
        for shape, values in zip(SHAPES[request.param], properties, strict=True)
    ]
    Path("shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    Path("nodes.csv").write_text("x,y\n20,10\n70,80\n")
    return SHAPES[request.param]


def share_of(shape, xy):
    discs = shapely.union_all(shapely.buffer(shapely.points(xy), 12, quad_segs=256))
    return (
        (shape & discs).area / shape.area if shape.area else (shape & discs).length / shape.length
    )


def test_evaluate_and_simulate_weigh_them(cli, shapes):
    expected = (300 * share_of(shapes[0], [(20, 10)]) + 100) / 400
    scores = cli(f"evaluate {SITE} --json").json()
    assert (scores["coverage"], scores["uncovered"]) == (pytest.approx(expected, 1e-5), ["=large"])
    assert "1 of 2 targets completely" in cli(f"evaluate {SITE}").out
    assert cli(f"simulate {SITE} --runs 1 --out life").status == 0
    life = simulate(read_scenario("nodes.csv", targets="shapes.json", weight="people"), runs=1)
    assert life.coverage[0, 0] == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("command", ["place --count 2 --effort 0.01", "optimize --generations 2"])
def test_a_result_folder_holds_them_with_their_covered_shares(cli, read_csv, shapes, command):
    cli(f"{command} {SITE} --seed 1 --out plan")
    Path("shapes.json").unlink()
    xy = [(float(row["x"]), float(row["y"])) for row in read_csv("plan/nodes.csv")]
    features = json.loads(Path("plan/targets.geojson").read_text())["features"]
    assert [feature["properties"] for feature in features] == [
        {"id": name, "weight": weight, "covered": pytest.approx(share_of(shape, xy), abs=0.003)}
        | {"node": ANY, "distance": ANY}
        for name, weight, shape in zip(("=large", "small"), (300, 100), shapes, strict=True)
    ]
    again = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --energy-model none --json")
    after = json.loads(Path("plan/summary.json").read_text())["after"]
    assert (again.json()["coverage"], "warning" in again.err) == (after["coverage"], False)


def test_a_study_runs_on_them(cli, shapes):
    run = cli(f"compare {SITE} --algorithms hybrid lloyd --generations 1 --runs 1 --jobs 1 --out s")
    assert run.status == 0
    assert run.err.count("read   targets from shapes.json: 2 ") == 1
