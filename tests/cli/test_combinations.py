"""Any combination of options is refused before the work, or its result comes back whole."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from deap_wsn import evaluate, read_scenario
from deap_wsn._names import ALGORITHMS, ENERGY_MODELS
from deap_wsn.io.scenario_file import KEYS

OUTLINE = shapely.Polygon(
    [(0, 0), (60, 0), (60, 50), (40, 50), (30, 35), (20, 50), (0, 50)],
    [[(25, 10), (35, 10), (35, 20), (25, 20)]],
)
PLANE = "+proj=laea +lon_0=8.5 +lat_0=47.4 +datum=WGS84"
USER_MODELS = """
import numpy as np
def bell(distances, ranges): return np.exp(-((distances / ranges) ** 2))
def squares(xy, scenario): return 1e-8 * ((xy - scenario.sink) ** 2).sum(axis=1)
"""
# For each key: how often it is given, and its values. Some are wrong, alone or beside others.
SCENARIO = {
    "field": (0.9, ["field.wkt", "field.wkt", "auto", "60x50"]),
    "sink": (0.5, ["{inside}", "{beyond}"]),
    "sensing_range": (0.6, [6, 14, 25]),
    "initial_energy": (0.3, [0.01, 5]),
    "fixed": (0.05, ["true", "false"]),
    "allow_outside": (0.6, ["true"]),
    "obstacles": (0.35, ["obstacles.json", "obstacles.json", "lines.json"]),
    "wall_width": (0.3, [0.2, 2]),
    "snap_to_walls": (0.3, ["true"]),
    "travel": (0.3, ["straight", "around"]),
    "line_of_sight": (0.3, ["true"]),
    "targets": (0.5, ["targets.csv", "targets.csv", "lines.json", "zones.json"]),
    "weight": (0.1, ["weight", "weight", "people"]),
    "default_weight": (0.1, [0, 2]),
    "zones": (0.3, ["zones.json"]),
    "background_weight": (0.2, [0, 0.3]),
    "k_coverage": (0.3, [2, 2, 3, 11]),
    "sensing_model": (0.4, ["elfes", "elfes", "user_models:bell"]),
    "sensing_margin": (0.15, [0, 3, 13]),
    "sensing_decay": (0.15, [0.1, 2]),
    "sensing_shape": (0.15, [1, 2]),
    "detection_threshold": (0.25, [0.6, 1]),
    "move_share": (0.2, [0, 0.4]),
    "move_limit": (0.4, [7, "20,3"]),
    "comm_range": (0.35, [15, 30]),
    "position_error": (0.3, [0, 0.5, 0.5, 4]),
    "spacing": (0.3, [1, 5, 30]),
    "clearance": (0.3, [0.5, 3]),
    "rounds": (0.3, [0, 40, 5000]),
    "energy_model": (0.7, [*ENERGY_MODELS, "user_models:squares"]),
    "head_probability": (0.3, [0.3, 1]),
    "headless_rounds": (0.2, ["direct"]),
    "schedule_seed": (0.2, [7]),
    "packet_bits": (0.1, [200]),
    "move_energy": (0.2, [0, 0.01]),
    "electronics_energy": (0.1, [0, 1e-7]),
    "fusion_energy": (0.1, [0]),
    "free_space_energy": (0.1, [0, 1e-10]),
    "multipath_energy": (0.1, [0, 1e-14]),
    "population": (1, [2, 4, 5]),
    "pc1": (0.1, [0, 1]),
    "pc2": (0.1, [0, 1]),
    "mutation_probability": (0.1, [0, 1]),
    "max_density": (0.1, [1, 9]),
    "resolution": (0.15, [1e-4, 0.5]),
    "initial_ary": (0.1, [2, 7]),
    "k_min": (0.1, [0]),
    "k_limit": (0.1, [1]),
    "score_limit": (0.1, [1e-3]),
    "count": (0.03, [5]),
    "layer": (0.03, ["nodes"]),
    "target_columns": (0.1, ["x=1,y=2,weight=3"]),
    "target_layer": (0.03, ["homes"]),
    "obstacle_layer": (0.03, ["walls"]),
}
SYSTEMS = [None, None, "EPSG:4326", "EPSG:32632"]  # For `crs`; a result then has a `projection`.
OPTIMIZE = {
    "--algorithm": (0.6, ALGORITHMS),
    "--objectives": (0.3, ["coverage", "coverage,distance", "coverage,energy,distance", "energy"]),
    "--min-coverage": (0.25, [0.3, 1]),
    "--max-travel": (0.2, [0, 20]),
    "--max-moves": (0.2, [2]),
}
LISTS = ("cut_off", "uncovered")
PLACE = {"--sites": (0.4, ["sites.csv"])}


def test_every_key_is_drawn():
    assert {*SCENARIO, "crs", "projection"} == set(KEYS)


def write_site(rng, crs):
    """Its files in some coordinate system; return two places in that system."""
    plane = pyproj.Transformer.from_crs(PLANE, crs or PLANE, always_xy=True)

    def mapped(xy):
        return np.c_[plane.transform(*np.transpose(xy))]

    def table(name, count, **columns):
        xy = rng.uniform(0, (60, 50), (20 * count, 2))
        xy = mapped(xy[shapely.contains_xy(OUTLINE, *xy.T)][:count])
        rows = np.column_stack([xy, *columns.values()])
        np.savetxt(name, rows, "%.17g", ",", header=",".join(["x", "y", *columns]), comments="")

    def collection(name, *shapes):
        shapes = shapely.to_geojson(shapely.transform(shapes, mapped))
        features = [
            {"type": "Feature", "geometry": json.loads(shape), "properties": {"weight": 4 * i}}
            for i, shape in enumerate(shapes)
        ]
        system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
        content = {"type": "FeatureCollection", "features": features, **system}
        Path(name).write_text(json.dumps(content))

    unequal = {
        "radius": [9, 13] * 5,
        "energy": [0, *[0.4, 0.6, 1] * 3],
        "fixed": [0, 0, 1, 0, 0] * 2,
    }
    table("nodes.csv", 10, **{name: cells for name, cells in unequal.items() if rng.random() < 0.3})
    table("targets.csv", 15, weight=rng.integers(0, 4, 15))
    table("sites.csv", 12)
    collection("zones.json", shapely.box(2, 2, 15, 15), shapely.box(10, 5, 40, 30))
    collection("obstacles.json", shapely.box(8, 22, 18, 26), shapely.box(45, -5, 47, 30))
    corners = [(5, 45), (5, 30), (22, 30)], [(-5, 3), (55, 8), (50, 45)], [(40, 2), (20, 33)]
    collection("lines.json", *map(shapely.LineString, corners))
    Path("field.wkt").write_text(shapely.transform(OUTLINE, mapped).wkt)
    Path("user_models.py").write_text(USER_MODELS)
    return ["{!r},{!r}".format(*place) for place in mapped([(30, 28), (30, 90)]).tolist()]


def drawn(rng, options):
    return {
        name: values[rng.integers(len(values))]
        for name, (probability, values) in options.items()
        if rng.random() < probability
    }


def files_of(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.sample(20)
def test_it_is_refused_at_once_or_reopens_and_resumes(cli, read_csv, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    crs = SYSTEMS[rng.integers(len(SYSTEMS))]
    inside, beyond = write_site(rng, crs)
    monkeypatch.syspath_prepend(Path.cwd())
    keys = drawn(rng, SCENARIO) | ({"crs": crs} if crs else {})
    # The command line runs a user's code only if an option, not a file, names it.
    user_defined = {
        key: keys.pop(key) for key in list(keys) if str(keys[key]).startswith("user_models")
    }
    code = " ".join(f"--{key.replace('_', '-')} {name}" for key, name in user_defined.items())
    site = " ".join(f"--set {key}={value}" for key, value in keys.items())
    site = f"nodes.csv {site.format(inside=inside, beyond=beyond)} {code} --export geojson"
    if is_placed := rng.random() < 0.25:
        question = rng.choice(["--count 1", "--count 3", "--min-coverage 0.6"])
        command, last, options = "place", f"{question} --effort 0.01", drawn(rng, PLACE)
    else:
        command, last, options = "optimize", "--generations 2", drawn(rng, OPTIMIZE)
    line = " ".join([command, site, *(f"{name} {value}" for name, value in options.items())])

    run = cli(f"{line} {last} --out new/whole")
    if run.status == 2:
        *warnings, error = run.err.splitlines()  # A run's first report would be among these.
        assert all(one.startswith(("warning: ", "Compiling")) for one in warnings), run.err
        assert error.startswith("deap-wsn: error: ")
        assert not Path("new").exists()
        return

    summary = json.loads(Path("new/whole/summary.json").read_text())
    after = summary["after"]
    assert run.status == (0 if summary["feasible"] else 1)
    again = cli(f"evaluate new/whole/nodes.csv --scenario new/whole/scenario.toml {code} --json")
    assert again.status == 0, again.err
    # Degrees come back within nanometres. A node file says nothing of the moves, nor of their cost.
    close = {"rel": 1e-7, "abs": 1e-7} if crs == "EPSG:4326" else {"rel": 1e-12}
    if figures := after.pop("with_error", None):
        for name in figures.keys() - (() if is_placed else {"score", "score_low"}):
            assert again.json()["with_error"][name] == pytest.approx(figures[name], abs=1e-5), name
    for name in after.keys() - (() if is_placed else {"distance", "rest_energy", "score"}):
        expected = after[name] if name in LISTS else pytest.approx(after[name], **close)
        assert again.json()[name] == expected, name

    if is_placed:
        cli(f"{line} {last} --out again")
    else:
        import user_models

        models = {
            key: getattr(user_models, name.partition(":")[2]) for key, name in user_defined.items()
        }
        start = read_scenario("nodes.csv", file="new/whole/scenario.toml", **models)
        moves = [
            [float(row["new_x"]), float(row["new_y"])] for row in read_csv("new/whole/moves.csv")
        ]
        for name in ("coverage", "distance", "rest_energy", "score"):
            assert getattr(evaluate(start, moves), name) == pytest.approx(after[name], **close), (
                name
            )
        cli(f"{line} --generations 1 --out again")
        assert "resumed at generation 1" in cli(f"{line} {last} --out again --resume").err
    assert files_of("again") == files_of("new/whole")
