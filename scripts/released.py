"""Timed runs of this checkout or of the first release, each in a process that stays warm."""

import json
import os
import subprocess
import sys
import tarfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT, RELEASE = Path(__file__).parents[1], "d0e6dcc"

# From the arguments of `Scenario.random` and of `optimize`: the plan's figures, and the seconds.
Runner = Callable[[dict[str, Any], dict[str, Any]], dict[str, float]]


@contextmanager
def first_release() -> Iterator[Runner]:
    """Runs of the first release, taken from git."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "deap_wsn"], cwd=ROOT)
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with runner(Path(folder)) as run:
            yield run


@contextmanager
def runner(folder: Path = ROOT) -> Iterator[Runner]:
    """Runs of the package in a folder."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:

        def run(site: dict[str, Any], options: dict[str, Any]) -> dict[str, float]:
            assert process.stdin
            assert process.stdout
            print(json.dumps([site, options]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        run({"seed": 0}, {"seed": 0})  # Compiles the kernels.
        yield run


if __name__ == "__main__":
    from deap_wsn import Scenario, optimize

    warnings.simplefilter("ignore")
    for site, options in map(json.loads, sys.stdin):
        scenario, began = Scenario.random(**site), time.perf_counter()
        plan, seconds = optimize(scenario, **options).plan, time.perf_counter() - began
        figures = {name: getattr(plan, name) for name in ("score", "coverage", "distance")}
        print(json.dumps(figures | {"seconds": seconds}), flush=True)
