"""Reading targets and zones from files, in the nodes' projected coordinates."""

import json
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import scipy.io
import shapely

from deap_wsn import InputError, read_scenario

ROWS = [[10, 20, 1], [30.5, 40, 2.5], [70, 5, 0]]
GEOD = pyproj.Geod(ellps="WGS84")
PLOT = shapely.box(8.5405, 47.3705, 8.5415, 47.3712)


@pytest.fixture(autouse=True)
def _with_node_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("nodes.csv", "x,y\n5,5\n60,60\n")
    write("degrees.csv", "lon,lat\n8.54,47.37\n8.543,47.372\n")


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def geojson(*features):
    listed = [
        {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}
        for shape, properties in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def save(name, shapes, crs, layer=None, **columns):
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    wkb = shapely.to_wkb(shapely.transform(shapes, convert, interleaved=False))
    values, kind = list(map(np.array, columns.values())), shapes[0].geom_type
    options = {"crs": crs, "layer": layer, "driver": "LIBKML" if name.endswith("kml") else None}
    pyogrio.raw.write(name, wkb, values, list(columns), geometry_type=kind, **options)
    return name


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,weight\na,10,20,1\nb,30.5,40,2.5\nc,70,5,0\n",
        "Name;Weight (%);X [cm];Y [m];radius\na;1;1000;20;n/a\nb;2,5;3050;40;-1\nc;0;7000;5;\n",
        json.dumps(
            {
                "targets": [
                    dict(zip(("id", "x", "y", "weight"), [name, *row], strict=True))
                    for name, row in zip("abc", ROWS, strict=True)
                ]
            }
        ),
        geojson(
            *(
                (shapely.Point(x, y), {"id": name, "Weight": w})
                for name, (x, y, w) in zip("abc", ROWS, strict=True)
            )
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'radius' is ignored")
def test_targets_as_people_save_them(text):
    scenario = read_scenario("nodes.csv", targets=write("targets.txt", text))
    assert (scenario.targets.tolist(), scenario.target_ids) == (ROWS, ("a", "b", "c"))


def test_targets_in_arrays_and_without_weights():
    x, y, weight = np.transpose(ROWS)
    scipy.io.savemat("targets.mat", {"x": x, "y": y, "weight": weight})
    assert read_scenario("nodes.csv", targets="targets.mat").targets.tolist() == ROWS
    np.save("two.npy", np.array(ROWS)[:, :2])
    assert read_scenario("nodes.csv", targets="two.npy").targets[:, 2].tolist() == [1, 1, 1]


def test_the_advice_is_for_the_target_file_and_works():
    write("bare.csv", "10,20,1\n30.5,40,2.5\n70,5,0\n")
    with pytest.raises(InputError, match=r'^bare.csv: .* `target_columns="x=1,y=2"`.*,weight=3'):
        read_scenario("nodes.csv", targets="bare.csv")
    scenario = read_scenario("nodes.csv", targets="bare.csv", target_columns="x=1,y=2,weight=3")
    assert scenario.targets.tolist() == ROWS
    advice = "hint.csv: .*'priority' .* the targets' weights, give `weight=\"priority\"`"
    with pytest.warns(UserWarning, match=advice):
        read_scenario("nodes.csv", targets=write("hint.csv", "x,y,priority\n1,2,3\n"))


@pytest.mark.filterwarnings("ignore:.*'weight' is ignored")
def test_a_node_file_may_have_any_weights():
    assert len(read_scenario(write("heavy.csv", "x,y,weight,priority\n5,5,-1,high\n"))) == 1


@pytest.mark.parametrize("form", ["table", "array", "geojson", "swiss grid"])
def test_targets_on_a_map_keep_their_distances(form):
    point = shapely.Point(8.541, 47.3712)
    targets = {
        "table": lambda: write("t.csv", "lat,lon\n47.3712,8.541\n"),
        "array": lambda: [(8.541, 47.3712)],
        "geojson": lambda: write("t.geojson", geojson((point, {}))),
        "swiss grid": lambda: save("t.gpkg", [point], "EPSG:2056", weight=[2.0]),
    }
    scenario = read_scenario("degrees.csv", targets=targets[form]())
    apart = np.hypot(*(scenario.targets[0, :2] - scenario.nodes[0]))
    assert apart == pytest.approx(GEOD.inv(8.54, 47.37, 8.541, 47.3712)[2], abs=0.01)


@pytest.mark.parametrize(
    ("nodes", "text", "cause"),
    [
        ("nodes.csv", "x,y,weight\n1,2,1\n3,4,-2\n", "line 3: weight must be from 0 to .*, not -2"),
        ("nodes.csv", "x,y,weight\n1,2,1\n3,4,\n", "line 3: weight is missing"),
        ("nodes.csv", "x,y,weight\n1,2,high\n", "line 2: weight must be a number, not 'high'"),
        ("nodes.csv", "x,y,weight\n1,2,0\n3,4,0\n", "all weights are 0"),
        (
            "nodes.csv",
            "id,x,y\nnode,1,2\nnode,3,4\n",
            "line 3: the id 'node' .* number the targets",
        ),
        ("nodes.csv", "x,y\n", ".*there are no targets in it"),
        ("nodes.csv", "lon,lat\n8.5,47.3\n", "the target file is in degrees, but the nodes"),
        ("degrees.csv", "x,y\n2683000,1247000\n", "the nodes are in degrees, but these"),
        ("degrees.csv", "lon,lat\n47.37,8.54\n", "it lies far from the nodes"),
    ],
)
def test_bad_targets(nodes, text, cause):
    with pytest.raises(InputError, match=f"^t.csv: {cause}"):
        read_scenario(nodes, targets=write("t.csv", text))


@pytest.mark.parametrize("form", ["pairs", "geojson", "z.shp", "z.gpkg", "z.kml"])
@pytest.mark.filterwarnings("ignore:.*1 point is left out")
def test_zones_on_a_map_keep_their_areas(form):
    shapes = [PLOT, shapely.box(8.542, 47.371, 8.5425, 47.3715)]
    if form == "pairs":
        zones = list(zip(shapes, (2.5, 4), strict=True))
    elif form == "geojson":
        features = [
            (shapes[0], {"weight": 2.5}),
            (shapely.Point(8, 47), {}),
            (shapes[1], {"WEIGHT": "4"}),
        ]
        zones = write("z.json", geojson(*features))
    else:
        zones = save(form, shapes, "EPSG:4326" if form == "z.kml" else "EPSG:2056", Weight=[2.5, 4])
    read = read_scenario("degrees.csv", zones=zones).zones
    assert [weight for _, weight in read] == [2.5, 4]
    areas = [abs(GEOD.geometry_area_perimeter(shape)[0]) for shape in shapes]
    assert [polygon.area for polygon, _ in read] == pytest.approx(areas, rel=1e-5)


def test_one_geopackage_can_hold_it_all():
    points = shapely.points([(8.5406, 47.3706), (8.541, 47.371), (8.5412, 47.3711)])
    save("site.gpkg", points[:2], "EPSG:32632", "sensors")
    save("site.gpkg", points[2:], "EPSG:32632", "trees", weight=[7])
    save("site.gpkg", [PLOT.buffer(0.001)], "EPSG:32632", "fence")
    save("site.gpkg", [PLOT], "EPSG:32632", "beds", weight=[3])
    site = {"field": "site.gpkg", "layer": "sensors,fence"}
    assert [
        weight for _, weight in read_scenario("site.gpkg", zones="site.gpkg", **site).zones
    ] == [3]
    with pytest.raises(InputError, match=r'of the targets, .*`target_layer="sensors"`'):
        read_scenario("site.gpkg", targets="site.gpkg", **site)
    scenario = read_scenario("site.gpkg", targets="site.gpkg", target_layer="trees", **site)
    assert (len(scenario), scenario.targets[:, 2].tolist()) == (2, [7])


SQUARE, BOW = shapely.box(10, 10, 30, 30), shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (geojson((SQUARE, {"weight": 1}), (SQUARE, {"weight": -1})), "feature 2: weight must be"),
        (geojson((SQUARE, {"weight": 1}), (SQUARE, {})), "feature 2: weight is missing"),
        (geojson((SQUARE, {"weight": None})), "feature 1: weight is missing"),
        (geojson((SQUARE, {"rank": 1})), "the weights are missing"),
        (geojson((SQUARE.centroid, {"weight": 1})), "there is no polygon"),
        (geojson((BOW, {"weight": 1})), "feature 1: not a valid polygon"),
        (geojson((PLOT, {"weight": 1})), "the zone file is in degrees"),
        (
            geojson((SQUARE.centroid, {}), (shapely.box(200, 0, 210, 10), {"weight": 1})),
            "feature 2: the zone lies wholly outside the field",
        ),
        (SQUARE.wkt, "the weights are missing: .* `default_weight=2`"),
        ("x,y\n0,0\n9,0\n9,9\n", "zones are polygons with a property weight: save them as GeoJSON"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*1 point is left out")
def test_bad_zones(text, cause):
    with pytest.raises(InputError, match=f"^z.txt: {cause}"):
        read_scenario("nodes.csv", zones=write("z.txt", text))


def test_a_slightly_invalid_zone_is_repaired():
    spiked = shapely.Polygon([(10, 10), (30, 10), (40, 10), (30, 10), (30, 30), (10, 30)])
    with pytest.warns(UserWarning, match="the zone in feature 1 is not a valid polygon"):
        scenario = read_scenario(
            "nodes.csv", zones=write("z.json", geojson((spiked, {"weight": 2})))
        )
    assert scenario.zones[0][0].equals(SQUARE)


def test_features_of_the_wrong_kind_are_reported():
    write("both.json", geojson((SQUARE, {"weight": 2}), (SQUARE.centroid, {"weight": 9})))
    with pytest.warns(UserWarning, match="both.json: 1 point is left out"):
        assert len(read_scenario("nodes.csv", zones="both.json").zones) == 1
    with pytest.warns(UserWarning, match="both.json: 1 feature with a line or polygon is left out"):
        assert len(read_scenario("nodes.csv", targets="both.json").targets) == 1


@pytest.mark.parametrize("key", ["zones", "targets", "field"])
def test_a_tiny_shape_is_read_once_metres_are_declared(key):
    well = shapely.Point(50, 50).buffer(0.9)
    corners = "".join(f"{x},{y}\n" for x, y in well.exterior.coords)
    text = geojson((well, {"weight": 2})) if key == "zones" else f"x,y\n{corners}"
    options = {key: write("well.txt", text), "allow_outside": True}
    with pytest.raises(InputError, match='if it only looks like degrees, give `crs="metres"`'):
        read_scenario("nodes.csv", **options)
    assert read_scenario("nodes.csv", crs="metres", **options) != read_scenario("nodes.csv")
