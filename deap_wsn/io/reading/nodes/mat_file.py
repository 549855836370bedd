"""Reading the variables in a MATLAB file (.mat), as saved with -v6 or -v7.

SciPy's `loadmat` is not used, because it decompresses without a size limit and a damaged file can
make it crash the interpreter. Only numeric matrices, text and structs are needed here.

A file is a 128-byte header followed by elements, each with a type, a size and content. A variable
is an element, possibly compressed, that contains further elements: flags, shape, name and values.
In place of the values, a struct has its field names and then each entry's fields as unnamed
variables.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES
from deap_wsn.io.reading.files import check_size

_HEADER = 128  # bytes
_ORDER_MARK = slice(_HEADER - 4, _HEADER)
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Version 4 has no signature. It is recognised only if it begins with 0, the type code of doubles.
_OTHER_VERSIONS = (b"MATLAB 7.3 MAT-file", bytes(4))
_MATRIX, _COMPRESSED = 14, 15
# NumPy's type for each numeric element type.
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_ENCODINGS = {2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16"}  # by element type
_STRUCT_CLASS, _TEXT_CLASS, _NUMERIC_CLASSES = 2, 4, range(6, 16)
_COMPLEX = 0x800
_MAX_VARIABLES = 1_000
_MAX_NAME_LENGTH = 63  # MATLAB's own limit

Array = NDArray[Any]
Entry = dict[str, Any]  # one entry of a struct array: each field's array or text, or else None


def is_matlab(data: bytes) -> bool:
    """Tell whether the data begins like a MAT-file, even of a version that is not read."""
    return data[_ORDER_MARK] in _BYTE_ORDERS or data.startswith(_OTHER_VERSIONS)


def read_variables(
    data: bytes, is_wanted: Callable[[list[str]], bool]
) -> dict[str, Array | list[Entry]]:
    """Return the real-valued matrices and the structs, by name.

    A struct array with several entries is read only if `is_wanted` accepts its field names.
    """
    if data[_ORDER_MARK] not in _BYTE_ORDERS:
        raise InputError("MATLAB's -v4 and -v7.3 files are not read: save it with -v7")
    order = _BYTE_ORDERS[data[_ORDER_MARK]]
    try:
        named = [_variable(content, order, is_wanted) for content in _unpacked(data, order)]
    except InputError:
        raise
    except (ValueError, KeyError, struct.error, zlib.error) as error:
        raise InputError("the MAT-file is damaged: save it again") from error
    # MATLAB stores internal data in an unnamed variable.
    return {name: value for name, value in named if name and isinstance(value, np.ndarray | list)}


def _unpacked(data: bytes, order: str) -> Iterator[memoryview]:
    unpacked = 0
    for count, (kind, content) in enumerate(_elements(memoryview(data)[_HEADER:], order), start=1):
        check_size("variables", count, _MAX_VARIABLES)
        if kind == _COMPRESSED:
            whole = zlib.decompressobj().decompress(content, MAX_FILE_BYTES + 1)
            check_size("bytes once unpacked", unpacked := unpacked + len(whole), MAX_FILE_BYTES)
            ((kind, content),) = itertools.islice(_elements(memoryview(whole), order), 1)
        if kind == _MATRIX:
            yield content


def _variable(
    content: memoryview, order: str, is_wanted: Callable[[list[str]], bool] | None = None
) -> tuple[str, Any]:
    """Return a variable's name and value. The value is None if its type is not supported.

    Structs are read only if `is_wanted` is given, so nested structs are skipped.
    """
    elements = _elements(content, order)
    head = list(itertools.islice(elements, 4))
    flags = struct.unpack_from(order + "I", head[0][1])[0] if head else 0
    kind = flags & 0xFF
    if kind not in (_STRUCT_CLASS, _TEXT_CLASS, *_NUMERIC_CLASSES) or flags & _COMPLEX:
        return "", None
    _, (_, sizes), (_, label), (value_type, values) = head
    if len(sizes) != 8:  # A matrix has two dimensions, of four bytes each.
        return "", None
    name, shape = (
        bytes(label[:_MAX_NAME_LENGTH]).decode("ascii"),
        struct.unpack(order + "2I", sizes),
    )
    if kind == _STRUCT_CLASS:
        width = struct.unpack_from(order + "I", values)[0]  # the bytes of each field's name
        # A struct inside a struct comes without `is_wanted`, and is not read.
        return name, is_wanted and _entries(elements, order, width, math.prod(shape), is_wanted)
    if kind == _TEXT_CLASS:
        encoding = _ENCODINGS.get(value_type, "latin-1")
        if encoding == "utf-16":
            encoding += "-le" if order == "<" else "-be"
        return name, bytes(values).decode(encoding, errors="replace")
    return name, np.frombuffer(values, order + _TYPES[value_type]).reshape(shape, order="F")


def _entries(
    elements: Iterator[tuple[int, memoryview]],
    order: str,
    width: int,
    count: int,
    is_wanted: Callable[[list[str]], bool],
) -> list[Entry] | None:
    ((_, names),) = itertools.islice(elements, 1)
    starts = range(0, min(len(names), _MAX_VARIABLES * width), width or 1)
    fields = [
        bytes(names[start : start + width]).partition(b"\0")[0].decode("latin-1")
        for start in starts
    ]
    if count != 1 and not is_wanted(fields):
        return None
    check_size("entries in a struct", count, MAX_NODES + 1)  # One entry may be the sink.
    check_size("values in a struct", count * len(fields), 20 * MAX_NODES)  # 20 fields for each node
    return [
        {
            field: _variable(content, order)[1]
            for field, (_, content) in zip(
                fields, itertools.islice(elements, len(fields)), strict=True
            )
        }
        for _ in range(count)
    ]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each element."""
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "2I", data, offset)
        if kind >> 16:  # A small element has its type, size and content in eight bytes.
            yield kind & 0xFFFF, data[offset + 4 : offset + 8][: kind >> 16]
            offset += 8
            continue
        if offset + 8 + size > len(data):
            raise ValueError("truncated")
        yield kind, data[offset + 8 : offset + 8 + size]
        offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
