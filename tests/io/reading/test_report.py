"""Reports on files: `inputs` lists everything, and one warning names what may matter."""

import json
import sqlite3
import struct
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

from deap_wsn import place, read_nodes, read_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SQUARE, LINE = shapely.box(0, 0, 90, 90), shapely.LineString([(0, 0), (30, 40)])


@pytest.fixture(autouse=True)
def _with_a_node_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("nodes.csv", "x,y\n5,5\n60,60\n")


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def geojson(name, *features):
    listed = [{"properties": p, "geometry": shapely.geometry.mapping(x)} for x, p in features]
    return write(name, json.dumps({"type": "FeatureCollection", "features": listed}))


def warnings_of(read, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        read(*arguments, **options)
    return [str(warning.message) for warning in caught]


def test_each_file_has_a_sentence():
    write("n.csv", "Name,x,y,Notes\na,5,5,old\nb,60,60,\n")
    geojson("f.json", (SQUARE, {"Area": 8100}))
    geojson("o.json", (shapely.box(20, 20, 30, 30), {"Height": 9}))
    geojson("t.json", (LINE, {"Load": 3}), (LINE, {"Load": None}))
    write("s.csv", "x,y\n30,40\n")
    files = {"field": "f.json", "obstacles": "o.json", "targets": "t.json"}
    files |= {"weight": "load", "default_weight": 2, "energy_model": "none"}
    sentences = (
        "nodes from n.csv: 2 points; columns used: 'Name' as id, x, y; columns not used: 'Notes'",
        "field from f.json: 1 polygon; columns not used: 'Area'",
        "obstacles from o.json: 1 polygon; columns not used: 'Height'",
        "targets from t.json: 2 lines, 1 of them with the default_weight 2; columns used: 'Load' "
        "as weight",
        "sites from s.csv: 1 point; columns used: x, y",
    )
    assert read_nodes("n.csv").inputs == sentences[:1]
    scenario = read_scenario(read_nodes("n.csv"), **files)
    assert scenario.inputs == sentences[:4]
    assert place("n.csv", sites="s.csv", count=1, **files).scenario.inputs == sentences
    assert place(scenario, sites="s.csv", count=1).scenario.inputs == sentences


@pytest.mark.parametrize(
    ("name", "cells", "may_matter"),
    [
        ("Zq", ["1.5", "NA", "7"], True),
        ("Zq", ["", "", "yes"], True),
        ("humid", ["0.5", "0.7", "0.9"], True),
        ("Zq", ["north", "7", "by the gate"], False),
        ("Zq", ["0", "0.0", ""], False),
        ("Zq", ["", "", ""], False),
        ("OBJECTID", ["1", "2", "3"], False),
        ("lat", ["47.1", "47.2", "47.3"], False),
    ],
)
def test_a_column_gets_a_warning_depending_on_its_content(name, cells, may_matter):
    write("n.csv", f"id,x,y,{name}\n" + "".join(f"{i},1,2,{c}\n" for i, c in enumerate(cells)))
    expected = [f"n.csv: the column '{name}' is ignored"] if may_matter else []
    assert warnings_of(read_nodes, "n.csv") == expected
    assert read_nodes("n.csv", columns="x,y").inputs[0].endswith(f"columns not used: '{name}'")


def test_a_file_gets_one_warning_that_keeps_the_spelling_of_names():
    geojson("n.json", (shapely.Point(5, 5), {"FoV": 60, "Battery": 3}), (SQUARE, {}))
    assert warnings_of(read_nodes, "n.json", crs="metres") == [
        "n.json: 1 feature with a line or polygon is left out; the columns 'Battery', 'FoV' are "
        "ignored: if 'Battery' is the nodes' energy, give `columns=\"energy=4\"`"
    ]


def test_many_names_are_cut_short():
    write("n.csv", "x,y," + ",".join(f"c{i}" for i in range(50)) + "\n1,2" + ",a" * 50)
    assert read_nodes("n.csv", columns="id=none").inputs[0].endswith("'c29' and 20 more")


def test_what_another_role_uses_from_the_same_file_gives_no_warning():
    geojson("all.json", (shapely.Point(5, 5), {"pop": 9, "radius": 4}), (SQUARE, {}))
    options = {"field": "./all.json", "targets": "all.json", "crs": "metres"}
    assert "left out: 1 point" in read_scenario("all.json", weight="pop", **options).inputs[1]
    (warning,) = warnings_of(read_scenario, "all.json", **options)
    assert warning.endswith(
        "'pop' is ignored: if one holds the targets' weights, name it, such as with "
        '`weight="pop"`'
    )


@pytest.mark.parametrize("folder", ["released", "stored"])
def test_stored_results_give_no_warning(root, folder):
    scenarios = list((root / "tests" / folder).rglob("scenario.toml"))
    assert scenarios
    for file in scenarios:
        assert read_scenario(file.with_name("nodes.csv"), file=file).inputs
        for name in ("added.csv", "targets.csv", "plan.geojson"):
            if file.with_name(name).exists():
                assert len(read_nodes(file.with_name(name)))


def save(name, wkb, kind, **columns):
    values, wkb = list(columns.values()), np.array(wkb, object)
    pyogrio.raw.write(name, wkb, values, list(columns), geometry_type=kind, crs="EPSG:32632")
    return name


def surface(code, face_code, faces):
    """Three-dimensional WKB."""
    rings = (np.array([*face, face[0]], "<f8") for face in faces)
    parts = [struct.pack("<BIII", 1, 1000 + face_code, 1, len(r)) + r.tobytes() for r in rings]
    return struct.pack("<BII", 1, 1000 + code, len(parts)) + b"".join(parts)


CORNERS = [(10, 10, 0), (30, 10, 0), (30, 40, 0), (10, 40, 0)]
PYRAMID = [[CORNERS[i - 1], CORNERS[i], (20, 25, 9)] for i in range(4)]
WALL = [(10, 10, 0), (30, 10, 0), (30, 10, 5), (10, 10, 5)]


TIN, POLYHEDRON = surface(16, 17, PYRAMID), surface(15, 3, [WALL, CORNERS])


@pytest.mark.parametrize(
    ("name", "wkb"),
    [("o.shp", TIN), ("o.gpkg", TIN), ("o.gpkg", POLYHEDRON)],
    ids=["multipatch", "TIN", "polyhedron"],
)
def test_a_building_in_three_dimensions_has_its_footprint(name, wkb):
    with warnings.catch_warnings(action="ignore"):  # GDAL warns of a format extension.
        save(name, [wkb], "Unknown")
    assert read_scenario("nodes.csv", obstacles=name).obstacles.equals(shapely.box(10, 10, 30, 40))


def test_a_layer_may_be_declared_to_hold_surfaces():
    with warnings.catch_warnings(action="ignore"):
        save("o.gpkg", [TIN], "Unknown")
    with closing(sqlite3.connect("o.gpkg")) as database:
        database.executescript("UPDATE gpkg_geometry_columns SET geometry_type_name = 'TIN', z = 1")
    assert read_scenario("nodes.csv", obstacles="o.gpkg").obstacles.area == 600


def test_a_shape_that_cannot_be_used_is_named():
    with warnings.catch_warnings(action="ignore"):
        save("o.gpkg", [shapely.box(20, 20, 30, 30).wkb, surface(15, 3, [WALL]), None], "Unknown")
    assert warnings_of(read_scenario, "nodes.csv", obstacles="o.gpkg", obstacle_layer="o") == [
        "o.gpkg: 2 features without a usable shape are left out, from feature 2"
    ]


def test_an_impossible_date_is_only_an_unused_column():
    dates = np.array(["2020-05-17"] * 2, "datetime64[D]")
    points = shapely.to_wkb(shapely.points([(5e5, 52e5), (5e5 + 9, 52e5)]))
    table = Path(save("n.shp", points, "Point", since=dates, radius=np.array([4, 5]))).with_suffix(
        ".dbf"
    )
    table.write_bytes(table.read_bytes().replace(b"20200517", b"20200000", 1))
    nodes = read_nodes("n.shp")
    assert nodes.radius.tolist() == [4, 5]
    assert nodes.inputs[0].endswith("columns not used: 'since'")
