"""The encoding of the text in a shapefile's .dbf table, which its .cpg file may name."""

import codecs
import re
import reprlib
import warnings

from deap_wsn.io.reading.files import is_utf_8

UTF_8 = "utf-8"

# The names of the Windows code pages that GDAL does not know in the form "cp1251", by number.
_NAMES = {
    65001: UTF_8,
    10000: "macintosh",
    10007: "mac-cyrillic",
    20127: "ascii",
    20866: "koi8-r",
    21866: "koi8-u",
    20932: "euc-jp",
    51932: "euc-jp",
    51949: "euc-kr",
    54936: "gb18030",
    **{28590 + part: f"iso-8859-{part}" for part in range(1, 16)},
}
_NUMBER = re.compile(r"(?:ansi|oem|cp|windows)?[ _-]*([0-9]{3,5})")
_ISO = re.compile(r"(?:iso)?[ _-]*8859[ _-]*([0-9]{1,2})")
_DESCRIPTOR = 32  # The bytes that describe one column in the header of a .dbf file.
_NAME = 11  # The bytes at the start of a descriptor that hold the column's name.


def text_parts(table: bytes, cpg: bytes) -> dict[str, bytes]:
    """Return the .dbf and .cpg contents, by suffix, that GDAL needs to decode the text correctly.

    `cpg` is empty if there is no .cpg file. The result is empty if the encoding is unknown.
    """
    encoding = _encoding_of(table, cpg)
    if encoding is None:  # GDAL then uses the .dbf's header, or assumes Latin-1.
        return {}
    valid = _as_valid_utf_8(table) if encoding == UTF_8 else table
    return {".dbf": valid, ".cpg": encoding.upper().encode()}


def _encoding_of(table: bytes, cpg: bytes) -> str | None:
    stated = cpg[:100].replace(b"\0", b"").decode("ascii", "ignore").strip()
    if known := _known_encoding(stated.lower()):
        return known
    if is_utf_8(table[_records_start(table) :]):
        return UTF_8
    if stated:
        warnings.warn(
            f"the .cpg file names the unknown code page {reprlib.repr(stated)}: if names are "
            'garbled, write the right one in that file, or give it as in `encoding="cp1251"`',
            stacklevel=2,
        )
    return None


def _as_valid_utf_8(table: bytes) -> bytes:
    """Return the .dbf with "?" for each invalid byte.

    Such bytes are common, because a column's fixed width can cut a character in two.
    """
    start, valid = _records_start(table), bytearray(table)
    names = (slice(at, at + _NAME) for at in range(_DESCRIPTOR, start - _DESCRIPTOR, _DESCRIPTOR))
    for text in (*names, slice(start, None)):
        valid[text] = table[text].decode(UTF_8, "surrogateescape").encode(UTF_8, "replace")
    if valid[start:] != table[start:]:
        warnings.warn(
            "some text in the .dbf file is not valid UTF-8, and is read as '?': if the file has "
            'another code page, write it in the .cpg file, or give it as in `encoding="cp1251"`',
            stacklevel=2,
        )
    return bytes(valid)


def _known_encoding(name: str) -> str | None:
    """Return the usual name of an encoding such as "65001", "ansi 1251" or "88591", or None."""
    if iso := _ISO.fullmatch(name):
        name = f"iso-8859-{iso[1]}"
    elif number := _NUMBER.fullmatch(name):
        name = _NAMES.get(int(number[1]), f"cp{number[1]}")
    try:
        return UTF_8 if codecs.lookup(name).name == UTF_8 else name
    except LookupError:
        return None


def _records_start(table: bytes) -> int:
    return int.from_bytes(table[8:10], "little")
