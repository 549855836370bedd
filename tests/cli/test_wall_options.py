"""Obstacles, travel and line of sight, from the options to the result folder."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

QUICK = "--generations 2 --population 4 --energy-model none"
BUILDINGS = "--obstacles data/depot-buildings.geojson"
DEPOT = f"data/depot.csv --field 120x80 {BUILDINGS} --sensing-range 18 --move-limit 30"
# The only node must take a path around the wall to see the only target.
YARD = "one.csv --field 20x20 --obstacles wall.wkt --targets gate.csv --line-of-sight"
YARD += " --sensing-range 4 --move-limit 20 --min-coverage 1 --generations 2"
MAP = "map.csv --field 8.54,47.37,8.541,47.371 --obstacles hall.geojson --sensing-range 30"


@pytest.fixture(autouse=True)
def _with_inputs(cli, root):
    shutil.copytree(root / "data", "data")
    Path("one.csv").write_text("id,x,y\n=a,7,1\n")
    Path("gate.csv").write_text("x,y\n13,1\n")
    Path("wall.wkt").write_text(shapely.box(10, -1, 11, 5).wkt)
    Path("map.csv").write_text("lon,lat\n8.5401,47.3701\n8.5402,47.3702\n8.5403,47.3701\n")
    Path("hall.geojson").write_text(
        shapely.to_geojson(shapely.box(8.5404, 47.3699, 8.5406, 47.3705))
    )


@pytest.mark.parametrize(
    "command",
    [
        f"optimize {DEPOT} --line-of-sight {QUICK}",
        f"optimize {DEPOT} --travel straight {QUICK}",
        f"optimize {MAP} --line-of-sight {QUICK}",
        f"optimize data/pond.csv --field data/pond.wkt --travel around {QUICK}",
        f"place --field 120x80 {BUILDINGS} --line-of-sight --count 3 --effort 0.01",
        f"place {MAP} --line-of-sight --count 1 --effort 0.01",
    ],
)
@pytest.mark.sample(2)
def test_a_result_folder_gives_its_figures_again_wherever_it_is(cli, command):
    assert cli(f"{command} --out plan").status == 0
    shutil.rmtree("data")
    Path("hall.geojson").unlink()
    Path("plan").rename("moved")
    summary = json.loads(Path("moved/summary.json").read_text())
    again = cli("evaluate moved/nodes.csv --scenario moved/scenario.toml --json").json()
    assert again["coverage"] == pytest.approx(summary["after"]["coverage"], abs=1e-9)
    for key in ("travel", "line_of_sight"):
        assert again["parameters"][key] == summary["parameters"][key]
    has_routes = command.startswith("optimize") and "straight" not in command
    assert Path("moved/routes.csv").exists() == has_routes


@pytest.mark.pictures
def test_all_files_follow_the_waypoints(cli, read_csv):
    options = "--energy-model none --speed 2 --export geojson ns2 cooja"
    assert cli(f"optimize {YARD} {options} --out plan").status == 0
    rows, (move,) = read_csv("plan/routes.csv"), read_csv("plan/moves.csv")
    assert list(rows[0]) == ["id", "step", "x", "y"]
    assert [(row["id"], row["step"]) for row in rows] == [("'=a", str(i)) for i in range(len(rows))]
    route = np.array([(row["x"], row["y"]) for row in rows], float)
    line = shapely.LineString(route)
    assert route[:3].tolist() == [[7, 1], [10, 5], [11, 5]]
    assert route[-1].tolist() == [float(move["new_x"]), float(move["new_y"])]
    assert float(move["distance"]) == pytest.approx(line.length)

    _, drawn = json.loads(Path("plan/plan.geojson").read_text())["features"]
    assert drawn["geometry"]["coordinates"] == route.tolist()
    assert drawn["properties"]["distance"] == pytest.approx(line.length)

    legs = re.findall(r"at (\S+) .*setdest (\S+) (\S+) 2.0", Path("plan/plan.ns2").read_text())
    times, *ends = np.array(legs, float).T
    assert (times[:3].tolist(), np.transpose(ends).tolist()) == ([0, 2.5, 3], route[1:].tolist())

    _, times, *places = np.loadtxt("plan/plan.cooja.dat")[:-1].T
    expected = shapely.get_coordinates(shapely.line_interpolate_point(line, 2 * times))
    np.testing.assert_allclose(np.transpose(places), expected)
    assert {2.5, 3} <= set(times)


def test_routes_on_a_map_have_degrees_that_keep_out_of_the_obstacle(cli, read_csv):
    Path("far.csv").write_text("lon,lat\n8.5409,47.3701\n")
    options = "--targets far.csv --move-limit 60 --line-of-sight"
    assert cli(f"optimize {MAP} {options} {QUICK} --out plan").status == 0
    rows = read_csv("plan/routes.csv")
    line = shapely.LineString([(float(row["longitude"]), float(row["latitude"])) for row in rows])
    hall = shapely.from_geojson(Path("hall.geojson").read_text())
    assert line.intersects(hall.buffer(1e-8))
    assert not line.intersects(hall.buffer(-1e-8))


def test_a_plan_is_simulated_with_its_paths(cli):
    energy = "--energy-model direct --sink 10,10 --rounds 1 --set move_energy=0.01"
    assert cli(f"optimize {YARD} {energy} --out plan").status == 0
    after = json.loads(Path("plan/summary.json").read_text())["after"]
    (node,) = cli("simulate one.csv --plan plan --json").json()["after"]["nodes"]
    assert after["distance"] > 6
    assert node["energy"] == pytest.approx(after["rest_energy"])


def test_routes_of_an_earlier_plan_do_not_pass_for_a_later_ones(cli):
    line = f"optimize {DEPOT} {QUICK} --algorithm nsga2 --out plan"
    assert cli(line).status == 0
    assert Path("plan/routes.csv").exists()
    assert cli(f"{line} --travel straight --overwrite").status == 0
    assert not Path("plan/routes.csv").exists()


def test_a_study_takes_the_options(cli):
    study = f"sweep {DEPOT} {QUICK} --runs 1 --parameter line_of_sight --values false true"
    assert cli(f"{study} --out study").status == 0
    assert cli(f"compare {DEPOT} {QUICK} --runs 1 --line-of-sight --out other").status == 0


def test_a_node_in_an_obstacle_is_one_outside_the_field(cli):
    Path("two.csv").write_text("id,x,y\na,7,1\nb,10.5,1\n")
    site = "two.csv --field 20x20 --obstacles wall.wkt"
    refused = cli(f"evaluate {site}")
    assert refused.status == 2
    assert "node b at (10.5, 1) is 0.5 m inside an obstacle" in refused.err
    assert "--allow-outside" in refused.err
    assert cli(f"optimize {site} --allow-outside {QUICK} --out plan").status == 0
    assert "b,10.5,1.0\n" in Path("plan/nodes.csv").read_text()


@pytest.mark.parametrize(
    ("content", "status", "message"),
    [
        ("POLYGON ((-1 -1, 30 -1, 30 30, -1 30, -1 -1))", 2, "cover the whole field"),
        ("POLYGON ((30 0, 40 0, 40 10, 30 0))", 0, "no obstacle lies in the field"),
        ("POLYGON ((10 10, 15 15, 15 10, 10 15, 10 10))", 2, "it.wkt: not a valid polygon"),
        ("LINESTRING (10 0, 10 5)", 2, "it.wkt: there is no polygon in it"),
        (
            "GEOMETRYCOLLECTION (POLYGON ((10 9, 15 9, 15 15, 10 9)), LINESTRING (10 0, 10 5))",
            0,
            "1 line is left out",
        ),
    ],
)
def test_obstacles_that_are_not_what_was_meant(cli, content, status, message):
    Path("it.wkt").write_text(content)
    answer = cli("evaluate one.csv --field 20x20 --obstacles it.wkt --energy-model none")
    assert (answer.status, message in answer.err) == (status, True)


def test_the_field_and_the_obstacles_may_be_layers_of_one_file(cli):
    ring = (
        "<outerBoundaryIs><LinearRing><coordinates>{}</coordinates></LinearRing></outerBoundaryIs>"
    )
    folder = f"<Folder><name>{{}}</name><Placemark><Polygon>{ring}</Polygon></Placemark></Folder>"
    boxes = {"site": (8.54, 47.37, 8.541, 47.371), "halls": (8.5404, 47.3699, 8.5406, 47.3705)}
    folders = "".join(
        folder.format(name, " ".join(f"{x},{y}" for x, y in shapely.box(*box).exterior.coords))
        for name, box in boxes.items()
    )
    Path("all.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    both = "evaluate map.csv --field all.kml --layer site --obstacles all.kml --sensing-range 30"
    assert "--set obstacle_layer=NAME" in cli(both).err
    assert "no layer 'hall': the layers with" in cli(f"{both} --set obstacle_layer=hall").err
    area = cli(f"{both} --set obstacle_layer=halls --json").json()["covered_area"]
    assert area == pytest.approx(cli(f"evaluate {MAP} --json").json()["covered_area"], abs=0.1)


def test_a_zone_that_is_all_obstacle_is_named(cli):
    roof = {"geometry": shapely.geometry.mapping(shapely.box(20, 16, 44, 32)), "type": "Feature"}
    Path("roof.geojson").write_text(json.dumps(roof | {"properties": {"weight": 3}}))
    assert "outside the field or in obstacles" in cli(f"evaluate {DEPOT} --zones roof.geojson").err


@pytest.mark.parametrize("option", ["", "--line-of-sight", "--travel around"])
def test_seams_in_a_field_are_told_of_where_they_matter(cli, option):
    pitted = shapely.box(0, 0, 50, 90).difference(shapely.box(20, 9, 20.001, 80))
    Path("plots.wkt").write_text(pitted.union(shapely.box(50.000001, 0, 99, 90)).wkt)
    assert ("(2 in all)" in cli(f"evaluate one.csv --field plots.wkt {option}").err) == bool(option)
