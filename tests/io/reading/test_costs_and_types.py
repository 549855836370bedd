"""Reading the values of candidate sites, and the types of node."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from deap_wsn import InputError, Scenario
from deap_wsn.io.reading.point_files import site_source
from deap_wsn.io.reading.request_builder import make_request
from deap_wsn.io.reading.type_files import read_types

NAN = np.nan
ROWS = [
    ["id", "x", "y", "Price (EUR)", "Radius (ft)", "required"],
    ["a", 10, 20, 1200.5, 100, "yes"],
    ["b", 30, 40, 0, None, None],
]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
TYPES = [{"name": "short", "radius": 5, "cost": 10}, {"name": "long", "radius": 30, "cost": 40}]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def workbook(*sheets):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(index=index)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def geojson():
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [one["x"], one["y"]]},
            "properties": {name: value for name, value in one.items() if name not in "xy"},
        }
        for one in RECORDS
    ]
    return saved(json.dumps({"type": "FeatureCollection", "features": features}), "sites.geojson")


def frame(data):
    return pytest.importorskip("pandas").DataFrame(data)


def read(sites, types=None, columns=None, nodes=None, **parameters):
    """Return the request, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        request = make_request(nodes, parameters, site_source(sites, columns, None), types)
    return request, "\n".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    "make",
    [
        lambda: saved(f"{';'.join(ROWS[0])}\na;10;20;1.200,50 €;100;ja\nb;30;40;0;;\n"),
        lambda: saved(json.dumps(RECORDS), "sites.json"),
        lambda: workbook(ROWS),
        geojson,
        lambda: RECORDS,
        lambda: {name: cells for name, *cells in zip(*ROWS, strict=True)},
        lambda: frame(RECORDS),
        lambda: frame(RECORDS).set_index("id"),
    ],
)
def test_every_form_of_sites_gives_the_same_values(make):
    request, said = read(make(), crs="metres")
    assert (request.candidate_ids, said) == (("a", "b"), "")
    assert request.candidates.tolist() == [[10, 20], [30, 40]]
    assert request.site_values.costs.tolist() == [1200.5, 0]
    np.testing.assert_allclose(request.site_values.ranges, [30.48, NAN])
    assert request.is_required.tolist() == [True, False]


def test_rows_and_frames_of_two_numbers_are_positions():
    assert read(frame({"a": [1, 5], "b": [2, 6]}))[0].candidates.tolist() == [[1, 2], [5, 6]]
    with pytest.raises(InputError, match=r"one or more \(x, y\) rows"):
        read([(1, 2, 3)])


@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        (["$1,200", "US$ 5"], "cost is in US$, but an earlier one is in $"),
        (["$1,200", "$5.50"], [1200, 5.5]),
        (["1.200 €", "950"], [1200, 950]),
        (["CHF 1'200", "80 chf"], [1200, 80]),
        (["1.200", "950"], "may mark decimals or thousands"),
        (["1.200", "9.5"], [1.2, 9.5]),
        (["low", "high"], "line 2: cost must be a number, not 'low'"),
        (["3", "-1"], "line 3: cost must be from 0 to 1e+15, not -1"),
    ],
)
def test_a_cost_is_read_or_its_column_is_named_as_unused(cells, costs):
    file = saved("cost;x;y\n" + "".join(f"{cell};{i};5\n" for i, cell in enumerate(cells)))
    request, said = read(file)
    assert request.candidate_ids == ("1", "2")
    if isinstance(costs, list):
        assert (request.site_values.costs.tolist(), said) == (costs, "")
        return
    assert request.site_values is None
    assert "the column 'cost' is ignored" in said
    assert costs in said
    with pytest.raises(InputError, match=re.escape(costs)):
        read(file, columns="cost=cost")


@pytest.mark.parametrize(
    ("names", "cells", "reason"),
    [
        ("radius", "0", "radius must be from"),
        ("radius (%)", "5", "is not in metres"),
        ("required", "ladder", "required must be yes or no"),
        ("radius,sensing_range", "5,6", 'with `site_columns="radius=4"`'),
        ("fixed", "yes", 'give `site_columns="required=4"`'),
        ("range", "5", 'give `site_columns="radius=4"`'),
    ],
)
def test_an_unusable_column_leaves_the_others_in_use(names, cells, reason):
    request, said = read(saved(f"x,y,cost,{names}\n1,2,7,{cells}\n"))
    assert reason in said
    assert (request.catalogue.costs.tolist(), request.new_ranges.tolist()) == ([7], [12])
    assert not request.is_required.any()


@pytest.mark.parametrize(("types", "price"), [(None, "1"), (TYPES, "only what its type costs")])
def test_blank_costs_are_counted(types, price):
    _, said = read({"x": [1, 2, 3], "y": 0, "cost": [5, None, NAN]}, types)
    assert f"blank for 2 of the 3 sites, so a node there costs {price}:" in said


def test_sites_that_are_left_out_take_their_values_with_them():
    rows = [
        ("outside", 99, 1, 5, False),
        ("dear", 1, 9, 5, False),
        ("cheap", 1, 2, 5, False),
        ("optional", 2, 1, 5, False),
        ("required", 2, 8, 5, True),
        ("short", 3, 4, 5, False),
        ("long", 3, 4, 6, False),
        ("occupied", 4, 3, 5, True),
    ]
    names = ("id", "x", "cost", "radius", "required")
    sites = [dict(zip(names, row, strict=True), y=1) for row in rows]
    request, said = read(sites, nodes=[(4, 1)], field=(10, 10))
    assert request.candidate_ids == ("cheap", "required", "long")
    assert request.site_values.costs.tolist() == [2, 8, 4]
    assert request.is_required.tolist() == [False, True, False]
    assert "3 at the same position" in said


@pytest.mark.parametrize(
    ("x", "cause"),
    [(99, "outside the field"), (1, "at the same position"), (8, "nearer to a live")],
)
def test_a_required_site_is_never_left_out(x, cause):
    sites = {"id": ["a", "b"], "x": [1, x], "y": 1, "required": True}
    with pytest.raises(InputError, match=f"the site 'b' is required, but {cause}"):
        read(sites, nodes=[(9, 1)], field=(10, 10), spacing=2)


@pytest.mark.parametrize(
    "make",
    [
        lambda: saved("name,radius,cost\nshort,5,10\nlong,30,40\n"),
        lambda: saved(
            "Our prices\n\nPrice; Model; Radius (km)\n10 €; short; 0,005\n40 €;long;0,03"
        ),
        lambda: saved('type,radius,cost\n,m,EUR\n"short\n",5,10\nlong,30,40\n'),
        lambda: saved("# name radius cost\nshort 5 10\nlong 30 40\n"),
        lambda: saved("id,name,radius,cost\n7,short,5,10\n8,long,30,40\n"),
        lambda: saved(json.dumps({"types": TYPES}), "types.json"),
        lambda: workbook(ROWS, [list(TYPES[0]), *(list(one.values()) for one in TYPES)]),
        lambda: TYPES,
        lambda: frame(TYPES).set_index("name"),
    ],
)
def test_every_form_of_types_gives_the_same_types(make):
    found = [(one.name, one.cost, one.values) for one in read_types(make()).types]
    assert found == [("short", 10, {"sensing_range": 5}), ("long", 40, {"sensing_range": 30})]


def test_a_type_states_only_its_filled_cells():
    file = saved("name, cost, energy (Wh), fixed, range\nPIR 10 m, 5, 1, , 3\nb, 6, , yes, 4\n")
    request, said = read(None, file, field=(9, 9), initial_energy=2)
    assert [one.name for one in request.types] == ["PIR 10 m", "b"]
    columns = request.catalogue.columns
    assert columns["initial_energy"].tolist() == [3600, 2]
    assert columns["fixed"].tolist() == [False, True]
    assert said == (
        "table.csv: the column 'range' is ignored: if 'range' is the types' radius, rename it to "
        "radius and keep any unit"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost\n", "there are no types in it"),
        ("a,5,10\nb,6,12\n", "there are no types in it"),
        ("x,y,cost\n1,2,3\n", "there are no types in it"),
        ("name,cost\na,1\na,2\n", "line 3: the name 'a' is also that of line 2: give each type"),
        ("name,cost\na,1\n,2\n", "line 3: the name is blank"),
        ("name,cost\na,1\nb,\n", "line 3: the type 'b' has no cost, but others have one"),
        ("name,cost\na,ask\n", "line 2: cost must be a number, not 'ask'"),
        ("name,cost\na,1e16\n", "not 1e16: correct it, or remove the column"),
        ("name,radius\na,0\n", "line 2: radius must be from"),
        ("name,energy\na,0\n", "line 2: the type 'a' has no energy"),
        ("name,cost,price\na,1,2\n", "could be cost: rename or remove one"),
        ("name,cost\na,1\nb,2\nTotal,3\n", "line 4: 'Total' sums up the other rows"),
        ("name,cost\n" + "".join(f"t{i},1\n" for i in range(101)), "the limit is 100"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_types_are_refused(text, message):
    with pytest.raises(InputError, match=f"^table.csv: .*{re.escape(message)}"):
        read_types(saved(text))


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ([], "`types` must be a file"),
        ([("a", 5, 10)], "`types` must be a file"),
        ([TYPES[0], 3], "the table `types`: row 2 must be a dict"),
        ({"name": ["a"], "cost": [1, 2]}, "lists of the same length"),
        ({"name": [], "cost": []}, "there are no types in it"),
    ],
)
def test_bad_tables_are_refused(types, message):
    with pytest.raises(InputError, match=message):
        read_types(types)


def test_the_pairs_of_a_site_and_a_type_are_limited():
    types = [{"cost": cost} for cost in range(100)]
    with pytest.raises(InputError, match="5,001 sites times 100 types exceed"):
        read(np.random.uniform(0, 99, (5001, 2)), types)


@pytest.mark.parametrize(
    ("radii", "types", "options", "message"),
    [
        (None, TYPES, {"sensing_range": 9}, "`sensing_range` is not used.* from its type$"),
        ([7, 8], None, {"sensing_range": 9}, "`sensing_range` is not used.* from its site$"),
        ([7, None], None, {"sensing_range": 9}, "^$"),
        (None, TYPES, {"sensing_range": 9, "nodes": [(5, 5)]}, "^$"),
        (None, [{"energy": 2}], {"initial_energy": 0}, "`initial_energy` is not used"),
        ([7, 50], TYPES, {}, "the shorter one: 1 of the 2 sites shorten"),
        (None, [*TYPES, {"name": "c", "cost": 1}], {}, "blank for 'c' in `types`.* as 12 m"),
    ],
)
def test_overridden_and_missing_values_are_named(radii, types, options, message):
    _, said = read({"x": [1, 2], "y": 0, "radius": radii}, types, **options)
    assert re.search(message, said)


def test_the_default_field_follows_the_widest_range():
    assert read([(50, 50)], TYPES)[0].site.field == read([(50, 50)], sensing_range=30)[0].site.field


def test_no_type_has_a_position_error_on_a_site():
    existing = Scenario([(9, 9)], fixed=True, position_error=1)
    request, _ = read([(5, 5)], [{"name": "a", "cost": 1, "fixed": False}], nodes=existing)
    assert not request.has_error
    assert request.site.inputs[-1].startswith("types from the table `types`: 1 type")
