"""The error names the format of a raster, drawing or trace, whichever input it is given as."""

import pytest

from deap_wsn import InputError, place, read_nodes

GRID = "ncols 2\nnrows 3\nxllcorner 50\nyllcorner 52\ncellsize 10\n41 43\n40 48\n47 44\n"
SVG = '<svg xmlns="http://www.w3.org/2000/svg">\n<path d="M\n10 20\n30 40\n50 10\n"/></svg>'
FILES = {
    "grid": (GRID, "ESRI ASCII grid"),
    "grid from Windows": ("\ufeff" + GRID.upper().replace("\n", "\r\n"), "ESRI ASCII grid"),
    "grid in UTF-16": (GRID.replace("corner", "center").encode("utf-16"), "ESRI ASCII grid"),
    "text bitmap": ("P1\n2 3\n0 1\n1 0\n1 1\n", "PNM image"),
    "text greymap": ("P2\n# GIMP\n2 3 9\n0 1\n5 0\n7 8\n", "PNM image"),
    "text pixmap": ("P3 1 2 255\n1 2 3\n4 5 6\n", "PNM image"),
    "binary bitmap": (b"P4 9 2\n\xff\x80\xfe\x80", "PNM image"),
    "binary greymap": (b"P5\n# map_saver\n2 2\n255\n\0\xfe\xcd\0", "PNM image"),
    "black greymap": (b"P5 2 2 255\n\0\0\0\0", "PNM image"),
    "cut pixmap": (b"P6\r\n20 20\r\n255\r\n\xfe\xfe\xfe", "PNM image"),
    "trace": ("0.0 5 9 30.0 7 3 60.0 1 2\n0.0 4 4\n", "BonnMotion.*ns-2"),
    "even trace": ("0.0 5 9 30.0 7 3\n0.0 4 4 12.5 6 8\n", "BonnMotion.*ns-2"),
    "3D trace": ("#3D\n0.0 5 9 1 30.0 7 3 1\n0.0 4 4 2\n", "BonnMotion.*ns-2"),
    "long trace": (" ".join(f"{t}.0 5.25 9.5" for t in range(20_000)), "BonnMotion.*ns-2"),
    "bare SVG": (SVG, "SVG drawing"),
    "Illustrator's SVG": (
        f'<?xml version="1.0"?>\n<!-- x -->\n<!DOCTYPE svg [\n<!ENTITY a "b">\n] >\n{SVG}',
        "SVG drawing",
    ),
    "DXF": ("  0\nSECTION\n  2\nHEADER\n", "DXF drawing.*metres.*wall_width"),
}


@pytest.mark.parametrize("role", ["nodes", "targets", "sites", "field", "obstacles", "zones"])
@pytest.mark.parametrize("name", FILES)
def test_the_error_names_the_format(tmp_path, name, role):
    content, message = FILES[name]
    (path := tmp_path / "a.txt").write_bytes(content.encode() if type(content) is str else content)
    with pytest.raises(InputError, match=f"a.txt: this is an? {message}"):
        place(count=1, **{role: path})


@pytest.mark.parametrize("name", ["grid", "text bitmap"])
def test_no_choice_of_columns_reads_a_raster_as_positions(tmp_path, name):
    (path := tmp_path / "a.txt").write_text(FILES[name][0], "utf-8")
    with pytest.raises(InputError, match="which is not read"):
        read_nodes(path, columns="x=1,y=2")


@pytest.mark.parametrize(
    ("text", "columns", "xy"),
    [
        ("P1 10 20\nP2 30 40\n", None, [[10, 20], [30, 40]]),
        ("P1 1 2\n", None, [[1, 2]]),
        ("P5 3 4 1\nP6 10 20 30\n", "x=2,y=3", [[3, 4], [10, 20]]),
        ("P2\n1 2\n3 4\n5 6\n", None, [[1, 2], [3, 4], [5, 6]]),
        ("0.0 5 9 30.0 7 3\n0.0 4 4 12.5 6 8\n", "x=2,y=3,id=none", [[5, 9], [4, 4]]),
    ],
)
def test_a_table_that_only_resembles_such_a_format_is_read(tmp_path, text, columns, xy):
    (path := tmp_path / "a.txt").write_text(text, "utf-8")
    assert read_nodes(path, columns=columns).xy.tolist() == xy


def test_a_table_of_six_columns_is_not_taken_for_a_trace(tmp_path):
    (path := tmp_path / "a.txt").write_text("1 5.5 9.5 12 1 0\n2 4.5 4.5 12 1 0\n", "utf-8")
    with pytest.raises(InputError, match=r"columns.*x=2,y=3"):
        read_nodes(path)
