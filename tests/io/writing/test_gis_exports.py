"""The GeoPackage and the KML file are read back with GDAL, and with our own reader."""

import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from deap_wsn import InputError, Scenario, optimize, place, read_nodes, read_scenario, write_result
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.drawing.content import links_of
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import PlanView, view_of_scenario
from deap_wsn.io.writing import plan_layers
from deap_wsn.io.writing.geopackage_export import geopackage_bytes
from deap_wsn.io.writing.vector_layer import VectorLayer
from deap_wsn.network.model import Model

IDS = ("<b>", "=1+1", "007", "Küche & $[name]", "]]>", "6")
BOTH = ("gpkg", "kml")
KML = "{http://www.opengis.net/kml/2.2}"
QUICK = {"algorithm": "nsga2", "generations": 1, "seed": 1}


def layer_of(path, name):
    """Return a layer's shapes and its attributes, as GDAL reads them."""
    meta, _, wkb, values = pyogrio.raw.read(path, layer=name, force_2d=True)
    columns = {field: cells.tolist() for field, cells in zip(meta["fields"], values, strict=True)}
    return shapely.from_wkb(wkb), columns


def on_a_map(folder, longitude=8.5, crs="EPSG:4326", **parameters):
    """Return six nodes within 40 m of a meridian, read from a file in the system `crs`."""
    degrees = np.random.default_rng(1).uniform(-4e-4, 4e-4, (6, 2)) + np.array([longitude, 47])
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees.T.tolist())
    rows = [f"{name},{a!r},{b!r}\n" for name, a, b in zip(IDS, x, y, strict=True)]
    (folder / "start.csv").write_text("id,x,y\n" + "".join(rows), encoding="utf-8")
    return read_scenario(folder / "start.csv", crs=crs, energy_model="none", **parameters)


def square_metres(shapes, crs):
    """Return the shapes' total area on the ellipsoid."""
    convert = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    shapes = shapely.orient_polygons(shapely.transform(shapes, convert, interleaved=False))
    return sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(one)[0] for one in shapes)


@pytest.mark.parametrize(
    ("longitude", "crs"),
    [(8.5, "EPSG:4326"), (180, "EPSG:4326"), (8.5, "EPSG:2056"), (8.5, "EPSG:3857")],
)
def test_both_files_hold_the_plan_in_their_coordinates(tmp_path, longitude, crs):
    scenario = on_a_map(tmp_path, longitude, crs, comm_range=60)
    result = optimize(scenario, objectives="coverage", generations=1, seed=1)
    write_result(result, tmp_path / "plan", export=BOTH)
    written = read_nodes(tmp_path / "plan/nodes.csv", crs=crs)
    for name, system in (("plan.gpkg", crs), ("plan.kml", "EPSG:4326")):
        path = tmp_path / "plan" / name
        names = ["nodes", "moves", "links", "sink", "covered", "gaps", "field"]
        assert pyogrio.list_layers(path)[:, 0].tolist() == names
        assert {pyogrio.read_info(path, layer)["crs"] for layer in names} == {system}
        coverage = result.plan.coverage
        for layer, share in (("covered", coverage), ("gaps", 1 - coverage), ("field", 1)):
            shapes, columns = layer_of(path, layer)
            assert shapely.is_valid(shapes).all()
            area = pytest.approx(share * scenario.field.area, rel=1e-3)
            assert (sum(columns["area"]), square_metres(shapes, system)) == (area, area)
        if system == "EPSG:4326":  # No shape may run the long way around the earth.
            assert all(shapely.length(layer_of(path, layer)[0]).sum() < 1 for layer in names)
        with warnings.catch_warnings(action="error"):
            nodes = read_nodes(path)
        assert nodes.ids == IDS
        np.testing.assert_allclose(
            nodes.projection.to_degrees(nodes.xy),
            written.projection.to_degrees(written.xy),
            rtol=0,
            atol=1e-7,
        )


def test_a_plan_in_metres_has_no_system_and_keeps_its_routes(tmp_path):
    wall = shapely.box(20, 5, 22, 60)
    scenario = Scenario(
        [(15, 10), (5, 10), (90, 90), (80, 80)],
        initial_energy=[1, 1, 1, 0],
        fixed=[False, True, True, False],
        obstacles=[wall],
        targets=[(30, 12), (5, 15), (60, 60)],
        sink=(10, 0),
        comm_range=30,
        sensing_range=6,
        energy_model="none",
    )
    end = np.array([(26, 10), *scenario.nodes[1:]])
    view = PlanView(Model(scenario), view_of_scenario(scenario.replace(nodes=end)).plan, moves=True)
    path, layers = (
        tmp_path / "plan.gpkg",
        plan_layers.plan_layers(LoadedScenario.of(scenario), view),
    )
    path.write_bytes(geopackage_bytes(layers, None))
    with closing(sqlite3.connect(path)) as database:
        assert set(database.execute("SELECT srs_id FROM gpkg_contents")) == {(-1,)}
    (move,), _ = layer_of(path, "moves")
    np.testing.assert_allclose(move.coords, [(15, 10), (20, 5), (22, 5), (26, 10)], atol=0.01)
    links, columns = layer_of(path, "links")
    drawn = links_of(scenario, end)
    assert shapely.get_coordinates(links).tolist() == drawn.reshape(-1, 2).tolist()
    assert (columns["from_id"], columns["to_id"][1]) == (["1", "2"], None)
    columns = layer_of(path, "nodes")[1]
    assert columns["connected"] == [True, True, False, False]
    assert columns["kind"] == ["mobile node", "fixed node", "fixed node", "failed node"]
    assert layer_of(path, "targets")[1]["node"] == ["1", "2", None]
    assert layer_of(path, "obstacles")[0][0].equals(wall)
    with warnings.catch_warnings(action="error"):
        nodes = read_nodes(path, layer="nodes")
    assert (nodes.xy.tolist(), nodes.projection) == (end.tolist(), None)
    assert nodes.energy.tolist() == [1, 1, 1, 0]


def test_links_are_the_routes_of_packets_that_are_relayed(tmp_path, relaying, cheapest_routes):
    result = optimize(relaying, **QUICK)
    write_result(result, tmp_path, export="gpkg")
    routes = cheapest_routes(relaying, result.plan.positions)
    senders, ids = np.flatnonzero(routes.packets), [*relaying.ids, None]
    columns = layer_of(tmp_path / "plan.gpkg", "links")[1]
    assert columns["from_id"] == [ids[node] for node in senders]
    assert columns["to_id"] == [ids[node] for node in routes.hops[senders]]
    assert columns["packets"] == routes.packets[senders].tolist()


def test_line_targets_get_their_missed_stretches_and_an_empty_layer_stays(tmp_path):
    road = shapely.LineString([(0, 50), (100, 50), (100, 80)])
    scenario = Scenario([(50, 50)], move_limit=0.001, energy_model="none")
    write_result(optimize(scenario.replace(targets=[road]), **QUICK), tmp_path, export="gpkg")
    lines, columns = layer_of(tmp_path / "plan.gpkg", "missed_lines")
    assert (len(lines), sorted(columns["length"])) == (2, pytest.approx([38, 68], abs=0.01))
    full = optimize(scenario.replace(sensing_range=80), **QUICK)
    write_result(full, tmp_path, export="gpkg", overwrite=True)
    info = pyogrio.read_info(tmp_path / "plan.gpkg", "gaps")
    assert (info["features"], info["dtypes"].tolist()) == (0, ["float64", "int64"])
    assert "missed_lines" not in pyogrio.list_layers(tmp_path / "plan.gpkg")


def test_node_properties_of_any_type_reach_both_files(tmp_path, monkeypatch):
    def properties(view):
        new = {"added": True, "model": "bell\a\0", "price": 2.5, "note": None}
        return [{"added": False, "model": None, "price": None, "note": None}] * 6 + [new]

    monkeypatch.setattr(plan_layers, "node_properties", properties)
    result = place(on_a_map(tmp_path), count=1, effort=0.01, seed=1)
    write_result(result, tmp_path / "plan", export=BOTH)
    for name in ("plan.gpkg", "plan.kml"):
        columns = layer_of(tmp_path / "plan" / name, "nodes")[1]
        assert columns["added"] == [False] * 6 + [True]
        assert columns["model"] == [None] * 6 + [r"bell\x07\x00"]
        np.testing.assert_array_equal(columns["price"], [np.nan] * 6 + [2.5])
        assert columns["note"] == [None] * 7


def test_kml_has_translucent_styles_and_shows_markup_as_text(tmp_path):
    write_result(optimize(on_a_map(tmp_path), **QUICK), tmp_path / "plan", export="kml")
    assert tuple(layer_of(tmp_path / "plan/plan.kml", "nodes")[1]["Name"]) == IDS
    (document,) = ElementTree.parse(tmp_path / "plan/plan.kml").getroot()
    styles = {f"#{style.get('id')}": style for style in document.findall(f"{KML}Style")}
    assert {url.text for url in document.iter(f"{KML}styleUrl")} <= set(styles)
    assert styles["#covered"].findtext(f"{KML}PolyStyle/{KML}color") == "66e9b456"  # Sky blue.
    balloons = "".join(text.text for text in document.iter(f"{KML}text"))
    assert "id: &lt;b&gt;<br/>" in balloons
    assert "$" not in balloons


def test_a_polygon_around_a_pole_keeps_its_area_and_its_hole():
    ring = shapely.Point(0, 0).buffer(1000, 64) - shapely.Point(500, 0).buffer(100)
    projection = Projection.around(np.array([[0.0, -90.0]]), "EPSG:4326")
    layer = VectorLayer("covered", "Polygon", np.array([ring]), {})
    (shape,) = layer.unprojected(projection, in_degrees=True).shapes
    places = np.random.default_rng(1).uniform(-1200, 1200, (300, 2))
    is_inside = shapely.contains_xy(shape, *projection.to_degrees(places).T)
    assert shape.is_valid
    assert is_inside.tolist() == shapely.contains_xy(ring, *places.T).tolist()


@pytest.fixture
def start(cli):
    Path("start.csv").write_text("id,x,y\n=a,10,10\nb,50,50\n")
    Path("wells.csv").write_text("x,y\n13,14\n95,95\n")
    return "start.csv --field 100x100 --energy-model none --seed 1 --out plan"


@pytest.mark.parametrize("command", ["optimize --generations 1", "place --count 1"])
def test_an_export_that_cannot_be_made_is_refused_at_once(cli, start, monkeypatch, command):
    run = cli(f"{command} {start} --export kml")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert all(words in run.err for words in ("plain metres", "--crs EPSG:", "--export gpkg"))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    run = cli(f"{command} {start} --export gpkg")
    assert (run.status, run.err.count("\n"), "deap_wsn[geo]" in run.err) == (2, 1, True)
    assert not Path("plan").exists()


def test_earlier_files_are_removed_but_not_while_a_gis_changes_them(tmp_path):
    result, folder = optimize(on_a_map(tmp_path), **QUICK), tmp_path / "plan"
    write_result(result, folder, export=BOTH)
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
        with pytest.raises(InputError, match="open in another program"):
            write_result(result, folder, export="gpkg", overwrite=True)
    write_result(result, folder, overwrite=True)
    assert not list(folder.glob("plan.*"))


def test_targets_csv_names_each_node_and_reads_back_without_a_warning(cli, start, read_csv):
    cli(f"optimize {start} --targets wells.csv --generations 1 --max-moves 0")
    assert Path("plan/targets.csv").read_text().splitlines() == [
        "id,x,y,weight,covered,probability,node,distance",
        "1,13.0,14.0,1.0,1,1.0,'=a,5.0",
        "2,95.0,95.0,1.0,0,0.0,,",
    ]
    again = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --json")
    assert (again.json()["uncovered"], "warning" in again.err) == (["2"], False)
