"""The one place where a user's file is read and decoded."""

import codecs
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, because one of its marks begins with one of UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")


class TooLargeError(InputError):
    """A file exceeds one of the size limits of a node file."""


class Decoded(NamedTuple):
    """A file's text, and whether its code page had to be guessed."""

    text: str
    guessed: bool


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """Return the file's text, with no byte-order mark and with every line end as a line feed."""
    with naming(path):
        return decode(read_bytes(path), encoding).text


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file, or a location in it, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__


@contextmanager
def rewording(source: object, reword: Callable[[object], str]) -> Iterator[None]:
    """Pass any InputError and all warnings through `reword`, and name the file in the warnings."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        raise InputError(reword(error)) from error.__cause__
    for warning in caught:
        warnings.warn(f"{source}: {reword(warning.message)}", warning.category, stacklevel=2)


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content. Raise InputError if it is unreadable, empty or too large."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # A pipe has no size to ask for.
    except FileNotFoundError as error:
        raise InputError("there is no such file") from error
    except OSError as error:
        reason = "it is a folder, not a file" if Path(path).is_dir() else error.strerror
        raise InputError(f"cannot be read: {reason}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    if not data:
        raise InputError("the file is empty")
    return data


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, else as `encoding`, else as detected, else as Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _detected_encoding(data)
    text = _decode_as(data, known) if known else data.decode("cp1252", errors="replace")
    # DOS programs end a file with Ctrl-Z, and concatenated files have marks in the middle.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"line {line}: a NUL character shows that this is not text, or has an unusual "
            "encoding: save it as UTF-8 text, or give its `encoding`"
        )
    if not text.strip():
        raise InputError("the file is empty")
    return Decoded(text, guessed=not known)


def is_utf_8(data: bytes) -> bool:
    """Tell whether the bytes are valid UTF-8. Non-ASCII text in a code page hardly ever is."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def check_size(what: str, count: int, limit: int) -> None:
    """Raise TooLargeError if `count` exceeds `limit`, since the file would be slow to parse."""
    if count > limit:
        raise TooLargeError(
            f"there are more than the limit of {limit:,} {what}; "
            f"a file may hold {MAX_NODES:,} nodes"
        )


def _detected_encoding(data: bytes) -> str | None:
    # In UTF-16, every other byte of digits and separators is zero.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > odd.count(0):
        return "utf-16-be"
    if is_utf_8(data):
        return "utf-8"
    declared = _XML_DECLARATION.match(data)
    name = declared[1].decode().lower() if declared else ""
    return name if name.startswith(("iso-", "windows-")) else None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: the text is not valid {encoding}: save it as UTF-8, or give the right "
            "`encoding`"
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f"unknown encoding {encoding!r}: `encoding` takes names such as utf-8 and cp1250"
        ) from error
