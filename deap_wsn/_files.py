"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from deap_wsn._errors import InputError

PathLike = str | os.PathLike[str]


def try_folder(folder: Path) -> None:
    """Create `folder` and a file in it, or raise OSError.

    `tempfile` will not do: on Windows it takes a refusal for a name in use, and tries two billion.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{secrets.token_hex(8)}.probe"
    probe.touch(exist_ok=False)
    probe.unlink()


def check_writable_folder(folder: Path) -> None:
    """Prove that `folder` can be made and takes files, so that no work is done in vain.

    A new one is removed again, so that a later refusal leaves nothing behind.
    """
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try_folder(folder)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {reason}") from error
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()


def check_not_in_use(path: Path) -> None:
    """Refuse a file that another program holds open.

    Windows lets nobody replace such a file, or even rename it to the name that it has.
    """
    try:
        path.rename(path)
    except PermissionError as error:
        raise _cannot_write(path, error) from error
    except OSError:
        pass  # There is no such file, or this file system cannot tell.


def write_whole(files: Mapping[Path, str | bytes | None]) -> None:
    """Write files (text as UTF-8), and remove those given as None: all of that, or none of it.

    Folders are made as needed. Each file is written beside its place first, so a crash never leaves
    part of one. If one then cannot take its place, those before it are put back as they were.
    """
    drafts = {path: _beside(path, "part") for path in files if files[path] is not None}
    backups = {path: _beside(path, "old") for path in files if os.path.lexists(path)}
    changed: list[Path] = []
    try:
        for path, content in files.items():
            if content is not None:
                _write_through(drafts[path], content)
                if path in backups and len(files) > 1:
                    shutil.copy2(path, backups[path], follow_symlinks=False)
        for path in files:
            if path in drafts:
                drafts[path].replace(path)
            elif path in backups:
                path.replace(backups[path])
            changed.append(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        if len(changed) < len(files):  # Also after Ctrl-C.
            _undo(changed, backups)
        for leftover in (*drafts.values(), *backups.values()):
            with suppress(OSError):
                leftover.unlink()


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _write_through(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _undo(changed: list[Path], backups: dict[Path, Path]) -> None:
    """Put back the earlier files. One that cannot go back stays beside its place."""
    for path in changed:
        with suppress(OSError):
            if path in backups:
                backups.pop(path).replace(path)
            else:
                path.unlink()


def _cannot_write(path: Path, error: OSError) -> InputError:
    message = f"cannot write {path}: {error.strerror or error}"
    if isinstance(error, PermissionError) and os.path.lexists(path):
        message += ". If it is open in another program, such as a spreadsheet, close it there"
    return InputError(message)
