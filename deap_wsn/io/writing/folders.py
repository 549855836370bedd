"""Claiming a folder's files before the work, and the names that several commands must know."""

from collections.abc import Collection, Iterable
from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn._files import check_not_in_use, check_writable_folder

CHECKPOINT = "checkpoint.json"
LIFETIME_FILES = ("lifetime.json", "lifetime.csv", "lifetime-curves.csv", "lifetime.png")


def claim_folder(
    folder: Path, names: Iterable[str], inputs: Collection[Path], *, replace: bool
) -> None:
    """Make sure, before any work, that writing these files will succeed and destroy nothing."""
    existing = [folder / name for name in names if (folder / name).exists()]
    for path in existing:
        if any(path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and is never replaced: choose another --out")
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a result belongs: choose another --out")
    if existing and not replace:
        go_on = ", --resume to go on with that run" if folder / CHECKPOINT in existing else ""
        raise InputError(
            f"{existing[0]} exists: add --overwrite (in Python, overwrite=True) to replace it"
            f"{go_on}, or choose another --out"
        )
    check_writable_folder(folder)
    for path in existing:
        check_not_in_use(path)
