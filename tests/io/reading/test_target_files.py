"""Lines and polygons as targets, from every format, and the weights of targets and zones."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from deap_wsn import InputError, place, read_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GEOD = pyproj.Geod(ellps="WGS84")
BEND = shapely.LineString([(8.540, 47.370), (8.542, 47.370), (8.542, 47.371)])
LOOP = shapely.box(8.5425, 47.371, 8.543, 47.3715).exterior.coords
PIECES = [[(8.540, 47.371), (8.5405, 47.371)], [(8.541, 47.372), (8.5415, 47.372)]]
ROADS = [BEND, shapely.LineString(LOOP), shapely.MultiLineString(PIECES)]
PLOTS = [
    shapely.box(8.540, 47.370, 8.541, 47.371),
    shapely.box(8.542, 47.371, 8.543, 47.372) | shapely.box(8.540, 47.3715, 8.541, 47.372),
]
NAMES, PEOPLE = ("a", "b", "c"), [40, 2.5, 700]
LINE, SQUARE = shapely.LineString([(0, 0), (30, 40)]), shapely.box(10, 10, 30, 30)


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
        {"properties": properties, "geometry": shape and shapely.geometry.mapping(shape)}
        for shape, properties in features
    ]
    return write("t.geojson", json.dumps({"type": "FeatureCollection", "features": listed}))


def save(name, /, shapes, crs="EPSG:4326", options=None, **columns):
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    wkb = shapely.to_wkb(shapely.transform(shapes, convert, interleaved=False))
    values = [np.array(cells[: len(shapes)]) for cells in columns.values()]
    kind = max((shape.geom_type for shape in shapes), key=len)
    pyogrio.raw.write(
        name, wkb, values, list(columns), geometry_type=kind, crs=crs, **options or {}
    )
    return name


def zipped(name):
    with zipfile.ZipFile("t.zip", "w") as archive:
        for part in Path().glob(Path(name).stem + ".*"):
            archive.write(part)
    return "t.zip"


COLUMNS = {"name": np.array(NAMES, object), "People": PEOPLE}
FORMS = {
    "GeoJSON": lambda shapes: save("t.geojson", shapes, **COLUMNS),
    "GeoJSON in UTM": lambda shapes: save("t.geojson", shapes, "EPSG:32632", **COLUMNS),
    "KML": lambda shapes: save("t.kml", shapes, options={"driver": "KML"}, **COLUMNS),
    "shapefile": lambda shapes: save("t.shp", shapes, "EPSG:2056", **COLUMNS),
    "zip": lambda shapes: zipped(save("a.shp", shapes, "EPSG:3857", **COLUMNS)),
    "GeoPackage": lambda shapes: save("t.gpkg", shapes, "EPSG:32632", **COLUMNS),
    "CSV": lambda shapes: save(
        "t.csv", shapes, options={"layer_options": {"GEOMETRY": "AS_WKT"}}, **COLUMNS
    ),
    "CSV with semicolons": lambda shapes: write(
        "t.csv",
        "Survey of May, by the council\nname;People;geom\n"
        + "".join(
            f"{name};{str(people).replace('.', ',')};{shape.wkt}\n"
            for name, people, shape in zip(NAMES, PEOPLE, shapes, strict=False)
        ),
    ),
}


def sizes(shapes):
    """Return the lengths or areas on the ellipsoid."""
    if shapes is ROADS:
        return [GEOD.geometry_length(shape) for shape in shapes]
    return [abs(GEOD.geometry_area_perimeter(shapely.orient_polygons(x))[0]) for x in shapes]


@pytest.mark.parametrize("shapes", [ROADS, PLOTS], ids=["lines", "polygons"])
@pytest.mark.parametrize("form", FORMS)
def test_each_format_gives_the_same_targets(form, shapes):
    scenario = read_scenario("degrees.csv", targets=FORMS[form](shapes), weight="people")
    read, weights = zip(*scenario.targets, strict=True)
    assert [x.area or x.length for x in read] == pytest.approx(sizes(shapes), rel=1e-4)
    assert (scenario.target_ids, list(weights)) == (NAMES[: len(shapes)], PEOPLE[: len(shapes)])


@pytest.mark.parametrize("shapes", [ROADS, PLOTS], ids=["lines", "polygons"])
def test_without_weights_the_size_in_metres_counts(shapes):
    for targets in (shapes, geojson(*((shape, {}) for shape in shapes))):
        weights = [weight for _, weight in read_scenario("degrees.csv", targets=targets).targets]
        assert weights == pytest.approx(sizes(shapes), rel=1e-5)
    pairs = read_scenario("degrees.csv", targets=[(shapes[0], 7)]).targets
    assert [(x.area or x.length, w) for x, w in pairs] == [(pytest.approx(sizes(shapes)[0]), 7)]


def test_wkt_has_one_target_or_one_on_each_line():
    assert read_scenario("nodes.csv", targets=write("t.wkt", f"{LINE}\n" * 2)).target_ids == (
        "1",
        "2",
    )
    scenario = read_scenario("nodes.csv", targets=write("t.wkt", LINE.wkt.replace(",", ",\n")))
    assert scenario.targets == ((LINE, 50),)


def test_a_gap_between_gpx_segments_is_not_part_of_the_target():
    segments = "".join(
        "<trkseg>" + "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in piece) + "</trkseg>"
        for piece in PIECES
    )
    write("t.gpx", f'<gpx><wpt lon="8.54" lat="47.37"/><trk><name>a</name>{segments}</trk></gpx>')
    scenario = read_scenario("degrees.csv", targets="t.gpx", target_layer="tracks")
    assert scenario.target_ids == ("a",)
    assert scenario.targets[0][1] == pytest.approx(sizes(ROADS)[2])
    with pytest.warns(UserWarning, match="the layer 'tracks' is left out"):
        assert read_scenario("degrees.csv", targets="t.gpx").targets.shape == (1, 3)


@pytest.mark.parametrize("given", ["file", "shapes"])
def test_place_finds_its_coordinates_from_lines_alone(given):
    targets = (
        {"targets": [BEND], "crs": 4326} if given == "shapes" else {"targets": geojson((BEND, {}))}
    )
    result = place(min_coverage=1, sensing_range=100, effort=0.01, energy_model="none", **targets)
    assert result.scenario.targets[0][0].length == pytest.approx(sizes(ROADS)[0], rel=1e-5)
    assert (result.added, result.plan.coverage) == (1, 1)  # Its ends are 188 m apart.


def test_lines_come_before_polygons_and_the_rest_is_named():
    name = geojson((SQUARE, {}), (None, {}), (LINE, {}), (shapely.LineString([(1, 1)] * 2), {}))
    message = (
        "1 polygon is left out: .*; 2 features without a usable shape are left out, from feature 2"
    )
    with pytest.warns(UserWarning, match=message):
        assert read_scenario("nodes.csv", targets=name).targets == ((LINE, 50),)


def test_target_layer_chooses_among_the_kinds():
    for layer, shapes in {"roads": ROADS, "paths": ROADS[:1], "plots": PLOTS}.items():
        save("t.gpkg", shapes, options={"layer": layer})
    with pytest.raises(InputError, match=r'all have lines: .* `target_layer="roads"`'):
        read_scenario("degrees.csv", targets="t.gpkg")
    save("t.gpkg", [BEND.centroid], options={"layer": "wells"})
    for layer, count in {"roads": 3, "plots": 2, "roads,paths": 4, "wells": 1}.items():
        scenario = read_scenario("degrees.csv", targets="t.gpkg", target_layer=layer)
        assert len(scenario.targets) == count
    with pytest.raises(InputError, match="there is no layer 'road': its layers are 'roads', "):
        read_scenario("degrees.csv", targets="t.gpkg", target_layer="road")


def test_pieces_that_share_a_name_are_numbered():
    name = geojson(*[(LINE, {"id": "A1", "name": "High Street"})] * 2)
    assert read_scenario("nodes.csv", targets=name).target_ids == ("1", "2")


def test_a_table_with_x_and_y_and_wkt_is_read_as_points():
    write("t.csv", f'Plots\nx,y,outline\n20,20,"{SQUARE.wkt}"\n')
    with pytest.warns(UserWarning, match="'outline' is ignored"):
        assert read_scenario("nodes.csv", targets="t.csv").targets.tolist() == [[20, 20, 1]]


def weights_of(key, **options):
    return [row[-1] for row in getattr(read_scenario("nodes.csv", **options), key)]


def with_cells(key, name, cells):
    """Write a file of point targets, or of zones, with these cells in the column `name`."""
    if key == "zones":
        return geojson(*((SQUARE, {"kind": "a", name: cell}) for cell in cells))
    return write("t.csv", f"x,y,{name}\n" + "".join(f"1,2,{cell}\n" for cell in cells))


@pytest.mark.parametrize("key", ["targets", "zones"])
def test_weights_by_name_and_their_blanks(key):
    options = {key: with_cells(key, "2020", ["7", "", "NA"]), "weight": 2020}
    with pytest.raises(InputError, match=r"missing, as in 1 more: .* `default_weight=0`$"):
        weights_of(key, **options)
    assert weights_of(key, **options, default_weight=0) == [7, 0, 0]
    assert weights_of(key, **options, default_weight=1.5) == [7, 1.5, 1.5]
    with pytest.raises(InputError, match=r"the column 'pop', but the columns are .*'2020'$"):
        weights_of(key, **options | {"weight": "pop"})
    with pytest.raises(InputError, match="default_weight must be a number"):
        weights_of(key, **options, default_weight=-1)


def test_the_points_of_a_multipoint_share_a_named_weight():
    name = geojson((shapely.MultiPoint([(1, 2), (3, 4)]), {"id": "a", "POP": 5}))
    assert weights_of("targets", targets=name, weight="POP") == [5, 5]


def test_zones_may_differ_in_their_name_for_the_weight():
    name = geojson((SQUARE, {"weight": 2}), (SQUARE, {"zone_weight": 3}))
    assert weights_of("zones", zones=name) == [2, 3]


def test_zones_with_more_attributes_than_a_table_holds():
    name = geojson((SQUARE, {f"note {i}": "a" for i in range(1100)} | {"weight": 2, "POP": 3}))
    assert weights_of("zones", zones=name) == [2]
    assert weights_of("zones", zones=name, weight="POP") == [3]
