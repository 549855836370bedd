"""A column of the node table is added just as docs/architecture.md shows: by one entry.

The list of columns is read at import, so the entry is added in a process of its own. That process
runs this file's functions.
"""

import csv
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs/architecture.md"
NODES = "id,x,y,Mast (ft)\na,10,10,10\nb,30,10,\nc,20,30,20\n"
MASTS = [3.048, 4.0, 6.096]  # metres; the blank cell takes the scenario's value
SITE = {"field": (40, 40), "sink": (20, 50), "mast_height": 4, "population": 4}


def test_a_new_column_is_read_checked_stored_and_written_back(tmp_path):
    from deap_wsn import Scenario
    from deap_wsn.network.scenario import digest

    (tmp_path / "nodes.csv").write_text(NODES)
    command = [sys.executable, __file__, digest(Scenario([(1, 2), (3, 4)]))]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout.splitlines()[-1:]) == (0, ["checked"]), run.stderr


def add_the_documented_entry():
    from deap_wsn.network import node_table

    (entry,) = re.findall(r"^```py\n(Column\(.*)\n```", PAGE.read_text("utf-8"), re.M)
    node_table.NODE_COLUMNS += (eval(entry, vars(node_table)),)


def check_reading():
    from deap_wsn import InputError, Scenario, read_nodes, read_scenario

    assert read_nodes("nodes.csv").mast[0] == pytest.approx(MASTS[0])
    assert read_scenario("nodes.csv", **SITE).mast_height == pytest.approx(MASTS)
    assert Scenario([(1, 2)]).mast_height.tolist() == [2]
    Path("low.csv").write_text("x,y,mast\n1,1,3\n2,2,0.1\n")
    with pytest.raises(InputError, match=r"line 3: mast must be from 0\.5 to 100"):
        read_scenario("low.csv")
    with pytest.raises(InputError, match=r"mast_height must be .* at most 100"):
        Scenario([(1, 2)], mast_height=101)


def check_storing(digest_without_the_column):
    from deap_wsn import Scenario, read_scenario
    from deap_wsn.network.scenario import digest

    scenario = read_scenario("nodes.csv", **SITE)
    assert pickle.loads(pickle.dumps(scenario)).mast_height == pytest.approx(MASTS)
    assert scenario != scenario.replace(mast_height=2)
    assert digest(Scenario([(1, 2), (3, 4)])) == digest_without_the_column


def check_writing():
    from deap_wsn import optimize, read_scenario, write_result
    from deap_wsn.cli import main

    write_result(optimize(read_scenario("nodes.csv", **SITE), generations=1, seed=1), "moved")
    reopened = read_scenario("moved/nodes.csv", file="moved/scenario.toml")
    assert reopened.mast_height == pytest.approx(MASTS)
    options = "--field 40x40 --set mast_height=4 --count 1 --effort 0.01 --out placed"
    assert main(["place", "nodes.csv", *options.split()]) == 0
    rows = csv.DictReader(Path("placed/nodes.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["mast"]) for row in rows] == pytest.approx([*MASTS, 4])
    Path("types.csv").write_text("name,Mast (ft)\ntall,30\n")
    assert main(["place", "nodes.csv", *options.split(), "--types=types.csv", "--overwrite"]) == 0
    assert read_scenario("placed/nodes.csv").mast_height == pytest.approx([*MASTS, 9.144])


if __name__ == "__main__":
    add_the_documented_entry()
    check_reading()
    check_storing(sys.argv[1])
    check_writing()
    print("checked")
