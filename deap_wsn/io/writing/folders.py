"""Checking an output folder before the work starts, and file names that several commands use."""

from collections.abc import Collection, Iterable
from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn._files import check_not_in_use, check_writable_folder

CHECKPOINT = "checkpoint.json"
LIFETIME_FILES = ("lifetime.json", "lifetime.csv", "lifetime-curves.csv", "lifetime.png")


def claim_folder(
    folder: Path, names: Iterable[str], inputs: Collection[Path], *, replace: bool
) -> None:
    """Raise InputError unless these files can be written without destroying anything.

    Existing files may be replaced only with `replace`, and the run's `inputs` never.
    """
    existing = [folder / name for name in names if (folder / name).exists()]
    for path in existing:
        if any(path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and is never replaced: choose another `out`")
        if path.is_dir():
            raise InputError(f"{path} is a folder, so it cannot be written: choose another `out`")
    if existing and not replace:
        resume = ", `resume=True` to continue that run" if folder / CHECKPOINT in existing else ""
        raise InputError(
            f"{existing[0]} exists: give `overwrite=True` to replace it{resume}, or choose "
            "another `out`"
        )
    check_writable_folder(folder)
    for path in existing:
        check_not_in_use(path)
