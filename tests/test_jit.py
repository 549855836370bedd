import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import deap_wsn.network.model
from deap_wsn._kernel_cache import WITHOUT_KERNELS

PACKAGE = Path(deap_wsn.__file__).parent

SOURCE = """
from deap_wsn._jit import kernel

@kernel
def triple(number):
    return 3 * number
"""


def zeroed_in_the_middle(data):
    middle = len(data) // 2
    return data[:middle] + bytes(64) + data[middle + 64 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], zeroed_in_the_middle])
def test_a_damaged_cache_is_compiled_anew_and_mended(tmp_path, monkeypatch, suffix, damage):
    def cache_hits():
        triple = runpy.run_path(str(tmp_path / "user.py"), run_name=__name__)["triple"]
        assert triple(5) == 15
        return sum(triple.stats.cache_hits.values())

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "user.py").write_text(SOURCE)
    assert [cache_hits(), cache_hits()] == [0, 1]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [cache_hits(), cache_hits()] == [0, 1]


def refuse_to_write(*_):
    raise OSError("the disk is full")


@pytest.mark.parametrize(("factor", "number"), [(4, 5), (3, 0.5)], ids=["upgrade", "other type"])
def test_after_a_failed_write_the_index_leads_to_no_other_code(
    tmp_path, monkeypatch, factor, number
):
    def call(factor, number):
        (tmp_path / "user.py").write_text(SOURCE.replace("3", str(factor)) + "#" * factor)
        return runpy.run_path(str(tmp_path / "user.py"), run_name=__name__)["triple"](number)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert call(3, 5) == 15
    next(tmp_path.rglob("*.nbi")).unlink()
    with monkeypatch.context() as full_disk:
        full_disk.setattr("numba.core.caching.IndexDataCacheFile._save_data", refuse_to_write)
        assert call(factor, number) == factor * number
    assert call(factor, number) == factor * number


# Two nodes that are 5 m apart, with a range of 6 m. `density` calls `squared_distance` in grid.py.
COUNT_NEIGHBOURS = """
import numpy as np
from deap_wsn.network.geometry.density import density
counts = density(np.array([[0.0, 0.0], [3.0, 4.0]]), np.full(2, 6.0), 9)
print(counts[0], sum(density.stats.cache_hits.values()))
"""


def run_in(folder, code):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", code], check=True, **options)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "deap_wsn", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_a_change_to_a_called_function_gives_the_new_result(copy):
    assert run_in(copy, COUNT_NEIGHBOURS).stdout.split() == ["2", "0"]
    assert run_in(copy, COUNT_NEIGHBOURS).stdout.split() == ["2", "1"]
    called = copy / "deap_wsn/network/geometry/grid.py"
    called.write_text(called.read_text().replace("return (xy[i, 0]", "return 99 + (xy[i, 0]"))
    assert run_in(copy, COUNT_NEIGHBOURS).stdout.split() == ["0", "0"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "del caching.CacheImpl._locator_classes",
        "caching.FunctionCache.__init__ = lambda self, function: None",
    ],
)
@pytest.mark.sample(1)
def test_kernels_run_without_a_cache_if_numbas_classes_change(copy, change):
    run = run_in(copy, f"from numba.core import caching\n{change}{COUNT_NEIGHBOURS}")
    assert run.stdout.split() == ["2", "0"]
    assert run.stderr.count("cannot be cached") == 1
    assert not list(copy.rglob("*.nb[ic]"))


def test_the_folders_that_the_stamp_leaves_out_have_no_compiled_function():
    paths = [path for name in WITHOUT_KERNELS for path in (PACKAGE / name).rglob("*.py")]
    assert paths
    assert [path for path in paths if "_jit" in path.read_text("utf-8")] == []


def test_user_defined_numba_code_is_left_alone():
    @numba.experimental.jitclass([("size", numba.float64)])
    class Box:
        def __init__(self, size):
            self.size = size

    assert Box(1.0).size == 1
