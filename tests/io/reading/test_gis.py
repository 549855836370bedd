"""KML, KMZ, GPX, shapefiles and GeoPackage, as nodes and as fields."""

import socket
import sqlite3
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from deap_wsn import InputError, read_nodes, read_scenario
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES

DEGREES = np.array([[-104.991, 39.739], [-104.989, 39.7395], [-104.9905, 39.741]])
POINTS, IDS = shapely.points(DEGREES), ("007", "Brücke", "c")
PLOT = shapely.box(-104.992, 39.738, -104.988, 39.742) - shapely.box(
    -104.99, 39.74, -104.989, 39.741
)
AREA = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(PLOT))[0])
COLUMNS = {"name": np.array(IDS, object), "radius": np.array([5, np.nan, 7.5])}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, shapes, columns=None, crs="EPSG:4326", **options):
    """Write shapes in degrees to a file in the system `crs`, as a GIS would."""
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    wkb = shapely.to_wkb(shapely.transform(shapes, convert, interleaved=False))
    columns, kind = columns or {}, shapes[0].geom_type
    pyogrio.raw.write(
        name, wkb, list(columns.values()), list(columns), geometry_type=kind, crs=crs, **options
    )
    return name


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return name


def zipped_shapefile(shapes, columns=None):
    save("inner.shp", shapes, columns, "EPSG:26913")
    parts = {f"site/{p.name.upper()}": p.read_bytes() for p in Path().glob("inner.*")}
    return zipped(
        "site.zip",
        parts | {"__MACOSX/site/._INNER.SHP": "x", "[Content_Types].xml/notes.xlsx": "x"},
    )


def kml(*parts):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'
    )


def mark(name, position, more=""):
    point = f"<Point><coordinates>{position}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{more}{point}</Placemark>"


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


def data(name, value):
    return f'<ExtendedData><Data name="{name}"><value>{value}</value></Data></ExtendedData>'


MARKS = [
    mark(name, f"\n {x}, {y} ,0", data("Radius (cm)", radius))
    for name, (x, y), radius in zip(IDS, DEGREES, (500, "", 750), strict=True)
]
NODE_FILES = {
    "kml": lambda: write("nodes.kml", kml(*MARKS)),
    "kml of a GIS": lambda: save("nodes.kml", POINTS, COLUMNS, driver="KML"),
    "kml in UTF-16, under another suffix": lambda: write("nodes.txt", kml(*MARKS).encode("utf-16")),
    "kml of ArcGIS": lambda: write(
        "a.kml", kml(*MARKS).replace("<Document", '<Document xsi:schemaLocation="a b"')
    ),
    "kmz": lambda: zipped("nodes.kmz", {"doc.kml": kml(folder("a", *MARKS)), "icon.png": "x"}),
    "gpx": lambda: save(
        "nodes.gpx", POINTS, COLUMNS, dataset_options={"GPX_USE_EXTENSIONS": "YES"}
    ),
    "shapefile": lambda: save("nodes.shp", POINTS, COLUMNS),
    "shapefile in feet": lambda: save("nodes.shp", POINTS, COLUMNS, "EPSG:2232"),
    "shapefile in a code page": lambda: save("nodes.shp", POINTS, COLUMNS, encoding="cp1250"),
    "zipped shapefile": lambda: zipped_shapefile(POINTS, COLUMNS),
    "geopackage": lambda: save("nodes.gpkg", POINTS, COLUMNS, "EPSG:32613"),
    "geopackage in Web Mercator": lambda: save("nodes.gpkg", POINTS, COLUMNS, "EPSG:3857"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", NODE_FILES)
def test_each_form_gives_the_same_nodes(form):
    nodes = read_nodes(NODE_FILES[form]())
    assert nodes.ids == IDS
    np.testing.assert_allclose(nodes.projection.to_degrees(nodes.xy), DEGREES, rtol=0, atol=1e-8)
    np.testing.assert_allclose(nodes.radius, COLUMNS["radius"])
    assert len(nodes.projection.crs) < 12  # A code, and not its long definition.


FIELD_FILES = {
    "kml": lambda: save("field.kml", [PLOT], driver="KML"),
    "kmz": lambda: zipped(
        "field.kmz", {"doc.kml": Path(save("a.kml", [PLOT], driver="KML")).read_bytes()}
    ),
    "shapefile in feet": lambda: save("field.shp", [PLOT], crs="EPSG:2232"),
    "zipped shapefile": lambda: zipped_shapefile([PLOT]),
    "geopackage": lambda: save("field.gpkg", [PLOT], crs="EPSG:32613"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FIELD_FILES)
def test_each_form_gives_the_same_field(form):
    scenario = read_scenario(write("n.kml", kml(*MARKS)), field=FIELD_FILES[form]())
    assert scenario.field.area == pytest.approx(AREA, rel=1e-5)


@pytest.mark.parametrize("form", ["<trk><trkseg>{}</trkseg></trk>", "<rte>{}</rte>", "{}"])
def test_gpx_points_around_the_site_give_a_field(form):
    tag = {"<trk": "trkpt", "<rte": "rtept"}.get(form[:4], "wpt")
    corners = "".join(f'<{tag} lat="{y}" lon="{x}"/>' for x, y in PLOT.exterior.coords[:-1])
    write("walk.gpx", f"<gpx>{form.format(corners)}</gpx>")
    with pytest.warns(UserWarning, match="each end joined to its start"):
        field = read_scenario(write("n.kml", kml(*MARKS)), field="walk.gpx").field
    assert field.area == pytest.approx(AREA * 16 / 15, rel=1e-5)


@pytest.mark.filterwarnings("error::UserWarning")
def test_layers_of_one_file():
    save("site.gpkg", POINTS, COLUMNS, layer="sensors")
    save("site.gpkg", [PLOT], layer="plot")
    assert read_scenario("site.gpkg", field="site.gpkg").ids == IDS
    save("site.gpkg", POINTS[:1], {"name": np.array(["oak"], object)}, layer="trees")
    with pytest.raises(InputError, match=r"'sensors', 'trees' all have points.*layer"):
        read_nodes("site.gpkg")
    with pytest.raises(InputError, match="no layer 'tree'"):
        read_nodes("site.gpkg", layer="tree")
    assert read_nodes("site.gpkg", layer="trees").ids == ("oak",)
    assert read_nodes("site.gpkg", layer="sensors,trees").ids == (*IDS, "oak")
    with pytest.warns(UserWarning, match="no layer 'tres'"):
        read_nodes("site.gpkg", layer="sensors,tres")

    save("site.gpkg", [PLOT.buffer(0.01)], layer="county")
    with pytest.warns(UserWarning, match=r"union of the layers 'plot', 'county'.*`layer`"):
        read_scenario("site.gpkg", field="site.gpkg", layer="sensors")
    scenario = read_scenario("site.gpkg", field="site.gpkg", layer="sensors,plot")
    assert scenario.field.area == pytest.approx(AREA, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*recorded tracks")
def test_folders_are_layers_and_a_polygons_label_is_not_a_node():
    ring = "<LinearRing><coordinates>0,0 1,0 1,1</coordinates></LinearRing>"
    ring = f"<outerBoundaryIs>{ring}</outerBoundaryIs>"
    label = f"<Point><coordinates>0,0</coordinates></Point><Polygon>{ring}</Polygon>"
    plot = f"<Placemark><MultiGeometry>{label}</MultiGeometry></Placemark>"
    track = "<Placemark><Track><coord>1 2 0</coord></Track></Placemark>"
    write("site.kml", kml(folder("old", MARKS[0], folder("new, north", *MARKS[1:], plot, track))))
    assert read_nodes("site.kml", layer="new, north").ids == IDS[1:]
    assert read_nodes("site.kml", layer="new, north,old").ids == IDS


def test_all_holes_in_one_kml_boundary_count():
    outer, *holes = (
        "<LinearRing><coordinates>"
        + " ".join(f"{x},{y}" for x, y in box.exterior.coords)
        + "</coordinates></LinearRing>"
        for box in shapely.buffer(
            shapely.points([DEGREES[1], *DEGREES[1] + [(4e-4, 0), (-4e-4, 0)]]), [1e-2, 1e-4, 1e-4]
        )
    )
    rings = f"<outerBoundaryIs>{outer}</outerBoundaryIs>"
    rings += f"<innerBoundaryIs>{''.join(holes)}</innerBoundaryIs>"
    write("a.kml", kml(f"<Placemark><Polygon>{rings}</Polygon></Placemark>", *MARKS))
    assert len(read_scenario("a.kml", field="a.kml").field.polygon.interiors) == 2


@pytest.mark.parametrize("crs", ["EPSG:31467", "EPSG:3035", "EPSG:4277"])
def test_a_shapefile_of_arcgis(crs):
    columns = {"Id": np.zeros(3, int)} | COLUMNS
    nodes = read_nodes(save("a.shp", shapely.points(DEGREES + np.array([113, 11])), columns, crs))
    assert (nodes.ids, nodes.projection.crs) == (IDS, crs)


def test_a_file_is_read_in_its_stated_system_and_converted_to_crs():
    utm = np.c_[pyproj.Proj("EPSG:32613")(*DEGREES.T)]
    np.testing.assert_allclose(read_nodes(save("a.shp", POINTS), crs=32613).xy, utm, atol=1e-6)
    Path(save("b.shp", POINTS, crs="EPSG:32613")).with_suffix(".prj").unlink()
    assert read_nodes("b.shp").projection is None
    assert read_nodes("b.shp", crs=32613).projection.crs == "EPSG:32613"


def test_a_shapefile_in_utf_8_need_not_say_so():
    Path(save("a.shp", POINTS, COLUMNS)).with_suffix(".cpg").unlink()
    assert read_nodes("a.shp").ids == IDS


def altered(script):
    with closing(sqlite3.connect(save("a.gpkg", POINTS, COLUMNS))) as database:
        database.executescript(script)
    return "a.gpkg"


def shapefile_with(suffix, change):
    part = Path(save("a.shp", POINTS)).with_suffix(suffix)
    content = change(part.read_bytes())
    part.write_bytes(content) if content else part.unlink()
    return "a.shp"


ENDLESS = """
    ALTER TABLE a RENAME TO b;
    CREATE VIEW a AS WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r)
        SELECT n AS fid, geom FROM r, b;
"""
REFUSALS = {
    "placemark 'a': '10.5,x' is not": lambda: write("a.kml", kml(mark("a", "10.5,x"))),
    "with decimal points": lambda: write("a.kml", kml(mark("a", "10,5,45,2"))),
    "feature 4: not a Point": lambda: write("a.kml", kml(*MARKS, "<Placemark/>")),
    "not in joules": lambda: write("a.kml", kml(mark("a", "1,2", data("energy (%)", 80)))),
    "entities": lambda: write("a.kml", '<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(*MARKS)),
    "nested deeper": lambda: write("a.kml", kml("<Folder>" * 40)),
    "<wpt> 1: lat and lon": lambda: write("a.gpx", '<gpx><wpt lon="1"/></gpx>'),
    "no points or waypoints": lambda: save("a.shp", [PLOT]),
    "a.shx is missing": lambda: shapefile_with(".shx", lambda _: None),
    "cut short": lambda: shapefile_with(".shp", lambda content: content[:-20]),
    "not a known system for maps": lambda: shapefile_with(".prj", lambda _: b"PROJCS[nonsense"),
    "points to another file": lambda: shapefile_with(
        ".prj", lambda _: b"+proj=longlat +nadgrids=/a"
    ),
    "limit of 50,000 nodes": lambda: save(
        "a.shp", [shapely.MultiPoint(np.zeros((MAX_NODES + 1, 2)))]
    ),
    "once unpacked": lambda: zipped("a.kmz", {"doc.kml": kml(" " * MAX_FILE_BYTES)}),
    "unpack it first": lambda: zipped("a.zip", {"nodes.csv": "x,y", "inner.zip": "x"}),
    "there are no points": lambda: altered(ENDLESS),
    "computed columns": lambda: altered("ALTER TABLE a ADD big AS (zeroblob(1e9))"),
    "not a GeoPackage of shapes": lambda: altered("DROP TABLE gpkg_geometry_columns"),
}


@pytest.mark.filterwarnings("ignore:the layer 'a' is not a plain table")
@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises(InputError, match=message):
        read_nodes(REFUSALS[message]())


@pytest.mark.filterwarnings("ignore:the KML's network links")
@pytest.mark.parametrize("suffix", ["vrt", "kml", "gpx", "shp", "gpkg", "kmz"])
def test_links_to_other_files_and_to_urls_are_not_followed(suffix):
    other = Path(write("other.kml", kml(mark("other", "1,2")))).absolute()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        for target in (other, f"http://127.0.0.1:{server.getsockname()[1]}/a.kml"):
            layer = (
                f"<OGRVRTLayer name='other'><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>"
            )
            vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
            link = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"

            def put(text):
                name = f"a.{suffix}"
                return zipped(name, {"doc.kml": text}) if suffix == "kmz" else write(name, text)

            with pytest.raises(InputError, match=r"a GDAL VRT|not KML"):
                read_nodes(put(vrt))
            assert read_nodes(put(kml(vrt, link, f"<!--{vrt}-->", *MARKS))).ids == IDS
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_missing_extra_names_the_pip_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install .*geo"):
        read_nodes(write("a.kml", kml(*MARKS)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", ["kml", "gpx", "shapefile", "geopackage"])
def test_damaged_files_give_nodes_or_an_input_error(form):
    name = NODE_FILES[form]()
    whole = {path: path.read_bytes() for path in sorted(Path().iterdir())}
    rng = np.random.default_rng(1)
    for _ in range(40):
        for path, content in whole.items():
            damaged = np.frombuffer(content, np.uint8).copy()
            damaged[rng.choice(np.flatnonzero(damaged), rng.integers(3))] = rng.integers(256)
            path.write_bytes(damaged.tobytes())
        try:
            nodes = read_nodes(name)
        except InputError:
            continue
        assert np.isfinite(nodes.xy).all()


def shapefile_in(cpg, name, column=b"note"):
    """Write a shapefile with this .cpg, in which the first point's name has these bytes."""
    names = np.array(["@" * len(name), "b", "c"], object)
    table = Path(save("a.shp", POINTS, {"name": names, "$" * len(column): names})).with_suffix(
        ".dbf"
    )
    header, mark, records = table.read_bytes().partition(b"\r ")
    header = header[:32] + header[32:].replace(b"$" * len(column), column)
    table.write_bytes(header + mark + records.replace(b"@" * len(name), name))
    write("a.cpg", cpg)
    return "a.shp"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cpg", "encoding", "name"),
    [
        ("65001", "utf-8", "Дуб"),
        ("\ufeffCP65001\r\n", "utf-8", "Дуб"),
        ("System", "utf-8", "Дуб"),
        ("1251", "cp1251", "Дуб"),
        ("ANSI 1251", "cp1251", "Дуб"),
        ("ANSI 1250", "cp1250", "Łąka"),
        ("OEM 866", "cp866", "Дуб"),
        ("88591", "latin-1", "Brücke"),
        ("latin-1", "latin-1", "Brücke"),
        ("885915", "iso8859-15", "Œuvre"),
        ("28595", "iso8859-5", "Дуб"),
        ("20866", "koi8-r", "Дуб"),
        ("10000", "mac-roman", "Brücke"),
        ("932", "cp932", "東京"),
        ("SJIS", "cp932", "東京"),
        ("54936", "gb18030", "北京"),
    ],
)
def test_a_shapefile_is_read_in_its_code_page(cpg, encoding, name):
    assert read_nodes(shapefile_in(cpg, name.encode(encoding))).ids == (name, "b", "c")


def test_a_character_that_is_cut_in_two_does_not_spoil_the_rest():
    path = shapefile_in("65001", "Дуб".encode()[:-1], column="北京".encode()[:-1])
    with pytest.warns(UserWarning, match="not valid UTF-8"):
        assert read_nodes(path).ids[0] == "Ду?"


@pytest.mark.parametrize("cpg", ["System", "65001"])
def test_the_advice_on_a_wrong_code_page(cpg):
    path = shapefile_in(cpg, "Дуб".encode("cp1251"))
    with pytest.warns(UserWarning, match='`encoding="cp1251"`'):
        read_nodes(path)
    assert read_nodes(path, encoding="cp1251").ids[0] == "Дуб"


def test_the_changes_in_a_write_ahead_log_count():
    with closing(sqlite3.connect(save("a.gpkg", POINTS, COLUMNS))) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE name = '007';")
        files = {f"site/{path.name}": path.read_bytes() for path in Path().glob("a.gpkg*")}
        with pytest.warns(UserWarning, match="open in another program"):
            assert read_nodes("a.gpkg").ids == IDS[1:]
    assert read_nodes(zipped("a.zip", files)).ids == IDS[1:]
    assert read_nodes(zipped("a.zip", files | {"site/a.gpkg-wal": b""})).ids == IDS
