import pickle
from pathlib import Path

import pytest

from deap_wsn import InputError, optimize, read_scenario, write_result

MAP = "id,lat,lon,energy\nA,-33.401,-70.601,\nB,-33.4011,-70.6012,2\n=C,-33.399,-70.599,1\n"
QUICK = {"algorithm": "ad-adensga", "generations": 2, "seed": 1}


@pytest.fixture
def _no_figures(monkeypatch):
    monkeypatch.setattr("deap_wsn.io.writing.moves._pictures", lambda result: {})


quick = pytest.mark.usefixtures("_no_figures")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.filterwarnings("ignore:only .* of rounds")
def test_python_writes_the_commands_files_for_a_site_in_degrees(cli):
    Path("map.csv").write_text(MAP)
    options = "--sensing-range 40 --rounds 9 --population 4 --export ns2 geojson --speed 2"
    cli(f"optimize map.csv {options} --algorithm ad-adensga --generations 2 --out command")
    scenario = read_scenario("map.csv", sensing_range=40).replace(rounds=9)
    result = pickle.loads(pickle.dumps(optimize(scenario, population=4, **QUICK)))
    moves = write_result(result, "python", export=["ns2", "geojson"], speed=2)
    Path("command/checkpoint.json").unlink()
    assert contents("python") == contents("command")
    assert "new_longitude" in moves.read_text()


@quick
def test_a_scenario_made_in_python_comes_back_whole(cli, pond):
    result = optimize(pond, checkpoint="plan/checkpoint.json", **QUICK)
    write_result(result, "plan", export="cooja")
    assert read_scenario("plan/nodes.csv", file="plan/scenario.toml") == pond.replace(
        nodes=result.plan.positions
    )


@quick
def test_nothing_is_replaced_unasked_and_an_input_never(cli, small):
    result = optimize(small, **QUICK)
    write_result(result, "plan", export="ns2")
    earlier = contents("plan")
    onward = optimize(read_scenario("plan/nodes.csv", file="plan/scenario.toml"), **QUICK)
    for given, options, cause in (
        (result, {}, "overwrite=True"),
        (onward, {"overwrite": True}, "nodes.csv is an input"),
        (result, {"overwrite": True, "export": "kml"}, "unknown export 'kml'"),
        (result, {"overwrite": True, "speed": 0}, "speed must be"),
        (result.plan, {"overwrite": True}, "not a Plan"),
    ):
        with pytest.raises(InputError, match=cause):
            write_result(given, "plan", **options)
        assert contents("plan") == earlier
    write_result(result, "plan", overwrite=True)
    assert earlier.keys() - contents("plan").keys() == {"plan.ns2"}
