"""The commands tell what they read, and their advice on what they left out is followed."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import shapely

from deap_wsn import read_scenario

QUIET = "--energy-model none"
PLACE = f"place {QUIET} --effort 0.01 --overwrite --out plan"
SEARCH = "--generations 0 --population 2 --out out"


def geojson(name, *features):
    listed = [
        {"properties": values, "geometry": shapely.geometry.mapping(x)} for x, values in features
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))


def suggestion(run, pattern):
    """The words of the option in a message, as a shell would pass them on."""
    return shlex.split(re.search(pattern, run.err)[0])


def summary():
    return json.loads(Path("plan/summary.json").read_text())


@pytest.mark.parametrize(
    "command",
    [
        "evaluate n.csv --json",
        "simulate n.csv --json --runs 1 --max-rounds 5",
        f"optimize n.csv {SEARCH} --algorithm lloyd",
        "place n.csv --count 1 --effort 0.01 --out out",
        f"compare n.csv {SEARCH} --runs 1 --jobs 1 --algorithms lloyd",
        f"sweep n.csv {SEARCH} --runs 1 --jobs 1 --algorithm lloyd --parameter rounds --values 1 2",
    ],
    ids=lambda command: command.split()[0],
)
def test_each_command_tells_what_it_read(cli, command):
    Path("n.csv").write_text("x,y\n5,5\n60,60\n")
    Path("t.csv").write_text("x,y,2020,note\n5,5,3,a\n9,9,4,a\n")
    run = cli(f"{command} --targets t.csv --set weight=2020 --set head_probability=0.5")
    assert [line for line in run.err.splitlines() if line.startswith("read")] == [
        "read   nodes from n.csv: 2 points; columns used: x, y",
        "read   targets from t.csv: 2 points; columns used: x, y, '2020' as weight; columns not "
        "used: 'note'",
    ]
    assert (run.status, "t.csv:" in run.out, "ignored" in run.err) == (0, False, False)


def test_the_likeliest_weights_are_suggested(cli):
    Path("t.csv").write_text(
        "name,x,y,zip,tract_id,area,Total pop\n"
        "city,0,0,02139,7,1.5,900\nfarm,500,0,02140,8,30,40\nmill,510,0,02141,9,20,60\n"
    )
    command = f"{PLACE} --targets t.csv --sensing-range 50 --count 1"
    run = cli(command, *suggestion(cli(command), r"--weight .*"))
    assert "warning" not in run.err
    assert summary()["after"]["coverage"] == pytest.approx(0.9)
    assert "weight" not in summary()["parameters"]
    again = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --json")
    assert (again.json()["coverage"], "warning" in again.err) == (pytest.approx(0.9), False)


def test_a_blank_weight_leads_to_the_default(cli):
    Path("t.csv").write_text("x,y,flow\n0,0,30\n100,0,\n200,0,10\n")
    command = f"{PLACE} --targets t.csv --weight flow --count 1"
    assert cli(command, *suggestion(cli(command), r"--set \S+")).status == 0
    assert summary()["after"]["coverage"] == pytest.approx(0.75)


def test_head_counts_as_zones_lead_to_a_density_or_to_targets(cli):
    geojson(
        "z.json", (shapely.box(0, 0, 40, 40), {"POP": 9}), (shapely.box(40, 0, 200, 40), {"POP": 1})
    )
    Path("n.csv").write_text("x,y\n20,20\n")
    command, disc = f"evaluate n.csv --field 200x40 {QUIET} --json", np.pi * 12**2
    refused = cli(f"{command} --zones z.json")
    weight, option = suggestion(refused, r"--weight \w+"), suggestion(refused, "--targets")
    as_zones = cli(f"{command} --zones z.json", *weight).json()["coverage"]
    assert as_zones == pytest.approx(9 * disc / (9 * 1600 + 6400))
    as_targets = cli(command, *option, "z.json", *weight).json()["coverage"]
    assert as_targets == pytest.approx(0.9 * disc / 1600)


def test_zones_without_attributes_lead_to_the_default(cli):
    Path("z.wkt").write_text(shapely.box(0, 0, 50, 100).wkt)
    Path("n.csv").write_text("x,y\n20,20\n")
    command = f"evaluate n.csv --zones z.wkt {QUIET} --json"
    coverage = cli(command, *suggestion(cli(command), r"--set \S+")).json()["coverage"]
    assert coverage == pytest.approx(2 * np.pi * 12**2 / 15_000)


@pytest.mark.parametrize("role", ["--field", ""])
@pytest.mark.parametrize("has_roundabout", [True, False])
def test_roads_in_another_role_lead_to_targets(cli, role, has_roundabout):
    roads = [shapely.LineString([(0, 0), (300, 0)]), shapely.LineString([(300, 0), (300, 200)])]
    roads += [shapely.LineString(shapely.box(290, 200, 310, 220).exterior)] * has_roundabout
    geojson("roads.json", *((road, {}) for road in roads))
    command = f"{PLACE} --sensing-range 100 --min-coverage 1"
    run = cli(command, *suggestion(cli(f"{command} {role} roads.json"), "--targets"), "roads.json")
    assert (run.status, "warning" in run.err) == (0, False)
    nodes = np.loadtxt("plan/nodes.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    discs = shapely.union_all(shapely.buffer(shapely.points(nodes), 100.01, quad_segs=256))
    assert discs.covers(shapely.union_all(roads))


def test_lines_among_the_obstacles_lead_to_walls(cli):
    garden = shapely.LineString(shapely.box(5, 5, 25, 25).exterior)
    geojson("walls.json", (shapely.LineString([(50, 0), (50, 50)]), {}), (garden, {}))
    Path("n.csv").write_text("x,y\n75,25\n")
    command = f"evaluate n.csv --field 100x50 --obstacles walls.json --line-of-sight {QUIET} --json"
    first = cli(f"{command} --sensing-range 200")
    assert "1 open line is left out, and 1 closed line is read as solid inside" in first.err
    run = cli(f"{command} --sensing-range 200", *suggestion(first, r"--set \S+"))
    assert "warning" not in run.err
    assert run.json()["coverage"] == pytest.approx(49.9 * 50 / (5000 - 0.2 * (50 + 80)))


@pytest.mark.parametrize(("cavity", "angle"), [(0.3, 0), (0.12, 25), (0.5, 70)])
def test_double_lines_lead_to_a_width_that_fills_them(cli, cavity, angle):
    outer = shapely.affinity.rotate(shapely.box(0, 0, 10, 6), angle)
    rings = [outer.exterior.coords, outer.buffer(-cavity, join_style="mitre").exterior.coords]
    geojson("w.json", *((shapely.LineString(r[i : i + 2]), {}) for r in rings for i in range(4)))
    Path("f.wkt").write_text(outer.wkt)
    Path("n.csv").write_text("x,y\n5,3\n")
    command = f"evaluate n.csv --field f.wkt --obstacles w.json --line-of-sight {QUIET} --json"
    for first in (cli(command), cli(f"{command} --set wall_width=0.1")):
        assert f"pairs about {cavity} m apart" in first.err
        run = cli(command, *suggestion(first, r"--set \S+"))
        assert (run.json()["coverage"], "warning" in run.err) == (pytest.approx(1), False)


@pytest.mark.parametrize(("number", "kind"), [(0, "line"), (1, "polygon")])
def test_targets_of_several_kinds_lead_to_the_choice_of_one(cli, number, kind):
    shapes = shapely.Point(5, 5), shapely.LineString([(0, 0), (90, 0)]), shapely.box(0, 0, 30, 30)
    geojson("t.json", *((shape, {}) for shape in shapes))
    Path("n.csv").write_text("x,y\n0,0\n")
    command = f"evaluate n.csv --targets t.json {QUIET} --json"
    run = cli(command, *re.findall(r"--set \S+", cli(command).err)[number].split())
    expected = {"line": 12 / 90, "polygon": np.pi * 36 / 900}[kind]
    assert (run.json()["coverage"], "warning" in run.err) == (pytest.approx(expected), False)


def test_a_table_of_centroids_and_shapes_leads_to_the_shapes(cli):
    rows = [
        f'"2,700",15,15,"{shapely.box(0, 0, 30, 30)}"',
        f'300,90,90,"{shapely.box(80, 80, 99, 99)}"',
    ]
    Path("t.csv").write_text("\n".join(["pop,x,y,WKT", *rows]).replace(",15,15,", ",15.5,15,"))
    Path("n.csv").write_text("x,y\n15,15\n")
    command = f"evaluate n.csv --targets t.csv --weight pop {QUIET} --json"
    run = cli(command, *suggestion(cli(command), r"--set \S+"))
    assert run.json()["coverage"] == pytest.approx(0.9 * np.pi * 144 / 900)


def test_of_two_names_for_a_zones_weight_the_first_counts(cli):
    geojson("z.json", (shapely.box(0, 0, 30, 30), {"weight": 2, "weight (kg)": 7}))
    Path("n.csv").write_text("x,y\n15,15\n")
    assert "1 zone of weight 2;" in cli(f"evaluate n.csv --zones z.json {QUIET}").err


def test_a_sweep_of_the_wall_width_reads_the_lines_as_walls(cli):
    geojson("w.json", (shapely.box(10, 10, 60, 60).boundary, {}))
    Path("n.csv").write_text("x,y\n30,30\n")
    sweep = f"sweep n.csv --obstacles w.json {QUIET} {SEARCH} --runs 1 --jobs 1 --algorithm lloyd"
    run = cli(f"{sweep} --parameter wall_width --values 0.1 0.2")
    assert (run.status, "warning" in run.err) == (0, False)


def test_the_advice_for_a_cad_drawing_leads_to_walls(cli):
    Path("floor.dxf").write_text("  0\nSECTION\n  2\nHEADER\n")
    Path("n.csv").write_text("x,y\n2,3\n")
    command = f"evaluate n.csv --field 10x6 --line-of-sight {QUIET} --json --obstacles"
    option = suggestion(cli(f"{command} floor.dxf"), r"--set wall_width=[\d.]*\d")
    geojson("floor.json", *((shapely.LineString([(x, 0), (x, 6)]), {}) for x in (4.9, 5.1)))
    run = cli(f"{command} floor.json", *option)
    assert (run.json()["coverage"], "warning" in run.err) == (pytest.approx(0.5), False)


def test_walls_on_a_map_are_as_thick_from_a_file_as_from_python(cli):
    Path("n.csv").write_text("lon,lat\n8.54,47.37\n8.543,47.372\n")
    shapes = [shapely.LineString([(8.541, 47.3705), (8.541, 47.3715)])]
    shapes += [shapely.box(8.542, 47.3705, 8.5421, 47.3706)]
    geojson("w.json", *((shape, {}) for shape in shapes))
    for obstacles in ("w.json", shapes):
        read = read_scenario("n.csv", obstacles=obstacles, wall_width=2).obstacles
        areas = sorted(shapely.area(read.geoms))  # A thousandth of a degree is 75.5 by 111.2 m.
        assert areas == pytest.approx([7.55 * 11.12, 2 * (111.2 + 2)], rel=1e-3)
