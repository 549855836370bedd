"""Each export is read back by the rules of the tool that it is for."""

import json

import numpy as np
import pytest

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading.nodes import read_nodes
from deap_wsn.io.writing import exports
from deap_wsn.io.writing.exports import cooja_text, geojson_text, ns2_text

IDS = ("=1+1", "007", "Küche")
START = np.array([[10.0, 10.0], [20.5, 30.0], [5.0, 1 / 3]])
END = np.array([[13.0, 14.0], [20.5, 30.0], [0.0, 1 / 3]])


def straight(start, end):
    return [np.array([a, b] if (a != b).any() else [a]) for a, b in zip(start, end, strict=True)]


def projection_at(longitude, latitude):
    return Projection.around(np.array([[longitude, latitude]]), "EPSG:4326")


def read_back(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_nodes(tmp_path / name)


def test_geojson_in_metres_reads_back_as_the_new_placement(tmp_path):
    nodes = read_back(tmp_path, "plan.geojson", geojson_text(IDS, straight(START, END), None))
    assert (nodes.ids, nodes.xy.tolist(), nodes.projection) == (IDS, END.tolist(), None)


def test_geojson_in_degrees(tmp_path):
    text = geojson_text(IDS, straight(START, END), projection_at(0, 0))
    document = json.loads(text)
    assert set(document) == {"type", "features"}
    shapes = [feature["geometry"] for feature in document["features"]]
    assert [shape["type"] for shape in shapes] == ["Point"] * 3 + ["LineString"] * 2
    metres_per_degree = [111_319.49, 110_574.27]  # On the equator.
    line = np.array(shapes[3]["coordinates"]) * metres_per_degree
    np.testing.assert_allclose(line, [START[0], END[0]], rtol=1e-6)
    assert document["features"][3]["properties"] == {"id": "=1+1", "role": "move", "distance": 5}
    np.testing.assert_allclose(read_back(tmp_path, "plan.geojson", text).xy, END, atol=1e-6)


def test_a_move_is_cut_at_the_antimeridian():
    text = geojson_text("a", [np.array([[-1.0, 0], [3, 4]])], projection_at(180, 0))
    west, east = json.loads(text)["features"][1]["geometry"]["coordinates"]
    latitude = pytest.approx(1 / 110_574.27, rel=1e-5)
    assert (west[1], east[0]) == ([180, latitude], [-180, latitude])


def destinations(text):
    """Parse the setdest lines, each of which must have exactly eight words for ns-3."""
    found = {}
    for line in text.splitlines():
        if line.startswith("$ns_"):
            _, at, time, node, verb, x, y, speed = line.split()
            assert (at, float(time), verb, speed[-1]) == ("at", 0, "setdest", '"')
            found[int(node.removeprefix('"$node_(')[:-1])] = [float(x), float(y), float(speed[:-1])]
    return found


def test_ns2_lists_only_the_nodes_that_move_and_never_onto_an_axis(tmp_path):
    text = ns2_text(straight(START, END), np.float64(2))
    nodes = read_back(tmp_path, "plan.ns2", text)
    assert (nodes.ids, nodes.xy.tolist()) == (("0", "1", "2"), START.tolist())
    assert destinations(text) == {0: [13, 14, 2], 2: [1e-9, 1 / 3, 2]}
    assert "topography: 21 by 31 m" in text


def test_ns2_shifts_negative_coordinates_and_says_so(tmp_path):
    text = ns2_text(straight(START - [7.5, 0], END - [7.5, 0]), 1)
    assert "8 m added to x and 0 m to y" in text
    np.testing.assert_allclose(read_back(tmp_path, "plan.ns2", text).xy - START, [[0.5, 0]] * 3)
    assert destinations(text)[0] == [13.5, 14, 1]


def waypoints(text):
    lines = [line.split(" ") for line in text.splitlines() if not line.startswith("#")]
    return [(int(mote), float(time), float(x), float(y)) for mote, time, x, y in lines]


def test_cooja_motes_travel_at_the_speed_and_stay():
    *moves, last = waypoints(cooja_text(straight(START, END), 2))
    times = [time for _, time, _, _ in moves]
    assert times == sorted(times)
    first_mote = [move[1:] for move in moves if move[0] == 0]
    expected = [[0, 10, 10], [1, 11.2, 11.6], [2, 12.4, 13.2], [2.5, 13, 14]]
    np.testing.assert_allclose(first_mote, expected)
    assert {mote: [x, y] for mote, _, x, y in moves} == dict(enumerate(END.tolist()))
    assert last[1] > 1e8
    assert list(last[2:]) == END[last[0]].tolist()


def test_cooja_without_moves_does_not_restart_at_once():
    times = [time for _, time, _, _ in waypoints(cooja_text(straight(START, START), 1))]
    assert times[:-1] == [0, 0, 0]
    assert times[-1] > 1e8


def test_the_cooja_file_is_bounded(monkeypatch):
    monkeypatch.setattr(exports, "COOJA_WAYPOINTS", 500)
    start = np.zeros((100, 2))
    assert len(waypoints(cooja_text(straight(start, start + 1000), 0.001))) <= 500 + 2 * 100 + 1


@pytest.mark.parametrize("export", [ns2_text, cooja_text])
@pytest.mark.parametrize("speed", [0, -1, float("nan")])
def test_a_bad_speed_is_refused(export, speed):
    with pytest.raises(InputError, match="speed"):
        export(straight(START, END), speed)
