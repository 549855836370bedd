"""Writing files under Windows's rules, which mocks simulate."""

import errno
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from deap_wsn import InputError
from deap_wsn._files import write_whole
from deap_wsn._jit import kernel

PLAN = "optimize --set count=5 --algorithm lloyd --generations 1 --out out"
STUDY = "compare --set count=5 --algorithms lloyd --generations 1 --runs 1 --jobs 1 --out out"


@pytest.fixture
def hold_open(monkeypatch):
    """As in a spreadsheet on Windows, the named file cannot be renamed, replaced or removed."""

    def hold(name, monkeypatch=monkeypatch):
        def guarded(call):
            def guard(*paths, **options):
                if name in [Path(path).name for path in paths]:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return call(*paths, **options)

            return guard

        for call in ("rename", "replace", "unlink"):
            monkeypatch.setattr(os, call, guarded(getattr(os, call)))

    return hold


@pytest.fixture
def deny(monkeypatch):
    """A folder that looks writable but takes no file. Returns the list of attempts."""

    def deny(name):
        attempts, real = [], os.open

        def refuse(path, *arguments, **options):
            if name not in Path(path).parts:
                return real(path, *arguments, **options)
            attempts.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")

        monkeypatch.setattr(os, "open", refuse)
        monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        monkeypatch.setattr(tempfile, "TMP_MAX", 1000)
        return attempts

    return deny


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("held", ["replaced", "removed", "last"])
def test_if_one_file_cannot_be_changed_none_is(tmp_path, hold_open, held):
    changes = {"replaced": "new", "added": "new", "removed": None, "absent": None, "last": b"new"}
    for name in ("replaced", "removed", "last"):
        (tmp_path / name).write_text(f"old {name}")
    earlier = contents(tmp_path)
    hold_open(held)
    with pytest.raises(InputError, match=f"{held}: Access is denied. If it is open in another"):
        write_whole({tmp_path / name: content for name, content in changes.items()})
    assert contents(tmp_path) == earlier


def test_otherwise_all_are_and_nothing_is_left_beside_them(tmp_path):
    for name in ("replaced", "removed"):
        (tmp_path / name).write_text("old")
    write_whole({tmp_path / "replaced": "new", tmp_path / "removed": None, tmp_path / "no": None})
    assert contents(tmp_path) == {tmp_path / "replaced": b"new"}


@pytest.mark.parametrize(("command", "held"), [(PLAN, "plans.csv"), (STUDY, "runs.csv")])
def test_an_open_result_is_found_before_the_run(cli, hold_open, command, held):
    assert cli(command).status == 0
    earlier = contents("out")
    hold_open(held)
    run = cli(f"{command} --seed 2 --overwrite")
    assert (run.status, f"{held}: Access is denied. If it is open" in run.err) == (2, True)
    assert contents("out") == earlier


def test_one_that_is_opened_during_the_run_costs_neither_result(cli, hold_open, monkeypatch):
    cli(PLAN)
    earlier, again = contents("out"), f"{PLAN} --seed 2 --overwrite"
    del earlier[Path("out/checkpoint.json")]
    with monkeypatch.context() as during:
        during.setattr(
            "deap_wsn.io.writing.result._pictures", lambda _: hold_open("plans.csv", during) or {}
        )
        assert "The run is saved: --resume" in cli(again).err
    assert earlier.items() < contents("out").items()
    assert "resumed at generation 1" in cli(f"{again} --resume").err
    assert contents("out")[Path("out/plans.csv")] != earlier[Path("out/plans.csv")]


@pytest.mark.parametrize("command", [PLAN, STUDY])
def test_a_denied_folder_is_tried_once(cli, deny, command):
    attempts = deny("out")
    assert "cannot write to the folder out: Access is denied" in cli(command).err
    assert len(attempts) == 1


def test_so_is_a_denied_folder_for_the_kernels_cache(deny, monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "denied"))
    attempts = deny("denied")
    kernel(contents)
    assert len(attempts) == 1
