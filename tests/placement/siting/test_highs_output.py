"""What reaches standard output while HiGHS runs."""

import os
import subprocess
import sys

import numpy as np
from scipy import optimize

import deap_wsn
from deap_wsn.placement.siting.highs_output import without_debugging_lines

LINE = b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\n"
START = f"""
import ctypes, os, sys
from deap_wsn.placement.siting.highs_output import without_debugging_lines
puts, LINE = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).puts, {LINE.strip()}
"""


def output_of(script):
    command = [sys.executable, "-c", START + script]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_a_line_in_the_c_buffer_is_dropped_and_other_output_is_kept():
    script = """
print("before")
with without_debugging_lines:
    puts(LINE)
    print("during", flush=True)
print("after")
"""
    assert output_of(script) == "before\nduring\nafter\n"


def test_standard_output_may_be_closed():
    assert not output_of("os.close(1)\nwith without_debugging_lines:\n    puts(LINE)")


def test_overlapping_solves_share_the_redirection(capfd):
    with without_debugging_lines:
        with without_debugging_lines:
            os.write(1, b"one\n")
        os.write(1, LINE)
    os.write(1, b"two\n")
    assert capfd.readouterr().out == "one\ntwo\n"


def test_place_prints_nothing(monkeypatch, capfd):
    milp, written = optimize.milp, []

    def noisy(*arguments, **options):
        written.append(os.write(1, LINE))
        return milp(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", noisy)
    sites, targets = np.random.default_rng(0).uniform(0, 100, (2, 30, 2))
    options = {"sensing_range": 20, "k_coverage": 2, "energy_model": "none", "seed": 1}
    deap_wsn.place(count=5, sites=sites, targets=targets, **options)
    assert written
    assert not capfd.readouterr().out
