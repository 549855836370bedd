"""Time the README's first `optimize` with an empty and with a full cache of compiled kernels.

Given another checkout, this times both in turn and prints the ratios. All figures are processor
time, which depends less than the wall-clock time does on what else the machine is running.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import show

ROOT = Path(__file__).resolve().parents[1]
OPTIONS = "--field 100x100 --sensing-range 12 --min-coverage 0.95 --export html"


def first_and_second_run(checkout: Path) -> tuple[float, float]:
    """Return the processor seconds of a run that compiles the kernels, and of the next run."""
    compileall.compile_dir(checkout / "deap_wsn", quiet=1)  # An installed package has bytecode.
    start = ROOT / "data" / "start-5.csv"
    command = [sys.executable, "-m", "deap_wsn", "optimize", str(start), *OPTIONS.split()]
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": folder}

        def run(out: str) -> float:
            before = os.times()
            subprocess.run(
                [*command, "--out", out], cwd=folder, env=variables, check=True, capture_output=True
            )
            after = os.times()
            user = after.children_user - before.children_user
            return user + after.children_system - before.children_system

        return run("first"), run("second")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="another checkout to compare with")
    parser.add_argument("--repeats", type=int, default=3, help="the median of these is printed")
    args = parser.parse_args()
    if args.other and not (args.other / "deap_wsn").is_dir():
        parser.error(f"{args.other} has no folder deap_wsn")
    checkouts = [ROOT, args.other.resolve()] if args.other else [ROOT]
    rounds = [[first_and_second_run(one) for one in checkouts] for _ in range(args.repeats)]
    for run_number, cache in enumerate(("an empty cache", "a full cache")):
        times = [[runs[run_number] for runs in one_round] for one_round in rounds]
        show(f"with {cache}, s", statistics.median(pair[0] for pair in times))
        if args.other:
            show("the other checkout, s", statistics.median(other for _, other in times))
            show("ratio", statistics.median(this / other for this, other in times))
