"""Atomic writing of files, and checks that a file or folder can be written."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from deap_wsn._errors import InputError

PathLike = str | os.PathLike[str]


def try_folder(folder: Path) -> None:
    """Create `folder` and a test file in it, or raise OSError.

    This avoids `tempfile`, which on Windows mistakes "permission denied" for a name that is in use,
    and then tries two billion other names.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{secrets.token_hex(8)}.probe"
    probe.touch(exist_ok=False)
    probe.unlink()


def check_writable_folder(folder: Path) -> None:
    """Raise InputError unless `folder` can be created and written to.

    Call this before long work. Any folders that the check creates are removed again, so that a
    later error leaves nothing behind.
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
    """Raise InputError if another program holds the file open, so that it cannot be replaced.

    Windows does not allow such a file to be renamed, even to its present name. That gives a test
    which changes nothing.
    """
    try:
        path.rename(path)
    except PermissionError as error:
        raise _cannot_write(path, error) from error
    except OSError:
        pass  # There is no such file, or this file system cannot tell.


def write_whole(files: Mapping[Path, str | bytes | None]) -> None:
    """Write several files and remove those whose content is None, as one atomic change.

    Text is written as UTF-8, and folders are created as needed. Each file is first written under a
    temporary name, so a crash never leaves a partial file. If one of them cannot be renamed to its
    final name, the files that were already changed are restored.
    """
    drafts = {path: _temporary_path(path, "part") for path in files if files[path] is not None}
    backups = {path: _temporary_path(path, "old") for path in files if os.path.lexists(path)}
    changed: list[Path] = []
    try:
        for path, content in files.items():
            if content is not None:
                _write_and_sync(drafts[path], content)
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
        if len(changed) < len(files):  # An error or Ctrl-C interrupted the change.
            _undo(changed, backups)
        for leftover in (*drafts.values(), *backups.values()):
            with suppress(OSError):
                leftover.unlink()


def _temporary_path(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _write_and_sync(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _undo(changed: list[Path], backups: dict[Path, Path]) -> None:
    """Restore the changed files. A backup that cannot be restored is kept on disk."""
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
