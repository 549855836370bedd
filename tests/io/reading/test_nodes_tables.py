"""Reading nodes from text tables: the usual variants are read, and bad files get a clear error."""

import numpy as np
import pytest

from deap_wsn import read_scenario
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading.nodes import read_nodes

IDS = ("007", "b", "c")
XY = [[1.5, 20.0], [30.25, -4.0], [1200.5, 6.0]]
ROWS = "007,1.5,20\nb,30.25,-4\nc,1200.5,6\n"
CLEAN = "id,x,y\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "nodes.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_nodes(path, **options)

    return read


def with_decimal_commas(separator):
    return CLEAN.replace(",", separator).replace(".", ",")


ORDINARY = {
    "clean": CLEAN,
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in (";", "\t", "|", "   ", ", ", " , ")},
    **{f"no header, {s!r}": ROWS.replace(",", s) for s in (",", ";", "\t", " ", ", ", " , ")},
    **{f"decimal commas, {s!r}": with_decimal_commas(s) for s in (";", "\t", " ")},
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page in a title": ("Узлы сети\n" + CLEAN).encode("cp1251"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "titles": "Positions (x, y)\nSurveyed,2024\n\n" + CLEAN,
    "title, no header": "North field\n" + ROWS,
    "comments": '# it says,"so\n#made by hand\n' + CLEAN + "% end\n# d,1,2\n// really\n",
    "comment after a row": CLEAN.replace("-4", "-4  # by the gate"),
    "commented header": "# y x id\n20 1.5 007\n-4 30.25 b\n6 1200.5 c\n",
    "header named #": "#,x,y\n" + ROWS,
    "repeated header": CLEAN.replace("b,", "id,x,y\nb,"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "quotes": '"id","x","y","note"\n"007","1,5",20,"a\nb"\nb,"30,25",-4,\nc,"1200,5",6\n',
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "units in cells": CLEAN.replace("20\n", "20 m\n"),
    "units row": "id,x,y\n,m,m\n" + ROWS,
    "dashes beside a remark": "id,x,y,note\n,-,-,free text\n" + ROWS,
    "dashes for units": "id,x,y\n,-,[-]\n" + ROWS,
    "names with units": "Node ID X (m) Y (m)\n" + ROWS.replace(",", " "),
    "long names": "moteid,x_location,y_location\n" + ROWS,
    "map names": "Name,EASTING,Northing [m]\n" + ROWS,
    "unknown name of ids": "Bezeichnung,posX,posY\n" + ROWS,
    "order": "z,y,index,x,sensor_id\n0,20,0,1.5,007\n0,-4,1,30.25,b\n0,6,2,1200.5,c\n",
    "centimetres": "id,x_cm,y (cm)\n007,150,2000\nb,3025,-400\nc,120050,600\n",
    "Markdown": "|id|x|y|\n|---|---|---|\n|007|1.5|20|\n|b|30.25|-4|\n|c|1200.5|6|\n",
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(read, form):
    nodes = read(ORDINARY[form])
    assert nodes.ids == IDS
    np.testing.assert_allclose(nodes.xy, XY, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "ids", "xy"),
    [
        ("5,6", ["1"], [[5, 6]]),
        ("5, 6\n7, 8", ["1", "2"], [[5, 6], [7, 8]]),
        ("65.887, 14.758\n4.125, 2.829", ["1", "2"], [[65.887, 14.758], [4.125, 2.829]]),
        ("65,887\t14,758\n4,125\t2,829", ["1", "2"], [[65.887, 14.758], [4.125, 2.829]]),
        ("0 5 6\n1 7 8", ["0", "1"], [[5, 6], [7, 8]]),
        ("4 5.5 6\n9 7 8.5", ["4", "9"], [[5.5, 6], [7, 8.5]]),
        ('"x" "y"\n"1" 5 6\n"2" 7 8', ["1", "2"], [[5, 6], [7, 8]]),
        (",x,y\n0,5,6\n1,7,8", ["0", "1"], [[5, 6], [7, 8]]),
        ("x;y\n1.200,5;4.000\n0,5;1,125", ["1", "2"], [[1200.5, 4000], [0.5, 1.125]]),
        ("id,x,y\n#1,5,6\n#2,7,8", ["#1", "#2"], [[5, 6], [7, 8]]),
        ("x,y\n5,6\n#7,8", ["1"], [[5, 6]]),
        ("cluster_id,x,y\n3,5,6\n3,7,8", ["1", "2"], [[5, 6], [7, 8]]),
        ("id,x,y\nMast # 3,5,6", ["Mast # 3"], [[5, 6]]),
    ],
)
def test_small_tables(read, text, ids, xy):
    nodes = read(text)
    assert (list(nodes.ids), nodes.xy.tolist()) == (ids, xy)


@pytest.mark.parametrize("bad", ["NaN", "inf", "abc", "", "#DIV/0!", "1e999", "1_0", "-"])
@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("header", [[], [["x", "y"]]])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 1), (1, 0), (2, 0), (2, 1)])
def test_a_bad_row_is_named_by_its_line(read, bad, separator, header, row, column):
    rows = [["1.5", "2"], ["30", "4.5"], ["50", "60"]]
    rows[row][column] = bad
    with pytest.raises(InputError, match=rf"nodes\.csv: line {len(header) + row + 1}: "):
        read("\n".join(separator.join(cells) for cells in header + rows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("NaN,NaN\n1,2\n3,4", "line 1: x must be a number"),
        ("-,-\n1,2\n3,4", "line 1: .*`columns="),
        ("n1\nn2,1,2\nn3,3,4", "line 1: .*3 columns"),
        ("id,x,y\ngate,-,-\noak,1,2", "line 2: x must be a number"),
        ("gate,,\noak,1,2", "line 1: x is missing"),
        ("1,5,\n2,7,", "line 1: .*`columns="),
        ("a,b\n1,2", "line 1: .*`columns="),
        ("10 20 0\n30 40 0", "line 1: .*`columns="),
        ("1,5,6,7\n2,8,9,7", "line 1: .*`columns="),
        ("x,easting,y\n1,2,3", "'x' and 'easting' .*`columns=\"x=1\"`"),
        ("x,y\n1,5,2,5", "line 2: .*2 columns, but this row has 4"),
        ("id,x,y,z\n1,5,6,0\n2,7,0", "line 3: .*4 columns, but this row has 3"),
        ("1,2\nx,y\n3,4", "line 1: .*header comes later"),
        ('x,y\n"1,200",950', "line 2: .*thousands"),
        ("x;y\n1.200;0,5", "line 2: .*thousands"),
        ("id,x,y\na,1,2\na,3,4", 'line 3: .*also that of line 2.*`columns="id=none"`'),
        ("id,x,y\na,1,2\n,3,4", "line 3: the id is blank"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6", "line 4: 'Total' sums up"),
        ('id,x,y\n"a,1,2\nb,3,4', "line 2: a quote"),
        ("x,y\n1,2e10", "line 2: y must be from"),
        ("x,y,radius\n1,2,0", "line 2: radius must be from 1e-06"),
        ("x,y,radius\n1,2,inf", "line 2: radius must be a number"),
        ("x,y,energy\n1,2,-1", "line 2: energy must be from 0"),
        ("x,y,initial energy,current energy\n1,2,1,0", "both .* could be energy"),
        ("x,y,energy (%)\n1,2,80", 'not in joules.*`columns="energy=none"`'),
        ("x,y,fixed\n1,2,maybe", "line 2: fixed must be yes or no"),
        ("x,y\n", "no nodes"),
        ("id,x,y\nШлюз,1,2".encode("cp1251"), "line 2: .*`encoding`"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_optional_columns(read):
    nodes = read("x,y,Radius,Energy (mJ),fixed\n\n1,2,5,500,Yes\n3,4,,0,\n5,6,7.5,,FALSE\n")
    np.testing.assert_array_equal(nodes.radius, [5, np.nan, 7.5])
    np.testing.assert_array_equal(nodes.energy, [0.5, 0, np.nan])
    assert nodes.fixed.tolist() == [True, False, False]
    assert nodes.places == ("line 3", "line 4", "line 5")
    assert len(nodes) == 3
    assert not any(a.flags.writeable for a in (nodes.xy, nodes.radius, nodes.energy, nodes.fixed))


def test_absent_columns_are_none(read):
    nodes = read(CLEAN)
    assert (nodes.radius, nodes.energy, nodes.fixed, nodes.projection) == (None,) * 4


@pytest.mark.parametrize(
    "columns",
    ["x=3,y=2,id=1", "X=B, y=a, id=tag", "tag,b,a", "1,3,2", "b,a", {"x": 3, "y": "a", "id": 1}],
)
def test_columns_option(read, columns):
    nodes = read("A title\ntag,a,b,radius\nn1,5,6,9\n", columns=columns)
    assert (nodes.ids, nodes.xy.tolist(), nodes.radius.tolist()) == (("n1",), [[6, 5]], [9])


def test_columns_can_be_left_out(read):
    nodes = read("id,x,y,energy (%)\na,1,2,80\na,3,4,70", columns="id=none,energy=none")
    assert (nodes.ids, nodes.energy) == (("1", "2"), None)


@pytest.mark.parametrize(
    "columns", ["x", "x=1,2", "z=1", "x=9", "x=0", "x=east", "x=2,y=2", "x=2,x=3", "x=2,lat=3", 5]
)
def test_bad_columns_option(read, columns):
    with pytest.raises(InputError, match="`columns`"):
        read(CLEAN, columns=columns)


def test_an_error_from_read_scenario_names_the_function_that_takes_columns(tmp_path):
    path = tmp_path / "nodes.csv"
    path.write_text("a,b\n1,2")
    with pytest.raises(InputError, match='`columns="x=1,y=2"`') as caught:
        read_scenario(path)
    assert "`columns` is a parameter of read_nodes" in caught.value.__notes__[0]
    assert read_scenario(read_nodes(path, columns="x=1,y=2")).nodes.tolist() == [[1, 2]]


def test_code_pages(read):
    with pytest.warns(UserWarning, match="line 2: .*`encoding`"):
        assert read("id,x,y\nKüche,1,2".encode("cp1252")).ids == ("Küche",)
    assert read("id,x,y\nШлюз,1,2".encode("cp1251"), encoding="cp1251").ids == ("Шлюз",)


def test_a_row_that_may_be_commented_out_is_kept_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 3 is read as the node '#2'"):
        assert read("id,x,y\n1,5,6\n#2,7,8").ids == ("1", "#2")


@pytest.mark.parametrize(
    ("line", "count"), [("1,2\n", MAX_NODES + 1), ("\n", 10**6), ("1,", 10**6)]
)
def test_oversize_tables(read, line, count):
    with pytest.raises(InputError, match="limit"):
        read("x,y\n" + line * count)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Estación", "id=3"),
        ("Battery", "energy=3"),
        ("Energy Level", "energy=3"),
        ("range (m)", "radius=3"),
        ("coverage_radius", "radius=3"),
        ("mobile", "fixed"),
        ("Anchored", "fixed"),
        ("is_alive", "failed"),
    ],
)
def test_a_column_whose_name_hints_at_a_role_is_not_ignored_silently(read, name, advice):
    with pytest.warns(UserWarning, match=f"is ignored: .*{advice}"):
        nodes = read(f"x,y,{name}\n1,2,1\n")
    assert (nodes.energy, nodes.radius, nodes.fixed) == (None, None, None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("x", "y"), [("x", "y"), ("longitude", "latitude")])
def test_a_file_of_moves_says_how_to_get_the_new_positions(read, x, y):
    text = f"id,{x},{y},new_{x},new_{y}\na,1,2,3,4\n"
    advice = f"{x}=new_{x},{y}=new_{y}"
    with pytest.warns(UserWarning, match=f'before the moves.*`columns="{advice}"`'):
        read(text)
    assert read(text, columns=advice).xy.tolist() == read(f"{x},{y}\n3,4\n").xy.tolist()


@pytest.mark.filterwarnings("error")
def test_giving_a_hinted_column_a_role_or_none_stops_the_warning(read):
    assert read("x,y,Battery (mJ)\n1,2,500\n", columns="energy=3").energy.tolist() == [0.5]
    assert read("x,y,battery\n1,2,3.3\n", columns="energy=none").energy is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("unit", "metres"), [("miles", 5280 * 0.3048), ("nmi", 1852), ("dm", 0.1), ("UTM 32N", 1)]
)
def test_units_of_length(read, unit, metres):
    assert read(f"x ({unit}),y ({unit})\n1,2\n").xy[0] == pytest.approx([metres, 2 * metres])


@pytest.mark.filterwarnings("error")
def test_an_unknown_unit_is_not_taken_for_metres_silently(read):
    with pytest.warns(UserWarning, match='read as metres.*`crs="metres"`'):
        read("x (px),y (px)\n1,2\n")
    assert read("x (px),y (px)\n1,2\n", crs="metres").xy.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("name", "joules"), [("energy (mJ)", 3e-3), ("ENERGY (MJ)", 3e-3), ("energy (MJ)", 3e6)]
)
def test_milli_and_mega(read, name, joules):
    assert read(f"x,y,{name}\n1,2,3\n").energy == pytest.approx([joules])


@pytest.mark.parametrize(
    "text",
    [
        "Lat (S),Long (W)\n30,60",
        "Lat (°S),Long (degrees west)\n-30,-60",
        "lat (+N/-S),lon (E/W)\n-30,-60",
        "lat (rad),lon (rad)\n-0.5235987755983,-1.0471975511966",
    ],
)
def test_column_names_give_the_sign_and_unit_of_angles(read, text):
    nodes = read(text)
    assert nodes.projection.to_degrees(nodes.xy)[0] == pytest.approx([-60, -30])


@pytest.mark.parametrize(
    "text",
    [
        """lat,lon\n"33°52'30.6""S","151°12'9""E"\n""",
        """lat,lon\n33° 52\u2032 30.6\u2033 S,151° 12\u2032 9\u2033 E""",
        "lat;lon\nS 33º52,51';E 151º12,15'",
        "lat,lon\n-33:52:30.6,151:12:09",
        "lat,lon\n33 52 30.6 S,151 12 9 E",
        "lat,lon\n33d52m30.6sS,151d12m9s",
        "lat,lon\n33.87516666667S,151.2025°E",
        "x,y\n151°12'9''E,33°52'30.6''S",
        "Opera 33°52'30.6\"S 151°12'9\"E",
        "lat,lon\n33.87516666667s,151.2025e",
        "lat,NS,lon,EW\n33.87516666667,S,151.2025,E",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,52,30.6,151,12,9",
        "lat,minutes,hemisphere,lon,minutes\n33,52.51,S,151,12.15",
        "LONGITUD;LATITUD\n151,2025;-33,87516666667",
        "Breitengrad,Längengrad\n-33.87516666667,151.2025",
        "latitude,longitude\ndegrees_north,degrees_east\n-33.87516666667,151.2025",
    ],
)
@pytest.mark.filterwarnings("error")
def test_notations_for_one_position(read, text):
    nodes = read(text)
    expected = [151 + 12 / 60 + 9 / 3600, -(33 + 52 / 60 + 30.6 / 3600)]
    assert nodes.projection.to_degrees(nodes.xy)[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("45°72'N,10°E", "latitude must be a number"),
        ("45.5°12'N,10°E", "latitude must be a number"),
        ("45°N,10°O", "longitude must be a number"),
        ("10°30'E,45°12'N", "is a latitude"),
    ],
)
def test_an_angle_that_cannot_be_right(read, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(f"lat,lon\n{row}")


@pytest.mark.parametrize(
    "text",
    [
        "x     y    name\n1.5   20   Mill\n30.25 -4   Old Bridge\n",
        "Site A\n\nname       x     y\nMill       1.5   20\nOld Bridge 30.25 -4\n",
        "      name      x   y\n      Mill   1.50  20\nOld Bridge  30.25  -4\n",
        "name        z  x      y\nMill           1.5    20\nOld Bridge  3  30.25  -4\n",
        "         name      x   y\n0        Mill   1.50  20\n1  Old Bridge  30.25  -4\n",
        "Mill        1.5    20\nOld Bridge  30.25  -4\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*'z' is ignored")
def test_aligned_columns_may_have_spaces_and_blanks(read, text):
    nodes = read(text)
    assert (nodes.ids, nodes.xy.tolist()) == (("Mill", "Old Bridge"), XY[:2])


@pytest.mark.parametrize("missing", ["NA", "N/A", "#N/A", "NaN", "null", "None", "-"])
def test_a_missing_value_is_blank_in_optional_columns_only(read, missing):
    nodes = read(f"id,x,y,radius,energy,fixed\nNA,1,2,{missing},{missing},{missing}\nb,3,4,5,6,1")
    np.testing.assert_array_equal([nodes.radius, nodes.energy], [[np.nan, 5], [np.nan, 6]])
    assert (nodes.ids, nodes.fixed.tolist()) == (("NA", "b"), [False, True])


@pytest.mark.parametrize(("name", "ids"), [("name", "a,,c"), ("label", "a,a,a"), ("Mast", "a,b,a")])
def test_names_are_not_dropped_silently(read, name, ids):
    text = f"{name},x,y\n" + "".join(f"{one},1,2\n" for one in ids.split(","))
    with pytest.warns(UserWarning, match=f"numbered from 1, and not named by '{name}': line [34]"):
        assert read(text).ids == ("1", "2", "3")


def test_yd_is_not_a_length_in_yards(read):
    assert read("xd,yd\n1,2", columns="xd,yd").xy.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "energies"),
    [
        ('lat,lon,energy\n47.3769,8.5412,"2,447"\n47.3772,8.5431,695', [2447, 695]),
        ('lat,lon,energy\n47.376,8.541,"2,447"\n47.377,8.543,"27,523"', [2447, 27523]),
        ("x;y;energy\n1,5;2;2.447\n3;4;695", [2447, 695]),
        ("x;y;energy\n1,5;2;2,447\n3;4;695", [2.447, 695]),
        ("x\ty\tenergy\n1.5\t2\t2,447\n3\t4\t1.250", [2447, 1.25]),
    ],
)
def test_the_coordinates_show_which_mark_is_the_decimal_one(read, text, energies):
    assert read(text).energy.tolist() == energies


@pytest.mark.parametrize(
    "text",
    [
        'x,y,energy\n1,2,"2,447"\n3,4,695',
        'x,y,energy\n1.5,2,"2,447"\n3,4,"0,5"',
        "x;y;energy\n1.500;2.250;2,447",
        '[{"x": 1.5, "y": 2, "energy": "2,447"}]',
    ],
)
def test_coordinates_that_do_not_show_the_decimal_mark_settle_nothing(read, text):
    with pytest.raises(InputError, match="decimals or thousands"):
        read(text)


STATIONS = """\
007 19370101      1.5   20.0 {:<16}Hesse
b   19510101    30.25   -4.0 {:<16}Lower Saxony
c   19860630   1200.5    6.0 {:<16}Bavaria
"""


@pytest.mark.parametrize(
    "rule", ["", "=" * 60 + "\n", "---------- -------------- - - ------------------- -----\n"]
)
@pytest.mark.parametrize(
    "names", [("Ober", "Bad Unter", "Mittel"), ("Bad Unter", "Ulm", "Au"), ("A b c", "D e", "F g")]
)
@pytest.mark.parametrize(
    "header", ["Station_id first_reported x y name state", "id t x y name state"]
)
def test_the_body_gives_the_columns_if_the_header_is_not_aligned(read, header, names, rule):
    text = f"{header}\n{rule}{STATIONS.format(*names)}"
    nodes = read(text, columns="id=1,x=3,y=4")
    assert (nodes.ids, nodes.xy.tolist()) == (IDS, XY)
    assert read(text, columns="id=name").ids == names


@pytest.mark.parametrize("rule", ["-----------  -----  ----", "-" * 24, "=" * 24])
def test_rules_may_frame_an_aligned_table(read, rule):
    lines = ["name             x     y", "Mill           1.5    20", "Old Bridge   30.25    -4"]
    nodes = read("\n".join([rule, lines[0], rule, *lines[1:], rule]))
    assert (nodes.ids, nodes.xy.tolist()) == (("Mill", "Old Bridge"), XY[:2])
