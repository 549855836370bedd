"""JSON, GeoJSON, Excel, MATLAB, ns-2 and Cooja files, intact and damaged."""

import gzip
import io
import json
import pickle
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES
from deap_wsn.io.reading.nodes import read_nodes

XY = [[1.5, 20.0], [30.25, 4.0], [55.0, 6.0]]
X, Y = map(list, zip(*XY, strict=True))
NAMED = list(zip("abc", X, Y, strict=True))
RECORDS = [{"id": name, "x": x, "y": y} for name, x, y in NAMED]


@pytest.fixture
def read(tmp_path):
    def read(suffix, content, **options):
        path = tmp_path / f"nodes.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_nodes(path, **options)

    return read


def workbook(*sheets, id_format="General"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
            sheet.cell(sheet.max_row, 1).number_format = id_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def with_sheet(xml, rows=()):
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in (parts | {"xl/worksheets/sheet1.xml": xml}).items():
            new.writestr(name, content)
    return file.getvalue()


def mat(compress=False, **variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=compress)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # Without the date.


def structs(*entries):
    """A struct array. A field that an entry lacks is empty, as in MATLAB."""
    fields = list(dict.fromkeys(field for entry in entries for field in entry))
    rows = [tuple(entry.get(field, []) for field in fields) for entry in entries]
    array = np.empty((1, len(rows)), [(field, object) for field in fields])
    array[0] = rows
    return array


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def scripted(rows, results):
    """A workbook whose formulas have these results, and which asks to be recalculated."""
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    for result in results:
        sheet = re.sub("<v ?/>|<v></v>", f"<v>{result}</v>", sheet, count=1)
    return with_sheet(sheet, rows)


def points(geometries, **members):
    features = [
        {"type": "Feature", "properties": {"name": name, "x": 0, "radius": 3}, "geometry": shape}
        for name, shape in zip("abcd", geometries, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def cooja(position, wrapper="{}"):
    motes = "".join(
        f"<mote><interface_config>\n org.contikios.cooja.interfaces.Position\n"
        f"{position.format(x, y)}</interface_config>"
        f"<interface_config>org.example.MspMoteID<id>{number}</id></interface_config></mote>"
        for number, (x, y) in zip((4, 2, 9), XY, strict=True)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<simconf><simulation>{wrapper.format(motes)}'
        "</simulation><plugin><plugin_config><mote>0</mote></plugin_config></plugin></simconf>"
    )


NS2 = '# made by hand\n$ns_ at 2.0 "$node_(0) setdest 9 9 1"\n' + "".join(
    f"$node_({n}) set Z_ 0\n$node_({n}) set Y_ {Y[n]}\n$node_({n}) set X_ {X[n]}\n"
    for n in (2, 0, 1)
)
POINTS = [{"type": "Point", "coordinates": [x, y, 7]} for x, y in XY]
LOCAL = {"type": "name", "properties": {"name": "metres"}}
LEACH = [{"xd": x, "yd": y, "G": 0, "type": "N", "E": -0.1} for x, y in XY]
BESIDE = {"xm": 100, "ym": 100, "X": X[1:], "Y": Y[1:], "x": range(0, 80, 10), "y": [3] * 8}
BOUNDARY = {"type": "Polygon", "coordinates": [[[0, 0], [60, 0], [0, 60], [0, 0]]]}
SAMPLES = {
    "leach.mat": (mat(S=structs(*LEACH, {"xd": 50, "yd": 175}), **BESIDE), "123"),
    "leach-vectors.mat": (mat(XR=X, YR=Y, **BESIDE), "123"),
    "sink-last.mat": (mat(S=structs(*LEACH, LEACH[0] | {"xd": 9}), sink={"x": 9, "y": 20}), "123"),
    "n-and-one.mat": (mat(True, S=structs(*LEACH, LEACH[0]), n=3), "123"),
    "flagged.mat": (mat(S=structs(*(one | {"ENERGY": 0} for one in LEACH))), "123"),
    "sink-first.mat": (mat(S=structs({"xd": 9, "yd": 9}, *LEACH), n=3), "123"),
    "sink-in-a-model.mat": (mat(XR=[*X, 9], YR=[*Y, 8], Model={"Sinkx": 9, "Sinky": 8}), "123"),
    "one-more-in-the-struct.mat": (mat(X=X, Y=Y, S=structs(*LEACH, LEACH[0] | {"xd": 9})), "123"),
    "heads-beside-a-matrix.mat": (mat(nodes=XY, C=structs(*LEACH[:2])), "123"),
    "heads-of-a-matrix.mat": (mat(pos=XY, X=X[1:], Y=Y[1:]), "123"),
    "a-node-at-the-sink.mat": (mat(S=structs(*LEACH), n=3, sink={"x": 55, "y": 6}), "123"),
    "records.mat": (mat(nodes=structs(*RECORDS), x=5, y=5), "abc"),
    "pairs.mat": (mat(nodes=structs(*({"pos": xy} for xy in XY))), "123"),
    "one-struct.mat": (mat(net={"x": X, "y": Y}, xm=100, ym=100), "123"),
    "matrix-in-struct.mat": (mat(net={"pos": XY}, sink=[5, 5]), "123"),
    "beside-scalars.mat": (mat(pos=XY, x=5, y=5), "123"),
    "tall.npy": (npy(XY), "123"),
    "wide.npy": (npy(np.asfortranarray(np.transpose(XY), ">f4")), "123"),
    "records.npy": (npy(np.array(NAMED, [("id", "U3"), ("x", "f8"), ("y", "f8")])), "abc"),
    "one-line.tcl": (
        "".join(
            f"$n({n}) set X_ {X[n]}; $n({n}) set Y_ {Y[n]} ;# z; $n(9) set X_ 0\n" for n in range(3)
        )
        + '$ns at 5 "$n(0) set X_ 7; $n(0) set Y_ 7"',
        "012",
    ),
    "variables.tcl": (
        "".join(f"set {n} [$ns node]\n${n} set X_ {x}\n${n} set Y_ {y}\n" for n, x, y in NAMED),
        "abc",
    ),
    "with-boundary.geojson": (points([*POINTS, BOUNDARY], crs=LOCAL), "abc"),
    "records.json": (json.dumps(RECORDS), "abc"),
    "lines.jsonl": ("\n".join(map(json.dumps, RECORDS)), "abc"),
    "strings.json": (json.dumps([{"X": str(x), "Y": str(y)} for x, y in XY]), "123"),
    "pairs.json": (json.dumps(XY), "123"),
    "rows.json": (json.dumps([["id", "x", "y"], *NAMED]), "abc"),
    "wrapped.json": (json.dumps({"site": "A", "links": [[0, 1]], "nodes": RECORDS}), "abc"),
    "columns.json": (json.dumps({"id": list("abc"), "x": X, "y": Y}), "abc"),
    "keyed.json": (json.dumps(dict(zip("abc", XY, strict=True))), "abc"),
    "nested.json": (json.dumps([{"position": {"x": x, "y": y}} for x, y in XY]), "123"),
    "local.geojson": (points(POINTS, crs=LOCAL), "abc"),
    "multi.geojson": (json.dumps({"type": "MultiPoint", "coordinates": XY, "crs": LOCAL}), "123"),
    "table.csv": ("id,x,y,fixed\n" + "".join(f'"{n}",{x},{y},no\n' for n, x, y in NAMED), "abc"),
    "bare.txt": ("# a comment\n" + "".join(f"{n} {x} {y}\n" for n, x, y in NAMED), "abc"),
    "titled.xlsx": (workbook([["Notes"]], [["Site A"], [], ["ID", "X", "Y"], *NAMED]), "abc"),
    "margin.xlsx": (workbook([[None, *xy] for xy in XY]), "123"),
    "tall.mat": (mat(pos=XY, sink=[[5, 5]], title="site", options={"a": 1}), "123"),
    "wide.mat": (mat(compress=True, pos=np.transpose(XY).astype("f4")), "123"),
    "vectors.mat": (mat(x=X, y=np.c_[Y], id=np.int16([7, 8, 9])), "789"),
    "setdest.scen": (NS2, "012"),
    "older.csc": (cooja("<x>{}</x><y>{}</y><z>0</z>"), "429"),
    "newer.csc": (cooja('<pos x="{}" y="{}"/>', "<motetype>{}</motetype>"), "429"),
}


@pytest.mark.filterwarnings(
    "error",
    "ignore:the nodes are read from",
    "ignore:.*mat. the columns 'type', 'E' are ignored$",
    "ignore:.*boundary.geojson. 1 feature with a line or polygon is left out$",
)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_the_same_nodes(read, name):
    content, ids = SAMPLES[name]
    nodes = read(name, content)
    assert (nodes.ids, nodes.xy.tolist(), nodes.projection) == (tuple(ids), XY, None)
    assert nodes.energy is None


def test_nodes_on_a_line_are_not_taken_for_a_plot(read):
    assert read("mat", mat(x=[0, 1, 2], y=[5, 5, 5], links=[[1, 2], [2, 3]])).xy[2].tolist() == [
        2,
        5,
    ]


@pytest.mark.parametrize(
    "more", ["$sink set X_ 5\n$sink set Y_ 5", "foreach i {7 8} {$n($i) set X_ 1}"]
)
def test_ns2_positions_outside_the_node_array_give_a_warning(read, more):
    with pytest.warns(UserWarning, match="is left out"):
        assert read("tcl", NS2 + more).ids == ("0", "1", "2")


def test_json_ids_stay_as_typed_and_come_from_the_best_complete_column(read):
    assert read("json", '[{"id": 1.10, "x": 1, "y": 2}]').ids == ("1.10",)
    records = [{"kind": "m3", "network_address": name, "x": 1, "y": 2} for name in "ab"]
    records[0]["mac"] = "05-43"
    assert read("json", json.dumps(records)).ids == ("a", "b")


def test_geojson_properties_are_columns(read):
    nodes = read("geojson", points(POINTS), crs="metres")
    assert (nodes.radius.tolist(), nodes.places[2]) == ([3, 3, 3], "feature 3")


def test_excel_ids_are_read_as_shown(read):
    assert read("xlsx", workbook([["id", "x", "y"], [7, 1, 2]], id_format="000")).ids == ("007",)


def test_an_excel_percentage_is_not_read_as_energy(read):
    with pytest.raises(InputError, match="row 2: energy must be a number, not '80%'"):
        read("xlsx", workbook([["energy", "x", "y"], [0.8, 1, 2]], id_format="0%"))


def test_a_formula_without_a_saved_value_is_mentioned(read):
    with pytest.warns(UserWarning, match="row 2: the formula for radius has no saved value"):
        read("xlsx", workbook([["x", "y", "radius"], [1, 2, "=3*2"]]))


@pytest.mark.filterwarnings("ignore:.*'note' is ignored")
def test_placeholder_results_of_formulas_are_not_read(read):
    rows = [["x", "y", "note"], [1, "=A2*2", "=1+1"], [3, "=A3*2", "=1+1"]]
    with pytest.raises(InputError, match=r"row 2: the formula for y was never computed.*save it"):
        read("xlsx", scripted(rows, [0] * 4))
    assert read("xlsx", scripted(rows, [0, 2, 6, 2])).xy.tolist() == [[1, 0], [3, 6]]
    assert read("xlsx", scripted([["x", "y", "note"], [1, 2, "=1+1"]], [0])).xy.tolist() == [[1, 2]]
    aside = [["Site", "=1", "=2"], ["x", "y", "a", "b"], [1, 2], [None, None, "=3", "=4"]]
    assert read("xlsx", workbook(aside)).xy.tolist() == [[1, 2]]
    with pytest.raises(InputError, match="never computed"):
        read("xlsx", workbook([["x", "y"], [1, 2], ["=A2", "=B2"]]))


def test_two_arrays_of_ns2_nodes_stay_apart(read):
    nodes = read("tcl", NS2.replace("$node_(2)", "$BS(0)"))
    assert dict(zip(nodes.ids, nodes.xy.tolist(), strict=True)) == {
        "node_(0)": XY[0],
        "node_(1)": XY[1],
        "BS(0)": XY[2],
    }


def test_a_second_sheet_of_nodes_is_mentioned(read):
    with pytest.warns(UserWarning, match="move it to the front"):
        nodes = read("xlsx", workbook([["x", "y"], [1, 2]], [["x", "y"], [3, 4]]))
    assert nodes.xy.tolist() == [[1, 2]]


def test_columns_option_picks_a_matlab_variable(read):
    content = mat(before=np.zeros((3, 2)), after=XY)
    with pytest.raises(InputError, match=r'`columns="before\.1,before\.2"`'):
        read("mat", content)
    assert read("mat", content, columns="after.1,after.2").xy.tolist() == XY


def test_big_endian_matlab_file(read):
    parts = struct.pack(">4I4I2H4s2I2d", 6, 8, 6, 0, 5, 8, 1, 2, 1, 1, b"p", 9, 16, 1.5, 20)
    content = b"MATLAB 5.0".ljust(124) + b"\x01\x00MI" + struct.pack(">2I", 14, len(parts)) + parts
    assert read("mat", content).xy.tolist() == [[1.5, 20]]


ENTITY = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "1">]><simconf>&e;</simconf>'
REFUSALS = {
    "null.json": (lambda: '[{"x": 1, "y": 2}, {"x": null, "y": 2}]', "item 2: x is missing"),
    "nan.json": (lambda: "[[NaN, 2], [1, 2]]", "item 1: x must be a number"),
    "short.json": (lambda: "[[1, 2], [3]]", "item 2: not a list of 2"),
    "broken.json": (lambda: "[[1, 2],\n[3, 4],\n[5 6]]", "line 3: not valid JSON"),
    "surrogate.json": (lambda: r'[{"id": "\ud800", "x": 1, "y": 2}]', "item 1: the id"),
    "deep.json": (lambda: "[" * 40 + "]" * 40, "nested deeper"),
    "deeper.json": (lambda: "[" * 100_000, "nested deeper"),
    "many.json": (lambda: json.dumps([[1, 2]] * (MAX_NODES + 1)), "limit of 50,000 nodes"),
    "empty.geojson": (lambda: points([POINTS[0], None]), "feature 2: not a Point"),
    "metres.geojson": (lambda: points(POINTS), 'feature .*`crs="metres"`'),
    "text.xlsx": (lambda: workbook([["x", "y"], [1, 2], [], [3, "?"]]), "row 4: y must be"),
    "cut.xlsx": (lambda: workbook([[1, 2]])[:900], "save it again"),
    "bomb.xlsx": (lambda: with_sheet(bytes(MAX_FILE_BYTES)), "once unpacked"),
    "long.xlsx": (lambda: with_sheet("<row></row>" * 2 * MAX_NODES), "rows in a sheet"),
    "entity.xlsx": (lambda: with_sheet(ENTITY), "save it again"),
    "old.xls": (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    "nan.mat": (lambda: mat(p=[[1, 2], [np.nan, 4]]), "node 2: x must be a number"),
    "none.mat": (lambda: mat(s={"x": 1}), "no n-by-2"),
    "size.mat": (lambda: mat(xm=100, ym=100), "no n-by-2"),
    "object.npy": (lambda: npy(np.array([[1, None]])), "never unpickled"),
    "cube.npy": (lambda: npy(np.zeros((2, 2, 2))), "n-by-2"),
    "huge.npy": (
        lambda: npy(XY).replace(b"(3, 2), }" + b" " * 11, b"(300000000000, 2), }"),
        "damaged",
    ),
    "many.npy": (lambda: npy(np.zeros((MAX_NODES + 1, 2))), "limit of 50,000 nodes"),
    "reused.tcl": (lambda: "set n [$ns node]\n$n set X_ 1\n" * 2, "several nodes in turn"),
    "places.tsp": (
        lambda: "NAME: a\nNODE_COORD_SECTION\n1 1.5 2\n2 3.5 4\nEOF",
        "a TSPLIB file.*as CSV",
    ),
    "omnetpp.ini": (lambda: "[General]\n**.host[0].mobility.initialX = 10m", "OMNeT"),
    "stations.xml": (lambda: '<?xml version="1.0"?><FDSNStationXML/>', "StationXML"),
    "other.xml": (lambda: "<sensors><s x='1' y='2'/></sensors>", "XML of the kind <sensors>"),
    "topo.json": (lambda: '{"type": "Topology", "arcs": []}', "TopoJSON"),
    "nodes.pkl": (lambda: pickle.dumps(XY), "pickle"),
    "nodes.gz": (lambda: gzip.compress(b"x,y"), "gzip"),
    "nodes.npz": (lambda: (np.savez(file := io.BytesIO(), XY), file.getvalue())[1], "npz"),
    "cut.mat": (lambda: mat(p=XY)[:-8], "damaged"),
    "bomb.mat": (lambda: mat(True, p=np.zeros((MAX_FILE_BYTES // 16, 2))), "once unpacked"),
    "hdf5.mat": (lambda: b"MATLAB 7.3 MAT-file".ljust(200), "save it with -v7"),
    "v4.mat": (lambda: struct.pack("<5i2s2d", 0, 1, 2, 0, 2, b"p", 1, 2), "save it with -v7"),
    "half.scen": (lambda: "\n$node_(0) set X_ 1\n", "line 2: y is missing"),
    "text.scen": (lambda: NS2.replace("55.0", "far"), "lines 4 and 5: x must be a number"),
    "lost.scen": (lambda: NS2.replace("(0) setdest", "(7) setdest"), "line 2: node 7 moves"),
    "loop.tcl": (lambda: "$node_($i) set X_ 1\n", "line 1: .*scripts are not run"),
    "lost.csc": (lambda: cooja("<x>{}</x>"), "mote 1: y is missing"),
    "entity.csc": (lambda: ENTITY, "entities"),
    "deep.csc": (lambda: "<simconf>" + "<a>" * 99, "nested deeper"),
    "map.kml": (lambda: "<kml></kml>", "no points"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(read, name):
    make, message = REFUSALS[name]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(name, make())


def check_nodes_or_refusal(read, suffix, content):
    try:
        nodes = read(suffix, content)
    except InputError:
        return
    assert nodes.xy.shape == (len(set(nodes.ids)), 2)
    assert np.isfinite(nodes.xy).all()


seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
SUFFIXES = st.sampled_from(["csv", "txt", "json", "geojson", "xlsx", "mat", "scen", "csc"])
PIECES = [*'01.,;-"#%\n\t []{}<>e', "x", "y", "id", "lat", "lon", "NaN", "null", "1e999", "é"]
FRAGMENTS = st.binary(max_size=4) | st.sampled_from(PIECES).map(str.encode)
KEYS = ["x", "y", "id", "type", "features", "geometry", "coordinates", "properties", "crs", "nodes"]
JSON = st.recursive(
    st.none() | st.floats() | st.sampled_from([1, True, "Point", "MultiPoint", "Feature"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=12,
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(seeded, max_examples=200)
@given(SUFFIXES, st.binary() | st.lists(FRAGMENTS, max_size=40).map(b"".join))
def test_any_bytes_give_nodes_or_an_input_error(read, suffix, content):
    check_nodes_or_refusal(read, suffix, content)


@settings(seeded, max_examples=100)
@given(JSON)
def test_any_json_gives_nodes_or_an_input_error(read, document):
    check_nodes_or_refusal(read, "json", json.dumps(document))


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(seeded, max_examples=400)
@given(
    st.sampled_from(list(SAMPLES)),
    st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 4), FRAGMENTS), min_size=1, max_size=4),
)
def test_damaged_files_give_nodes_or_an_input_error(read, name, edits):
    content = SAMPLES[name][0]
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for position, length, fragment in edits:
        start = position % len(content)
        content[start : start + length] = fragment
    check_nodes_or_refusal(read, name, bytes(content))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("variables", "columns", "ids"),
    [
        ({"XR": X, "YR": Y, "idx": [3, 1, 2]}, None, "123"),
        ({"x": X, "y": Y, "index": [2.0, 0.0, 1.0]}, None, "123"),
        ({"x": X, "y": Y, "sortid": [2, 1, 2]}, None, "123"),
        ({"net": {"x": X, "y": Y, "idx": [3, 1, 2]}}, None, "123"),
        ({"x": X, "y": Y, "idx": [3, 1, 2]}, "id=idx", "312"),
        ({"x": X, "y": Y, "id": [3, 1, 2]}, None, "312"),
        ({"x": X, "y": Y, "idx": [9, 4, 7]}, None, "947"),
    ],
)
def test_indices_from_a_sort_are_not_taken_for_ids(read, variables, columns, ids):
    scipy.io.savemat(file := io.BytesIO(), variables)
    nodes = read("mat", file.getvalue(), columns=columns)
    assert (nodes.ids, nodes.xy.tolist()) == (tuple(ids), XY)
