"""People publish seeds, so the paper's algorithms must go on giving the logbooks that they gave.

released-logbooks.jsonl was written by commit d0e6dcc, and is never edited.
"""

import json
from pathlib import Path

import pytest

from deap_wsn import evolve, make_toolbox, read_scenario

LINES = (Path(__file__).parent / "released-logbooks.jsonl").read_text().splitlines()
DATA = Path(__file__).parents[2] / "data"
STARTS = {
    "paper": (DATA / "start-5.csv", {}),
    "pond": (DATA / "pond.csv", {"field": DATA / "pond.wkt", "sink": (70, 60), "comm_range": 25}),
}


@pytest.mark.parametrize("algorithm", ["adensga", "n-adensga", "d-adensga", "ad-adensga"])
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.sample(4)
def test_a_seed_gives_the_released_logbook(start, algorithm):
    nodes, parameters = STARTS[start]
    toolbox = make_toolbox(read_scenario(nodes, **parameters), algorithm=algorithm)
    _, logbook = evolve(toolbox, toolbox.scheduler(), 80, seed=7)
    released = [
        pytest.approx(line["row"], rel=1e-10)  # Another processor may round the last digits.
        for line in map(json.loads, LINES)
        if (line["start"], line["algorithm"]) == (start, algorithm)
    ]
    assert logbook[::20] == released
