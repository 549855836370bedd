import csv

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.reading.nodes import read_nodes


def test_numbers_keep_every_digit():
    row = [0.1 + 0.2, np.float64(-1 / 3), np.int64(-7), None, np.True_]
    assert csv_text("abcde", [row]) == f"a,b,c,d,e\n0.30000000000000004,{-1 / 3},-7,,True\n"


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", "-1+1", "\t=1", '=A("b,c")'])
def test_a_formula_stays_text(text):
    assert list(csv.reader(csv_text(["id"], [[text]]).splitlines()))[1] == ["'" + text]


AWKWARD = ["=1+1", "$x_1", "007", "#3", "# 3", "#", "a,b", 'a"b', "'=1", "'a", "Küche", "-5", "---"]
AWKWARD += ["x", "id", "NaN", "a\nb", "a;b", "1 2 3", "% a", "// a", "a # b", "[[", "m", "Total"]
IDS = st.text("ax01 ,;|\t\n\"'#%/=+-@.é", min_size=1).filter(lambda text: text == text.strip())


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(IDS | st.sampled_from(AWKWARD), min_size=1, max_size=4, unique=True))
@example(AWKWARD)
def test_any_id_reads_back_unchanged(tmp_path_factory, ids):
    xy = np.random.default_rng(len(ids)).uniform(-500, 500, (len(ids), 2))
    text = csv_text(["id", "x", "y"], zip(ids, *xy.T, strict=True))
    (path := tmp_path_factory.getbasetemp() / "ids.csv").write_text(text, encoding="utf-8")
    nodes = read_nodes(path)
    assert (list(nodes.ids), nodes.xy.tolist()) == (ids, xy.tolist())
