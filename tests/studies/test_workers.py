import logging
import os
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from deap import tools

from deap_wsn import AryScheduler, InputError, OperatorError, Scenario, make_toolbox
from deap_wsn.studies import cluster as clusters
from deap_wsn.studies.algorithm import Algorithm
from deap_wsn.studies.compare import compare
from deap_wsn.studies.isolation import isolated, pack, unpack

START = Scenario.random(40, seed=1, population=4)
QUICK = {"runs": 4, "generations": 5}
USER_MODULE = """
from deap import tools
from deap_wsn import make_toolbox

def cross(first, second):
    return tools.cxTwoPoint(first, second)

def make(scenario):
    toolbox = make_toolbox(scenario)
    toolbox.register("mate", cross)
    return toolbox
"""


@pytest.fixture
def algorithms(tmp_path, monkeypatch):
    """Yield a built-in algorithm, one that no worker can import, and one made of lambdas."""
    (tmp_path / "user_crossover.py").write_text(USER_MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def shuffling(scenario):
        toolbox = make_toolbox(scenario)
        toolbox.register("mutate", lambda one: tools.mutShuffleIndexes(one, 0.01))
        return toolbox

    falling = AryScheduler(lambda k, logbook: 9 - k)
    yield ["nsga2", "user_crossover:make", Algorithm("lambdas", shuffling, scheduler=falling)]
    del sys.modules["user_crossover"]


def dying_once(marker, worker=os.getpid):
    """Return an algorithm that kills the first worker that runs it."""
    tester = os.getpid()

    def make(scenario):
        if os.getpid() != tester:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os.kill(worker(), signal.SIGKILL)
        return make_toolbox(scenario)

    return Algorithm("fatal", make)


def test_two_jobs_give_the_numbers_of_one_and_a_dead_worker_is_explained(algorithms, tmp_path):
    alone = compare(START, algorithms, **QUICK)
    assert compare(START, algorithms, jobs=2, **QUICK).logbooks == alone.logbooks
    with pytest.raises(OperatorError, match="a worker process died"):
        compare(START, dying_once(tmp_path / "died"), jobs=2, **QUICK)


@pytest.fixture
def dask(tmp_path):
    """Starts Dask's processes on the loopback address, each after a `prelude` of Python."""
    pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

    def start(kind, options, prelude):
        code = f"import sys\n{prelude}\nfrom distributed.cli.dask_{kind} import main\nmain()"
        command = [sys.executable, "-c", code, *f"{options} {local}".split()]
        process = stack.enter_context(
            subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.PIPE, text=True)
        )
        stack.callback(process.kill)
        return process

    def said(process, pattern):
        return next(found for line in process.stderr if (found := re.search(pattern, line)))

    def scheduler(prelude=""):
        return said(start("scheduler", "--port 0", prelude), r"Scheduler at: +(\S+)")[1]

    def worker(address, prelude="", threads=1):
        process = start("worker", f"{address} --nthreads {threads} --no-nanny", prelude)
        said(process, "Registered to")
        return process

    with ExitStack() as stack:
        yield SimpleNamespace(scheduler=scheduler, worker=worker)


WITHOUT_THE_PACKAGE = "sys.modules['deap_wsn'] = None"


def test_dask_gives_the_same_numbers_though_a_worker_is_lost(algorithms, tmp_path, dask):
    everything = [*algorithms, dying_once(tmp_path / "died", worker=os.getppid)]
    address = dask.scheduler()
    # Two threads each, which must not mix their random numbers; no nanny restarts them.
    processes = [dask.worker(address, threads=2) for _ in range(2)]
    study = compare(START, everything, cluster=address, **QUICK)
    assert {process.poll() for process in processes} == {None, -signal.SIGKILL}
    assert study.logbooks == compare(START, everything, **QUICK).logbooks


@pytest.mark.further
def test_the_loss_of_the_last_worker_is_reported(tmp_path, dask, monkeypatch, caplog):
    monkeypatch.setattr(clusters, "REJOIN_SECONDS", 0.3)
    dask.worker(address := dask.scheduler())
    with pytest.raises(OperatorError, match=f"no worker is left at {address}"):
        compare(START, dying_once(tmp_path / "died", worker=os.getppid), cluster=address, **QUICK)
    assert "Waiting 0.3 s for one to join" in caplog.text


@pytest.mark.further
def test_a_scheduler_without_the_package_is_named(dask):
    address = dask.scheduler(WITHOUT_THE_PACKAGE)
    with pytest.raises(InputError, match=f"scheduler at {address} lacks deap_wsn"):
        compare(START, cluster=address, **QUICK)


@pytest.mark.further
def test_a_worker_that_joins_later_without_the_package_is_named(dask, monkeypatch):
    address = dask.scheduler()
    # Start the worker only when the study logs that it is waiting for one.
    log = logging.getLogger("deap_wsn")
    monkeypatch.setattr(
        log, "warning", lambda said: address in said and dask.worker(address, WITHOUT_THE_PACKAGE)
    )
    with pytest.raises(InputError, match=r"worker at \S+ lacks deap_wsn: install"):
        compare(START, cluster=address, **QUICK)


@pytest.mark.further
def test_another_release_is_named_before_anything_is_overwritten(tmp_path, dask):
    first = compare(START, "adensga", out=tmp_path / "out", **QUICK)
    dask.worker(address := dask.scheduler(), "import deap_wsn; deap_wsn.__version__ = '0.1'")
    with pytest.raises(InputError, match=r"worker at \S+ has deap_wsn 0\.1: install"):
        compare(START, "adensga", cluster=address, out=tmp_path / "out", overwrite=True, **QUICK)
    assert compare(START, "adensga", out=tmp_path / "out", **QUICK).rows == first.rows


@pytest.mark.further
def test_another_python_is_refused_if_it_would_get_bytecode(dask, monkeypatch):
    dask.worker(address := dask.scheduler())
    monkeypatch.setattr(clusters, "sys", SimpleNamespace(version_info=(3, 99)))
    user_defined = Algorithm("custom", lambda scenario: make_toolbox(scenario))
    with pytest.raises(InputError, match=r"worker at \S+ runs Python 3\.\d+, .* Python 3\.99"):
        compare(START, user_defined, cluster=address, **QUICK)
    assert len(compare(START, "adensga", cluster=address, **QUICK).rows) == 4


def test_an_isolated_call_survives_prints_errors_and_a_death():
    def call(*what):
        return unpack(isolated(pack(*what)))

    assert call(os.getppid) == os.getpid()
    assert call(os.write, 1, b"noise") == 5
    with pytest.raises(ValueError, match="invalid literal"):
        call(int, "one")
    with pytest.raises(ImportError, match="no_such_module"):
        unpack(isolated(b"cno_such_module\nfunction\n."))
    with pytest.raises(BrokenExecutor):
        call(os._exit, 1)
    assert call(int, "1") == 1


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "http://127.0.0.1:9", "127.0.0.1:99999", 8786]
)
def test_a_malformed_address_is_refused(address):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="`cluster` must be an address"):
        compare(START, cluster=address)


def test_an_unreachable_cluster_is_refused_before_anything_is_overwritten(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.2)
    first = compare(START, "adensga", out=tmp_path, **QUICK)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            compare(START, "adensga", cluster=address, out=tmp_path, overwrite=True, **QUICK)
    assert compare(START, "adensga", out=tmp_path, **QUICK).rows == first.rows


def test_a_killed_study_keeps_its_runs_and_ends_with_the_same_numbers(tmp_path):
    script = f"""
import os, signal
from deap_wsn import Scenario
from deap_wsn.studies.compare import compare
compare(
    Scenario.random(40, seed=1, population=4), out="study", **{QUICK},
    progress=lambda finished, total: finished == 5 and os.kill(os.getpid(), signal.SIGKILL),
)"""
    killed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert killed.returncode == -signal.SIGKILL
    counts = []
    study = compare(START, out=tmp_path / "study", progress=lambda n, _: counts.append(n), **QUICK)
    assert counts == list(range(5, 13))
    assert study.logbooks == compare(START, **QUICK).logbooks
